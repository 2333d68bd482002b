"""Lets a client read its own writes, by asking each query for the latest revision that it has seen."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Iterator

from pydantic import BaseModel

from hopmark.app.answers import JobStatus
from hopmark.app.client.calls import Answer, Call
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.settings import FRESH_SECONDS


class Freshness:
    def __init__(self, is_asked_for: bool) -> None:
        self.revision = 0
        self._is_asked_for = is_asked_for
        self._job_ended_at = -math.inf

    @contextlib.contextmanager
    def asking(self, call: Call[Answer]) -> Iterator[Call[Answer]]:
        """The call to send. A revision that the service has lost is raised once, and then forgotten."""
        try:
            yield self._with_revision(call)
        except HopmarkError as error:
            if error.code == Code.REVISION_AHEAD and not _names_a_revision(call):
                self.revision = 0
            raise

    def note(self, answer: BaseModel) -> None:
        self.revision = max(self.revision, getattr(answer, "revision", 0))
        if isinstance(answer, JobStatus) and answer.state == "succeeded":
            self._job_ended_at = time.monotonic()

    def _with_revision(self, call: Call[Answer]) -> Call[Answer]:
        # A job has no revision, so queries take a trip until every process must have seen it.
        is_after_a_job = time.monotonic() - self._job_ended_at < FRESH_SECONDS
        is_query = not call.route.startswith(("/admin", "/sync"))
        if not (self._is_asked_for and is_query) or is_after_a_job or _names_a_revision(call):
            return call
        own = {"min_revision": self.revision}
        if call.method == "POST":
            return dataclasses.replace(call, body=call.body | own)
        return dataclasses.replace(call, query=call.query | own)


def _names_a_revision(call: Call[Answer]) -> bool:
    return (call.body or call.query).get("min_revision") is not None
