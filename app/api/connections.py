"""The HTTP connection, with no upgrades, one write for a response, and an express way."""

import asyncio
import functools
from typing import Any, cast

import httptools

from hopmark.app.api.bounded_connection import BoundedConnection
from hopmark.app.api.express import Express

_OK = b"HTTP/1.1 200 OK\r\n%bcontent-length: %d\r\ncontent-type: application/json\r\n\r\n%b"


@functools.lru_cache(1)
def _lines(*headers: tuple[bytes, bytes]) -> bytes:
    return b"".join(b"%b: %b\r\n" % header for header in headers)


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
    express: Express | None = None
    _waiting: bytes | None = None  # a request that `express` has taken

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._write = transport.write
        self.parser = _Parser(self)  # type: ignore[assignment]
        super().connection_made(cast(asyncio.Transport, _Corked(transport)))

    def data_received(self, data: bytes) -> None:
        self._take_back()
        if (
            self.express
            and self.is_idle
            and not self.flow.write_paused
            and self.express.takes(self, data)
        ):
            self._waiting = data
            self.stop_timers()
        else:
            super().data_received(data)

    def reply(self, request: bytes, body: bytes | None) -> bool:
        if self._waiting is not request or self.transport.is_closing():
            return False
        if body is None:
            self._take_back()
        else:
            self._waiting = None
            headers = _lines(*self.server_state.default_headers)
            self._write(_OK % (headers, len(body), body))
            self.on_response_complete()
        return True

    def shutdown(self) -> None:
        self._take_back()
        super().shutdown()

    def _take_back(self) -> None:
        """Serve the waiting request as usual, ahead of whatever follows it."""
        request, self._waiting = self._waiting, None
        if request is not None:
            super().data_received(request)

    def _should_upgrade(self) -> bool:
        """uvicorn asks this only of an offer, and then starts no request for it."""
        return True
