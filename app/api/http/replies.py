"""A request on the direct path, and its end: at once, or by a task that has a deadline."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass
from typing import Any, Protocol

from starlette.responses import Response

from hopmark.app.api.admission import Admission
from hopmark.app.api.metrics import Metrics
from hopmark.app.api.problems import CLIENT_LEFT, problem_response, too_slow, unexpected
from hopmark.app.api.queries.endpoints import Endpoint
from hopmark.core.errors import HopmarkError, stopping

Answer = bytes | Response  # bytes are the JSON of a 200


class Connection(Protocol):
    def start(self, answering: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Run that as a task, which is cancelled if the client leaves or the server must stop."""

    def reply(self, answer: Answer) -> bool:
        """False if the client has left."""


@dataclass(slots=True)
class Request:
    connection: Connection
    method: str
    endpoint: Endpoint
    query_string: bytes
    authorization: bytes
    body: bytes | None  # of a POST
    is_whole: bool  # else some of its body is still to come
    since: float


class Replies:
    def __init__(self, admission: Admission, metrics: Metrics, timeout_seconds: float) -> None:
        self._admission, self._metrics, self._seconds = admission, metrics, timeout_seconds

    def start(self, request: Request, respond: Callable[[], Awaitable[bytes]]) -> None:
        async def answering() -> None:
            answer: Answer
            try:
                async with asyncio.timeout(self._seconds):
                    answer = await respond()
            except TimeoutError:
                answer = problem_response(too_slow(self._seconds))
            except asyncio.CancelledError:
                answer = problem_response(stopping())
            except Exception as error:
                answer = failure(request, error)
            self.send([(request, answer)])

        request.connection.start(answering)

    def send(self, answered: list[tuple[Request, Answer]]) -> None:
        were_sent = [request.connection.reply(answer) for request, answer in answered]
        self._admission.release(len(answered))
        now, durations = time.perf_counter(), defaultdict(list)
        for (request, answer), was_sent in zip(answered, were_sent, strict=True):
            status = 200 if isinstance(answer, bytes) else answer.status_code
            series = request.method, request.endpoint.path, status if was_sent else CLIENT_LEFT
            durations[series].append(now - request.since)
        for series, own in durations.items():
            self._metrics.count(*series, own)


def failure(request: Request, error: Exception) -> Response:
    if isinstance(error, HopmarkError):
        return problem_response(error)
    logging.getLogger("hopmark.api").error("%s failed", request.endpoint.path, exc_info=error)
    return problem_response(unexpected())
