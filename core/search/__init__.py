"""Keyword search: what a keyword is, and the index that finds its nearest holders."""
