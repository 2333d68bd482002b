"""The log of changes. A change is stored here before it is acknowledged.

Keyword changes have a stream of their own, because every API process follows it. Both streams
take their entry ids from one counter, which gives all changes one order.
"""

from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from hopmark.core.graph.change import Change, Kind
from hopmark.core.store.bundles import CHUNK_BYTES
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Position, State

_ENTRIES_PER_READ = 256


class Log(NamedTuple):
    changes: list[Change]
    end: Position


def record(store: Store, kind: Kind, add: list[Any], remove: list[Any]) -> int:
    """Store a change. Returns how many changes to edges and nodes now await a rebuild."""
    settings = store.settings
    delays = settings.rebuild_after_seconds, settings.rebuild_within_seconds
    body = to_json([kind, add, remove])
    store.require_disk(len(body))
    parts = [body[start : start + CHUNK_BYTES] for start in range(0, len(body), CHUNK_BYTES)]
    pending: int = store.control("change", kind, len(add) + len(remove), *delays, *parts)
    return pending


def log_end(store: Store) -> Position:
    counters = store.run("HMGET", store.keys.control("state"), *Position.model_fields)
    return Position(
        **{name: int(n or 0) for name, n in zip(Position.model_fields, counters, strict=True)}
    )


def read_log(store: Store, after: int) -> Log:
    """All changes with a number above `after`, in order."""
    end, changes = log_end(store), []
    for stream in ("changes", "keyword_changes"):
        last = after
        while last < end.number:
            entries = store.run(*range_command(store, stream, last, end.number))
            changes += parse_changes(entries)
            last = changes[-1].number if entries else end.number
    return Log(sorted(changes), end)


def range_command(store: Store, stream: str, after: int, last: int) -> tuple[Any, ...]:
    return "XRANGE", store.keys.control(stream), after + 1, last, "COUNT", _ENTRIES_PER_READ


def parse_changes(entries: list[Any]) -> list[Change]:
    """An entry's one field is in a dict where redis-py has parsed the reply, and else in a list."""
    return [
        Change(int(id.split(b"-")[0]), *from_json(fields[b"change" if type(fields) is dict else 1]))
        for id, fields in entries
    ]


def lost_changes(log: Log, state: State) -> int:
    """How many acknowledged changes are neither in the state's tables nor in the log."""
    logged = sum(
        len(change.add) + len(change.remove)
        for change in log.changes
        if change.number > state.applied["keywords" if change.kind == "keywords" else "graph"]
    )
    unfolded = (
        log.end.edits + log.end.keyword_edits - state.folded.edits - state.folded.keyword_edits
    )
    return max(unfolded - logged, 0)
