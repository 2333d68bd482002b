"""Which columns of a node or keyword table hold ids, names and keywords."""

import re

from hopmark.core.errors import quoted
from hopmark.core.formats.options import KeywordOptions, NodeOptions
from hopmark.core.formats.report import Report
from hopmark.core.formats.tables.column_names import ends_in_id, names_a_measure, names_a_remark
from hopmark.core.formats.tables.columns import Column, columns_of, unclear_columns
from hopmark.core.formats.text.grid import Table
from hopmark.core.formats.text.header import Vocabulary, plain_name

_IDS = ["id", "nodeid", "node", "vertex", "vertexid", "key", "userid", "personid", "user", "person"]
_NAMES = ["name", "label", "title", "displayname", "fullname", "nodename", "nodelabel"]
_GIVEN = "(first|given|fore|f|christian)names?|vorname|pr[eé]nom|nombre|nome"
_MIDDLE = "middle(names?|initial)?"
_FAMILY = "(last|family|sur|l)name|nachname|familienname|nom|apellidos?|cognome"
KEYWORDS = ["keyword", "tag", "interest", "tagid"]
KEYWORD_LISTS = ["keywords", "tags", "interests"]
_OTHER_KEYWORDS = (
    r"(categor(y|ie)|topic|genre|skill|term|word|label|venue|group|type|feature)s?(id)?"
)
_OTHER_IDS = r"(article|page|item|member|author|account|employee|name|source)(id)?"


def plain_names(cells: list[str]) -> list[str]:
    """Plain names of columns, without Neo4j's types. Its `x:ID` is "id"; its `:LABEL` no name."""
    untyped = (
        "id" if re.search(r":ID\b", cell) else re.sub(r":[\w\[\]]+$", "", cell) for cell in cells
    )
    return [plain_name(cell) for cell in untyped]


def _is_id(name: str) -> bool:
    return name in _IDS or bool(re.fullmatch(_OTHER_IDS, name))


def names_keywords(name: str) -> bool:
    return name in KEYWORDS + KEYWORD_LISTS or bool(re.fullmatch(_OTHER_KEYWORDS, name))


def _heads_nodes(cells: list[str]) -> bool:
    names = plain_names(cells)
    is_known = [_is_id(name) or name in _NAMES or names_keywords(name) for name in names]
    return (
        names[0] in ("id", "nodeid")
        or (len(set(names)) > 1 and sum(is_known) > 1)
        or names == ["node"]
    )


def _heads_keywords(cells: list[str]) -> bool:
    names = plain_names(cells)
    return any(map(_is_id, names)) and any(map(names_keywords, names))


def _has_id_name(cells: list[str]) -> bool:
    names = plain_names(cells)
    is_telling = any(name in ("id", "name", *KEYWORDS, *KEYWORD_LISTS) for name in names)
    return _is_id(names[0]) or is_telling or ends_in_id(cells[0])


NODE_HEADERS = Vocabulary(1, "node|vert|people", _heads_nodes, _has_id_name)
KEYWORD_HEADERS = Vocabulary(
    2, "keyword|tag", _heads_keywords, lambda cells: len(cells) > 1 and _has_id_name(cells)
)


def node_id_column(table: Table, options: NodeOptions, report: Report) -> int:
    """The column that is named id; else the only one whose name and distinct values make it the key."""
    if options.id_column is not None:
        return table.find(options.id_column, "id_column")
    names = plain_names(table.header or [])
    if "id" in names or len(names) < 2 or not len(table.grid):
        return names.index("id") if "id" in names else 0
    columns = columns_of(table)
    index = [column for column in columns if column.is_index and column.cells]
    candidates = [column for column in columns if not column.is_index and _may_be_a_key(column)]
    if not candidates:
        return next((column.number for column in [*index, *columns] if column.cells), 0)
    first = candidates[0]
    name, keys = names[first.number], [column for column in candidates if column.is_distinct]
    for key in (column for column in keys if names[column.number] in _IDS):
        return key.number
    ids = [column for column in keys if ends_in_id(column.name)]
    if ids and (ids[0] is first or first not in keys or name in set(_NAMES) - {"name"}):
        return ids[0].number
    has_rival = bool(ids) and name not in ("name", "code", "slug", "", *_IDS)
    has_rival |= bool(index) and name in _NAMES and not index[0].counts_rows
    has_rival |= (
        first not in keys and bool(keys) and name not in _IDS and not ends_in_id(first.name)
    )
    if has_rival:
        raise unclear_columns(
            table, "It is unclear which column holds the ids.", "the option id_column"
        )
    if (index or ids) and name in _NAMES:
        report.notice(
            f"Took {quoted(first.name)} for the ids. The option id_column overrides this."
        )
    return first.number


