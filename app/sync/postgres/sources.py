"""Each section of the file as its table and columns, with the statements that read it.

Names come quoted from the catalog, and values from rows are only ever parameters.
"""

from dataclasses import dataclass
from functools import cached_property

from hopmark.app.sync.config import (
    Config,
    EdgeSection,
    KeywordSection,
    NodeSection,
    Place,
    Section,
    likely,
)
from hopmark.app.sync.postgres.catalog import Column, Table, find_table, table_names
from hopmark.app.sync.postgres.database import Database
from hopmark.app.sync.postgres.keys import Key, as_text
from hopmark.core.errors import quoted


@dataclass(frozen=True)
class Source:
    place: Place
    section: Section
    table: Table
    keys: tuple[Key, ...]
    others: tuple[Column, ...]  # the columns that it reads besides

    @property
    def condition(self) -> str:
        return f"(\n{self.section.where or 'true'}\n)"  # which may end in a comment

    @property
    def columns(self) -> list[Column]:
        """All that it may depend on."""
        where = (self.section.where or "").lower()
        named = [
            own
            for own in self.table.columns.values()
            if own.name.lower().replace('"', '""') in where
        ]
        return list(dict.fromkeys([*(key.column for key in self.keys), *self.others, *named]))

    def odd_ids(self, key: Key) -> str:
        """The values that may differ from their normal form."""
        value = f"unnest({key.column.quoted})" if key.column.is_array else key.column.quoted
        return (
            f"SELECT id FROM (SELECT {value} AS value FROM {self.table.name}) AS own, "
            f"LATERAL (SELECT {as_text(key.column, 'value')} AS id) AS spelled "
            "WHERE id COLLATE \"C\" !~ '^[!-~]([ -~]*[!-~])?$'"
        )


@dataclass(frozen=True)
class EdgeSource(Source):
    """A row of its statements is a source, a target, a type, a weight and a time."""

    section: EdgeSection
    type: Column | None
    weight: Column | None
    time: Column | None

    @cached_property
    def all_rows(self) -> str:
        return self._select("true")

    @cached_property
    def rows_between(self) -> str:
        """It takes sources and targets in two lists. Where an end is an array, it may give more."""
        a, b = (key.compared(end) for key, end in zip(self.keys, "ab", strict=True))
        sources, targets = (f"${n}::{key.list_type}" for n, key in enumerate(self.keys, 1))
        if any(key.column.is_array for key in self.keys):
            return f"{self._select('true')} AND {a} = ANY ({sources}) AND {b} = ANY ({targets})"
        return (
            f"{self._select('true')} AND ({a}, {b}) IN (SELECT * FROM unnest({sources}, {targets}))"
        )

    def rows_at(self, end: int) -> str:
        """It takes a list of sources, or of targets."""
        key, narrowing = self.keys[end], "true"
        if key.column.is_array and key.can_use_an_index:
            narrowing = f"{key.column.quoted}::{key.list_type} && $1::{key.list_type}"
        return (
            f"{self._select(narrowing)} AND {key.compared('ab'[end])} = ANY ($1::{key.list_type})"
        )

    def _select(self, narrowing: str) -> str:
        a, b = (key.column for key in self.keys)
        ends = [f"unnest({own.quoted})" if own.is_array else own.quoted for own in (a, b)]
        type, weight, time = (
            "NULL" if own is None else as_text(own, own.quoted)
            for own in (self.type, self.weight, self.time)
        )
        if self.time is not None and self.time.category == "D":
            time = f"extract(epoch FROM {self.time.quoted})::float8"
        inner = (
            f"SELECT {', '.join([*ends, type, weight, time])} FROM {self.table.name} "
            f"WHERE {self.condition} AND {narrowing}"
        )
        return (
            f"SELECT {as_text(a, 'a')}, {as_text(b, 'b')}, type, weight, time "
            f"FROM ({inner}) AS own (a, b, type, weight, time) WHERE a IS NOT NULL AND b IS NOT NULL"
        )


