"""A worker's and an API's own code, run in the test's process against a real Redis."""

import asyncio
import contextlib

from hopmark import Index
from hopmark.core.index import stored
from hopmark.core.queries.executor import at_once
from hopmark.core.queries.node_lists import NodeList
from hopmark.core.store.building import jobs
from hopmark.core.store.building.sources import read_tables
from hopmark.core.store.building.uploads import begin_upload
from hopmark.core.store.changes import read_log
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Request, Upload
from hopmark.core.store.serving.replica import Replica
from hopmark.workers.job import run_job
from hopmark.workers.tracker import Tracker
from tests.support.processes import PATIENCE


def upload(store, content, **reading):
    writer = begin_upload(store)
    writer.write(content)
    return Upload(blob=writer.finish(), reading=reading)


def run_queued(store):
    while attempt := jobs.Attempt.claim(store):
        run_job(attempt, Tracker())


def run(store, request):
    job = jobs.submit(store, request)
    run_job(jobs.Attempt.claim(store), Tracker())
    return jobs.find_job(store, job.id)


def load(store, example, **options):
    uploads = {"graph": upload(store, example.text(), **example.reading)}
    job = run(store, Request(uploads=uploads, options=options, fresh_options=True))
    assert job.state == "succeeded", job.error
    return job


def store_with(store, **settings):
    return contextlib.closing(Store(store.settings.model_copy(update=settings)))


@contextlib.asynccontextmanager
async def reading(store, is_held):
    """A replica that fetches; or one that holds the index, and has repaired its labels."""
    with store_with(store, hold_bytes=None if is_held else 0) as own:
        replica = Replica(own)
        try:
            if is_held:
                await settle(replica)
            yield replica
        finally:
            await replica.close()


async def settle(replica):
    """Wait until it holds the index, and its repairs have caught up or given up."""
    async with asyncio.timeout(PATIENCE):
        while True:
            await replica.answer(lambda snapshot: snapshot.counts())
            is_held, lag, _ = replica.standing()
            has_given_up = lag and replica._copies.best.index.repairs.has_given_up
            if (is_held or not replica.state.labels) and (has_given_up or not lag):
                return
            await asyncio.sleep(0.001)


def ask_service(store, *queries, is_held=False):
    """The answers to queries, each a function of a snapshot, asked all at once."""

    async def ask_all():
        async with reading(store, is_held) as replica:
            return await asyncio.gather(*(replica.answer(query) for query in queries))

    return asyncio.run(ask_all())


def ask(store, *queries):
    """The same, of fetched labels, a held copy and an `Index`, which must all agree."""
    fetched, held = (ask_service(store, *queries, is_held=is_held) for is_held in (False, True))
    assert plain(held) == plain(fetched)
    state = store.state()
    built = stored.build(read_tables(store, state), state.options)
    index = Index(built._replace(changes=read_log(store, max(state.applied.values())).changes))
    assert plain([at_once(query(index._snapshot())) for query in queries]) == plain(fetched)
    return fetched


def plain(answer):
    """In a form to compare, without what says where it comes from."""
    if isinstance(answer, dict):
        return {k: plain(v) for k, v in answer.items() if k not in ("index", "revision")}
    if isinstance(answer, list | tuple | NodeList):
        return list(map(plain, answer))
    return answer.tolist() if hasattr(answer, "tolist") else answer
