"""A worker's and an API's own code, run in the test's process against a real Redis."""

import asyncio

from hopmark.core.store import jobs
from hopmark.core.store.reader import Reader
from hopmark.core.store.records import Request, Upload
from hopmark.core.store.uploads import begin_upload
from hopmark.workers.job import run_job
from hopmark.workers.tracker import Tracker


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


def ask(store, *queries):
    """The answers to queries, each a function of a view, asked all at once."""

    async def ask_all():
        reader = Reader(store)
        try:
            return await asyncio.gather(*(reader.answer(query) for query in queries))
        finally:
            await reader.exchange.close()

    return asyncio.run(ask_all())
