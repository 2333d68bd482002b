"""Graphs, labels and their storage. Private: nothing here is a stable interface."""
