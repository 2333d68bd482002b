"""Cells to edges, nodes and keywords; and back, for an export."""
