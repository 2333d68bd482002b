"""Pruned labels by weight. `labeler` searches the core, and lets the nodes around it inherit."""
