"""`GET /sync`, and the private routes by which a database's follower writes."""

import asyncio
import contextlib
import time
from typing import Annotated

from fastapi import APIRouter, Query, Request
from starlette.concurrency import run_in_threadpool

from hopmark.app import answers
from hopmark.app.api.admin.change_routes import checked_change
from hopmark.app.api.context import TheRunner, TheStore
from hopmark.app.api.problems import documented
from hopmark.app.api.queries.runner import QueryRunner
from hopmark.app.api.query_strings import ReportingRoute
from hopmark.app.sync import protocol
from hopmark.app.sync.postgres.positions import POSITION, position_of, position_text
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.change import TABLES, TableName
from hopmark.core.options import refusing_invalid
from hopmark.core.store import sync
from hopmark.core.store.building import jobs
from hopmark.core.store.changes import read_log
from hopmark.core.store.connection import Store
from hopmark.core.store.records import NO_FILE, SYNCED, State

router = APIRouter(tags=["Following a database"], route_class=ReportingRoute)

_POLL_SECONDS = 0.002
_POSITION = Query(
    pattern=POSITION,
    description="Wait until all commits up to here show in queries. `pg_current_wal_lsn()` gives it.",
)
_TIMEOUT = Query(ge=0, allow_inf_nan=False, description="Seconds to wait for `position`.")


@router.get("/sync", responses=documented(401, 422, 503))
async def get_sync(
    runner: TheRunner,
    position: Annotated[str | None, _POSITION] = None,
    timeout: Annotated[float, _TIMEOUT] = 5,
) -> answers.Sync:
    """Whether a database is being followed, and how far."""
    pipeline, started = runner.replica.pipeline, time.monotonic()
    reads = [(pipeline.store.keys.control("state"), field.encode()) for field in sync.FIELDS]
    while True:
        head, values = await pipeline.read(reads)
        found = sync.Sync.of(values)
        reached = found.checkpoint.position
        if position is None or (reached is not None and reached >= position_of(position)):
            return answers.Sync(
                state=found.state,
                position=None if reached is None else position_text(reached),
                lag_seconds=found.lag_seconds,
                rows_left_out=found.checkpoint.rows_left_out,
                detail=found.detail,
                revision=head.revision,
            )
        if (waited := time.monotonic() - started) >= timeout:
            raise _behind(found, position, timeout)
        await asyncio.sleep(min(max(_POLL_SECONDS, waited / 20), timeout - waited))


def _behind(found: sync.Sync, position: str, timeout: float) -> HopmarkError:
    reached = found.checkpoint.position
    cause = {
        "none": "No database is being followed. Start hopmark sync.",
        "loading": "The tables are being loaded.",
        "following": f"The follower is at {position_text(reached or 0)}. Try again.",
        "stopped": f"The follower has stopped. {found.detail}",
    }[found.state]
    return HopmarkError(
        Code.SYNC_BEHIND, f"The position {position} was not reached within {timeout:g} s. {cause}"
    )


@router.post(protocol.CLAIM, include_in_schema=False)
def claim(store: TheStore, asked: protocol.Claim) -> protocol.Grant:
    """The database lets only one follower read a slot, so one of the same source takes over at once."""
    while True:
        found = sync.read_sync(store)
        is_at_work = found.state in ("loading", "following")
        if found.status and is_at_work and found.status.source != asked.status.source:
            return protocol.Grant(rival=found.status.source)
        if sync.claim(store, asked.token, found, asked.status):
            break
    for job in jobs.list_jobs(store):
        if not job.finished and any(own.is_synced for own in job.request.uploads.values()):
            with contextlib.suppress(HopmarkError):  # an earlier follower left it
                jobs.cancel(store, job.id)
    return protocol.Grant()


@router.get(protocol.STORED, include_in_schema=False)
def stored(store: TheStore, origin: str) -> protocol.Stored:
    """`origin` is how the name of each load of the follower's database starts."""
    state, found = store.state(), sync.read_sync(store)
    fingerprint, *others = {
        state.sources[table].fingerprint if table in state.sources else None for table in TABLES
    }
    is_one_load = not others and fingerprint is not None and fingerprint.startswith(SYNCED)
    return protocol.Stored(
        checkpoint=found.checkpoint,
        lag_seconds=found.lag_seconds,
        left_out=sync.read_left_out(store),
        lineage=state.lineage,
        load=(fingerprint or "").removeprefix(SYNCED) if is_one_load else None,
        uploaded=_uploaded_tables(store, state, SYNCED + origin),
        patched=[] if is_one_load else _patched_tables(store, state),
        max_id_bytes=store.settings.max_id_bytes,
        max_patch_bytes=store.settings.max_patch_bytes,
    )


def _uploaded_tables(store: Store, state: State, origin: str) -> list[TableName]:
    """Also those whose file is on its way."""
    found = {
        table
        for table, source in state.sources.items()
        if source.fingerprint != NO_FILE and not (source.fingerprint or "").startswith(origin)
    }
    coming = [(table, file.upload) for table, file in state.staged.items()]
    for job in jobs.list_jobs(store):
        coming += [] if job.finished or job.request.is_named else job.request.uploads.items()
    found.update(table for table, upload in coming if not upload.is_synced)
    return [table for table in TABLES if table in found]


def _patched_tables(store: Store, state: State) -> list[TableName]:
    changes = read_log(store, min(state.applied.values())).changes
    found = {table for change in changes for table in change.altered(state.applied)}
    found.update(table for table, source in state.sources.items() if source.is_edited)
    loaded = {table for table, source in state.sources.items() if source.fingerprint != NO_FILE}
    return [table for table in TABLES if table in found - loaded]


@router.post(protocol.REPORT, include_in_schema=False)
async def report(runner: TheRunner, request: Request) -> protocol.Receipt:
    refusal = await run_in_threadpool(_take_report, runner, await request.body())
    return protocol.Receipt(refusal=refusal)


def _take_report(runner: QueryRunner, body: bytes) -> str | None:
    with refusing_invalid():
        given = protocol.Report.model_validate_json(body)
    fence = sync.Fence(given.token, given.sequence, given.lineage)
    heard = runner.replica.store, fence, given.status, given.lag_seconds
    if given.checkpoint is None:
        return sync.report(*heard)
    bodies = filter(None, (given.nodes, given.keywords, given.edges))
    changes = [checked_change(runner, own) for own in bodies]
    return sync.write(*heard, given.checkpoint, given.left_out, changes)
