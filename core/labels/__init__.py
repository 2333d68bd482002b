"""Landmark labels: building, packing and intersecting them."""
