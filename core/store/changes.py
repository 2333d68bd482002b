"""The log of changes. A change is stored here before it is acknowledged.

Keyword changes have a stream of their own. Both streams take their entry ids from one counter,
which gives all changes one order.
"""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json
from redis.exceptions import NoScriptError

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.change import Applied, Change, Kind, needs_type, needs_weight
from hopmark.core.graph.edge_types import UNTYPED
from hopmark.core.store.building.bundles import CHUNK_BYTES
from hopmark.core.store.connection import Argument, Store
from hopmark.core.store.records import Position, State
from hopmark.core.store.redis.replication import confirmed
from hopmark.core.store.serving.pipeline import Pipeline

STREAMS = "changes", "keyword_changes"
ENTRIES_PER_READ = 256

# Changes come in bursts, so a rebuild waits for this much quiet; but no longer than this in all.
_AFTER_SECONDS, _WITHIN_SECONDS = 2, 15
# Their own, since they may all be waiting for a replica, while queries need a thread.
_writers = ThreadPoolExecutor(32, "change")


class Log(NamedTuple):
    changes: list[Change]
    end: Position


class Receipt(NamedTuple):
    pending_changes: int  # to edges and nodes
    revision: int


def record(
    store: Store, kind: Kind, add: list[Any], remove: list[Any], replace: list[Any] | None = None
) -> Receipt:
    change = Change(0, kind, add, remove, replace)
    return _receipt(replicated(store, "change", *change_arguments(store, change)), change)


def replicated(store: Store, operation: str, *arguments: Argument) -> Any:
    """Its reply, once what it wrote may be acknowledged. A reply in words is a refusal."""
    wanted = store.settings.wait_replicas
    reply, replicas = confirmed(
        store, lambda: store.replicated_control(wanted, operation, *arguments)
    )
    if replicas < wanted and not isinstance(reply, bytes):
        raise HopmarkError(
            Code.STORE_UNAVAILABLE,
            f"Only {replicas} of the {wanted} replicas that HOPMARK_WAIT_REPLICAS asks for have "
            "this change, so a failover could lose it. It is safe to send it again.",
        )
    return reply


async def record_small(pipeline: Pipeline, change: Change) -> Receipt:
    """`record` from an event loop, where a thread would cost more than the change does."""
    store = pipeline.store
    if not (store.settings.wait_replicas or store.sentinels):
        command = store.change_command(*change_arguments(store, change))
        try:
            return _receipt((await pipeline.run([command]))[0], change)
        except HopmarkError as error:
            if not isinstance(error.__cause__, NoScriptError):
                raise
    return await asyncio.get_running_loop().run_in_executor(_writers, record, store, *change[1:])


def change_arguments(store: Store, change: Change, may_be_refused: bool = True) -> list[Argument]:
    """Those of the operation `change`."""
    settings, body = store.settings, to_json(change[1 : 4 if change.replace is None else 5])
    store.require_disk(len(body))
    after, within = settings.rebuild_after_seconds, settings.rebuild_within_seconds
    after = _AFTER_SECONDS if after is None else after
    within = max(after, _WITHIN_SECONDS) if within is None else within
    types = change.added_types()
    traits = {
        "lacks_weight": may_be_refused and change.unweighted_edge() is not None,
        "lacks_type": may_be_refused and change.removes_untyped_edges(),
        "adds_typed": bool(types - {UNTYPED}),
        "adds_untyped": UNTYPED in types,
    }
    parts = [body[start : start + CHUNK_BYTES] for start in range(0, len(body), CHUNK_BYTES)]
    named = " ".join(trait for trait, is_so in traits.items() if is_so)
    return [change.kind, change.size, named, after, within, settings.times_rebuilds, *parts]


def _receipt(reply: list[Any] | bytes, change: Change) -> Receipt:
    if isinstance(reply, bytes):
        raise needs_type() if reply == b"lacks_type" else needs_weight(change.unweighted_edge())
    return Receipt(*map(int, reply))


def log_end(store: Store) -> Position:
    return Position.of(store.run("HMGET", store.keys.control("state"), *Position.model_fields))


def read_log(store: Store, after: int) -> Log:
    """All changes with a number above `after`, in order."""
    end, entries = log_end(store), []
    for stream in STREAMS:
        last = after
        while last < end.number:
            page = entries_of(store.run(*range_command(store, stream, last, end.number)))
            entries += page
            last = page[-1][0] if page else end.number
    return Log(parse_changes(sorted(entries)), end)


def range_command(
    store: Store, stream: str, after: int, last: int | str, count: int = ENTRIES_PER_READ
) -> tuple[Any, ...]:
    return "XRANGE", store.keys.control(stream), after + 1, last, "COUNT", count


def entries_of(reply: list[Any]) -> list[tuple[int, bytes]]:
    """Numbers and bodies. A body is in a dict where redis-py has parsed the reply, else in a list."""
    return [
        (int(id.split(b"-")[0]), fields[b"change" if type(fields) is dict else 1])
        for id, fields in reply
    ]


def parse_changes(entries: list[tuple[int, bytes]]) -> list[Change]:
    return [Change(number, *from_json(body)) for number, body in entries]


def advanced(start: Position, changes: list[Change], applied: Applied) -> Position:
    """Where the log's counters should stand after those of the changes that the tables lack."""
    edits = sum(c.size for c in changes if c.kind != "keywords" and c.number > applied["graph"])
    others = sum(c.size for c in changes if c.kind == "keywords" and c.number > applied["keywords"])
    return Position(edits=start.edits + edits, keyword_edits=start.keyword_edits + others)


def lost_changes(log: Log, state: State) -> int:
    """How many acknowledged changes are neither in the state's tables nor in the log."""
    reached = advanced(state.folded, log.changes, state.applied)
    return max(log.end.edits - reached.edits + log.end.keyword_edits - reached.keyword_edits, 0)
