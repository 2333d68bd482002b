"""Searching the graph itself, for paths and `exact=true`. It is fetched when first needed."""

import asyncio
import contextlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from hopmark.app.queries.admission import Admission
from hopmark.core.graph.routes import Router
from hopmark.core.kernels.threads import available_cores
from hopmark.core.store.reader import View
from hopmark.core.store.sources import read_graph

T = TypeVar("T")


class Lane:
    """Few threads, since each keeps scratch space the size of the graph."""

    def __init__(self, what: str) -> None:
        self.pool = ThreadPoolExecutor(min(max(available_cores(), 2), 8), "graph-search")
        self.admission = Admission(what, "max_graph_searches")


SINGLES, BATCHES = Lane("graph searches"), Lane("graph searches of batches")


async def search_graph(view: View, search: Callable[[Router], T], lane: Lane = SINGLES) -> T:
    source = view.state.sources["graph"]

    def fetch() -> Router:
        return Router(read_graph(view.store, source))

    with lane.admission.of(view.store.settings) if lane is SINGLES else contextlib.nullcontext():
        router = await view.cached(source.blob, lambda: asyncio.to_thread(fetch))
        return await asyncio.get_running_loop().run_in_executor(lane.pool, search, router)
