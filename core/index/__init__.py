"""`Index`: the same queries and changes as the service has, in the caller's process."""
