"""Every query, written once, for the service and for `Index`. No Redis and no HTTP.

A query of `models` is answered by a coroutine over a `snapshot`, which it sees through a `view`.
Labels give `bounds` on distances in that view, and `proofs` closes those that are left open.
"""
