"""The order in which nodes become landmarks. `choice` picks one, and the other modules each make one."""
