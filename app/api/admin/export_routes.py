"""The route that writes the stored data back out."""

import asyncio
import io
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated

import numpy as np
import pyarrow as pa
from fastapi import APIRouter, Query, Response

from hopmark.app.api.context import TheRunner
from hopmark.app.api.problems import documented
from hopmark.app.api.query_strings import ReportingRoute
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.formats.export import export_files
from hopmark.core.graph.change import Change
from hopmark.core.graph.live.edits import edited
from hopmark.core.graph.tables import Tables
from hopmark.core.search.directory import build_directory
from hopmark.core.store.building.sources import read_tables
from hopmark.core.store.changes import read_log
from hopmark.core.store.connection import Store
from hopmark.core.store.records import State

router = APIRouter(
    prefix="/admin",
    tags=["Administration"],
    responses=documented(401, 422, 503),
    route_class=ReportingRoute,
)

_TRIES = 5
_thread = ThreadPoolExecutor(1, "export")  # its own, so that no query waits for an export
_RAW = Query(description="Put no apostrophe before cells that a spreadsheet would run.")
_ZIP = {"description": "A zip archive.", "content": {"application/zip": {}}}


@router.get("/export", response_class=Response, responses={200: _ZIP})
async def export(runner: TheRunner, raw: Annotated[bool, _RAW] = False) -> Response:
    """The edges, nodes and keywords with every acknowledged change, as three CSV files."""
    archive, replica, loop = io.BytesIO(), runner.replica, asyncio.get_running_loop()
    with runner.exports:
        state, changes = await loop.run_in_executor(_thread, _current, replica.store)
        with replica.pins.holding(state):
            tables = await loop.run_in_executor(_thread, _edited, replica.store, state, changes)
        steps = _write(archive, tables, raw)
        while await loop.run_in_executor(_thread, next, steps, False):
            pass
    headers = {"Content-Disposition": 'attachment; filename="hopmark-export.zip"'}
    return Response(archive.getvalue(), headers=headers, media_type="application/zip")


def _write(archive: io.BytesIO, tables: Tables, is_raw: bool) -> Iterator[bool]:
    """In short steps, so that it ends soon after its request does."""
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as files:
        for name, parts in export_files(tables.graph, *_attributes(tables), is_raw).items():
            with files.open(name, "w", force_zip64=True) as file:
                for part in parts:
                    file.write(part)
                    yield True


def _current(store: Store) -> tuple[State, list[Change]]:
    for _ in range(_TRIES):
        state = store.state()
        changes = read_log(store, min(state.applied.values())).changes
        if store.state().version == state.version:  # else a job may have trimmed the log
            return state, changes
    raise HopmarkError(Code.OVERLOADED, "The data kept changing under the export. Try again.")


def _edited(store: Store, state: State, changes: list[Change]) -> Tables:
    if not state.sources and not changes:
        raise HopmarkError(Code.NO_INDEX, "Nothing is stored. Load a graph with PUT /admin/graph.")
    return edited(read_tables(store, state), changes, state.applied)


def _attributes(tables: Tables) -> tuple[pa.Table, pa.Table]:
    """Every node with its name, and every pair of node and keyword, both sorted."""
    directory = build_directory(tables)
    ids, (offsets, keywords) = directory.ids.texts.arrow(), directory.held()
    holders = np.repeat(np.arange(directory.size), np.diff(offsets))
    pairs = {"id": ids.take(holders), "keyword": directory.keywords.texts.arrow().take(keywords)}
    return pa.table({"id": ids, "name": directory.names.arrow()}), pa.table(pairs)
