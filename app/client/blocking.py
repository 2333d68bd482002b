"""The client that blocks."""

import time
from collections.abc import Callable
from typing import Concatenate, ParamSpec, Self

import httpx

from hopmark.app.answers import JobStatus
from hopmark.app.client import calls, transport
from hopmark.app.client.calls import Answer, Call
from hopmark.app.client.freshness import Freshness

P = ParamSpec("P")


def _method(describe: Callable[P, Call[Answer]]) -> Callable[Concatenate["Client", P], Answer]:
    def method(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> Answer:
        call = describe(*args, **kwargs)
        content = None if call.file is None else transport.chunks(call.file)
        with transport.reaching(self._http.base_url), self._freshness.asking(call) as sent:
            response = self._http.request(**transport.request(sent), content=content)
            answer = transport.parsed(call, response)
        self._freshness.note(answer)
        return answer

    return calls.documented_as(describe, method)


class Client:
    """A Hopmark service. Any failure of a call is raised as a `HopmarkError`."""

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        timeout: float | None = 120,
        read_your_writes: bool = False,
    ) -> None:
        """`url` and `token` default to HOPMARK_URL, and to HOPMARK_ADMIN_TOKEN or HOPMARK_READ_TOKEN.

        With `read_your_writes`, a query takes `revision` as its `min_revision`. So it needs no trip to
        Redis and outlasts an outage, but may see the changes of others up to a second late.
        """
        self._http = httpx.Client(**transport.connection(url, token, timeout))
        self._freshness = Freshness(read_your_writes)

    @property
    def revision(self) -> int:
        """The latest that a change or an answer has shown it."""
        return self._freshness.revision

    distance = _method(calls.distance)
    matrix = _method(calls.matrix)
    pairs = _method(calls.pairs)
    path = _method(calls.path)
    paths = _method(calls.paths)
    search = _method(calls.search)
    neighbors = _method(calls.neighbors)
    mutual = _method(calls.mutual)
    suggestions = _method(calls.suggestions)
    reach = _method(calls.reach)
    node = _method(calls.node)
    nodes = _method(calls.nodes)
    keywords = _method(calls.keywords)
    index = _method(calls.index)
    sync = _method(calls.sync)
    upload = _method(calls.upload)
    clear = _method(calls.clear)
    staged = _method(calls.staged)
    discard = _method(calls.discard)
    reindex = _method(calls.reindex)
    change_edges = _method(calls.change_edges)
    change_nodes = _method(calls.change_nodes)
    change_keywords = _method(calls.change_keywords)
    jobs = _method(calls.jobs)
    job = _method(calls.job)
    cancel = _method(calls.cancel)

    def wait(
        self, job: JobStatus, on_progress: Callable[[JobStatus], None] | None = None
    ) -> JobStatus:
        """The job once it has succeeded. If it fails or is cancelled, that is raised."""
        while not transport.has_succeeded(job):
            if on_progress is not None:
                on_progress(job)
            time.sleep(transport.POLL_SECONDS)
            job = self.job(job.id)
        return job

    def export(self, *, raw: bool = False) -> bytes:
        """The stored edges, nodes and keywords, as a zip archive of three CSV files.

        Unless it is `raw`, cells that a spreadsheet would run start with an apostrophe.
        """
        with transport.reaching(self._http.base_url):
            asked = {"raw": True} if raw else {}
            return transport.checked(self._http.get("/admin/export", params=asked, timeout=None))

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
