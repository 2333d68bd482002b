"""A running service: queries, changes and faults."""
