"""The graph as a question's terms would have it."""

from typing import TypeVar

from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.queries.in_memory import InMemory
from hopmark.core.queries.questions import Terms
from hopmark.core.queries.snapshot import Snapshot

T = TypeVar("T")


async def view_of(snapshot: Snapshot, terms: Terms, source: str | None = None) -> InMemory:
    """All that it answers is exact."""
    if source is not None and source in terms.avoid:
        detail = (
            f"avoid: it holds {quoted(source)}, from which the question starts. Leave that out."
        )
        raise HopmarkError(Code.INVALID_REQUEST, detail)
    graph = await snapshot.in_memory()
    return graph.seen(terms.direction, await graph.known("avoid", terms.avoid))


async def oriented(
    snapshot: Snapshot, terms: Terms, ends: tuple[T, T], source: str | None = None
) -> tuple[Snapshot, tuple[T, T]]:
    """Whom to ask for distances, and between which ends. Labels alone can answer for `in`."""
    if terms.needs_graph:
        return await view_of(snapshot, terms, source), ends
    is_reversed = terms.direction == "in" and snapshot.directed
    return snapshot, (ends[1], ends[0]) if is_reversed else ends
