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
from hopmark.core.formats.tables.direction import holds_directions, names_a_kind
from hopmark.core.formats.tables.missing import filled_cells
from hopmark.core.formats.tags import may_be_types, named_like_types
from hopmark.core.formats.text.grid import Grid, Table

_MOST_ATTRIBUTE_CELLS = 256
_NO_WORD = re.compile(r"\W*|\d\d?-[a-z]{3}-\d+")
_CLOCK = re.compile(r"\d\d?:\d\d.*")
_AFTER_A_CLOCK = re.compile(r"[AP]M|[A-Z]{3,4}|[-+]\d\d:?\d\d")
_VALUE = r"""['"]:\s*(?:np\.\w+\()?(?:'(?P<a>[^']*)'|"(?P<b>[^"]*)"|(?P<c>[^\s,)}]*))"""


class Field(NamedTuple):
    """A column; or one of the attributes that NetworkX writes from that column on."""

    column: int
    attribute: str | None = None
    width: int = 1  # where spaces part cells, they cut a time too

    @property
    def columns(self) -> range:
        return range(self.column, self.column + self.width * (self.attribute is None))

    def cells(self, table: Table, options: EdgeOptions) -> pa.Array:
        if self.attribute is None:
            parts = [filled_cells(table, column, options) for column in self.columns]
            return pc.binary_join_element_wise(*parts, pa.scalar(" ", parts[0].type))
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
    if time and time.attribute is None and table.grid.delimiter == " ":
        time = time._replace(width=_width_of_time(table, time.column))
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
    may_be_unnamed = (options.typed or not table.header) and not _has_attributes(table)
    if not found and may_be_unnamed and table.width > 2:
        middle = None if options.typed else _relation_of_triples(table, options, None)
        if middle and middle.column in taken:
            report.notice(
                f"Column {middle.column + 1} was read as an end of the edges, though it has as few "
                "values as a relation. If it is one, set typed."
            )
            return None
        words = [own for own in columns_of(table) if own.number not in taken and _has_words(own)]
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


def _width_of_time(table: Table, column: int) -> int:
    width = 1
    for pattern in (_CLOCK, _AFTER_A_CLOCK):
        cells = [row[column + width] for row in table.grid.sample if len(row) > column + width]
        if not cells or not all(map(pattern.fullmatch, cells)):
            break
        width += 1
    return width


def _field(table: Table, wanted: str, option: str) -> Field:
    if not wanted.isdigit() and _attribute_names(table):
        if not pc.any(pc.not_equal(attribute_cells(table.grid, 2, wanted), "")).as_py():
            raise invalid(f"The option {option} names {quoted(wanted)}, which no edge has.")
        return Field(2, wanted)
    with_types = [own for own in table.header or () if own.startswith(f"{wanted}:")]  # as Neo4j's
    is_plain = wanted in (table.header or ()) or not with_types
    return Field(table.find(wanted if is_plain else with_types[0], option))


def _has_attributes(table: Table) -> bool:
    return not table.header and any("".join(row[2:3])[:1] == "{" for row in table.grid.sample)


def _attribute_names(table: Table) -> list[str]:
    rows = (
        []
        if table.header
        else [row[2:] for row in table.grid.sample if "".join(row[2:3])[:1] == "{"]
    )
    return list(dict.fromkeys(re.findall(r"""[{ ]['"](\w+)['"]:""", " ".join(map(" ".join, rows)))))


def _named(table: Table, taken: set[int] | None = None) -> list[int]:
    """Gephi's `Type` is a direction, and it leaves `Label` empty."""

    def may_hold_types(column: int, name: str) -> bool:
        cells = [row[column] for row in table.grid.sample if column < len(row) and row[column]]
        is_free = column not in (taken or ()) and may_be_types(name, cells)
        return is_free and (bool(cells) or len(table.grid) > len(table.grid.sample))

    names = [
        name
        if named_like_types([name])
        and may_hold_types(n, name)
        and not (names_a_kind(name) and holds_directions(table, n))
        else ""
        for n, name in enumerate(table.header or [])
    ]
    return named_like_types(names)


def _relation_of_triples(table: Table, options: EdgeOptions, time: Field | None) -> Field | None:
    """Among the first three columns, that of words which are no ids, where the other two share some.

    Where none do, and no header tells, it is the second or the third, if that has far fewer values.
    """
    has_names = bool(table.header and not is_series(table.header))
    if (has_names and any(named_pairs(table.header or []))) or _has_attributes(table):
        return None
    three = [own for own in columns_of(table) if own.sort != "empty" and Field(own.number) != time][
        :3
    ]
    if len(three) < 3 or (options.source_column and options.target_column):
        return None

    def is_apart(column: Column) -> bool:
        return not any(other.among(column.values) for other in three if other is not column)

    apart = list(filter(is_apart, three))
    if len(apart) == 3:
        apart = [] if has_names else sorted(apart[1:], key=lambda own: len(own.values))
    words = list(filter(_has_words, apart))
    if len(words) > 1 and 2 * len(words[0].values) > len(words[1].values):
        if options.typed:
            cause = "It is unclear which column holds the types."
            raise unclear_columns(table, cause, "the option type_column")
        return None
    return Field(words[0].number) if words else None


def _has_words(column: Column) -> bool:
    """Which marks, dates and truth values are not."""
    cells = {cell.lower() for cell in column.values}
    are_plain = cells <= {"true", "false"} or all(map(_NO_WORD.fullmatch, cells))
    return column.sort == "text" and not are_plain
