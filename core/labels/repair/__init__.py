"""Exact labels under changes to edges, in memory. `updates` has the method."""
