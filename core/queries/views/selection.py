"""The edges that a filter's types and times select."""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.edge_types import STAMP_MASK, TypeRule, stamp_of
from hopmark.core.graph.search.rows import Rows, Selection
from hopmark.core.memory.live_graph import AllEdges
from hopmark.core.queries.models import Filter, TwoLegs

FIELDS = {"edge_type", "avoid_edge_type", "since", "until"}


class Selected(NamedTuple):
    rows: Rows  # with tags, where the graph has any
    are_default: bool  # so labels give lower bounds
    are_all_default: bool  # so it is the labelled graph


def selected(edges: AllEdges, filter: Filter) -> Selected:
    followed = default = edges.default
    if filter.edge_type or filter.avoid_edge_type:
        followed = edges.mask(TypeRule(filter.edge_type, filter.avoid_edge_type))
        if not filter.edge_type:
            followed &= default
    since = stamp_of(filter.since)
    until = STAMP_MASK if filter.until is None else stamp_of(filter.until)
    rows = edges.rows._replace(selection=Selection(followed, since, max(until - since, 0)))
    census, has_the_same_types = edges.census, followed.tobytes() == default.tobytes()
    has_all_times = not census.timed or (since <= census.earliest and census.latest < until)
    are_default = has_the_same_types or (followed & default).tobytes() == followed.tobytes()
    return Selected(rows, are_default, has_the_same_types and has_all_times)


def of_types(edges: AllEdges, types: list[str]) -> Rows:
    """At any time."""
    return edges.rows._replace(selection=Selection(edges.mask(TypeRule(types))))


def counted_edges(edges: AllEdges, filter: Filter) -> tuple[Rows, bool]:
    """Those that count towards a degree, which are those of either leg; and whether that is all."""
    rows = selected(edges, filter).rows
    followed, since, span = rows.selection
    if isinstance(filter, TwoLegs) and filter.last_edge_type:
        followed = followed | selected(edges, filter.last_leg()).rows.selection.followed
    has_all_times = not edges.census.timed or (filter.since is None and filter.until is None)
    are_all = has_all_times and np.count_nonzero(followed) == len(edges.numbers)
    return rows._replace(selection=Selection(followed, since, span)), are_all
