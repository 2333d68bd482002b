"""Bytes to cells: compression, encodings, dialects, and the formats that hold a grid."""
