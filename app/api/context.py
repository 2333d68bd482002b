"""What routes are handed: the store, and the reader of the live index."""

from typing import Annotated

from fastapi import Depends, Request

from hopmark.core.store.connection import Store
from hopmark.core.store.reader import Reader


async def _reader(request: Request) -> Reader:
    reader: Reader = request.app.state.reader
    return reader


async def _store(request: Request) -> Store:
    return (await _reader(request)).store


TheReader = Annotated[Reader, Depends(_reader)]
TheStore = Annotated[Store, Depends(_store)]
