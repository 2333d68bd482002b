"""Answers the small queries that are waiting together: on one snapshot, and with no task for each.

Parsing, answering and sending are a loop each, since a system call between two turns would cool the caches.
"""

import asyncio
import contextlib
import time
import types
from collections.abc import Coroutine, Generator
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic_core import to_json

from hopmark.app.api.http.replies import Answer, Replies, Request, failure
from hopmark.app.api.queries.runner import NeedsThreadError, QueryRunner
from hopmark.app.api.query_strings import with_ignored
from hopmark.core.queries.snapshot import MemorySnapshot, Snapshot
from hopmark.core.store.serving.batcher import Batcher
from hopmark.core.store.serving.copies import Mode

_SECONDS_PER_TURN = 0.004  # after which what is answered is sent, and other work has the loop


@dataclass(slots=True)
class _Parsed:
    request: Request
    query: Any
    ignored: list[str]


class Coalescer:
    def __init__(self, runner: QueryRunner, replies: Replies) -> None:
        self._runner, self._replies = runner, replies
        self._arrived: list[Request] = []
        # Those that need no trip must not wait for one.
        self._with_a_trip = Batcher(partial(self._answer, min_revision=None))
        self._with_none = Batcher(partial(self._answer, min_revision=0))

    def add(self, request: Request) -> None:
        if not self._arrived:
            asyncio.get_running_loop().call_soon(self._parse)
        self._arrived.append(request)

    def _parse(self) -> None:
        arrived, self._arrived = self._arrived, []
        settings, at_hand = self._runner.settings, self._runner.replica.at_hand
        ready: list[_Parsed] = []
        waiting: list[_Parsed] = []
        for request in arrived:
            try:
                query, ignored = request.endpoint.parse(
                    request.query_string, request.body, settings
                )
            except Exception as error:
                self._replies.send([(request, failure(request, error))])
            else:
                is_ready = query.min_revision is not None and at_hand(query.min_revision)
                (ready if is_ready else waiting).append(_Parsed(request, query, ignored))
        if self._runner.replica.mode is Mode.FETCHING:  # a query's own fetches are its trip
            waiting = self._start_fetching(waiting)
        self._with_none.add(*ready)
        self._with_a_trip.add(*waiting)

    def _start_fetching(self, waiting: list[_Parsed]) -> list[_Parsed]:
        """Returns those that can share their fetches."""
        sharing = []
        for parsed in waiting:
            if parsed.request.endpoint.together and parsed.query.suits_labels:
                sharing.append(parsed)
            else:
                self._start(parsed)
        return sharing

    async def _answer(self, batch: list[_Parsed], min_revision: int | None) -> None:
        groups, others = _by_options(batch)
        grouped = [parsed for group in groups for parsed in group]
        snapshot, answers, revision = None, [None] * len(grouped), -1
        with contextlib.suppress(Exception):  # each one's task will meet it again, and report it
            asked = partial(_answer_groups, groups), min_revision, len(grouped)
            snapshot, answers = await self._runner.hurry(*asked)
            revision = snapshot.origin.revision
        answered: list[tuple[Request, Answer]] = []
        for parsed, answer in zip(grouped, answers, strict=True):
            if answer is None or (parsed.query.min_revision or 0) > revision:
                others.append(parsed)
            else:
                answered.append((parsed.request, with_ignored(to_json(answer), parsed.ignored)))
        turn_ends = time.perf_counter() + _SECONDS_PER_TURN
        for parsed in others:
            if (
                not isinstance(snapshot, MemorySnapshot)
                or (parsed.query.min_revision or 0) > revision
            ):
                self._start(parsed)
            elif (whole := self._run_eagerly(parsed, snapshot)) is not None:
                answered.append((parsed.request, whole))
            if time.perf_counter() > turn_ends:
                self._replies.send(answered)
                await asyncio.sleep(0)
                answered, turn_ends = [], time.perf_counter() + _SECONDS_PER_TURN
        self._replies.send(answered)

    def _start(self, parsed: _Parsed) -> None:
        run = partial(parsed.request.endpoint.run, self._runner, parsed.query, parsed.ignored)
        self._replies.start(parsed.request, run)

    def _run_eagerly(self, parsed: _Parsed, snapshot: MemorySnapshot) -> Answer | None:
        """It gets a task only once it has to wait, as for a thread. Then this gives None."""
        request = parsed.request
        steps = request.endpoint.run(self._runner, parsed.query, parsed.ignored, snapshot)
        try:
            awaited = steps.send(None)
        except StopIteration as end:
            answer: bytes = end.value
            return answer
        except Exception as error:
            return failure(request, error)
        self._replies.start(request, partial(_resumed, steps, awaited))
        return None


def _by_options(batch: list[_Parsed]) -> tuple[list[list[_Parsed]], list[_Parsed]]:
    """Groups that labels may answer together, and the others."""
    groups: dict[tuple[Any, ...], list[_Parsed]] = {}
    others = []
    for parsed in batch:
        together, query = parsed.request.endpoint.together, parsed.query
        if together and (not (options := query.options()) or query.suits_labels):
            groups.setdefault((together, *options.items()), []).append(parsed)
        else:
            others.append(parsed)
    return list(groups.values()), others


async def _answer_groups(
    groups: list[list[_Parsed]], snapshot: Snapshot
) -> tuple[Snapshot, list[Any]]:
    """Their answers end to end, with None for each that is left out."""
    answers: list[Any] = []
    for group in groups:
        together: Any = group[0].request.endpoint.together
        try:
            answers += await together(snapshot, [parsed.query for parsed in group])
        except NeedsThreadError:
            answers += [None] * len(group)
    return snapshot, answers


@types.coroutine
def _resumed(steps: Coroutine[Any, Any, bytes], awaited: Any) -> Generator[Any, None, bytes]:
    """A coroutine that has begun, for a task to go on with. Python 3.12 has eager tasks for this."""
    try:
        while True:
            try:
                yield awaited
            except BaseException as error:
                awaited = steps.throw(error)
            else:
                awaited = steps.send(None)
    except StopIteration as end:
        answer: bytes = end.value
        return answer
