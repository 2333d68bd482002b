"""What the node and keyword tables say of one node, and what each change does to that.

An API process applies changes with this, and so does the rebuild that folds them into the tables.
"""

from collections.abc import Callable, Collection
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


@dataclass(slots=True)
class Profile:
    name: str = ""
    graph_name: str = ""  # from the graph's file; it shows where there is no other
    tables: int = 0
    marks: dict[str, int] = field(default_factory=dict)

    @property
    def keywords(self) -> set[str]:
        return {keyword for keyword, marks in self.marks.items() if is_held(marks)}

    @property
    def shown_name(self) -> str:
        return self.name or self.graph_name

    def copy(self) -> "Profile":
        return Profile(self.name, self.graph_name, self.tables, self.marks.copy())

    def mark(self, keyword: str, gained: int, lost: int) -> None:
        self.marks[keyword] = self.marks.get(keyword, 0) & ~lost | gained


class Profiles(dict[str, Profile]):
    """The profiles that changes have touched. Each starts as what `stored` gives for its id."""

    def __init__(self, stored: Callable[[str], Profile], names_are_text: bool) -> None:
        self._stored = stored
        self._names_are_text = names_are_text

    def __missing__(self, id: str) -> Profile:
        return self.setdefault(id, self._stored(id))

    def apply(self, change: Change, tables: Collection[TableName]) -> None:
        """Apply a change, but only to those tables that do not have it yet."""
        if change.kind == "nodes":
            for id in change.remove:
                _remove(self[id], tables)
            for id, name, keywords in change.added_nodes():
                if "nodes" in tables:
                    self._name(self[id], name)
                for keyword in keywords if "keywords" in tables else ():
                    _give(self[id], keyword)
        elif change.kind == "keywords" and "keywords" in tables:
            for id, keyword in change.remove:
                self[id].mark(keyword, WITHDRAWN, LISTED)
            for id, keyword in change.add:
                _give(self[id], keyword)

    def _name(self, profile: Profile, name: str | None) -> None:
        profile.tables |= IN_NODES
        if name is None:
            return
        if self._names_are_text:
            old, new = words_of(profile.name), words_of(name)
            for word in old - new:
                profile.mark(word, 0, WORD)
            for word in new - old:
                profile.mark(word, 0 if profile.marks.get(word, 0) & COLUMN else WORD, WITHDRAWN)
        profile.name = name


def _give(profile: Profile, keyword: str) -> None:
    profile.tables |= IN_KEYWORDS
    profile.mark(keyword, LISTED, WITHDRAWN)


def _remove(profile: Profile, tables: Collection[TableName]) -> None:
    lost = 0
    if "graph" in tables:
        profile.graph_name = ""
    if "nodes" in tables:
        profile.name, profile.tables, lost = "", profile.tables & ~IN_NODES, _OF_NODES
    if "keywords" in tables:
        profile.tables, lost = profile.tables & ~IN_KEYWORDS, lost | _OF_KEYWORDS
    profile.marks = {word: marks & ~lost for word, marks in profile.marks.items() if marks & ~lost}
