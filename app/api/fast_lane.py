"""Answers a well-formed `GET /distance` in plain ASGI.

FastAPI's routing, validation and serialisation cost more than the query itself. Any request that
is at all unusual goes on to the ordinary route, which documents and validates this one.
"""

import re
from urllib.parse import unquote_plus

from pydantic_core import to_json
from starlette.types import ASGIApp, Receive, Scope, Send

from hopmark.app.api.asking import Asker
from hopmark.app.api.problems import problem_response, unexpected
from hopmark.core.errors import HopmarkError
from hopmark.core.queries.distance import distance

_QUERY = re.compile(rb"source=([!-%'-~]+)&target=([!-%'-~]+)")  # printable ASCII but for "&"


class FastLane:
    def __init__(self, app: ASGIApp, asker: Asker) -> None:
        self._app = app
        self._asker = asker

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_distance = scope.get("path") == "/distance" and scope.get("method") == "GET"
        query = _QUERY.fullmatch(scope["query_string"]) if is_distance else None
        if query is None:
            await self._app(scope, receive, send)
            return
        try:
            source, target = (self._asker.id(unquote_plus(id.decode())) for id in query.groups())
            body = to_json(await self._asker.ask(lambda now: distance(now, source, target)))
        except HopmarkError as error:
            await problem_response(error)(scope, receive, send)
            return
        except Exception:
            await problem_response(unexpected())(scope, receive, send)
            raise  # for the server to log
        headers = [(b"content-type", b"application/json"), (b"content-length", b"%d" % len(body))]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": body})
