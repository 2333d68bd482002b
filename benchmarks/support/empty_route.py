"""The baseline: a FastAPI route that does nothing, on Hopmark's own server settings. It takes its path."""

import sys

from fastapi import FastAPI

from hopmark.app.api.http.server import new_server
from hopmark.app.launch.listener import listen, url_of
from hopmark.core.settings import Settings

app = FastAPI()


async def nothing():
    return {}


app.get(sys.argv[1])(nothing)


if __name__ == "__main__":
    listener = listen("127.0.0.1", 0)
    print(f"Listening on {url_of(listener)}", flush=True)
    new_server(Settings(), app).run([listener])
