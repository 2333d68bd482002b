"""Which paths there are, and the way from one to another."""

from fastapi import FastAPI
from starlette.responses import RedirectResponse
from starlette.routing import Match
from starlette.types import Scope

_METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")


def takes(api: FastAPI, method: str, path: str) -> bool:
    if path.startswith("/docs/static/"):
        return method == "GET"
    scope = {"type": "http", "path": path, "method": method, "headers": []}
    return any(route.matches(scope)[0] == Match.FULL for route in api.routes)


def methods_of(api: FastAPI, path: str) -> list[str]:
    """All that a path takes. The router's own 405 names only those of the first route to match."""
    methods = [method for method in _METHODS if takes(api, method, path)]
    return [*methods, "HEAD"] if "GET" in methods else methods


def redirect(scope: Scope, path: str) -> RedirectResponse:
    """It keeps the query, and names no scheme or host."""
    query = scope["query_string"].decode("latin-1")
    return RedirectResponse(path + (query and f"?{query}"))
