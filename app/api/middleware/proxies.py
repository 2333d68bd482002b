"""Makes a request look the same to the routes, however it came: under a prefix, or as `HEAD`."""

import functools
import re

from fastapi import FastAPI
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hopmark.app.api.routing import redirect, takes

_PATHS_KEPT = 64
_PREFIX = re.compile(rb"(/[\w.~%-]+)+")
_AT_THE_ROOT = b"location", b"/"


class ProxyMiddleware:
    """A proxy may strip the prefix or leave it. Links are relative, so only `Location` needs it."""

    def __init__(self, app: ASGIApp, api: FastAPI, root_path: str) -> None:
        """`api` has the routes that `app` leads to."""
        self._app = app
        self._takes = functools.lru_cache(_PATHS_KEPT)(functools.partial(takes, api))
        self._root = root_path.rstrip("/")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        if scope["method"] == "HEAD":  # a copy: by its own, the server knows to drop the body
            scope = {**scope, "method": "GET"}
        prefix = self._root or _forwarded_prefix(scope)
        if not prefix:
            await self._app(scope, receive, send)
            return
        scope["path"] = self._without(prefix, scope["method"], scope["path"])
        if scope["path"]:
            await self._app(scope, receive, _prefixing_location(send, prefix))
        else:  # relative links need the slash
            await redirect(scope, f"{prefix}/")(scope, receive, send)

    def _without(self, prefix: str, method: str, path: str) -> str:
        """A prefix such as /search may also be how a route's own path starts."""
        if not f"{path}/".startswith(f"{prefix}/"):
            return path
        rest = path.removeprefix(prefix)
        return path if self._takes(method, path) and not self._takes(method, rest) else rest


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
