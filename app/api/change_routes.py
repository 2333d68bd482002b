"""The routes that change edges, nodes and keywords one by one."""

from typing import Any

from fastapi import APIRouter, Depends

from hopmark.app.answers import Pending
from hopmark.app.api.bodies import EdgeChange, KeywordChange, NodeChange
from hopmark.app.api.context import TheStore
from hopmark.app.api.ignored import ReportingRoute
from hopmark.app.api.problems import documented
from hopmark.app.api.uploads import after_uploads_have_begun
from hopmark.app.queries.nodes import within_length
from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.graph.change import Kind
from hopmark.core.store.changes import record
from hopmark.core.store.connection import Store
from hopmark.core.store.jobs import list_jobs
from hopmark.core.store.uploads import is_weighted_graph_arriving

router = APIRouter(
    prefix="/admin",
    tags=["Changes"],
    responses=documented(401, 413, 422, 503),
    route_class=ReportingRoute,
    dependencies=[Depends(after_uploads_have_begun)],
)


def _recorded(
    store: Store, kind: Kind, add: list[Any], remove: list[Any], texts: list[str]
) -> Pending:
    for text in texts:
        within_length(text, store.settings)
    return Pending(pending_changes=record(store, kind, add, remove))


def _is_weighted(store: Store) -> bool:
    """Whether a change may land on a weighted graph: the one served, or one that is on its way."""
    if is_weighted_graph_arriving(store):
        return True
    coming = [job.request.uploads.get("graph") for job in list_jobs(store) if not job.finished]
    state = store.state()  # after the jobs, so that one which ends meanwhile is seen in either
    coming += [state.staged["graph"].upload] if "graph" in state.staged else []
    is_coming = any(
        EdgeOptions.checked(upload.reading).wants_weights for upload in coming if upload
    )
    return is_coming or bool(state.labels and state.labels.weighted)


@router.patch("/keywords")
def patch_keywords(store: TheStore, change: KeywordChange) -> Pending:
    """Add and remove keywords. The next search sees it; for a node not yet indexed, once it is."""
    texts = [str(text) for pair in change.add + change.remove for text in pair]
    return _recorded(store, "keywords", change.add, change.remove, texts)


@router.patch("/edges", status_code=202)
def patch_edges(store: TheStore, change: EdgeChange) -> Pending:
    """Add and remove edges. Adding one that exists sets its weight. A rebuild follows by itself."""
    for edge in [edge for edge in change.add if len(edge) < 3][:1]:
        if _is_weighted(store):
            raise HopmarkError(
                Code.INVALID_REQUEST,
                f"The graph is weighted, so the edge from {quoted(str(edge[0]))} to "
                f"{quoted(str(edge[1]))} needs a weight: [source, target, weight].",
            )
    texts = [str(end) for edge in change.add + change.remove for end in edge[:2]]
    return _recorded(store, "edges", change.add, change.remove, texts)


@router.patch("/nodes", status_code=202)
def patch_nodes(store: TheStore, change: NodeChange) -> Pending:
    """Add, rename and remove nodes. A removed node loses its edges and keywords."""
    add = [[n.id, n.name or ""] if "name" in n.model_fields_set else [n.id] for n in change.add]
    texts = [str(id) for id in change.remove + [node.id for node in change.add]]
    return _recorded(store, "nodes", add, change.remove, texts)
