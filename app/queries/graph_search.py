"""Searching the graph itself, for paths and `exact=true`. It is fetched when first needed."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.routes import Router
from hopmark.core.store.reader import View
from hopmark.core.store.sources import read_graph
from hopmark.core.threads import available_cores

T = TypeVar("T")


class _Searchers:
    """A few threads, since each keeps scratch space the size of the graph, and a bounded queue."""

    def __init__(self) -> None:
        self.pool = ThreadPoolExecutor(min(max(available_cores(), 2), 8), "graph-search")
        self.busy = 0


_searchers = _Searchers()


async def search_graph(view: View, search: Callable[[Router], T]) -> T:
    source, limit = view.state.sources["graph"], view.store.settings.max_graph_searches
    if _searchers.busy >= limit:
        raise HopmarkError(
            Code.OVERLOADED,
            f"{limit} graph searches are under way already, the limit of "
            "HOPMARK_MAX_GRAPH_SEARCHES. Try again soon.",
        )
    _searchers.busy += 1
    try:
        router = await view.cached(
            source.blob, lambda: asyncio.to_thread(lambda: Router(read_graph(view.store, source)))
        )
        return await asyncio.get_running_loop().run_in_executor(_searchers.pool, search, router)
    finally:
        _searchers.busy -= 1