@dataclass(frozen=True)
class NodeSource(Source):
    """Of [[nodes]] or [[keywords]].

    A row of its statements is an id, whether it passes `where`, a name, and then a text or a list of
    texts for each column of keywords and of text.
    """

    section: KeywordSection
    names: tuple[Column, ...]
    keywords: tuple[Column, ...]
    texts: tuple[Column, ...]

    @property
    def key(self) -> Key:
        return self.keys[0]

    @property
    def can_hide(self) -> bool:
        return isinstance(self.section, NodeSection) and self.section.where is not None

    @property
    def has_one_row_a_node(self) -> bool:
        return self.table.is_unique(self.key.column)

    @cached_property
    def all_rows(self) -> str:
        """Only those that pass."""
        return self._select(f"{self.key.column.quoted} IS NOT NULL AND {self.condition}")

    @cached_property
    def rows_of(self) -> str:
        """It takes a list of ids."""
        found = f"{self.key.compared(self.key.column.quoted)} = ANY ($1::{self.key.list_type})"
        return self._select(found if self.can_hide else f"{found} AND {self.condition}")

    def ids(self, passing: bool) -> str:
        id = self.key.column
        return (
            f"SELECT {as_text(id, id.quoted)} FROM {self.table.name} "
            f"WHERE {id.quoted} IS NOT NULL AND {self.condition} IS {'' if passing else 'NOT '}TRUE"
        )

    def _select(self, condition: str) -> str:
        id = self.key.column
        names = ", ".join(f"nullif(btrim({as_text(own, own.quoted)}), '')" for own in self.names)
        cells = [
            as_text(id, id.quoted),
            f"{self.condition} IS TRUE" if self.can_hide else "true",
            f"concat_ws(' ', {names}) COLLATE \"C\"" if names else "''::text",
            *map(_texts_in, (*self.keywords, *self.texts)),
        ]
        # The last name counts, so a load and a later read must have them in one order.
        order = " ORDER BY 3" if names and not self.has_one_row_a_node else ""
        return f"SELECT {', '.join(cells)} FROM {self.table.name} WHERE {condition}{order}"


def _texts_in(column: Column) -> str:
    cell = column.quoted
    if column.is_array:
        return f"ARRAY(SELECT {as_text(column, 'item')} FROM unnest({cell}) AS items (item))"
    return as_text(column, cell)


@dataclass(frozen=True)
class Sources:
    edges: list[EdgeSource]
    nodes: list[NodeSource]
    keywords: list[NodeSource]

    @classmethod
    def of(cls, config: Config, database: Database) -> "Sources":
        def finder(kind: str, number: int, section: Section) -> _Finder:
            return _Finder(config, database, (kind, number), section)

        tables = config.tables
        return cls(
            [finder("edges", *own).edges(own[1]) for own in enumerate(tables.edges)],
            [finder("nodes", *own).nodes(own[1]) for own in enumerate(tables.nodes)],
            [finder("keywords", *own).nodes(own[1]) for own in enumerate(tables.keywords)],
        )

    @property
    def all(self) -> list[Source]:
        return [*self.edges, *self.nodes, *self.keywords]

    @property
    def of_keywords(self) -> list[NodeSource]:
        return [own for own in (*self.nodes, *self.keywords) if own.section.has_keywords]

    @property
    def tables(self) -> list[Table]:
        return list({own.table.oid: own.table for own in self.all}.values())


class _Finder:
    """Looks up what one section names."""

    def __init__(self, config: Config, database: Database, place: Place, section: Section) -> None:
        self._config, self._place = config, place
        if (table := find_table(database, section.table)) is None:
            hint = likely(section.table, table_names(database))
            cause = f"the database {database.name} has no table {quoted(section.table)}{hint}"
            raise config.mistake((*place, "table"), cause)
        self._table = table

    def edges(self, section: EdgeSection) -> EdgeSource:
        source = self._key("source_column", section.source_column, section.source_prefix, True)
        may_be_array = not source.column.is_array
        target = self._key(
            "target_column", section.target_column, section.target_prefix, may_be_array
        )
        type, weight, time = (
            self._column(key, name, categories=categories) if name else None
            for key, name, categories in (
                ("type_column", section.type_column, None),
                ("weight_column", section.weight_column, "NS"),
                ("time_column", section.time_column, "NS" if section.time_format else "DNS"),
            )
        )
        others = tuple(filter(None, (type, weight, time)))
        return EdgeSource(
            self._place, section, self._table, (source, target), others, type, weight, time
        )

    def nodes(self, section: KeywordSection) -> NodeSource:
        key = self._key("id_column", section.id_column, section.id_prefix, False)
        names, keywords, texts = (
            tuple(
                self._column(own, name, own != "name_column") for name in getattr(section, own, ())
            )
            for own in ("name_column", "keyword_column", "text_column")
        )
        others = *names, *keywords, *texts
        return NodeSource(self._place, section, self._table, (key,), others, names, keywords, texts)

    def _key(self, key: str, name: str, prefix: str, may_be_array: bool) -> Key:
        column = self._column(key, name, may_be_array)
        if column.is_json:
            raise self._config.mistake(
                (*self._place, key), f"{column.quoted} holds JSON, and no ids."
            )
        return Key(column, prefix)

    def _column(
        self, key: str, name: str, may_be_array: bool = False, categories: str | None = None
    ) -> Column:
        table, column = self._table, self._table.column(name)
        if column is None:
            cause = f"{table.name} has no column {quoted(name)}{likely(name, table.columns)}"
        elif column.is_array and not may_be_array:
            cause = (
                f"{column.quoted} is an array. Only keywords, texts and one end of an edge can be."
            )
        elif categories and (
            column.category not in categories or column.type.startswith(("time ", "money"))
        ):
            cause = (
                f"{column.quoted} is of the type {column.type}, which does not suit this section."
            )
        else:
            return column
        raise self._config.mistake((*self._place, key), cause)
