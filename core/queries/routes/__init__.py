"""The paths between two nodes."""
