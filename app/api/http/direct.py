"""The direct path: answers any query of `endpoints` straight from the connection.

Parsing a request for ASGI, and FastAPI's routing, cost several times as much as a small query. A
request that is unusual as HTTP, or that `AuthMiddleware` would refuse, goes that way all the same.
"""

import asyncio
import contextlib
import logging
import re
import time
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from pydantic_core import to_json
from starlette.responses import Response

from hopmark.app.api.metrics import Metrics
from hopmark.app.api.middleware.auth import AuthMiddleware
from hopmark.app.api.problems import CLIENT_LEFT, problem_response, too_slow, unexpected
from hopmark.app.api.queries.bodies import SMALL_BODY
from hopmark.app.api.queries.endpoints import ENDPOINTS, Endpoint
from hopmark.app.api.queries.runner import QueryRunner
from hopmark.app.api.query_strings import with_ignored
from hopmark.core.errors import HopmarkError, stopping
from hopmark.core.queries.models import Filter
from hopmark.core.queries.snapshot import Snapshot
from hopmark.core.store.serving.batcher import Batcher

_UNUSUAL = rb"content-length|transfer-encoding|upgrade|expect|origin|connection:(?! *keep-alive\r)"
_HEADER = rb"authorization: *([ -~]*)|content-length: *(\d{1,5})|(?!%b)[\w-]+:[ -~]*" % _UNUSUAL
_HEAD = re.compile(
    rb"(\w+ /[\w/.~-]+)(?:\?([!\"$-~]*))? HTTP/1\.1\r\n(?i:(?:%b)\r\n)*+\r\n" % _HEADER
)
_LONGEST_HEAD = 16_384


class Connection(Protocol):
    def start(self, answering: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Run that as a task, which is cancelled if the client leaves or the server must stop."""

    def reply(self, answer: bytes | Response) -> bool:
        """Bytes are the JSON of a 200. False if the client has left."""


@dataclass(slots=True)
class Request:
    connection: Connection
    method: str
    endpoint: Endpoint
    query_string: bytes
    authorization: bytes
    body: bytes
    is_whole: bool  # else some of its body is still to come
    since: float


_Parsed = tuple[Request, Filter, list[str]]  # with the parameters that it ignores


class DirectPath:
    def __init__(self, runner: QueryRunner, auth: AuthMiddleware, metrics: Metrics) -> None:
        self._runner, self._auth, self._metrics = runner, auth, metrics
        self._settings = settings = runner.settings
        self._longest_head = min(_LONGEST_HEAD, settings.max_head_bytes - 1)
        self._longest_body = min(SMALL_BODY, settings.max_body_bytes)
        self._routes = {
            f"{method} {prefix}{endpoint.path}".encode(): (method, endpoint)
            for prefix in (settings.root_path.rstrip("/"), "")
            for endpoint in ENDPOINTS
            for method in endpoint.methods
        }
        self._coalesced = Batcher(self._answer_together)

    def recognise(self, connection: Connection, data: bytes) -> Request | None:
        """Where the data is one request for this path, or all of one but the end of its body."""
        head = _HEAD.match(data, 0, self._longest_head)
        if head is None or (route := self._routes.get(head[1])) is None:
            return None
        _, query_string, authorization, given_length = head.groups(b"")
        body, length = data[head.end() :], int(given_length or 0)
        if given_length and (route[0] == "GET" or head[0].lower().count(b"\ncontent-length") > 1):
            return None
        if not len(body) <= length <= self._longest_body:
            return None
        is_whole, now = len(body) == length, time.perf_counter()
        return Request(connection, *route, query_string, authorization, body, is_whole, now)

    def takes(self, request: Request) -> bool:
        """If so, it will reply."""
        if not self._auth.admits_query(request.authorization):
            return False
        endpoint, runner, query_string = request.endpoint, self._runner, request.query_string
        if request.method == "POST":
            self._start(request, partial(endpoint.post, runner, query_string, request.body))
        elif endpoint.together:
            self._coalesced.add(request)
        else:
            self._start(request, partial(endpoint.get, runner, query_string))
        return True

    def _start(self, request: Request, respond: Callable[[], Awaitable[bytes]]) -> None:
        async def answering() -> None:
            answer: bytes | Response
            seconds = self._settings.request_timeout_seconds
            try:
                async with asyncio.timeout(seconds):
                    answer = await respond()
            except HopmarkError as error:
                answer = problem_response(error)
            except TimeoutError:
                answer = problem_response(too_slow(seconds))
            except asyncio.CancelledError:
                answer = problem_response(stopping())
            except Exception:
                logging.getLogger("hopmark.api").exception("%s failed", request.endpoint.path)
                answer = problem_response(unexpected())
            self._finish([(request, answer)])

        request.connection.start(answering)

    async def _answer_together(self, requests: list[Request]) -> None:
        """On one snapshot, with no task for each. Whatever that does not answer gets its task.

        Each step is a loop of its own, since a system call between two turns would cool the caches.
        """
        alike = self._by_options(requests)
        in_order = [parsed for group in alike.values() for parsed in group]

        async def answer_all(snapshot: Snapshot) -> list[dict[str, Any] | None]:
            answers = []
            for (together, *_), group in alike.items():
                answers += await together(snapshot, [query for _, query, _ in group])
            return answers

        answers: list[dict[str, Any] | None] = [None] * len(in_order)
        with contextlib.suppress(Exception):  # each task will meet it again, and report it
            answers = await self._runner.hurry(answer_all, len(in_order)) if in_order else []
        answered: list[tuple[Request, bytes | Response]] = []
        for (request, query, ignored), answer in zip(in_order, answers, strict=True):
            if answer is None:
                self._start(request, partial(request.endpoint.run, self._runner, query, ignored))
            else:
                answered.append((request, with_ignored(to_json(answer), ignored)))
        self._finish(answered)

    def _by_options(self, requests: list[Request]) -> dict[tuple[Any, ...], list[_Parsed]]:
        """Those that labels may answer. The others get their tasks at once."""
        alike: dict[tuple[Any, ...], list[_Parsed]] = {}
        for request in requests:
            endpoint = request.endpoint
            try:
                query, ignored = endpoint.parse(request.query_string, self._settings)
            except Exception:  # likewise
                self._start(request, partial(endpoint.get, self._runner, request.query_string))
                continue
            options = query.options()
            if options and not query.suits_labels:
                self._start(request, partial(endpoint.run, self._runner, query, ignored))
            else:
                key = endpoint.together, *options.items()
                alike.setdefault(key, []).append((request, query, ignored))
        return alike

    def _finish(self, answered: list[tuple[Request, bytes | Response]]) -> None:
        were_sent = [request.connection.reply(answer) for request, answer in answered]
        now = time.perf_counter()
        for (request, answer), was_sent in zip(answered, were_sent, strict=True):
            self._auth.admission.release()
            status = 200 if isinstance(answer, bytes) else answer.status_code
            route = request.method, request.endpoint.path
            self._metrics.count(*route, status if was_sent else CLIENT_LEFT, now - request.since)
