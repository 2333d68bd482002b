"""The graph as a question's terms would have it."""

from typing import TypeVar

from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.queries.in_memory import InMemory
from hopmark.core.queries.models import Filter
from hopmark.core.queries.snapshot import Snapshot

T = TypeVar("T")


async def view_of(snapshot: Snapshot, filter: Filter, source: str | None = None) -> InMemory:
    """All that it answers is exact."""
    if source is not None and source in filter.avoid:
        detail = (
            f"avoid: it holds {quoted(source)}, from which the question starts. Leave that out."
        )
        raise HopmarkError(Code.INVALID_REQUEST, detail)
    graph = await snapshot.in_memory()
    return graph.seen(filter.direction, await graph.known("avoid", filter.avoid))


async def oriented(
    snapshot: Snapshot, filter: Filter, ends: tuple[T, T], source: str | None = None
) -> tuple[Snapshot, tuple[T, T]]:
    """Whom to ask for distances, and between which ends. Labels alone can answer for `in`."""
    if filter.needs_graph:
        return await view_of(snapshot, filter, source), ends
    is_reversed = filter.direction == "in" and snapshot.directed
    return snapshot, (ends[1], ends[0]) if is_reversed else ends
