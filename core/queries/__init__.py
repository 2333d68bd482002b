"""Every query, written once, for the service and for `Index`. No Redis and no HTTP.

A question is a coroutine over a `Snapshot`. `in_memory` is the snapshot of an index at hand, and
`hopmark.core.store.fetched` that of one in Redis.
"""
