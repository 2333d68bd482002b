"""A list of nodes in an answer. It stays in arrays until its caller says what it needs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.snapshot import as_number
from hopmark.core.search.live_directory import Listing


@dataclass(slots=True)
class NodeList:
    """Iterating gives a dict for each: its id, its name, a count under any `key`, and any `exact`."""

    listing: Listing
    nodes: Array
    counts: Array  # float64, beside the nodes
    key: str = ""
    is_exact: bool = False

    def __iter__(self) -> Iterator[dict[str, Any]]:
        named = zip(self.listing.ids(self.nodes), self.listing.names(self.nodes), strict=True)
        if not self.key:
            return ({"id": id, "name": name or None} for id, name in named)
        key, rest = self.key, {"exact": True} if self.is_exact else {}
        return (
            {"id": id, "name": name or None, key: as_number(count, False), **rest}
            for (id, name), count in zip(named, self.counts.tolist(), strict=True)
        )

    def id_at(self, place: int) -> str:
        return self.listing.id(self.nodes.item(place))
