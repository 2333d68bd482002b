"""The direct path: answers any query of `endpoints` straight from the connection.

Parsing a request for ASGI, and FastAPI's routing, cost several times as much as a small query. A
request that is unusual as HTTP, or that `AuthMiddleware` would refuse, goes that way all the same.
"""

import re
import time
from functools import partial

from hopmark.app.api.http.coalescer import Coalescer
from hopmark.app.api.http.replies import Connection, Replies, Request
from hopmark.app.api.metrics import Metrics
from hopmark.app.api.middleware.auth import AuthMiddleware
from hopmark.app.api.queries.bodies import SMALL_BODY, is_tiny
from hopmark.app.api.queries.endpoints import ENDPOINTS
from hopmark.app.api.queries.runner import QueryRunner

_UNUSUAL = rb"content-length|transfer-encoding|upgrade|expect|origin|connection:(?! *keep-alive\r)"
_HEADER = rb"authorization: *([ -~]*)|content-length: *(\d{1,5})|(?!%b)[\w-]+:[ -~]*" % _UNUSUAL
_HEAD = re.compile(
    rb"(\w+ /[\w/.~-]+)(?:\?([!\"$-~]*))? HTTP/1\.1\r\n(?i:(?:%b)\r\n)*+\r\n" % _HEADER
)
_LONGEST_HEAD = 16_384


class DirectPath:
    def __init__(self, runner: QueryRunner, auth: AuthMiddleware, metrics: Metrics) -> None:
        self._runner, self._auth = runner, auth
        settings = runner.settings
        self._longest_head = min(_LONGEST_HEAD, settings.max_head_bytes - 1)
        self._longest_body = min(SMALL_BODY, settings.max_body_bytes)
        self._routes = {
            f"{method} {prefix}{endpoint.path}".encode(): (method, endpoint)
            for prefix in (settings.root_path.rstrip("/"), "")
            for endpoint in ENDPOINTS
            for method in endpoint.methods
        }
        self._replies = Replies(auth.admission, metrics, settings.request_timeout_seconds)
        self._coalescer = Coalescer(runner, self._replies)

    def recognise(self, connection: Connection, data: bytes) -> Request | None:
        """Where the data is one request for this path, or all of one but the end of its body."""
        head = _HEAD.match(data, 0, self._longest_head)
        if head is None or (route := self._routes.get(head[1])) is None:
            return None
        _, query_string, authorization, given_length = head.groups(b"")
        body, length = data[head.end() :], int(given_length or 0)
        if given_length and head[0].lower().count(b"\ncontent-length") > 1:
            return None
        if not len(body) <= length <= (self._longest_body if route[0] == "POST" else 0):
            return None
        posted = body if route[0] == "POST" else None
        is_whole, now = len(body) == length, time.perf_counter()
        return Request(connection, *route, query_string, authorization, posted, is_whole, now)

    def takes(self, request: Request) -> bool:
        """If so, it will reply."""
        if not self._auth.admits_query(request.authorization):
            return False
        if request.body is None or is_tiny(request.body, request.endpoint.model):
            self._coalescer.add(request)
        else:
            sent = self._runner, request.query_string, request.body
            self._replies.start(request, partial(request.endpoint.respond, *sent))
        return True
