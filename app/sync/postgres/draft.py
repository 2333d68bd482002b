"""A file to start from, guessed from the database's foreign keys."""

import json
import re
from collections import defaultdict
from typing import Any

from hopmark.app.sync.postgres.catalog import Column, Table, find_table, table_names
from hopmark.app.sync.postgres.database import Database
from hopmark.core.errors import DATABASE_REFUSED, HopmarkError

_FOREIGN_KEYS = """
    SELECT DISTINCT conrelid, a.attnum, a.attname, confrelid, b.attname FROM pg_constraint
        JOIN pg_attribute a ON (a.attrelid, a.attnum) = (conrelid, conkey[1])
        JOIN pg_attribute b ON (b.attrelid, b.attnum) = (confrelid, confkey[1])
    WHERE contype = 'f' AND cardinality(conkey) = 1 AND conparentid = 0 ORDER BY 1, 2"""
_OPENING = """\
# Guessed from the foreign keys. Delete what is no part of your graph, and check each section:
# which end is the source, and which rows count.
directed = true
"""
_NAMES = "displayname", "fullname", "name", "title", "username", "handle", "label"
_KEYWORDS = "tag", "keyword", "skill", "interest", "topic", "category"
_DELETED = "deletedat", "discardedat", "removedat", "isdeleted", "deleted"
_STATES = "status", "state", "accepted", "isaccepted", "approved", "confirmed", "isactive", "active"
_ACTOR = re.compile(r"(?i)^(from|source|src|owner|author)|^(?!user|other)[a-z]+er(_?id)?$")
_TIMES = "createdat", "insertedat", "created", "since"

_Section = dict[str, Any]
_Link = tuple[str, Table]  # a column, and the table that it refers to


def draft(database: Database) -> str:
    tables = {
        name: table for name in table_names(database) if (table := find_table(database, name))
    }
    names = {table.oid: name for name, table in tables.items()}
    links: dict[str, list[_Link]] = defaultdict(list)
    ids: dict[str, str] = {}  # of the tables that others refer to
    for oid, _, column, other, id in database.rows(_FOREIGN_KEYS):
        if oid in names and other in names and ids.setdefault(names[other], id) == id:
            links[names[oid]].append((column, tables[names[other]]))
    for name, own in links.items():  # and of those that name things, as a link does not
        keys = [i.columns for part in tables[name].parts[:1] for i in part.indexes if i.is_primary]
        if len(own) == 1 and _name_columns(tables[name]) and keys and len(keys[0]) == 1:
            ids.setdefault(name, str(keys[0][0]))

    def prefix(key: str, table: Table) -> _Section:
        return {key: f"{_bare(names[table.oid])}:"} if len(ids) > 1 else {}

    def edges(name: str, source: _Link, target: _Link, type: str) -> _Section:
        table = tables[name]
        ends = {"table": name, "source_column": source[0], "target_column": target[0]}
        prefixes = prefix("source_prefix", source[1]) | prefix("target_prefix", target[1])
        times = [own for own in _named(table, _TIMES) if own.category == "D"]
        time = {"time_column": times[0].name} if times else {}
        return ends | prefixes | {"type": type} | time | _where(table)

    sections: dict[str, list[_Section]] = {"edges": [], "nodes": [], "keywords": []}
    for name, table in tables.items():
        own, keywords = links[name], _keyword_columns(table)
        if name in ids:
            id = {"table": name, "id_column": ids[name]} | prefix("id_prefix", table)
            sections["nodes"].append(id | _name_columns(table) | keywords | _where(table))
            for link in own:
                type = re.sub(r"_id$|Id$", "", link[0])
                sections["edges"].append(edges(name, (ids[name], table), link, type))
        elif len(own) > 1:
            sections["edges"].append(edges(name, *_in_order(table, own[:2]), _bare(name)))
        elif own and keywords:
            id = {"table": name, "id_column": own[0][0]} | prefix("id_prefix", own[0][1])
            sections["keywords"].append(id | keywords | _where(table))
    if not sections["edges"]:
        raise HopmarkError(
            DATABASE_REFUSED,
            f"No foreign key of {database.name} links two things. Write the file by hand, like this:\n"
            '[[edges]]\ntable = "follows"\nsource_column = "follower_id"\ntarget_column = "followee_id"',
        )
    blocks = [own["type"] for own in sections["edges"] if re.search("(?i)block|mute", own["type"])]
    opening = _OPENING + (_lines({"avoid_edge_type": blocks}) if blocks else "")
    return opening + "".join(
        f"\n[[{kind}]]\n{_lines(own)}" for kind, found in sections.items() for own in found
    )


def _lines(section: _Section) -> str:
    def line(key: str, value: Any) -> str:
        return f"# {value}" if key == "#" else f"{key} = {json.dumps(value, ensure_ascii=False)}"

    return "".join(f"{line(*own)}\n" for own in section.items())


def _bare(name: str) -> str:
    return name.removeprefix("public.").replace('"', "")


def _named(table: Table, wanted: tuple[str, ...]) -> list[Column]:
    """In the order of `wanted`, whatever their case and underscores."""
    columns = {name.lower().replace("_", ""): own for name, own in table.columns.items()}
    return [columns[name] for name in wanted if name in columns]


def _name_columns(table: Table) -> _Section:
    whole, parts = _named(table, _NAMES), _named(table, ("firstname", "lastname"))
    if len(parts) == 2 and not _named(table, _NAMES[:3]):
        return {"name_column": [own.name for own in parts]}
    return {"name_column": whole[0].name} if whole else {}


def _keyword_columns(table: Table) -> _Section:
    lists = [own for own in table.columns.values() if own.is_array and own.category == "S"]
    found = [own.name for own in dict.fromkeys([*_named(table, _KEYWORDS), *lists])]
    return {"keyword_column": found} if found else {}


def _in_order(table: Table, ends: list[_Link]) -> tuple[_Link, _Link]:
    """The source first: the one that acts, as a follower does; else the one that leads a unique key."""
    unique = [own.columns for part in table.parts for own in part.indexes if own.is_unique]
    leading = {columns[0] for columns in unique if len(columns) > 1}
    source, target = sorted(
        ends, key=lambda end: (not _ACTOR.search(end[0]), end[0] not in leading)
    )
    return source, target


def _where(table: Table) -> _Section:
    """With a comment, where other columns may say whether a row counts."""
    found = {}
    for column in _named(table, _DELETED)[:1]:
        found["where"] = f"{column.quoted} is {'not true' if column.type == 'boolean' else 'null'}"
    if states := [own.name for own in _named(table, _STATES)]:
        found["#"] = f"Should `where` look at {' or '.join(states)}?"
    return found
