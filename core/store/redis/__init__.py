"""The servers: their addresses, clients, failovers and failures."""
