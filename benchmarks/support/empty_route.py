"""The baseline: a FastAPI route that does nothing, on Hopmark's own server settings."""

from fastapi import FastAPI

from hopmark.app.api.http.server import new_server
from hopmark.app.launch.listener import listen, url_of
from hopmark.core.settings import Settings

app = FastAPI()


@app.get("/distance")
async def nothing():
    return {}


if __name__ == "__main__":
    listener = listen("127.0.0.1", 0)
    print(f"Listening on {url_of(listener)}", flush=True)
    new_server(Settings(), app).run([listener])
