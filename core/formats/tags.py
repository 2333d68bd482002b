"""The types and times of a file's edges: which names stand for them, and their cells as tags."""

import re

import numpy as np
import pyarrow as pa

from hopmark.core.errors import quoted
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import TimeFormat
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.text.grid import LIST_SEPARATOR, NULL_MARKS, is_number
from hopmark.core.formats.text.interning import Place, intern
from hopmark.core.formats.times import parse_times
from hopmark.core.graph.edge_types import ANY_TYPE, MOST_TYPES, STAMP_BITS, UNTYPED, too_many_types
from hopmark.core.graph.multigraph import Edges
from hopmark.core.graph.normal_forms import normal_id
from hopmark.core.kernels.arrays import Array

# Names of a column or an attribute, in lower case and without marks: surer ones, and then others.
_TYPE_NAMES = [
    re.compile(
        "(edge|link|rel|relation|relationship|interaction)?type|relations?|relationship|rel|predicate"
        "|interaction|labele|typer|metaedge"
    ),
    re.compile("(edge|link)?kind"),
    re.compile("(edge|link|relation)(label|name)|label|etype"),
    re.compile("relationid|(networkx)?key|(?!source|target|src|dst|from|to|start|end|node).+type"),
]


def named_like_types(names: list[str]) -> list[int]:
    """The places of those that are most so."""
    if sure := [place for place, name in enumerate(names) if name.upper() == ":TYPE"]:
        return sure
    plain = [re.sub(r"[\W_]", "", name.casefold()) for name in names]
    found = ([n for n, name in enumerate(plain) if own.fullmatch(name)] for own in _TYPE_NAMES)
    return next(filter(None, found), [])


def may_be_types(name: str, cells: list[str]) -> bool:
    """Under a name that is less than sure, numbers or keys are none. `cells` are some that are not empty."""
    plain = name.casefold()
    if plain.endswith(("key", "id")) and len(set(cells)) == len(cells) > 1:
        return False
    return not (plain.endswith(("key", "label", "interaction")) and all(map(is_number, cells)))


def with_tags(
    edges: Edges,
    types: pa.Array | None,
    times: pa.Array | None,
    place: Place,
    time_format: TimeFormat | None,
    limits: Limits,
    report: Report,
) -> Edges:
    """From a cell of each for every edge. An empty one stands for none."""
    if types is None and times is None:
        return edges
    names, tags = [UNTYPED], np.zeros(len(edges.sources), np.int64)
    if types is not None:
        names, numbers = _numbered(types, place, limits)
        tags |= numbers << STAMP_BITS
        for mark in sorted(NULL_MARKS.intersection(names))[:1]:
            report.notice(
                f"{quoted(mark)} was kept as a type. If it stands for none, set the option missing."
            )
    if times is not None:
        tags |= parse_times(times, place, time_format, report)
    return edges._replace(tags=tags, types=names)


def _numbered(cells: pa.Array, place: Place, limits: Limits) -> tuple[list[str], Array]:
    texts, (codes,) = intern([cells])
    numbers: dict[str, int] = {}
    merged = np.zeros(len(texts), np.int64)
    for code, name in enumerate(map(normal_id, texts.to_pylist())):
        merged[code] = numbers.setdefault(name, len(numbers))
        is_long = len(name.encode()) > limits.max_id_bytes
        if is_long or name == ANY_TYPE or "\n" in name or LIST_SEPARATOR in name:
            what = f"The type {quoted(name)} on {place(int(np.argmax(codes == code)))}"
            if is_long:
                raise limits.exceeded(what, "max_id_bytes")
            cause = "stands for all types" if name == ANY_TYPE else "is a list, or spans lines"
            raise invalid(f"{what} {cause}. Give it another name.")
    if len(numbers) > MOST_TYPES:
        raise invalid(f"{too_many_types(len(numbers))} Name another type_column.")
    return list(numbers), merged[codes]
