"""Takes the busiest requests straight to their route's function, in plain ASGI.

FastAPI's routing and validation cost more than these queries do. A request that is at all unusual
goes on to FastAPI, which documents and validates the same functions.
"""

import re
from collections.abc import Awaitable, Callable
from typing import Any
from urllib.parse import unquote_plus

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from hopmark.app.api import batch_routes, change_routes, query_routes
from hopmark.app.api.asking import Asker
from hopmark.app.api.problems import broken_off, problem_response, unexpected
from hopmark.core.errors import HopmarkError

# The route's answer to a request; or None, where it is not a plain one.
Shortcut = Callable[[Asker, Scope, Receive], Awaitable[Response] | None]

_TEXT = rb"[!-%'-~]+"  # printable ASCII but for "&"
PAIR = re.compile(rb"source=(%b)&target=(%b)" % (_TEXT, _TEXT))
_SEARCH = re.compile(
    rb"source=(?P<source>%b)(?P<keywords>(?:&keyword=%b){1,64})" % (_TEXT, _TEXT)
    + rb"(?:&match=(?P<match>all|any))?(?:&k=(?P<k>[1-9]\d{0,5}))?"
)


def _distance(asker: Asker, scope: Scope, _: Receive) -> Awaitable[Response] | None:
    query = PAIR.fullmatch(scope["query_string"])
    return query and query_routes.get_distance(asker, decoded(query[1]), decoded(query[2]))


def _search(asker: Asker, scope: Scope, _: Receive) -> Awaitable[Response] | None:
    if (query := _SEARCH.fullmatch(scope["query_string"])) is None:
        return None
    keywords = list(map(decoded, query["keywords"].split(b"&keyword=")[1:]))
    options: dict[str, Any] = {"k": int(query["k"])} if query["k"] else {}
    options |= {"match": query["match"].decode()} if query["match"] else {}
    return query_routes.get_search(asker, decoded(query["source"]), keywords, **options)


def _with_body(route: Callable[[Asker, Request], Awaitable[Response]]) -> Shortcut:
    return lambda asker, scope, receive: (
        None if scope["query_string"] else route(asker, Request(scope, receive))
    )


def decoded(value: bytes) -> str:
    return unquote_plus(value.decode())


_SHORTCUTS: dict[tuple[str, str], Shortcut] = {
    ("GET", "/distance"): _distance,
    ("GET", "/search"): _search,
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
