"""The job queue: a Redis Stream whose first entry belongs to the worker that holds the lease."""

import contextlib
import json
from collections.abc import Callable, Iterator
from typing import Any

from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.store.building.bundles import new_id
from hopmark.core.store.building.uploads import broken_upload
from hopmark.core.store.connection import Store
from hopmark.core.store.records import FORMAT_VERSION, Job, Request, State, bundles_in, parse_job
from hopmark.core.store.redis.replication import await_replicas, confirmed


def submit(store: Store, request: Request) -> Job:
    """Queue a job; or return the last one waiting, if it asks for the same."""
    arguments = new_id(), request.model_dump_json(), json.dumps(bundles_in(request))
    text = confirmed(store, lambda: store.control("submit", *arguments))
    if text is None:
        raise broken_upload(store)
    return parse_job(text)


def find_job(store: Store, job_id: str) -> Job:
    """Its success is told only once no planned failover can take that back."""
    text = confirmed(store, lambda: store.run("HGET", store.keys.control("jobs"), job_id))
    if text is None:
        raise _unknown(job_id)
    return parse_job(text)


def list_jobs(store: Store) -> list[Job]:
    """Unfinished and recent jobs, newest first."""
    texts = confirmed(store, lambda: store.run("HVALS", store.keys.control("jobs")))
    return sorted(map(parse_job, texts), key=lambda job: job.created_at, reverse=True)


def cancel(store: Store, job_id: str) -> Job:
    """End a job at once. Its worker loses the lease, and so can publish nothing."""
    was_under_way = False

    def end() -> Job:
        nonlocal was_under_way
        if (reply := store.control("cancel", job_id)) is None:
            raise _unknown(job_id)
        was_under_way |= bool(reply[0])
        return parse_job(reply[1])

    job = confirmed(store, end)
    if not (was_under_way and job.state == "cancelled"):
        raise HopmarkError(Code.JOB_FINISHED, f"The job has already ended as {job.state}.")
    return job


def _unknown(job_id: str) -> HopmarkError:
    return HopmarkError(
        Code.UNKNOWN_JOB,
        f"There is no job {quoted(job_id)}. GET /admin/jobs lists the recent ones.",
    )


def wait_for_entry(store: Store, after: str, seconds: float) -> str:
    """Block until the queue has an entry later than `after`. Returns the last one seen."""
    streams = {store.keys.control("queue"): after}
    reply = store.call(lambda client: client.xread(streams, block=int(seconds * 1000)))
    return reply[0][1][-1][0].decode() if reply else after


def announce_worker(store: Store, worker: str, seconds: float) -> None:
    """Count a worker as live for so long."""
    store.control("present", worker, seconds)


def expire_staged(store: Store) -> None:
    """Queue a job that discards the staged files, once they have waited too long."""
    state = store.state()
    if state.staged_files:
        files = json.dumps(sorted(bundles_in([state.staged, state.named])))
        request = Request(drops_staged=True, is_automatic=True).model_dump_json()
        seconds = store.settings.staged_seconds
        store.control("expire_staged", state.version, files, seconds, new_id(), request)


class LeaseLostError(Exception):
    """The job was cancelled, or the lease ran out and the job is now another attempt's."""


@contextlib.contextmanager
def fenced(store: Store, token: str, bundle: str, keys: int) -> Iterator[Callable[[], None]]:
    """For another machine that writes an attempt's draft. It gets a check to make before each write.

    A write that slips in after the attempt has ended is swept. If the draft has gone live meanwhile,
    that write repeats what is there, and it is not.
    """

    def check() -> None:
        if not store.control("draft", token, bundle, keys):
            store.control("discard", bundle, keys)
            raise LeaseLostError

    yield check
    check()


class Attempt:
    """One worker's try at one job. Each step is refused once the lease is lost."""

    def __init__(self, store: Store, job: Job, token: str) -> None:
        self.store = store
        self.job = job
        self.token = token
        self._drafts: dict[str, int] = {}
        self.seconds: float | None = None  # that it spent building, which earns the worker a rest
        self.removes_data = False  # which the embedded store's files should then lose too

    @classmethod
    def claim(cls, store: Store) -> "Attempt | None":
        token = new_id()
        text = store.control(
            "claim", token, store.settings.lease_seconds, new_id(), store.settings.times_rebuilds
        )
        return cls(store, parse_job(text), token) if text else None

    def through(self, store: Store) -> "Attempt":
        """The same attempt, on other connections."""
        return Attempt(store, self.job, self.token)

    def heartbeat(self, phase: str, progress: float) -> None:
        self._fenced("heartbeat", self.store.settings.lease_seconds, phase, progress)

    def register(self, bundle: str, keys: int) -> None:
        self._drafts[bundle] = keys
        self._fenced("draft", bundle, keys)

    def succeed(self, state: State, report: dict[str, Any]) -> None:
        """Publish `state` and end the job, in one step."""
        await_replicas(self.store)
        index = state.labels.id if state.labels else None
        self._finish("succeeded", {"report": report, "index": index}, state)

    def fail(self, error: HopmarkError, state: State | None = None) -> None:
        problem = {"code": error.code, "detail": error.detail}
        self._finish("failed", {"error": problem, "columns": error.columns}, state)

    def release(self, counts: bool) -> None:
        """Hand the job back. An attempt that `counts` is one of the few that a job gets."""
        self.store.control("release", self.token, int(counts))

    def discard_drafts(self) -> None:
        """After a lost lease: a sweep may have come before this attempt's last writes."""
        for bundle, keys in self._drafts.items():
            self.store.control("discard", bundle, keys)

    def _finish(self, result: str, outcome: dict[str, Any], state: State | None) -> None:
        for bundle, keys in self._drafts.items():  # again, as a failover may have lost the record
            self._fenced("draft", bundle, keys)
        switch: list[str | int] = []
        if state is not None:
            state = state.model_copy(update={"version": new_id(), "format_version": FORMAT_VERSION})
            document = state.model_dump_json()
            State.model_validate_json(document)  # one that cannot be read would end all service
            switch = [state.version, document, json.dumps(bundles_in(state))]
            spent = min(*state.applied.values(), *(own.position for _, own in state.staged_files))
            switch += spent, state.folded.edits, state.folded.keyword_edits
        seconds = "" if self.seconds is None else self.seconds
        text = json.dumps(outcome, default=_plain)
        self._fenced("finish", result, text, seconds, self.removes_data, *switch)

    def _fenced(self, operation: str, *arguments: str | int | float) -> None:
        if not self.store.control(operation, self.token, *arguments):
            raise LeaseLostError


def _plain(value: Any) -> Any:
    """A NumPy number or array in a report, as JSON can have it."""
    return value.tolist()
