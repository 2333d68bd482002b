"""The server of an ASGI application, to be run on a listening socket."""

import uvicorn
from starlette.types import ASGIApp

from hopmark.app.api.http.connection import HttpConnection
from hopmark.app.api.http.direct import DirectPath
from hopmark.core.settings import Settings

_DRAIN_SECONDS = 4.5  # so that the process is gone within five


def new_server(
    settings: Settings, app: ASGIApp, direct: DirectPath | None = None
) -> uvicorn.Server:
    config = uvicorn.Config(
        app,
        loop="uvloop",
        http=type("Connection", (HttpConnection,), {"settings": settings, "direct": direct}),
        ws="none",
        lifespan="on",
        log_config=None,
        log_level="warning",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        headers=[("cache-control", "no-store")],  # the next change may outdate any answer
        timeout_keep_alive=settings.keep_alive_seconds,  # type: ignore[arg-type]
        timeout_graceful_shutdown=_DRAIN_SECONDS,  # type: ignore[arg-type]
    )
    return uvicorn.Server(config)
