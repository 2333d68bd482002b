"""What routes are handed: the store, and the way to ask the current graph."""

from typing import Annotated

from fastapi import Depends, Request

from hopmark.app.api.asking import Asker
from hopmark.core.store.connection import Store


async def _asker(request: Request) -> Asker:
    asker: Asker = request.app.state.asker
    return asker


async def _store(request: Request) -> Store:
    return (await _asker(request)).reader.store


TheAsker = Annotated[Asker, Depends(_asker)]
TheStore = Annotated[Store, Depends(_store)]
