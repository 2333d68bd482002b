"""A module for each format that describes a graph rather than a table."""
