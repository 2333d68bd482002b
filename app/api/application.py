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

from hopmark.app.api import console_routes, health_routes
from hopmark.app.api.admin import change_routes, export_routes, job_routes, sync_routes
from hopmark.app.api.docs_routes import add_docs
from hopmark.app.api.document import completed
from hopmark.app.api.http.direct import DirectPath
from hopmark.app.api.metrics import Metrics, MetricsMiddleware
from hopmark.app.api.middleware.auth import AuthMiddleware
from hopmark.app.api.middleware.deadlines import DeadlineMiddleware
from hopmark.app.api.middleware.proxies import ProxyMiddleware
from hopmark.app.api.problems import answer_errors_with_problems
from hopmark.app.api.queries import bodies
from hopmark.app.api.queries import routes as query_routes
from hopmark.app.api.queries.runner import QueryRunner
from hopmark.core.errors import HopmarkError
from hopmark.core.queries.warmup import warm_up_all, warm_up_labels
from hopmark.core.settings import Settings
from hopmark.core.store.connection import Store
from hopmark.core.store.serving.replica import Replica
from hopmark.core.store.vitals import eviction_warning


def _warn_of_eviction(store: Store) -> None:
    with contextlib.suppress(HopmarkError):  # the worker, and every job, will say it too
        if warning := eviction_warning(store):
            logging.getLogger("hopmark.api").warning("%s", warning)


def create_app(settings: Settings) -> tuple[ASGIApp, DirectPath]:
    metrics = Metrics()
    replica = Replica(Store(settings), metrics.redis_time.observe)
    runner = QueryRunner(replica)

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        threading.Thread(target=_warn_of_eviction, args=(replica.store,), daemon=True).start()
        warm_up_labels()
        bodies.warm_up()
        gc.freeze()  # or each full collection would walk Numba's objects, stalling every request
        threading.Thread(target=warm_up_all, daemon=True).start()  # before a change needs it
        watching = asyncio.create_task(replica.watch(lambda: metrics.note(runner)))
        yield
        watching.cancel()
        await replica.close()
        replica.store.close()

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
    api.state.runner, api.state.metrics = runner, metrics
    answer_errors_with_problems(api)
    modules = [query_routes, job_routes, change_routes]
    modules += [export_routes, sync_routes, health_routes]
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
    auth = AuthMiddleware(DeadlineMiddleware(api, settings.request_timeout_seconds), settings)
    app = ProxyMiddleware(MetricsMiddleware(auth, metrics, paths), api, settings.root_path)
    return _open_to_origins(app, settings.cors_origins), DirectPath(runner, auth, metrics)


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
