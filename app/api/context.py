"""What routes are handed: the store, and the way to ask the current graph."""

from typing import Annotated

from fastapi import Depends, Query, Request

from hopmark.app.api.queries.runner import QueryRunner
from hopmark.core.queries import models
from hopmark.core.store.connection import Store


async def _runner(request: Request) -> QueryRunner:
    runner: QueryRunner = request.app.state.runner
    return runner


async def _store(request: Request) -> Store:
    return (await _runner(request)).replica.store


TheRunner = Annotated[QueryRunner, Depends(_runner)]
TheStore = Annotated[Store, Depends(_store)]
MinRevision = Annotated[models.MinRevision, Query()]
