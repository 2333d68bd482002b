"""Streams a request's body into Redis."""

import asyncio
import contextlib
from collections.abc import Callable

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.store.building.bundles import CHUNK_BYTES, BlobWriter
from hopmark.core.store.building.uploads import begin_upload
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Blob

FILE_BODY = {
    "requestBody": {
        "required": True,
        "content": {
            "application/octet-stream": {
                "schema": {"type": "string", "format": "binary"},
                "example": "1 2\n2 3\n",
            }
        },
    }
}


_TURNS_TO_A_ROUTE = 5  # of the event loop, from accepting a connection to running its route

_beginning: set[asyncio.Future[BlobWriter]] = set()


async def after_uploads_have_begun() -> None:
    """A change that this process gets after an upload's head must come after it in the log, too."""
    for _ in range(_TURNS_TO_A_ROUTE):
        await asyncio.sleep(0)
    if _beginning:
        await asyncio.wait(_beginning)


async def receive_file(
    request: Request, store: Store, is_weighted: bool, check: Callable[[], None]
) -> Blob:
    """`check` may refuse it before its body is read."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HopmarkError(
            Code.INVALID_REQUEST,
            "Send the file itself as the body, not a form. With curl, that is -T FILE.",
        )
    beginning = asyncio.ensure_future(run_in_threadpool(begin_upload, store, is_weighted))
    _beginning.add(beginning)
    beginning.add_done_callback(_beginning.remove)
    writer, buffer = await beginning, bytearray()
    try:
        await run_in_threadpool(check)
        async for part in request.stream():
            buffer += part
            while len(buffer) >= CHUNK_BYTES:
                await run_in_threadpool(writer.write, bytes(buffer[:CHUNK_BYTES]))
                del buffer[:CHUNK_BYTES]
        await run_in_threadpool(writer.write, bytes(buffer))
        return await run_in_threadpool(writer.finish)
    except BaseException:
        asyncio.get_running_loop().run_in_executor(None, _discard, writer)
        raise


def _discard(writer: BlobWriter) -> None:
    with contextlib.suppress(HopmarkError):  # an upload that stands still is swept anyway
        writer.discard()
