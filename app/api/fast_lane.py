"""Takes the busiest requests straight to their route's function, in plain ASGI.

FastAPI's routing and validation cost more than these queries do. A request that is at all unusual
goes on to FastAPI, which documents and validates the same functions.
"""

import re
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar, get_origin
from urllib.parse import unquote_plus

from pydantic import ValidationError
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from hopmark.app.api import batch_routes, change_routes, query_routes
from hopmark.app.api.asking import Asker
from hopmark.app.api.problems import broken_off, problem_response, unexpected
from hopmark.core.errors import HopmarkError
from hopmark.core.queries import questions

Asked = TypeVar("Asked", bound=questions.Terms)

# The route's answer to a request; or None, where it is not a plain one.
Shortcut = Callable[[Asker, Scope, Receive], Awaitable[Response] | None]

TEXT = "[!-%'-~]"  # printable ASCII but for "&"
_PARAMETER = re.compile(f"(?:^|&)([a-z_]++)=({TEXT}*+)")


def _with_question(
    route: Callable[[Asker, Asked], Awaitable[Response]], model: type[Asked]
) -> Shortcut:
    is_list = {name: get_origin(own.annotation) is list for name, own in model.model_fields.items()}

    def shortcut(asker: Asker, scope: Scope, _: Receive) -> Awaitable[Response] | None:
        query, given = scope["query_string"].decode("latin-1"), dict[str, Any]()
        parameters, is_encoded = _PARAMETER.findall(query), "%" in query or "+" in query
        if "&".join(map("=".join, parameters)) != query:
            return None
        for name, value in parameters:
            text = unquote_plus(value) if is_encoded else value
            if is_list.get(name):
                given.setdefault(name, []).append(text)
            elif name in is_list and name not in given:
                given[name] = text
            else:
                return None
        try:
            return route(asker, model.model_validate(given))
        except ValidationError:
            return None

    return shortcut


def _with_body(route: Callable[[Asker, Request], Awaitable[Response]]) -> Shortcut:
    return lambda asker, scope, receive: (
        None if scope["query_string"] else route(asker, Request(scope, receive))
    )


_SHORTCUTS: dict[tuple[str, str], Shortcut] = {
    ("GET", "/distance"): _with_question(query_routes.get_distance, questions.DistanceQuestion),
    ("GET", "/path"): _with_question(query_routes.get_path, questions.PathQuestion),
    ("GET", "/paths"): _with_question(query_routes.get_paths, questions.PathsQuestion),
    ("GET", "/search"): _with_question(query_routes.get_search, questions.SearchQuestion),
    ("GET", "/neighbors"): _with_question(query_routes.get_neighbors, questions.NeighborsQuestion),
    ("GET", "/mutual"): _with_question(query_routes.get_mutual, questions.MutualQuestion),
    ("GET", "/suggestions"): _with_question(
        query_routes.get_suggestions, questions.SuggestionsQuestion
    ),
    ("POST", "/search"): _with_body(query_routes.post_search),
    ("POST", "/distance/matrix"): _with_body(batch_routes.post_matrix),
    ("POST", "/distance/pairs"): _with_body(batch_routes.post_pairs),
    ("PATCH", "/admin/edges"): _with_body(change_routes.patch_edges),
}


class FastLane:
    def __init__(self, app: ASGIApp, asker: Asker) -> None:
        self._app = app
        self._asker = asker

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        shortcut = _SHORTCUTS.get((scope.get("method", ""), scope.get("path", "")))
        answering = shortcut and shortcut(self._asker, scope, receive)
        if answering is None:
            await self._app(scope, receive, send)
            return
        try:
            response = await answering
        except HopmarkError as error:
            response = problem_response(error)
        except ClientDisconnect:
            response = problem_response(broken_off())
        except Exception:
            await problem_response(unexpected())(scope, receive, send)
            raise  # for the server to log
        await response(scope, receive, send)
