"""An index in memory: its arrays, and the changes since they were built."""
