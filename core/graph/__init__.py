"""The graph as flat arrays, its ids, and the names and keywords of its nodes."""
