"""The queries: each reads what it needs from one view of the index, and calls the kernels."""
