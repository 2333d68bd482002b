"""Runs an ASGI application on a listening socket."""

import asyncio
import socket

import httptools
import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

_DRAIN_SECONDS = 4.5  # so that the process is gone within five


class _Parser:
    """httptools' parser, but it declines any offer to upgrade, such as that of `curl --http2`.

    httptools takes what follows the head of such a request for the new protocol, and so loses the
    body. This parses the head again without the offer, and then the body.
    """

    def __init__(self, protocol: "_PlainHttp") -> None:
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


class _PlainHttp(HttpToolsProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self.parser = _Parser(self)  # type: ignore[assignment]
        super().connection_made(transport)

    def _should_upgrade(self) -> bool:
        """uvicorn asks this only of an offer, and then starts no request for it."""
        return True


def run_server(app: ASGIApp, listener: socket.socket) -> None:
    config = uvicorn.Config(
        app,
        loop="uvloop",
        http=_PlainHttp,
        ws="none",
        lifespan="on",
        log_config=None,
        log_level="warning",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=75,  # longer than a proxy's, so that the proxy is the one to hang up
        timeout_graceful_shutdown=_DRAIN_SECONDS,  # type: ignore[arg-type]
    )
    uvicorn.Server(config).run([listener])
