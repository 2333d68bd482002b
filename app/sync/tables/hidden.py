"""The nodes that are hidden: a section [[nodes]] has rows for them, and none passes its `where`."""

from collections.abc import Collection, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from hopmark.app.sync.postgres.database import Database
from hopmark.app.sync.postgres.sources import NodeSource, Sources
from hopmark.app.sync.tables.ids import Ids

Item = TypeVar("Item", bound=tuple[Any, ...])
_Hashes = NDArray[np.int64]
_MOST_UNSORTED = 100_000


class Hidden:
    """Those of a scan are kept as sorted hashes of 64 bits, since there may be millions."""

    def __init__(self, database: Database, sources: Sources, ids: Ids) -> None:
        """Call it within a snapshot."""
        found = [_hidden_by(database, own, ids) for own in sources.nodes if own.can_hide]
        self._scanned = _merged(found)
        self._since: dict[str, bool] = {}

    def among(self, ids: Collection[str]) -> set[str]:
        found = set()
        if len(self._scanned):
            _, are_there = _places(self._scanned, _hashes(ids))
            found = {id for id, is_there in zip(ids, are_there.tolist(), strict=True) if is_there}
        if self._since:
            return {id for id in ids if self._since.get(id, id in found)}
        return found

    def without(self, items: list[Item], ends: int) -> list[Item]:
        """Those that have no hidden id among their first `ends` values."""
        if not (len(self._scanned) or self._since):
            return items
        hidden = self.among({id for item in items for id in item[:ends]})
        return [item for item in items if hidden.isdisjoint(item[:ends])] if hidden else items

    def update(self, hidden: Collection[str], shown: Collection[str]) -> None:
        self._since |= dict.fromkeys(hidden, True) | dict.fromkeys(shown, False)
        if len(self._since) > _MOST_UNSORTED:
            gained, lost = (
                [id for id, own in self._since.items() if own == kind] for kind in (True, False)
            )
            self._scanned = np.setdiff1d(_merged([self._scanned, _hashes(gained)]), _hashes(lost))
            self._since = {}


def _hidden_by(database: Database, source: NodeSource, ids: Ids) -> _Hashes:
    def scan(passing: bool) -> Iterator[_Hashes]:
        read = ids.reader(source.key)
        for rows in database.batches(source.ids(passing)):
            yield _hashes([read(value) for (value,) in rows])

    failing = _merged(list(scan(False)))
    if not len(failing) or (source.has_one_row_a_node and source.key.is_plain):
        return failing
    has_no_other = np.ones(len(failing), bool)
    for passing in scan(True):
        places, are_there = _places(failing, passing)
        has_no_other[places[are_there]] = False
    return failing[has_no_other]


def _hashes(ids: Collection[str]) -> _Hashes:
    return np.fromiter(map(hash, ids), np.int64, len(ids))


def _merged(parts: list[_Hashes]) -> _Hashes:
    return np.unique(np.concatenate([_hashes(()), *parts]))


def _places(known: _Hashes, sought: _Hashes) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    places = np.minimum(np.searchsorted(known, sought), len(known) - 1)
    return places, known[places] == sought
