"""The route that writes the stored data back out."""

import asyncio
import io
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from fastapi import APIRouter, Response

from hopmark.app.api.context import TheReader
from hopmark.app.api.ignored import ReportingRoute
from hopmark.app.api.problems import documented
from hopmark.app.queries.admission import Admission
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.formats.tables.export import export_files
from hopmark.core.graph.attributes import Attributes, combined
from hopmark.core.graph.change import Change
from hopmark.core.graph.csr import Graph
from hopmark.core.graph.edits import edited_graph, edited_keywords, edited_nodes
from hopmark.core.store.changes import read_log
from hopmark.core.store.connection import Store
from hopmark.core.store.records import TABLES, State
from hopmark.core.store.sources import read_attributes, read_graph

router = APIRouter(
    prefix="/admin",
    tags=["Administration"],
    responses=documented(401, 503),
    route_class=ReportingRoute,
)

_TRIES = 5
_admission = Admission("exports", "max_exports")
_thread = ThreadPoolExecutor(1, "export")  # its own, so that no query waits for an export
_ZIP = {"description": "A zip archive.", "content": {"application/zip": {}}}


@router.get("/export", response_class=Response, responses={200: _ZIP})
async def export(reader: TheReader) -> Response:
    """The edges, nodes and keywords with every acknowledged change, as three CSV files."""
    archive, loop = io.BytesIO(), asyncio.get_running_loop()
    with _admission.of(reader.store.settings):
        state, changes = await loop.run_in_executor(_thread, _current, reader.store)
        reader.keeper.keep(archive, state)
        try:
            tables = await loop.run_in_executor(_thread, _edited, reader.store, state, changes)
        finally:
            reader.keeper.let_go(archive)
        steps = _write(archive, *tables)
        while await loop.run_in_executor(_thread, next, steps, False):
            pass
    headers = {"Content-Disposition": 'attachment; filename="hopmark-export.zip"'}
    return Response(archive.getvalue(), headers=headers, media_type="application/zip")


def _write(archive: io.BytesIO, graph: Graph, attributes: Attributes) -> Iterator[bool]:
    """In short steps, so that it ends soon after its request does."""
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as files:
        for name, parts in export_files(graph, attributes).items():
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


def _edited(store: Store, state: State, changes: list[Change]) -> tuple[Graph, Attributes]:
    if not state.sources and not changes:
        raise HopmarkError(Code.NO_INDEX, "Nothing is stored. Load a graph with PUT /admin/graph.")
    later = {table: [c for c in changes if c.number > state.applied[table]] for table in TABLES}
    graph = edited_graph(read_graph(store, state.sources.get("graph")), later["graph"])
    nodes = edited_nodes(read_attributes(store, state.sources.get("nodes")), later["nodes"])
    keywords = edited_keywords(
        read_attributes(store, state.sources.get("keywords")), later["keywords"]
    )
    return graph, combined(graph, nodes, keywords)
