"""uvicorn's HTTP connection, with bounds on what one client can make the process read or wait for.

uvicorn parses all that arrives at once, keeps a head of any size, and waits for it for ever.
"""

import asyncio
import enum
from http import HTTPStatus

import httptools
from starlette.responses import Response
from uvicorn.protocols.http.flow_control import FlowControl
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from hopmark.app.api.problems import problem_response
from hopmark.core.errors import Code, HopmarkError, too_large
from hopmark.core.settings import Settings

_LONGEST_URL = 65_535  # that httptools can parse
_STEP_BYTES = 4096  # and so the furthest that a pipeline is parsed ahead
_STEPS_PER_TURN = 16  # of the event loop
_LINGERING_SECONDS = 5


class Stage(enum.Enum):
    """Where the parser is."""

    BETWEEN_REQUESTS = enum.auto()
    HEAD = enum.auto()
    BODY = enum.auto()


_BETWEEN_REQUESTS = Stage.BETWEEN_REQUESTS  # an enum's members are slow to look up


class _Flow(FlowControl):
    """Nothing more is read while some of what has been read is not yet parsed."""

    has_backlog = False

    def resume_reading(self) -> None:
        if not self.has_backlog:
            super().resume_reading()


class BoundedConnection(HttpToolsProtocol):
    settings: Settings
    flow: _Flow
    stage = Stage.BETWEEN_REQUESTS
    url = b""
    # That is, with no cycle of uvicorn's. What follows is not parsed meanwhile.
    is_answering_directly = False
    _received, _parsed = b"", 0  # bytes, and how many of them
    _head_bytes = 0  # or those of a chunked body's trailers
    _body_bytes_left = 0  # where its length is given
    _head_timer: asyncio.TimerHandle | None = None
    _refusal: bytes | None = None  # the last response. Nothing is parsed after its cause.

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.flow = _Flow(transport)
        self._start_head_timer()

    def connection_lost(self, exc: Exception | None) -> None:
        self.stop_timers()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._refusal is None:
            self._received, self._parsed = self._received[self._parsed :] + data, 0
            self._parse()

    @property
    def is_idle(self) -> bool:
        """Whether all that came has been answered."""
        is_parsed = self.stage is _BETWEEN_REQUESTS and not self._received
        return is_parsed and not self._is_answering and self._refusal is None

    def stop_timers(self) -> None:
        self._unset_keepalive_if_required()
        self.stop_head_timer()

    def stop_head_timer(self) -> None:
        if self._head_timer is not None:
            self._head_timer.cancel()
            self._head_timer = None

    def serialised(self, response: Response, is_last: bool) -> bytes:
        headers = [*self.server_state.default_headers, *response.raw_headers]
        headers += [(b"connection", b"close")] if is_last else []
        line = f"HTTP/1.1 {response.status_code} {HTTPStatus(response.status_code).phrase}"
        lines = [line.encode(), *(b"%b: %b" % header for header in headers), b"", response.body]
        return b"\r\n".join(lines)

    def on_message_begin(self) -> None:
        self.stage = Stage.HEAD
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        super().on_headers_complete()
        self.stop_timers()
        self.stage, self._head_bytes = Stage.BODY, 0
        if self.scope["method"] != "GET":
            self._body_bytes_left = int(dict(self.headers).get(b"content-length", 0))

    def on_body(self, body: bytes) -> None:
        self._head_bytes, self._body_bytes_left = 0, max(self._body_bytes_left - len(body), 0)
        super().on_body(body)

    def on_message_complete(self) -> None:
        self.stage, self._head_bytes, self._body_bytes_left = Stage.BETWEEN_REQUESTS, 0, 0
        super().on_message_complete()

    def on_response_complete(self) -> None:
        if self._refusal is not None and not self.pipeline:
            self._send_refusal()
            return
        super().on_response_complete()
        if self._received or self.stage is Stage.HEAD:
            self._parse()

    @property
    def _is_answering(self) -> bool:
        return self.is_answering_directly or bool(self.cycle and not self.cycle.response_complete)

    def _parse(self) -> None:
        """Until a request has to wait for an earlier one, or other connections are due their turn."""
        if self.transport.is_closing() or self._refusal is not None:
            return
        for _ in range(_STEPS_PER_TURN):
            if self.pipeline or self.is_answering_directly or self._parsed >= len(self._received):
                break
            self._parse_step()
        else:
            self.loop.call_soon(self._parse)
        if self._parsed < len(self._received):
            self.flow.has_backlog = True
            self.flow.pause_reading()
        else:
            self._received, self._parsed = b"", 0
            if self.flow.has_backlog:
                self._end_backlog()
        if self.stage is not Stage.BETWEEN_REQUESTS and not self._is_answering:
            self._wait_for_the_rest()

    def _parse_step(self) -> None:
        limit = self.settings.max_head_bytes
        size = self._body_bytes_left or min(_STEP_BYTES, limit - self._head_bytes)
        step = self._received[self._parsed : self._parsed + size]
        self._parsed += len(step)
        self._head_bytes += len(step)
        try:
            self.parser.feed_data(step)
            is_valid = True
        except httptools.HttpParserError:
            is_valid = False
        if len(self.url) > _LONGEST_URL:
            detail = (
                f"The URL is over the limit of {_LONGEST_URL:,} bytes. Send long lists as JSON: "
                "each query of edges takes POST too."
            )
            self._refuse(HopmarkError(Code.TOO_LARGE, detail))
        elif not is_valid:
            detail = "The request is not valid HTTP/1.1. This port takes no TLS."
            self._refuse(HopmarkError(Code.INVALID_REQUEST, detail), HTTPStatus.BAD_REQUEST)
        elif self._head_bytes >= limit:
            self._refuse(too_large("The request's head", limit, "max_head_bytes"))

    def _end_backlog(self) -> None:
        self.flow.has_backlog = False
        if not self.pipeline and not (self._is_answering and self.cycle.body):
            self.flow.resume_reading()  # else the end of a response will, or a read of the body

    def _wait_for_the_rest(self) -> None:
        """Of a head; or of a body whose request has been answered without it."""
        if self._refusal is not None:
            return
        self._unset_keepalive_if_required()
        if self.stage is Stage.BODY:
            seconds, close = self.timeout_keep_alive, self.timeout_keep_alive_handler
            self.timeout_keep_alive_task = self.loop.call_later(seconds, close)
        elif self._head_timer is None:
            self._start_head_timer()

    def _start_head_timer(self) -> None:
        self._head_timer = self.loop.call_later(self.settings.head_seconds, self._time_out)

    def _time_out(self) -> None:
        if self.stage is not Stage.HEAD:
            self.transport.close()
            return
        detail = (
            f"The request's head did not come whole within {self.settings.head_seconds:g} s. The "
            "setting HOPMARK_HEAD_SECONDS raises that."
        )
        self._refuse(HopmarkError(Code.INVALID_REQUEST, detail), HTTPStatus.REQUEST_TIMEOUT)

    def _refuse(self, error: HopmarkError, status: HTTPStatus | None = None) -> None:
        """Answer the request that is being parsed, after those before it, and end the connection."""
        self._refusal = self.serialised(problem_response(error, status=status), is_last=True)
        self._received, self._parsed = b"", 0
        self.stop_timers()
        is_its_turn = not self._is_answering
        if self.stage is Stage.BODY and self.pipeline:
            self.pipeline.popleft()
        elif self.stage is Stage.BODY:  # its route is running, or has run
            self._refusal = b"" if self.cycle.response_started else self._refusal
            self.cycle.disconnected = is_its_turn = True
            self.cycle.message_event.set()
        if is_its_turn:
            self._send_refusal()

    def _send_refusal(self) -> None:
        """A close with unread input resets the connection, and the client may then lose the answer."""
        if self._refusal is not None and not self.transport.is_closing():
            self.transport.write(self._refusal)
            self.transport.write_eof()
            self.flow.has_backlog = False
            self.flow.resume_reading()
            self.loop.call_later(_LINGERING_SECONDS, self.transport.close)
