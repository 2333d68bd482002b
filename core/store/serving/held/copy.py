"""Gets this process the held copy of a state: from another process of the host, or from Redis."""

import asyncio
import contextlib
import functools
import hashlib
import json
import os
import subprocess
import sys
from collections.abc import AsyncIterator
from typing import Any

from hopmark.core.kernels.array_file import ArrayFileError, Arrays, map_arrays
from hopmark.core.kernels.memory import free_memory
from hopmark.core.memory.index_data import LAYOUT_VERSION, IndexData
from hopmark.core.sizes import readable_size
from hopmark.core.store.connection import Store
from hopmark.core.store.records import State
from hopmark.core.store.serving.held import filling
from hopmark.core.store.serving.held.sharing import shared_file

_SHARE_OF_MEMORY = 0.5  # of what is free, since its successor must fit beside it
# A larger index is read by a child process. On a thread, it would keep the GIL from queries for
# seconds, and leave the API with the memory that it used.
_BYTES_ON_A_THREAD = 32 << 20


class CannotHoldError(Exception):
    pass


@contextlib.asynccontextmanager
async def held_copy(store: Store, state: State) -> AsyncIterator[IndexData]:
    assert state.labels and state.catalog  # noqa: PT018
    size, limit = state.labels.size + state.catalog.size, store.settings.hold_bytes
    try:
        _require_room(state.labels.size, limit)
        fill = functools.partial(_fill, store, state, size)
        async with shared_file(name_of(state), fill) as descriptor:
            _require_room(os.fstat(descriptor).st_size, limit)
            yield IndexData.of(*await asyncio.to_thread(_mapped, os.dup(descriptor)))
    except ArrayFileError as error:
        raise CannotHoldError(f"its copy {error}.") from None
    except OSError as error:
        raise CannotHoldError(f"{error}.") from None


def name_of(state: State) -> str:
    assert state.labels and state.catalog  # noqa: PT018
    name = f"{LAYOUT_VERSION} {state.labels.id} {state.catalog.postings.id}"
    return hashlib.sha256(name.encode()).hexdigest()[:32]


def _require_room(size: int, limit: int | None) -> None:
    if limit is not None and size > limit:
        raise CannotHoldError(
            f"it takes at least {readable_size(size)}, and there is room for "
            f"{readable_size(limit)}. See HOPMARK_HOLD_BYTES."
        )


def _mapped(descriptor: int) -> tuple[Arrays, dict[str, Any]]:
    with os.fdopen(descriptor, "rb"):
        return map_arrays(descriptor)


async def _fill(store: Store, state: State, size: int, descriptor: int) -> None:
    assert state.labels
    limit = int(store.settings.hold_bytes or _SHARE_OF_MEMORY * free_memory())
    _require_room(state.labels.size, limit)
    if size + sum(source.blob.size for source in state.sources.values()) <= _BYTES_ON_A_THREAD:
        trouble = await asyncio.to_thread(filling.fill, store, state, os.dup(descriptor), limit)
    else:
        trouble = await _fill_by_child(store, state, descriptor, limit)
    if trouble:
        raise CannotHoldError(trouble)


async def _fill_by_child(store: Store, state: State, descriptor: int, limit: int) -> str:
    settings = store.settings
    assert settings.redis_url
    orders = {
        "settings": {
            "redis_url": settings.redis_url.get_secret_value(),
            "namespace": settings.namespace,
            "redis_timeout_seconds": settings.redis_timeout_seconds,
        },
        "state": state.model_dump(mode="json"),
        "descriptor": descriptor,
        "most_bytes": limit,
    }
    command, pipe = [sys.executable, "-P", "-m", filling.__name__], subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, pass_fds=[descriptor], text=True
    ) as child:

        def outcome() -> str:
            assert child.stdin and child.stdout  # noqa: PT018
            with contextlib.suppress(BrokenPipeError):
                print(json.dumps(orders), file=child.stdin, flush=True)
            trouble = child.stdout.read()
            return f"reading it ended with status {child.wait()}." if child.wait() else trouble

        try:
            return await asyncio.to_thread(outcome)
        finally:
            child.kill()
