"""Assembles the API."""

import contextlib
import gc
from collections.abc import AsyncIterator
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from starlette.types import ASGIApp

from hopmark.app.api import admin_routes, change_routes, export_routes, health_routes, query_routes
from hopmark.app.api.fast_lane import FastLane
from hopmark.app.api.gate import Gate
from hopmark.app.api.problems import answer_errors_with_problems
from hopmark.app.queries.warmup import warm_up
from hopmark.core.settings import Settings
from hopmark.core.store.connection import Store
from hopmark.core.store.reader import Reader


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """Adds the tokens, which the gate checks where FastAPI cannot see it."""
        document = super().openapi()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        for path, operations in document["paths"].items():
            for operation in operations.values():
                if "401" in operation["responses"]:
                    optional: list[dict[str, Any]] = [] if path.startswith("/admin") else [{}]
                    operation["security"] = [{"token": []}, *optional]
        return document


def create_app(settings: Settings) -> ASGIApp:
    reader = Reader(Store(settings))

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        warm_up()
        gc.freeze()  # or each full collection would walk Numba's objects, stalling every request
        yield
        await reader.exchange.close()

    api = _Api(
        title="Hopmark",
        summary="Graph distances from landmark labels.",
        version=version("hopmark"),
        lifespan=lifespan,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    api.state.reader = reader
    answer_errors_with_problems(api)
    for routes in (query_routes, admin_routes, change_routes, export_routes, health_routes):
        api.include_router(routes.router)
    return Gate(FastLane(api, reader), settings)
