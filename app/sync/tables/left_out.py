"""The rows that cannot be taken. Each is counted by its key, until that key is read again."""

import hashlib
import logging
from collections.abc import Iterable

from hopmark.app.sync.postgres.sources import Source
from hopmark.core.errors import quoted

log = logging.getLogger("hopmark.sync")

_MOST_REMEMBERED = 1000  # any more are only counted, until the next load


def described(source: Source, ids: tuple[str, ...], cause: str) -> str:
    key = " and ".join(
        f"{own.column.quoted} = {quoted(id.removeprefix(own.prefix))}"
        for own, id in zip(source.keys, ids, strict=True)
    )
    return f"the row of {source.table.name} with {key}: {cause}"


class LeftOut:
    def __init__(self, digests: Iterable[str] = (), count: int = 0) -> None:
        self._digests = set(digests)
        self._others = max(count - len(self._digests), 0)
        self._stored: set[str] | None = None

    def __len__(self) -> int:
        return len(self._digests) + self._others

    def add(self, source: Source, ids: tuple[str, ...], cause: str) -> None:
        digest = _digest(source, ids)
        if digest in self._digests:
            return
        if len(self._digests) < _MOST_REMEMBERED:
            self._digests.add(digest)
        else:
            self._others += 1
        if not self._others:
            log.warning("Left out %s.", described(source, ids, cause))
        elif self._others == 1:
            log.warning("More rows are left out, and not logged. hopmark sync --check lists them.")

    def forget(self, source: Source, keys: Iterable[tuple[str, ...]]) -> None:
        if self._digests:
            self._digests.difference_update(_digest(source, ids) for ids in keys)

    def to_store(self) -> list[str] | None:
        """None where they are as they were at the last call."""
        if self._stored == self._digests:
            return None
        self._stored = set(self._digests)
        return sorted(self._digests)


def _digest(source: Source, ids: tuple[str, ...]) -> str:
    return hashlib.blake2b(repr((source.place, ids)).encode(), digest_size=8).hexdigest()
