"""Hopmark: graph distances from landmark labels.

The names here are the whole public interface; docs/python.md describes them. Everything under
`hopmark.app`, `hopmark.core` and `hopmark.workers` is private, and may change.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hopmark.app.client.awaiting import AsyncClient
    from hopmark.app.client.blocking import Client
    from hopmark.core.errors import HopmarkError
    from hopmark.core.index.index import Index

__all__ = ["AsyncClient", "Client", "HopmarkError", "Index"]

# Each is imported when it is first used, so that a client never loads Numba.
_HOMES = {
    "AsyncClient": "hopmark.app.client.awaiting",
    "Client": "hopmark.app.client.blocking",
    "HopmarkError": "hopmark.core.errors",
    "Index": "hopmark.core.index.index",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'hopmark' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
