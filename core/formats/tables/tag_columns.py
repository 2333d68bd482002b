"""Which columns of an edge table hold its types and its times. Where several could, the user is asked."""

import re
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.tables.column_names import is_series, named_pairs
from hopmark.core.formats.tables.columns import Column, columns_of, unclear_columns
from hopmark.core.formats.tables.direction import holds_directions
from hopmark.core.formats.tables.missing import filled_cells
from hopmark.core.formats.tags import named_like_types
from hopmark.core.formats.text.grid import Grid, Table

_MOST_ATTRIBUTE_CELLS = 256
_VALUE = r"""['"]:\s*(?:np\.\w+\()?(?:'(?P<a>[^']*)'|"(?P<b>[^"]*)"|(?P<c>[^\s,)}]*))"""


class Field(NamedTuple):
    """A column; or one of the attributes that NetworkX writes from that column on."""

    column: int
    attribute: str | None = None

    def cells(self, table: Table, options: EdgeOptions) -> pa.Array:
        if self.attribute is None:
            return filled_cells(table, self.column, options)
        return attribute_cells(table.grid, self.column, self.attribute)

    def label(self, table: Table) -> str:
        if self.attribute is not None:
            return f"the attribute {quoted(self.attribute)}"
        return (
            f"the column {quoted(table.label(self.column))}"
            if table.header
            else table.label(self.column)
        )


def attribute_cells(grid: Grid, column: int, name: str) -> pa.Array:
    rest = [
        grid.column(own)
        for own in range(column, min(int(grid.widths.max()), _MOST_ATTRIBUTE_CELLS))
    ]
    attributes = pc.binary_join_element_wise(*rest, pa.scalar(" ", rest[0].type))
    found = pc.extract_regex(attributes, f"""['"]{re.escape(name)}{_VALUE}""")
    return pc.binary_join_element_wise(*found.flatten(), pa.scalar("", rest[0].type)).fill_null("")


def given_fields(table: Table, options: EdgeOptions) -> tuple[Field | None, Field | None]:
    """Of the types and the times, as far as they are known before the ends are."""
    type, time = (
        None if wanted is None else _field(table, wanted, option)
        for option, wanted in (
            ("type_column", options.type_column),
            ("time_column", options.time_column),
        )
    )
    if table.is_export:
        own = {name: Field(column) for column, name in enumerate(table.header or [])}
        return type or (own.get("type") if options.typed is not False else None), time or own.get(
            "time"
        )
    if options.typed and type is None and not _named(table):
        type = _relation_of_triples(table, options, time)
    return type, time


def type_field(table: Table, taken: set[int], options: EdgeOptions, report: Report) -> Field | None:
    """The one that is named like types; or the only other column of words that could hold some."""
    if table.is_export:
        return None
    keys = _attribute_names(table)
    found = [Field(2, keys[place]) for place in named_like_types(keys) if keys[place] != "key"]
    found = found or [Field(column) for column in _named(table, taken)]
    if not found and not keys and (options.typed or not table.header) and table.width > 2:
        words = [own for own in columns_of(table) if own.number not in taken and own.sort == "text"]
        found = [
            Field(own.number)
            for own in words
            if (options.typed or not own.is_distinct) and not holds_directions(table, own.number)
        ]
        if len(found) == 1 and options.typed and table.header:
            report.notice(
                f"No column is named like a type, so {quoted(table.label(found[0].column))} was taken. "
                "The option type_column overrides this."
            )
    if len(found) > 1 and options.typed:
        listed = " or ".join(own.label(table) for own in found[:10])
        raise unclear_columns(table, f"The types could be in {listed}.", "the option type_column")
    return next(iter(found), None)


def _field(table: Table, wanted: str, option: str) -> Field:
    if not wanted.isdigit() and _attribute_names(table):
        if not pc.any(pc.not_equal(attribute_cells(table.grid, 2, wanted), "")).as_py():
            raise invalid(f"The option {option} names {quoted(wanted)}, which no edge has.")
        return Field(2, wanted)
    return Field(table.find(wanted, option))


def _attribute_names(table: Table) -> list[str]:
    rows = (
        []
        if table.header
        else [row[2:] for row in table.grid.sample if "".join(row[2:3])[:1] == "{"]
    )
    return list(dict.fromkeys(re.findall(r"""[{ ]['"](\w+)['"]:""", " ".join(map(" ".join, rows)))))


def _named(table: Table, taken: set[int] | None = None) -> list[int]:
    """Gephi's `Type` is a direction, and it leaves `Label` empty. A `key` may only count parallel edges."""

    def may_hold_types(column: int, name: str) -> bool:
        cells = [row[column] for row in table.grid.sample if column < len(row) and row[column]]
        is_free = column not in (taken or ()) and not (
            name == "key" and all(map(str.isdigit, cells))
        )
        return is_free and (bool(cells) or len(table.grid) > len(table.grid.sample))

    names = [
        name
        if named_like_types([name]) and may_hold_types(n, name) and not holds_directions(table, n)
        else ""
        for n, name in enumerate(table.header or [])
    ]
    return named_like_types(names)


def _relation_of_triples(table: Table, options: EdgeOptions, time: Field | None) -> Field | None:
    """Among the first three columns, that of words which are no ids; of several, that with the fewest."""
    has_names = table.header and not is_series(table.header) and any(named_pairs(table.header))
    if has_names or (options.source_column and options.target_column) or _attribute_names(table):
        return None
    three = [own for own in columns_of(table) if own.sort != "empty" and Field(own.number) != time][
        :3
    ]

    def is_apart(column: Column) -> bool:
        return not any(other.among(column.values) for other in three if other is not column)

    words = sorted(
        (c for c in three if c.sort == "text" and is_apart(c)), key=lambda c: len(c.values)
    )
    if len(three) < 3 or not words:
        return None
    if len(words) > 1 and len(words[0].values) == len(words[1].values):
        raise unclear_columns(
            table, "It is unclear which column holds the types.", "the option type_column"
        )
    return Field(words[0].number)
