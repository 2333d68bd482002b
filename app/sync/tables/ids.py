"""From a key's values to node ids, and back."""

from collections import defaultdict
from collections.abc import Callable

from hopmark.app.sync.postgres.database import Database
from hopmark.app.sync.postgres.keys import Key
from hopmark.app.sync.postgres.sources import Sources
from hopmark.core.graph.normal_forms import normal_id


class Ids:
    """Values that differ only in spaces at their ends, or in Unicode form, are one id.

    An index cannot find one by another, so each such odd spelling is remembered once it has been seen.
    """

    def __init__(self) -> None:
        self._odd: defaultdict[str, set[str]] = defaultdict(set)

    @property
    def has_odd_ones(self) -> bool:
        return bool(self._odd)

    def reader(self, key: Key) -> Callable[[str], str]:
        prefix = key.prefix
        if key.is_plain:
            return prefix.__add__

        def id_of(value: str) -> str:
            if (normal := normal_id(value)) != value:
                self._odd[normal].add(value)
            return prefix + normal

        return id_of

    def values(self, key: Key, id: str) -> list[str]:
        """Those in the key's column that would give this id."""
        if not id.startswith(key.prefix):
            return []
        value = id[len(key.prefix) :]
        return [own for own in (value, *self._odd.get(value, ())) if key.may_hold(own)]

    def find_odd_ones(self, database: Database, sources: Sources) -> None:
        for source in sources.all:
            for key in (own for own in source.keys if not own.is_plain):
                read = self.reader(key)
                for rows in database.batches(source.odd_ids(key)):
                    for (value,) in rows:
                        read(value)
