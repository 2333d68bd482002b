"""Stored labels and their intersection: all that a query needs of labels that have not changed."""
