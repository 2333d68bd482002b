"""Keeps a failover from undoing what was written: by waiting for replicas, and asking Sentinels."""

import itertools
import time
from collections.abc import Callable
from typing import Any, TypeVar

import redis

from hopmark.core.store.connection import Store
from hopmark.core.store.redis.clients import is_cluster
from hopmark.core.store.redis.sentinels import LEASE_SECONDS

T = TypeVar("T")

_SECONDS_FOR_A_SHARD = 5
_SECONDS_FOR_A_SUCCESSOR = (
    1  # a replica that hangs delays each change so long, until it is marked down
)
_POLL_SECONDS = 0.05


def confirmed(store: Store, step: Callable[[], T]) -> T:
    """What a step gives, once no planned failover can undo it. It is repeated where one may have.

    Only Sentinels fail over behind the primary's back, so without them it just runs.
    """
    if store.sentinels is None:
        return step()
    sentinels, patience = store.sentinels, store.settings.redis_timeout_seconds
    deadline = time.monotonic() + LEASE_SECONDS + patience
    poll = store.call(lambda _: sentinels.poll(LEASE_SECONDS))
    while True:
        if not poll.doubt:
            result, term = step(), poll.term
            _await_successors(store, poll.replicas, min(_SECONDS_FOR_A_SUCCESSOR, patience / 2))
            poll = sentinels.poll()
            if poll.term == term and not poll.doubt:
                return result
        if time.monotonic() > deadline:
            raise store.explained(redis.ConnectionError(poll.doubt or "its primary has changed"))
        time.sleep(_POLL_SECONDS)
        poll = sentinels.poll(_POLL_SECONDS)


def _await_successors(store: Store, replicas: int, seconds: float) -> None:
    """Any of the replicas may be promoted a moment later."""
    if replicas:
        key = store.keys.shard("replicas", 0)
        store.call(lambda client: _await_all_so_far(client, key, replicas, seconds))


def await_replicas(store: Store) -> None:
    """Give a cluster's replicas time to get all that is written so far.

    Otherwise a failover could keep a new state, and lose the data on another shard that it names.
    One server needs none of this, since its replicas get everything in order.
    """

    def wait(client: Any) -> None:
        shards = client.cluster_slots() if is_cluster(client) else {}
        by_primary = {shard["primary"]: (slots, shard) for slots, shard in shards.items()}
        for (first, last), shard in by_primary.values():
            if shard["replicas"]:
                keys = (store.keys.shard("replicas", number) for number in itertools.count())
                key = next(key for key in keys if first <= client.keyslot(key) <= last)
                primary = client.get_redis_connection(client.get_node(*shard["primary"]))
                _await_all_so_far(primary, key, len(shard["replicas"]), _SECONDS_FOR_A_SHARD)

    store.call(wait)


def _await_all_so_far(primary: Any, spare_key: str, replicas: int, seconds: float) -> None:
    """WAIT covers what came before the last write of its own connection, so this makes one."""
    pipeline = primary.pipeline(transaction=False).hset(spare_key, "", "").unlink(spare_key)
    pipeline.wait(replicas, max(int(1000 * seconds), 1))
    pipeline.execute(raise_on_error=False)  # it is only a precaution
