"""The route that writes the stored data back out."""

import io
import zipfile

from fastapi import APIRouter, Response

from hopmark.app.api.context import TheStore
from hopmark.app.api.problems import documented
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.formats.export import export_files
from hopmark.core.graph.attributes import Attributes, combined
from hopmark.core.graph.change import Change
from hopmark.core.graph.csr import Graph
from hopmark.core.graph.edits import edited_graph, edited_keywords, edited_nodes
from hopmark.core.store.changes import read_log
from hopmark.core.store.connection import Store
from hopmark.core.store.records import TABLES, State
from hopmark.core.store.sources import read_attributes, read_graph

router = APIRouter(prefix="/admin", tags=["Administration"], responses=documented(401, 503))

_TRIES = 5
_ZIP = {"description": "A zip archive.", "content": {"application/zip": {}}}


@router.get("/export", response_class=Response, responses={200: _ZIP})
def export(store: TheStore) -> Response:
    """The edges, nodes and keywords with every acknowledged change, as three CSV files."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as files:
        for name, content in export_files(*_current(store)).items():
            files.writestr(name, content)
    headers = {"Content-Disposition": 'attachment; filename="hopmark-export.zip"'}
    return Response(archive.getvalue(), headers=headers, media_type="application/zip")


def _current(store: Store) -> tuple[Graph, Attributes]:
    for _ in range(_TRIES):
        state = store.state()
        changes = read_log(store, min(state.applied.values())).changes
        if store.state().version != state.version:
            continue  # a job has ended, and may have trimmed the log
        try:
            return _edited(store, state, changes)
        except HopmarkError:
            if store.state().version == state.version:
                raise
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
