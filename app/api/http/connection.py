"""The HTTP connection, with no upgrades, one write for a response, and the direct path."""

import asyncio
import math
from collections.abc import Callable, Coroutine
from typing import Any, cast

import httptools
from starlette.responses import Response

from hopmark.app.api.http.bounded_connection import BoundedConnection
from hopmark.app.api.http.direct import DirectPath
from hopmark.app.api.responses import Json

_OK = b"HTTP/1.1 200 OK\r\n%bcontent-length: %d\r\ncontent-type: application/json\r\n\r\n%b"
_BODY_SECONDS = 0.05  # that the direct path waits for the rest of a body


class _Lines:
    """The headers of every response, as bytes. uvicorn makes a new list of them each second."""

    headers: list[tuple[bytes, bytes]] | None = None
    text = b""

    def take(self, headers: list[tuple[bytes, bytes]]) -> None:
        self.headers, self.text = headers, b"".join(b"%b: %b\r\n" % header for header in headers)


class _Parser:
    """httptools' parser, but it declines any offer to upgrade, such as that of `curl --http2`.

    httptools takes what follows the head of such a request for the new protocol, and so loses the
    body. This parses the head again without the offer, and then the body.
    """

    def __init__(self, protocol: "HttpConnection") -> None:
        self._protocol = protocol
        self._start()

    def _start(self) -> None:
        self._parser = parser = httptools.HttpRequestParser(self._protocol)
        parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn does
        self.get_method, self.get_http_version = parser.get_method, parser.get_http_version
        self.should_upgrade, self.should_keep_alive = (
            parser.should_upgrade,
            parser.should_keep_alive,
        )

    def feed_data(self, data: bytes) -> None:
        while True:
            try:
                self._parser.feed_data(data)
                return
            except httptools.HttpParserUpgrade as offer:
                if self.get_method() == b"CONNECT":
                    raise httptools.HttpParserError from None
                data = self._head_without_offer() + data[offer.args[0] :]
                self._start()

    def _head_without_offer(self) -> bytes:
        request = self.get_method(), self._protocol.url, self.get_http_version().encode()
        headers = [b"%b: %b" % pair for pair in self._protocol.headers if pair[0] != b"upgrade"]
        return b"\r\n".join([b"%b %b HTTP/%b" % request, *headers, b"\r\n"])


class _Corked:
    """A transport that sends a response's head with its body: one system call, and one packet."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._soon = asyncio.get_running_loop().call_soon
        self._head = b""
        self.is_closing = transport.is_closing

    def write(self, data: bytes) -> None:
        if self.is_closing():  # in a pipeline, uvicorn tells only the last request of that
            return
        if not self._head and data.startswith(b"HTTP/1.1 2") and data.endswith(b"\r\n\r\n"):
            self._head = data
            self._soon(self._flush)  # should no body follow at once
        else:
            head, self._head = self._head, b""
            self._transport.writelines([head, data])

    def close(self) -> None:
        self._flush()
        self._transport.close()

    def _flush(self) -> None:
        if self._head:
            self.write(b"")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)


class HttpConnection(BoundedConnection):
    direct: DirectPath | None = None
    _begun = b""  # a request for the direct path, whose body has not all come
    _task: asyncio.Task[None] | None = None
    _replied_at = -math.inf
    _is_stopping = False

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._write, self._lines = transport.write, _Lines()
        self.parser = _Parser(self)  # type: ignore[assignment]
        super().connection_made(cast(asyncio.Transport, _Corked(transport)))

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        if self._task is not None:
            self.loop.call_soon(self._task.cancel)  # once it has begun, so that it cleans up

    def data_received(self, data: bytes) -> None:
        begun, self._begun = self._begun, b""
        data, direct = begun + data, self.direct
        if direct and self.is_idle and not self.flow.write_paused:
            if (request := direct.recognise(self, data)) and not request.is_whole:
                self._begun = data
                if not begun:
                    self.stop_timers()
                    self._head_timer = self.loop.call_later(_BODY_SECONDS, self._stop_waiting)
                return
            if request and direct.takes(request):
                self.is_answering_directly = True
                if self._head_timer is not None:
                    self.stop_head_timer()
                return
        if begun:
            self.stop_head_timer()
        super().data_received(data)

    def start(self, answering: Callable[[], Coroutine[Any, Any, None]]) -> None:
        self._task = task = self.loop.create_task(answering())
        self.tasks.add(task)
        if self.transport.is_closing():
            self.loop.call_soon(task.cancel)

    def reply(self, answer: bytes | Response) -> bool:
        if self._task is not None:
            self.tasks.discard(self._task)
        self.is_answering_directly, self._task = False, None
        if self.transport.is_closing():
            return False
        if isinstance(answer, bytes) and not self._is_stopping:
            if (lines := self._lines).headers is not self.server_state.default_headers:
                lines.take(self.server_state.default_headers)
            self._write(_OK % (lines.text, len(answer), answer))
        else:
            response = Json(answer) if isinstance(answer, bytes) else answer
            self._write(self.serialised(response, is_last=self._is_stopping))
        if self._is_stopping:
            self.transport.close()
        elif self.flow.has_backlog or self.timeout_keep_alive_task is None:
            self.on_response_complete()
        else:  # a new timer for each would cost a tenth of a request
            self._replied_at = self.loop.time()
        return True

    def timeout_keep_alive_handler(self) -> None:
        self.timeout_keep_alive_task = None
        if self.is_answering_directly:
            return
        if (left := self._replied_at + self.timeout_keep_alive - self.loop.time()) > 0:
            self.timeout_keep_alive_task = self.loop.call_later(
                left, self.timeout_keep_alive_handler
            )
        else:
            super().timeout_keep_alive_handler()

    def shutdown(self) -> None:
        self._is_stopping = True
        if self._begun:
            self._stop_waiting()
        if not self.is_answering_directly:
            super().shutdown()

    def _stop_waiting(self) -> None:
        """Serve what has begun as any other request, whose limits and deadline then apply."""
        begun, self._begun = self._begun, b""
        self.stop_head_timer()
        super().data_received(begun)

    def _should_upgrade(self) -> bool:
        """uvicorn asks this only of an offer, and then starts no request for it."""
        return True
