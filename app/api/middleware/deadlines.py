"""Ends a request whose client has left, or whose time is up, by cancelling its task.

Most requests are over in a millisecond, and a timer or a watcher for each would slow them. So one
patrol looks at those that are still under way, a few times a second.
"""

import asyncio
import time

from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hopmark.app.api.problems import CLIENT_LEFT, problem_response, too_slow
from hopmark.core.errors import stopping

_PATROL_SECONDS = 0.05


class _Request:
    def __init__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._receive, self._send = receive, send
        self.task = asyncio.current_task()
        self.since = time.monotonic()
        self.is_upload = scope["method"] == "PUT"
        self.has_body = scope["method"] != "GET"  # while it lasts, its reader sees the client leave
        self.is_answered = False
        self.watcher: asyncio.Task[None] | None = None
        self.verdict: Response | None = None

    async def receive(self) -> Message:
        message = await self._receive()
        self.has_body = message.get("more_body", False)
        if self.is_upload:  # a file may take as long as it likes, while it keeps coming
            self.since = time.monotonic()
        return message

    async def send(self, message: Message) -> None:
        self.is_answered = True
        await self._send(message)

    async def watch_client(self) -> None:
        while (await self._receive())["type"] != "http.disconnect":
            pass
        self.end(Response(status_code=CLIENT_LEFT))

    def end(self, verdict: Response) -> None:
        if self.task is not None and self.verdict is None and not self.is_answered:
            self.verdict = verdict
            self.task.cancel()


class DeadlineMiddleware:
    def __init__(self, app: ASGIApp, seconds: float) -> None:
        self._app = app
        self._seconds = seconds
        self._requests: set[_Request] = set()
        self._patrol: asyncio.Task[None] | None = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request = _Request(scope, receive, send)
        self._requests.add(request)
        self._patrol = self._patrol or asyncio.create_task(self._keep_patrol())
        try:
            await self._app(scope, request.receive, request.send)
        except asyncio.CancelledError:
            if request.is_answered or request.task is None:
                raise
            request.task.uncancel()
            await (request.verdict or problem_response(stopping()))(scope, receive, send)
        finally:
            self._requests.remove(request)
            if request.watcher is not None:
                request.watcher.cancel()

    async def _keep_patrol(self) -> None:
        while self._requests:
            await asyncio.sleep(_PATROL_SECONDS)
            now = time.monotonic()
            for request in self._requests:
                if now - request.since > self._seconds:
                    request.end(problem_response(too_slow(self._seconds)))
                elif now - request.since > _PATROL_SECONDS and not request.has_body:
                    request.watcher = request.watcher or asyncio.create_task(request.watch_client())
        self._patrol = None
