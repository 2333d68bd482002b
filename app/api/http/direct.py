"""The direct path: answers any query of `endpoints` straight from the connection.

Parsing a request for ASGI, and FastAPI's routing, cost several times as much as a small query. A
request that is unusual as HTTP, or that `AuthMiddleware` would refuse, goes that way all the same.
"""

import asyncio
import contextlib
import functools
import logging
import re
import time
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass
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
            self._start(
                request, functools.partial(endpoint.post, runner, query_string, request.body)
            )
            return True
        try:
            query, ignored = endpoint.parse(query_string, self._settings)
        except Exception:  # its task will meet that again, and report it
            self._start(request, functools.partial(endpoint.get, runner, query_string))
            return True
        if endpoint.together and query.suits_labels:
            self._coalesced.add((request, query, ignored))
        else:
            self._start(request, functools.partial(endpoint.run, runner, query, ignored))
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
            self._finish(request, answer)

        request.connection.start(answering)

    async def _answer_together(self, batch: list[_Parsed]) -> None:
        """On one snapshot, and with no task for each. Whatever that does not answer gets a task."""
        alike: dict[tuple[Any, ...], list[_Parsed]] = {}
        for parsed in batch:
            alike.setdefault(
                (parsed[0].endpoint.together, *parsed[1].options().items()), []
            ).append(parsed)

        async def answer_all(snapshot: Snapshot) -> list[dict[str, Any] | None]:
            answers = []
            for (together, *_), group in alike.items():
                answers += await together(snapshot, [query for _, query, _ in group])
            return answers

        answers: list[dict[str, Any] | None] = [None] * len(batch)
        with contextlib.suppress(Exception):  # each task will meet it again, and report it
            answers = await self._runner.hurry(answer_all, len(batch))
        in_order = (parsed for group in alike.values() for parsed in group)
        for (request, query, ignored), answer in zip(in_order, answers, strict=True):
            if answer is None:
                self._start(
                    request, functools.partial(request.endpoint.run, self._runner, query, ignored)
                )
            else:
                self._finish(request, with_ignored(to_json(answer), ignored))

    def _finish(self, request: Request, answer: bytes | Response) -> None:
        self._auth.admission.release()
        status = 200 if isinstance(answer, bytes) else answer.status_code
        status = status if request.connection.reply(answer) else CLIENT_LEFT
        seconds = time.perf_counter() - request.since
        self._metrics.count(request.method, request.endpoint.path, status, seconds)
