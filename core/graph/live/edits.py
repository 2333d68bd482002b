"""Folds acknowledged changes into the graph, the node table and the keyword table."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.graph.attributes import Attributes, pair_table
from hopmark.core.graph.change import Applied, Change
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.live import profiles
from hopmark.core.graph.live.graph_edits import edited_graph
from hopmark.core.graph.tables import Tables


def edited(tables: Tables, changes: list[Change], applied: Applied) -> Tables:
    """The tables with the changes that each lacks. One that stays as it was is the same object."""
    graph = edited_graph(tables.graph, [c for c in changes if c.number > applied["graph"]])
    return Tables(graph, *_edited_attributes(tables, changes, applied))


def _edited_attributes(
    tables: Tables, changes: list[Change], applied: Applied
) -> tuple[Attributes, Attributes]:
    """Takes the touched nodes out as profiles, changes those, and puts them back."""
    changes = [change for change in changes if change.kind != "edges"]
    touched = text_array({id for change in changes for id in change.nodes()})
    stored = _profiles(tables, touched)
    copies = ((id, own.copy()) for id, own in stored.items())
    current = profiles.Profiles(copies, tables.nodes.words is not None)
    for change in changes:
        current.apply(change, change.missing_from(applied))
    before = {id: stored[id] for id in current}
    nodes, keywords = (
        table
        if part(current) == part(before)
        else _replaced(table, text_array(current), part(current))
        for table, part in ((tables.nodes, _of_node_table), (tables.keywords, _of_keyword_table))
    )
    return nodes, keywords


def _profiles(tables: Tables, ids: pa.Array) -> dict[str, profiles.Profile]:
    found: dict[str, profiles.Profile] = defaultdict(profiles.Profile)
    if not len(ids):
        return found
    for table, flag in ((tables.nodes, profiles.IN_NODES), (tables.keywords, profiles.IN_KEYWORDS)):
        rows = pa.table({"id": table.ids, "name": table.names}).filter(pc.is_in(table.ids, ids))
        for id, name in zip(*rows.to_pydict().values(), strict=True):
            found[id].name += name
            found[id].tables |= flag
    for mark, pairs in tables.marked_pairs().items():
        rows = pairs.filter(pc.is_in(pairs["id"], ids))
        for id, keyword in zip(*rows.to_pydict().values(), strict=True):
            found[id].marks[keyword] = found[id].marks.get(keyword, 0) | mark
    return found


class _Part(NamedTuple):
    """What one table has of some nodes."""

    names: dict[str, str]
    pairs: dict[str, set[tuple[str, str]]]  # by the field of `Attributes`


def _of_node_table(found: dict[str, profiles.Profile]) -> _Part:
    names = {id: own.name for id, own in found.items() if own.tables & profiles.IN_NODES}
    pairs = _marked(found, profiles.COLUMN | profiles.WORD)
    return _Part(names, {"pairs": pairs, "words": _marked(found, profiles.WORD)})


def _of_keyword_table(found: dict[str, profiles.Profile]) -> _Part:
    names = {id: "" for id, own in found.items() if own.tables & profiles.IN_KEYWORDS}
    withdrawn = _marked(found, profiles.WITHDRAWN)
    return _Part(names, {"pairs": _marked(found, profiles.LISTED), "withdrawn": withdrawn})


def _marked(found: dict[str, profiles.Profile], wanted: int) -> set[tuple[str, str]]:
    return {
        (id, word)
        for id, own in found.items()
        for word, marks in own.marks.items()
        if marks & wanted
    }


def _replaced(table: Attributes, ids: pa.Array, part: _Part) -> Attributes:
    """The table with `part` in place of all that it had of these ids."""
    stays = pc.invert(pc.is_in(table.ids, ids))
    fields = {
        "ids": pa.concat_arrays([table.ids.filter(stays), text_array(part.names)]),
        "names": pa.concat_arrays([table.names.filter(stays), text_array(part.names.values())]),
    }
    for name, pairs in part.pairs.items():
        if (old := getattr(table, name)) is not None:
            others = old.filter(pc.invert(pc.is_in(old["id"], ids)))
            fields[name] = pa.concat_tables([others, pair_table(sorted(pairs))])
    return replace(table, **fields)
