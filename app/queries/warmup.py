"""Compiles or loads the query kernels, so that no request waits for them."""

from hopmark.core.labels.codec import HEADER, WIDTH
from hopmark.core.labels.intersect import between


def warm_up() -> None:
    empty = bytearray(HEADER)
    empty[WIDTH] = 4
    between(bytes(empty), 0, bytes(empty), 0)
