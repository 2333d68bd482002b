"""Searches of the graph itself, which read no label."""
