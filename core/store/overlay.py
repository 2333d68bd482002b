"""Keyword changes that the catalog does not have yet. Each API process follows their log."""

import asyncio
from collections import defaultdict
from typing import Any, NamedTuple

from hopmark.core.store.changes import parse_changes, range_command
from hopmark.core.store.exchange import Markers
from hopmark.core.store.failures import damaged
from hopmark.core.store.pages import PageReader, Row
from hopmark.core.store.reader import View


class KeywordChanges(NamedTuple):
    added: dict[str, frozenset[str]]
    removed: dict[str, frozenset[str]]

    def is_held(self, node: Row, keyword: str) -> bool:
        if keyword in node["keywords"]:
            return node["id"] not in self.removed[keyword]
        return node["id"] in self.added[keyword]


class Overlay:
    """True differences from the catalog, for nodes that it has: others wait for the next build."""

    def __init__(self, number: int, edits: int) -> None:
        self.added: dict[str, set[str]] = defaultdict(set)  # holders, by keyword
        self.removed: dict[str, set[str]] = defaultdict(set)
        self._of_node: dict[str, dict[str, bool]] = defaultdict(dict)
        self._number, self._edits = number, edits  # how far along the log it is
        self._lock = asyncio.Lock()

    def keywords_of(self, node: Row) -> set[str]:
        changed = self._of_node.get(node["id"], {})
        return {keyword for keyword in (*node["keywords"], *changed) if changed.get(keyword, True)}

    def now(self, keywords: list[str]) -> "KeywordChanges":
        """A copy for one search, which later changes leave alone."""
        added, removed = (
            {word: frozenset(part.get(word, ())) for word in keywords}
            for part in (self.added, self.removed)
        )
        return KeywordChanges(added, removed)

    def gain(self, keyword: str) -> int:
        return len(self.added.get(keyword, ())) - len(self.removed.get(keyword, ()))

    async def catch_up(self, view: View, markers: Markers) -> None:
        last = markers.last_keyword_change
        if self._number >= last:
            return
        async with self._lock:
            while self._number < last:
                command = range_command(view.store, "keyword_changes", self._number, last)
                changes = parse_changes(await view.run_while_live(command))
                pairs = [
                    (*pair, is_added)
                    for change in changes
                    for part, is_added in ((change.remove, False), (change.add, True))
                    for pair in part
                ]
                edits = self._edits + len(pairs)
                if not changes or (changes[-1].number == last and edits < markers.keyword_edits):
                    raise damaged("part of the log of keyword changes is missing")
                await self._apply(view, pairs)
                self._number, self._edits = changes[-1].number, edits

    async def _apply(self, view: View, pairs: list[Any]) -> None:
        nodes = await PageReader(view, view.catalog.nodes).find(node for node, _, _ in pairs)
        for node, keyword, is_added in pairs:  # in one step, so that no query sees half a change
            if node in nodes:
                self.added[keyword].discard(node)
                self.removed[keyword].discard(node)
                self._of_node[node][keyword] = is_added
                if is_added != (keyword in nodes[node]["keywords"]):
                    (self.added if is_added else self.removed)[keyword].add(node)


async def overlay_of(view: View) -> Overlay:
    """The overlay, with every change that was acknowledged before the query began."""

    async def create() -> Overlay:
        return Overlay(view.state.applied["keywords"], view.state.folded.keyword_edits)

    markers = await view.confirm()
    overlay = await view.cached(view.catalog.postings, create)
    await overlay.catch_up(view, markers)
    return overlay
