"""Values of a query that name nothing. They are harmless, but must not pass for an answer."""

import itertools
from collections.abc import Awaitable, Callable

import numpy as np

from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.graph.edge_types import ANY_TYPE
from hopmark.core.graph.normal_forms import normal_id, normal_keyword
from hopmark.core.graph.search.rows import NO_NODES
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.models import Filter
from hopmark.core.queries.snapshot import MemorySnapshot, Snapshot

_MOST_PARTS = 10_000  # that are looked up for one parameter
_AROUND_A_PART = " []\"'"  # as where the list was written in JSON


async def _refuse_joined_lists(
    parameter: str, unknown: list[str], are_known: Callable[[list[str]], Awaitable[list[bool]]]
) -> None:
    """`avoid=7,9` is one id that nothing has, and would block nobody. A tuple's text is no such list."""
    lists = (own for own in unknown if own.startswith('["') or ("," in own and own[0] != "("))
    split = ((value, part) for value in lists for part in value.split(","))
    if parts := list(itertools.islice(split, _MOST_PARTS)):
        found = await are_known([part.strip(_AROUND_A_PART) for _, part in parts])
        advice = f"Give each value by itself, as in {parameter}=a&{parameter}=b, or as the items of a list."
        advice = "Give one." if parameter == "source_keyword" else advice
        for value, part in itertools.compress(parts, found):
            raise HopmarkError(
                Code.INVALID_REQUEST,
                f"{parameter}: {quoted(value)} names nothing, but its part "
                f"{quoted(part.strip(_AROUND_A_PART))} does. {advice}",
            )


def joined_notes(*parts: dict[str, list[str]]) -> dict[str, list[str]]:
    joined: dict[str, list[str]] = {}
    for name, values in itertools.chain(*map(dict.items, parts)):
        joined[name] = list(dict.fromkeys([*joined.get(name, ()), *values]))
    return joined


async def known_nodes(snapshot: MemorySnapshot, parameter: str, ids: list[str]) -> Array:
    """The numbers of those that are nodes."""
    return (await known_and_unknown(snapshot, parameter, ids))[0] if ids else NO_NODES


async def known_and_unknown(
    snapshot: MemorySnapshot, parameter: str, ids: list[str]
) -> tuple[Array, list[str]]:
    async def are_nodes(texts: list[str]) -> list[bool]:
        return [node >= 0 for node in await snapshot.numbers(list(map(normal_id, texts)))]

    numbers = await snapshot.numbers(ids)
    unknown = [ids[place] for place in np.flatnonzero(numbers < 0).tolist()]
    await _refuse_joined_lists(parameter, unknown, are_nodes)
    return numbers[numbers >= 0], unknown


async def unknown_keywords(
    snapshot: Snapshot, keywords: list[str], parameter: str = "keyword"
) -> dict[str, list[str]]:
    """The answer's field of that name, where no node has some of these."""

    async def are_held(texts: list[str]) -> list[bool]:
        return list(map(bool, await snapshot.holder_counts(list(map(normal_keyword, texts)))))

    counts = await snapshot.holder_counts(keywords)
    unknown = [keyword for keyword, count in zip(keywords, counts, strict=True) if not count]
    await _refuse_joined_lists(parameter, unknown, are_held)
    return {"unknown_keywords": unknown} if unknown else {}


async def unknown_types(snapshot: MemorySnapshot, filter: Filter) -> dict[str, list[str]]:
    """The answer's field of that name, where no edge has some of the types that a filter names."""

    async def are_known(texts: list[str]) -> list[bool]:
        return [
            text == ANY_TYPE or normal_id(text) in snapshot.version.all_edges.numbers
            for text in texts
        ]

    unknown: list[str] = []
    for name in ("edge_type", "avoid_edge_type", "avoid_linked", "last_edge_type"):
        if named := getattr(filter, name, None):
            known = snapshot.version.all_edges.numbers
            if own := [type for type in named if type not in known and type != ANY_TYPE]:
                await _refuse_joined_lists(name, own, are_known)
                unknown += own
    return {"unknown_types": list(dict.fromkeys(unknown))} if unknown else {}
