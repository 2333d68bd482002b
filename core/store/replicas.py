"""Waiting for replicas."""

import itertools
from typing import Any

from hopmark.core.store.clients import is_cluster
from hopmark.core.store.connection import Store

_WAIT_MILLISECONDS = 5000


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
                # WAIT covers what came before the last write of its own connection.
                pipeline = primary.pipeline(transaction=False).hset(key, "", "").unlink(key)
                pipeline.wait(len(shard["replicas"]), _WAIT_MILLISECONDS)
                pipeline.execute(raise_on_error=False)  # it is only a precaution

    store.call(wait)
