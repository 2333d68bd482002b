"""Answers a plain `GET /distance` straight from the connection.

Parsing a request and running an ASGI task for it cost several times as much as this query. Here all
who are waiting share one trip to Redis and one snapshot. Anything unusual, an error or a long search
among them, goes back to its connection, which then serves it as it does any other request.
"""

import asyncio
import contextlib
import re
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar
from urllib.parse import unquote_plus

from pydantic_core import to_json

from hopmark.app.api.asking import Asker
from hopmark.app.api.gate import Gate
from hopmark.app.api.metrics import Metrics
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.distance import distance, distances
from hopmark.core.queries.in_memory import InMemory
from hopmark.core.queries.pace import ENDLESS, SECONDS_PER_WORK, Pace
from hopmark.core.queries.snapshot import Snapshot

T = TypeVar("T")

_TEXT = "[!-%'-~]"  # printable ASCII but for "&"
_PAIR = f"source=({_TEXT}+)&target=({_TEXT}+)".encode()
_UNUSUAL = rb"content-length|transfer-encoding|upgrade|expect|origin|connection:(?! *keep-alive\r)"
_HEADER = rb"(?:authorization: *([ -~]*)|(?!%b)[\w-]+:[ -~]*)\r\n" % _UNUSUAL
_REQUEST = re.compile(rb"GET /distance\?%b HTTP/1\.1\r\n(?i:%b)*+\r\n" % (_PAIR, _HEADER))
_LONGEST_REQUEST = 4096
_SEARCH_SECONDS = 0.0005  # for each request
_PATIENCE_SECONDS = 0.25  # since the next party waits, and no deadline watches over this one
_FEWEST_TOGETHER = 4  # in memory, where one at a time costs no trip


class Connection(Protocol):
    def reply(self, request: bytes, body: bytes | None) -> bool:
        """Answer 200 with a body; or without one, serve it as usual. False if it no longer waits."""


class _Waiting(NamedTuple):
    connection: Connection
    request: re.Match[bytes]
    since: float


class _Hurried(Pace):
    """Runs everything on the loop, and gives up on searches that are not short."""

    def __init__(self, requests: int, proof_seconds: float) -> None:
        super().__init__(requests * proof_seconds)
        self._seconds_left = _SEARCH_SECONDS * requests

    async def search(self, work: Callable[[Array], T | None], most: int = ENDLESS) -> T | None:
        started = time.perf_counter()
        found = await super().search(work, min(most, int(self._seconds_left / SECONDS_PER_WORK)))
        self._seconds_left -= time.perf_counter() - started
        if found is None:
            raise HopmarkError(Code.OVERLOADED, "This search needs a thread.")
        return found

    async def pause(self, seconds: float) -> None:
        await asyncio.sleep(seconds)


class Express:
    def __init__(self, asker: Asker, gate: Gate, metrics: Metrics) -> None:
        self._asker = asker
        self._gate = gate
        self._metrics = metrics
        self._waiting: list[_Waiting] = []
        self._serving: asyncio.Task[None] | None = None

    def takes(self, connection: Connection, data: bytes) -> bool:
        """Whether `data` is one whole request, to which it will reply."""
        request = len(data) <= _LONGEST_REQUEST and _REQUEST.fullmatch(data)
        if not (request and self._gate.admits_query(request[3])):
            return False
        self._waiting.append(_Waiting(connection, request, time.perf_counter()))
        self._serving = self._serving or asyncio.create_task(self._serve())
        return True

    async def _serve(self) -> None:
        while self._waiting:
            party, self._waiting = self._waiting, []
            for waiting, body in zip(party, await self._bodies(party), strict=True):
                self._gate.admission.release()
                if waiting.connection.reply(waiting.request.string, body) and body:
                    self._metrics.count(
                        "GET", "/distance", 200, time.perf_counter() - waiting.since
                    )
        self._serving = None

    async def _bodies(self, party: list[_Waiting]) -> list[bytes | None]:
        asker = self._asker
        pace = _Hurried(len(party), asker.settings.proof_seconds)
        answers: list[dict[str, Any] | None] = [None] * len(party)

        def id_of(value: bytes) -> str:
            return asker.id(unquote_plus(value.decode()))

        async def answer_all(snapshot: Snapshot) -> list[dict[str, Any] | None]:
            pairs = [(id_of(request[1]), id_of(request[2])) for _, request, _ in party]
            if len(pairs) >= (_FEWEST_TOGETHER if isinstance(snapshot, InMemory) else 2):
                return await distances(snapshot, pairs)
            return [await distance(snapshot, *pair) for pair in pairs]

        with contextlib.suppress(Exception):  # each request will meet it again, and report it
            async with asyncio.timeout(_PATIENCE_SECONDS):
                answers = await asker.reader.answer(answer_all, pace)
            asker.tally(pace)
        return [to_json(answer) if answer else None for answer in answers]
