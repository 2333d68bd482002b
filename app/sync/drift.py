"""Where the service and the tables differ.

The tables are read at one moment, and the service once it has caught up with that. Rows that change
in between differ too, so only what differs in the same way in each of several rounds counts.
"""

import contextlib
import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from hopmark.app.sync.config import Config
from hopmark.app.sync.postgres.database import Database
from hopmark.app.sync.postgres.positions import position_text
from hopmark.app.sync.postgres.preflight import readable_sources
from hopmark.app.sync.postgres.probes import flushed_end
from hopmark.app.sync.postgres.sources import Source
from hopmark.app.sync.service import Service
from hopmark.app.sync.start import origin_of
from hopmark.app.sync.tables.ids import Ids
from hopmark.app.sync.tables.left_out import described
from hopmark.app.sync.tables.rows import RowReader
from hopmark.app.sync.tables.scan import Scan
from hopmark.core.errors import quoted
from hopmark.core.formats.export_lines import kind_line

_ROUNDS, _MOST_LISTED = 3, 1000
_CATCH_UP_SECONDS = 30
_TEXT = pa.large_string()
_EDGE = {
    "source": _TEXT,
    "target": _TEXT,
    "type": _TEXT,
    "weight": pa.float64(),
    "time": pa.int64(),
}
_KEYS = {"edge": ["source", "target", "type"], "node": ["id"], "keyword": ["id", "keyword"]}
_ABSENT = "\0"  # no value holds it

_Facts = dict[str, pa.Table]  # for each kind: its keys, and a `value`


@dataclass
class Drift:
    lines: list[str] = field(default_factory=list)  # the first of each kind
    differences: int = 0
    left_out: int = 0

    def leave_out(self, source: Source, ids: tuple[str, ...], cause: str) -> None:
        self.left_out += 1
        if self.left_out <= _MOST_LISTED:
            self.lines.append(f"Left out {described(source, ids, cause)}.")


def find_drift(config: Config, database: Database, service: Service) -> Drift:
    tables, sources, client = config.tables, readable_sources(database, config), service.client
    max_id_bytes = service.stored(origin_of(database)).max_id_bytes
    suspects: _Facts = {}
    for _ in range(_ROUNDS):
        drift = Drift()
        with database.snapshot():
            reader = RowReader(Ids(), max_id_bytes, tables.is_weighted, drift.leave_out)
            wanted = _of_tables(Scan(database, sources, reader), tables.directed)
        if client.sync().state == "following":
            client.sync(position_text(flushed_end(database)), timeout=_CATCH_UP_SECONDS)
        kind, served = _of_service(client.export(raw=True), tables.directed)
        found = {own: _differing(own, wanted[own], served[own]) for own in _KEYS}
        suspects = {
            own: rows.join(suspects[own], rows.column_names, join_type="left semi")
            if suspects
            else rows
            for own, rows in found.items()
        }
        if not any(map(len, suspects.values())):
            break
    if kind != (expected := kind_line(tables.directed, tables.is_weighted).strip()):
        drift.differences += 1
        drift.lines.append(
            f"The service has the kind {quoted(kind[2:])}, and not {quoted(expected[2:])}."
        )
    for own, rows in suspects.items():
        drift.differences += len(rows)
        first = rows.sort_by([(key, "ascending") for key in _KEYS[own]])[:_MOST_LISTED]
        drift.lines += [_line(own, row) for row in first.to_pylist()]
    return drift


def _of_tables(scan: Scan, directed: bool) -> _Facts:
    names = _table(scan.names(), {"id": _TEXT, "name": _TEXT})
    keywords = _table(scan.keywords(), {"id": _TEXT, "keyword": _TEXT})
    return _facts(_table(scan.edges(), _EDGE), names, keywords, directed)


def _table(batches: Iterator[list[Any]], types: dict[str, Any]) -> pa.Table:
    schema = pa.schema(types)
    parts = (pa.record_batch(list(zip(*rows, strict=True)), schema) for rows in batches if rows)
    return pa.Table.from_batches(list(parts), schema)