def _may_be_a_key(column: Column) -> bool:
    (name,) = plain_names([column.name])
    if name in _IDS + _NAMES or ends_in_id(column.name):
        return column.sort != "empty"
    is_measure = column.is_numeric and names_a_measure(column.name)
    is_remark = names_a_remark(column.name) or name in KEYWORDS + KEYWORD_LISTS
    return column.sort in ("whole", "text") and not is_measure and not is_remark


def holder_column(table: Table, options: KeywordOptions) -> int:
    """Of a keyword table, in which ids repeat, so that only names can tell."""
    if options.id_column is not None:
        return table.find(options.id_column, "id_column")
    header = table.header or []
    names = plain_names(header)
    named = [names.index(name) for name in _IDS if name in names]
    others = [
        c for c, cell in enumerate(header) if ends_in_id(cell) and not names_keywords(names[c])
    ]
    if "id" in names and len({*named, *others}) > 1:
        cause = "It is unclear whether the column id numbers the rows or names the node."
        raise unclear_columns(table, cause, "the option id_column")
    if names and not ((_is_id(names[0]) and any(map(names_keywords, names))) or names[0] == "name"):
        named += others[:1]
    if not named and names and names_keywords(names[0]):
        named = [c for c, name in enumerate(names) if _is_id(name)]
    return named[0] if named else int(names[:1] == [""] and len(names) > 2)


def find_name_columns(
    table: Table, options: NodeOptions, taken: list[int], report: Report
) -> list[int]:
    """A name is the cells of these, joined by spaces."""
    if options.name_columns:
        return [table.find(name, "name_column") for name in options.name_columns]
    if table.header is None:
        return [1] if table.grid.widths.max(initial=0) > 1 and 1 not in taken else []
    names = {c: name for c, name in enumerate(plain_names(table.header)) if c not in taken}
    if found := _parts_of_a_name(table, names) or _first(names, *_NAMES):
        return found
    alike = [column for column, name in names.items() if name.endswith("name")]
    if len(alike) > 1:
        listed = ", ".join(quoted(table.label(column)) for column in alike[:5])
        report.notice(
            f"Any of {listed} could hold names, so none was read. Set the option name_column."
        )
    return alike if len(alike) == 1 else []


def _first(names: dict[int, str], *patterns: str) -> list[int]:
    """The column that the earliest pattern names, if there is one."""
    return [c for own in patterns for c, name in names.items() if re.fullmatch(own, name)][:1]


def _parts_of_a_name(table: Table, names: dict[int, str]) -> list[int]:
    """The given, middle and family name, unless a column has them all."""
    given, family, rows = _first(names, _GIVEN), _first(names, _FAMILY), table.grid.sample
    if not (given or family or _first(names, *_NAMES)):
        # Bare words may as well head dates, prices or a species' family.
        given, family = _first(names, "first|given"), _first(names, "last|family")
        cells = (row[column] for row in rows for column in given + family if column < len(row))
        if any(char.isdigit() for cell in cells for char in cell):
            return []
    if not family or _first(names, "fullname", "displayname"):
        return []
    for column in _first(names, "name"):  # which is the whole name, or the given one
        both = [(row[column], row[family[0]]) for row in rows if len(row) > max(column, *family)]
        if 2 * sum(part in name for name, part in both) >= len(both):
            return []
        given = given or [column]
    return given and given + _first(names, _MIDDLE) + family
