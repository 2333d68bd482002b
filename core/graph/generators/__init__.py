"""Graphs that are made up, and the fit of a power law to a real one."""