def _of_service(export: bytes, directed: bool) -> tuple[str, _Facts]:
    """Also the line that gives its kind."""

    def read(name: str, comments: int, types: dict[str, Any]) -> pa.Table:
        return pyarrow.csv.read_csv(
            archive.open(name),
            pyarrow.csv.ReadOptions(skip_rows=comments),
            pyarrow.csv.ParseOptions(newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                column_types=types, include_columns=list(types), include_missing_columns=True
            ),
        )

    with contextlib.closing(zipfile.ZipFile(io.BytesIO(export))) as archive:
        edges = read("edges.csv", 2, _EDGE | {"time": pa.timestamp("s", "UTC")})
        names = read("nodes.csv", 1, {"id": _TEXT, "name": _TEXT})
        keywords = read("keywords.csv", 1, {"id": _TEXT, "keyword": _TEXT})
        with archive.open("edges.csv") as file:
            kind = [file.readline() for _ in range(2)][1].decode().partition(";")[0].strip()
    return kind, _facts(edges.cast(pa.schema(_EDGE)), names, keywords, directed)


def _facts(edges: pa.Table, names: pa.Table, keywords: pa.Table, directed: bool) -> _Facts:
    ends = edges["source"], edges["target"]
    if not directed:
        ends = pc.min_element_wise(*ends), pc.max_element_wise(*ends)
    edges = pa.table(
        [*ends, edges["type"].fill_null(""), edges["weight"], edges["time"]], list(_EDGE)
    )
    edges = edges.filter(pc.not_equal(*ends))
    edges = edges.group_by(_KEYS["edge"]).aggregate([("weight", "min"), ("time", "max")])
    parts = {" weight ": edges["weight_min"], " time ": edges["time_max"].cast(pa.timestamp("s"))}
    texts = [
        pc.binary_replace_slice(own.cast(_TEXT), 0, 0, word).fill_null("")
        for word, own in parts.items()
    ]
    values = pc.utf8_ltrim_whitespace(pc.binary_join_element_wise(*texts, pa.scalar("", _TEXT)))
    names = names.set_column(
        1, "name", pc.if_else(pc.equal(names["name"], ""), None, names["name"])
    )
    names = names.group_by("id", use_threads=False).aggregate([("name", "last")])
    keywords = keywords.group_by(_KEYS["keyword"]).aggregate([])
    return {
        "edge": edges.select(_KEYS["edge"]).append_column("value", values),
        "node": pa.table({"id": names["id"], "value": names["name_last"].fill_null("")}),
        "keyword": keywords.append_column("value", pa.repeat(pa.scalar("", _TEXT), len(keywords))),
    }


def _differing(kind: str, wanted: pa.Table, served: pa.Table) -> pa.Table:
    keys = _KEYS[kind]
    both = wanted.rename_columns({"value": "tables"}).join(
        served.rename_columns({"value": "service"}), keys, join_type="full outer"
    )
    # The service also lists the ends of edges, and may keep a node that no row names any more.
    tables = both["tables"].fill_null("" if kind == "node" else _ABSENT)
    service = both["service"].fill_null(_ABSENT)
    rows = both.select(keys).append_column("tables", tables).append_column("service", service)
    return rows.filter(pc.not_equal(tables, service))


def _line(kind: str, row: dict[str, str]) -> str:
    if kind == "edge":
        what = f"edge from {quoted(row['source'])} to {quoted(row['target'])}"
        what += f" of the type {quoted(row['type'])}" if row["type"] else ""
    else:
        what = f"node {quoted(row['id'])}"
        what = f"keyword {quoted(row['keyword'])} of the {what}" if kind == "keyword" else what
    if _ABSENT in (row["tables"], row["service"]):
        return (
            f"Only the {'service has' if row['tables'] == _ABSENT else 'tables have'} the {what}."
        )
    wanted, served = quoted(row["tables"]), quoted(row["service"])
    return f"The {what} has {wanted} in the tables, and {served} in the service."
