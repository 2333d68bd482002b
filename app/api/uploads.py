"""Streams a request's body into Redis."""

import contextlib

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.store.bundles import CHUNK_BYTES, BlobWriter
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


async def receive_file(request: Request, store: Store) -> Blob:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HopmarkError(
            Code.INVALID_REQUEST,
            "Send the file itself as the body, not a form. With curl, that is -T FILE.",
        )
    writer, buffer = BlobWriter(store), bytearray()
    try:
        async for part in request.stream():
            buffer += part
            while len(buffer) >= CHUNK_BYTES:
                await run_in_threadpool(writer.write, bytes(buffer[:CHUNK_BYTES]))
                del buffer[:CHUNK_BYTES]
        await run_in_threadpool(writer.write, bytes(buffer))
        return await run_in_threadpool(writer.finish)
    except Exception:
        with contextlib.suppress(HopmarkError):  # an upload that stands still is swept anyway
            await run_in_threadpool(writer.discard)
        raise
