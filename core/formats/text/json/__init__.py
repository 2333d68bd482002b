"""Tables and lists of ids in JSON."""
