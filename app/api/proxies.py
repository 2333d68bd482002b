"""Makes a request look the same to the routes, however it came: under a prefix, or as `HEAD`."""

import re

from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_PREFIX = re.compile(rb"(/[\w.~%-]+)+")
_AT_THE_ROOT = b"location", b"/"


class Arrival:
    """A proxy may strip the prefix or leave it. Links are relative, so only `Location` needs it."""

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app = app
        self._root = root_path.rstrip("/")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        if scope["method"] == "HEAD":  # a copy: by its own, the server knows to drop the body
            scope = {**scope, "method": "GET"}
        prefix = self._root or _forwarded_prefix(scope)
        if prefix and scope["path"] == prefix:  # relative links need the slash
            await RedirectResponse(f"{prefix}/")(scope, receive, send)
        elif prefix:
            if scope["path"].startswith(f"{prefix}/"):
                scope["path"] = scope["path"].removeprefix(prefix)
            await self._app(scope, receive, _prefixing_location(send, prefix))
        else:
            await self._app(scope, receive, send)


def _forwarded_prefix(scope: Scope) -> str:
    for name, value in scope["headers"]:
        if name == b"x-forwarded-prefix" and _PREFIX.fullmatch(prefix := value.rstrip(b"/")):
            return str(prefix.decode())
    return ""


def _prefixing_location(send: Send, prefix: str) -> Send:
    async def prefixing(message: Message) -> None:
        if "headers" in message:
            message["headers"] = [
                (name, prefix.encode() + value if (name, value[:1]) == _AT_THE_ROOT else value)
                for name, value in message["headers"]
            ]
        await send(message)

    return prefixing
