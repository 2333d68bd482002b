"""Assembles the API."""

import asyncio
import contextlib
import functools
import gc
import logging
import threading
from collections.abc import AsyncIterator
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.routing import APIRoute
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from hopmark.app.api import (
    admin_routes,
    batch_routes,
    change_routes,
    console_routes,
    export_routes,
    health_routes,
    lookup_routes,
    query_bodies,
    query_routes,
)
from hopmark.app.api.asking import Asker
from hopmark.app.api.deadlines import Deadlines
from hopmark.app.api.docs_routes import add_docs
from hopmark.app.api.document import completed
from hopmark.app.api.express import Express
from hopmark.app.api.fast_lane import FastLane
from hopmark.app.api.gate import Gate
from hopmark.app.api.metrics import Measured, Metrics
from hopmark.app.api.problems import answer_errors_with_problems
from hopmark.app.api.proxies import Arrival
from hopmark.core.errors import HopmarkError
from hopmark.core.queries.warmup import warm_up_graph, warm_up_labels
from hopmark.core.settings import Settings
from hopmark.core.store.connection import Store
from hopmark.core.store.reader import Reader
from hopmark.core.store.vitals import eviction_warning


def _warn_of_eviction(store: Store) -> None:
    with contextlib.suppress(HopmarkError):  # the worker, and every job, will say it too
        if warning := eviction_warning(store):
            logging.getLogger("hopmark.api").warning("%s", warning)


def create_app(settings: Settings) -> tuple[ASGIApp, Express]:
    metrics = Metrics()
    reader = Reader(Store(settings), metrics.redis_time.observe)
    asker = Asker(reader)

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        threading.Thread(target=_warn_of_eviction, args=(reader.store,), daemon=True).start()
        warm_up_labels()
        query_bodies.warm_up()
        gc.freeze()  # or each full collection would walk Numba's objects, stalling every request
        threading.Thread(target=warm_up_graph, daemon=True).start()  # before a change needs it
        watching = asyncio.create_task(reader.watch(lambda: metrics.note(asker)))
        yield
        watching.cancel()
        await reader.close()

    api = FastAPI(
        title="Hopmark",
        summary="Graph distances from landmark labels.",
        version=version("hopmark"),
        lifespan=lifespan,
        redoc_url=None,
        docs_url=None,
        redirect_slashes=False,  # its redirect would name a host and a scheme; see `problems`
        generate_unique_id_function=lambda route: route.name,
    )
    api.state.asker, api.state.metrics = asker, metrics
    answer_errors_with_problems(api)
    modules = [query_routes, lookup_routes, batch_routes, admin_routes, change_routes]
    modules += [export_routes, health_routes]
    for module in modules:
        api.include_router(module.router)
    api.include_router(console_routes.router)
    add_docs(api)
    draft = api.openapi
    api.openapi = functools.cache(lambda: completed(draft(), settings))  # type: ignore[method-assign]
    paths = [
        route.path
        for module in modules
        for route in module.router.routes
        if isinstance(route, APIRoute)
    ]
    gate = Gate(Deadlines(FastLane(api, asker), settings.request_timeout_seconds), settings)
    app = Arrival(Measured(gate, metrics, paths), api, settings.root_path)
    return _open_to_origins(app, settings.cors_origins), Express(asker, gate, metrics)


def _open_to_origins(app: ASGIApp, listed: str) -> ASGIApp:
    origins = [origin.rstrip("/") for origin in listed.replace(",", " ").split()]
    if not origins:
        return app
    return CORSMiddleware(
        app,
        allow_origins=origins,
        allow_methods=["*"],
        allow_headers=["*"],
        expose_headers=["Location", "Retry-After", "Content-Disposition"],
    )
