"""What the node and keyword tables say of one node, and what each change does to that.

An API process applies changes with this, and so does the rebuild that folds them into the tables.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from hopmark.core.graph.change import Change, TableName
from hopmark.core.graph.keywords import words_of

# Why a node has a keyword: from a column of the node table, only as a word of its name, or from
# the keyword table. A change that removed it hides the first two, until their table is replaced.
COLUMN, WORD, LISTED, WITHDRAWN = 1, 2, 4, 8
IN_NODES, IN_KEYWORDS = 1, 2

_OF_NODES, _OF_KEYWORDS = COLUMN | WORD, LISTED | WITHDRAWN


def is_held(marks: Any) -> Any:
    """Of one keyword's marks, or of an array of them."""
    return (marks & LISTED != 0) | (marks & _OF_NODES != 0) & (marks & WITHDRAWN == 0)


_IS_HELD = [is_held(marks) for marks in range(16)]


@dataclass(slots=True)
class Profile:
    name: str = ""
    graph_name: str = ""  # from the graph's file; it shows where there is no other
    tables: int = 0
    marks: dict[str, int] = field(default_factory=dict)

    @property
    def shown_name(self) -> str:
        return self.name or self.graph_name

    def copy(self) -> "Profile":
        return Profile(self.name, self.graph_name, self.tables, self.marks.copy())


class Profiles(dict[str, Profile]):
    """Profiles by id, which changes alter in place. An id that it lacks starts with an empty one."""

    def __init__(self, profiles: Iterable[tuple[str, Profile]], names_are_text: bool) -> None:
        super().__init__(profiles)
        # By keyword, in order: an id, and whether it has gained or lost that.
        self.flips: defaultdict[str, list[tuple[str, bool]]] = defaultdict(list)
        self._names_are_text = names_are_text

    def __missing__(self, id: str) -> Profile:
        self[id] = profile = Profile()
        return profile

    def apply(self, change: Change, tables: Collection[TableName]) -> None:
        """Apply a change, but only to those tables that do not have it yet."""
        if change.kind == "nodes":
            for id in change.remove:
                self._remove(id, tables)
            for id, name, keywords in change.added_nodes():
                if "nodes" in tables:
                    self._name(id, name)
                for keyword in keywords if "keywords" in tables else ():
                    self._give(id, keyword)
        elif change.kind == "keywords" and "keywords" in tables:
            for id, keyword in change.remove:
                self._mark(id, keyword, WITHDRAWN, LISTED)
            for id, keywords in change.replace or ():
                self._replace(id, keywords)
            for id, keyword in change.add:
                self._give(id, keyword)

    def _mark(self, id: str, keyword: str, gained: int, lost: int) -> None:
        marks = self[id].marks
        old = marks.get(keyword, 0)
        marks[keyword] = new = old & ~lost | gained
        if _IS_HELD[new] != _IS_HELD[old]:
            self.flips[keyword].append((id, _IS_HELD[new]))

    def _name(self, id: str, name: str | None) -> None:
        profile = self[id]
        profile.tables |= IN_NODES
        if name is None:
            return
        if self._names_are_text:
            old, new = words_of(profile.name), words_of(name)
            for word in old - new:
                self._mark(id, word, 0, WORD)
            for word in new - old:
                self._mark(id, word, 0 if profile.marks.get(word, 0) & COLUMN else WORD, WITHDRAWN)
        profile.name = name

    def _give(self, id: str, keyword: str) -> None:
        self[id].tables |= IN_KEYWORDS
        self._mark(id, keyword, LISTED, WITHDRAWN)

    def _replace(self, id: str, keywords: list[str]) -> None:
        for keyword in self[id].marks.keys() - keywords:
            self._mark(id, keyword, WITHDRAWN, LISTED)
        for keyword in keywords:
            self._give(id, keyword)

    def _remove(self, id: str, tables: Collection[TableName]) -> None:
        profile, lost = self[id], 0
        if "graph" in tables:
            profile.graph_name = ""
        if "nodes" in tables:
            profile.name, profile.tables, lost = "", profile.tables & ~IN_NODES, _OF_NODES
        if "keywords" in tables:
            profile.tables, lost = profile.tables & ~IN_KEYWORDS, lost | _OF_KEYWORDS
        if lost != _OF_NODES | _OF_KEYWORDS:
            for keyword in profile.marks:
                self._mark(id, keyword, 0, lost)
            return
        loss, flips = (id, False), self.flips  # the same, but sooner
        for keyword, marks in profile.marks.items():
            if _IS_HELD[marks]:
                flips[keyword].append(loss)
        profile.marks = {}
