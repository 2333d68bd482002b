"""Gathers changes, and sends them in as few writes as the service's limit allows."""

from collections import defaultdict
from typing import Any, Literal

from pydantic_core import to_json

from hopmark.app.sync.service import Service
from hopmark.app.sync.tables.ids import Ids
from hopmark.app.sync.tables.left_out import LeftOut
from hopmark.core.graph.change import Kind
from hopmark.core.store.records import Checkpoint

Action = Literal["add", "remove", "replace"]

_ENVELOPE_BYTES = 24_000  # for all of a write but its changes, such as the rows left out
_MOST_BYTES = 1 << 20  # since queries wait while a change is taken in


class Writer:
    def __init__(
        self, service: Service, checkpoint: Checkpoint, left_out: LeftOut, ids: Ids, max_bytes: int
    ) -> None:
        self._service, self._checkpoint, self._left_out, self._ids = (
            service,
            checkpoint,
            left_out,
            ids,
        )
        self._room = min(max(max_bytes - _ENVELOPE_BYTES, max_bytes // 2), _MOST_BYTES)
        self._items: defaultdict[Kind, defaultdict[str, list[bytes]]] = defaultdict(
            lambda: defaultdict(list)
        )
        self._size = 0

    def add(self, kind: Kind, action: Action, item: Any) -> None:
        """One write takes nodes, keywords and edges in that order, and of each the removals first."""
        self.add_together(kind, [(action, item)])

    def add_together(self, kind: Kind, items: list[tuple[Action, Any]]) -> None:
        """In one write, if they fit in one."""
        texts = [to_json(item) for _, item in items]
        if self._size and self._size + sum(map(len, texts)) + len(texts) > self._room:
            self.flush()
        for (action, _), text in zip(items, texts, strict=True):
            if self._size + len(text) > self._room:
                self.flush()
            self._items[kind][action].append(text)
            self._size += len(text) + 1

    def raise_revision(self) -> None:
        """With the next write, by an empty change. A load has no revision of its own to ask for."""
        self._items["edges"]["add"] += []

    def flush(self, position: int | None = None) -> None:
        """With `position`, all that the commits up to there have changed is among what was added."""
        reached = self._checkpoint.position
        self._checkpoint = self._checkpoint.model_copy(
            update={
                "position": reached if position is None else max(position, reached or 0),
                "rows_left_out": len(self._left_out),
                "has_odd_ids": self._ids.has_odd_ones,
            }
        )
        changes = b"".join(
            b',"%b":{%b}' % (kind.encode(), _fields(lists)) for kind, lists in self._items.items()
        )
        self._service.write(self._checkpoint, self._left_out.to_store(), changes)
        self._items.clear()
        self._size = 0


def _fields(lists: dict[str, list[bytes]]) -> bytes:
    return b",".join(b'"%b":[%b]' % (name.encode(), b",".join(own)) for name, own in lists.items())
