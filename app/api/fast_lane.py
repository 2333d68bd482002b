"""Takes the busiest requests straight to their route's function, in plain ASGI.

FastAPI's routing costs more than these queries do.
"""

from collections.abc import Awaitable, Callable

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from hopmark.app.api import batch_routes, change_routes
from hopmark.app.api.asking import Asker
from hopmark.app.api.endpoints import ENDPOINTS
from hopmark.app.api.problems import broken_off, problem_response, unexpected
from hopmark.app.api.query_strings import read_parameters, with_ignored
from hopmark.core.errors import HopmarkError

Route = Callable[[Asker, Request], Awaitable[Response]]


def _without_parameters(route: Route) -> Route:
    async def reporting(asker: Asker, request: Request) -> Response:
        _, ignored = read_parameters(request.scope["query_string"], {})
        return with_ignored(await route(asker, request), ignored)

    return reporting


_ROUTES: dict[tuple[str, str], Route] = {
    **{("GET", endpoint.path): endpoint.get for endpoint in ENDPOINTS},
    **{("POST", endpoint.path): endpoint.post for endpoint in ENDPOINTS},
    ("POST", "/distance/matrix"): _without_parameters(batch_routes.post_matrix),
    ("POST", "/distance/pairs"): _without_parameters(batch_routes.post_pairs),
    ("PATCH", "/admin/edges"): _without_parameters(change_routes.patch_edges),
}


class FastLane:
    def __init__(self, app: ASGIApp, asker: Asker) -> None:
        self._app = app
        self._asker = asker

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        route = _ROUTES.get((scope.get("method", ""), scope.get("path", "")))
        if route is None:
            await self._app(scope, receive, send)
            return
        try:
            response = await route(self._asker, Request(scope, receive))
        except HopmarkError as error:
            response = problem_response(error)
        except ClientDisconnect:
            response = problem_response(broken_off())
        except Exception:
            await problem_response(unexpected())(scope, receive, send)
            raise  # for the server to log
        await response(scope, receive, send)
