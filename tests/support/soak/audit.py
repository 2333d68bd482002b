"""Holds a history against the contract: each answer is right at its revision, and none is stale."""

import bisect
import itertools
import json
import math
import re
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field

from tests.support.soak.answers import is_right, named_in

_REVISION = re.compile(rb'"revision":(\d+)')
_OVERDUE_SECONDS = 2  # the one that is promised, and one for a Redis that the soak itself starves


@dataclass
class Findings:
    requests: int = 0  # that were answered, and checked
    cells: int = 0  # distances, results and listed nodes in them
    revisions: int = 0
    seen_early: int = 0  # changes that showed whole before they were acknowledged
    refusals: Counter = field(default_factory=Counter)  # by code
    problems: dict = field(default_factory=lambda: defaultdict(list))  # by kind

    def summary(self):
        return "; ".join(
            f"{len(own):,} {kind}, such as {own[0]}" for kind, own in self.problems.items()
        )


def audit(world, reads, changes, disturbances):
    """It leaves the world as the last change does. `disturbances` has each fault's start and end."""
    found, by_revision, absences = Findings(), defaultdict(list), _absences(world, changes)
    overdue = _overdue(changes, disturbances)
    for read in reads:
        if read.status == 200:
            revision = int(_REVISION.search(read.answer)[1])
            by_revision[revision].append(read)
            if revision < max(read.floor, overdue(read)):
                found.problems["stale"].append(read)
        elif read.status == 404 and any(
            since <= read.ended and (read.started <= until or _may_precede(read, revision))
            for id in named_in(json.loads(read.asked))
            for since, until, revision in absences[id]
        ):
            found.requests += 1
        elif read.status == 503:
            found.refusals[json.loads(read.answer)["code"]] += 1
        else:
            found.problems["wrong" if read.status == 404 else "failed"].append(read)

    # An API process repeats a change by itself when it loses its connection to Redis.
    doubtful = [
        change
        for change in changes
        if change.failures or any(a < change.ended and change.started < b for a, b in disturbances)
    ]
    waiting, early = deque(sorted(changes, key=lambda change: change.revision)), set()
    for revision, own in sorted(by_revision.items()):
        while waiting and waiting[0].revision <= revision:
            world.apply(waiting[0].kind, waiting.popleft().body)
        first_seen = min(read.ended for read in own)
        maybe = [c for c in doubtful if c.revision > revision and c.started < first_seen]
        early.update(map(id, _check_revision(world, own, maybe, found)))
    for change in waiting:
        world.apply(change.kind, change.body)
    found.revisions, found.seen_early = len(by_revision), len(early)
    return found


def _overdue(changes, disturbances):
    """For a read, the revision that it must have whatever it names, unless a fault was under way."""
    acknowledged = sorted((change.ended, change.revision) for change in changes)

    def revision(read):
        since = read.started - _OVERDUE_SECONDS
        count = bisect.bisect(acknowledged, (since,))
        is_calm = not any(start < read.ended and since < end for start, end in disturbances)
        return acknowledged[count - 1][1] if count and is_calm else 0

    return revision


def _may_precede(read, revision):
    return json.loads(read.asked).get("min_revision", math.inf) < revision


def _check_revision(world, reads, maybe, found):
    """One graph must explain them all: with each of the changes in `maybe` whole, or without it."""
    parsed = [(read, json.loads(read.asked), json.loads(read.answer)) for read in reads]
    found.requests += len(reads)
    found.cells += sum(_cells(answer) for *_, answer in parsed)
    verdicts = []
    for count in range(len(maybe) + 1):
        for happened in itertools.combinations(maybe, count):
            with world.supposing(happened):
                verdicts.append(
                    [read for read, *qa in parsed if not is_right(world, read.route, *qa)]
                )
            if not verdicts[-1]:
                return happened
    found.problems["wrong"] += min(verdicts, key=len)
    return ()


def _cells(answer):
    if "distances" in answer:
        return sum(len(row) if isinstance(row, list) else 1 for row in answer["distances"])
    listed = answer.get("results", answer.get("nodes"))
    return len(listed) if isinstance(listed, list) else 1


def _absences(world, changes):
    """For each id, the spans of time in which it may be unknown, each with the revision that ended it."""
    spans = defaultdict(
        list, {id: [[0, math.inf, math.inf]] for id in world.ids if id not in world.names}
    )
    for change in sorted(changes, key=lambda change: change.revision):
        for id in change.body["remove"] if change.kind == "nodes" else []:
            spans[id].append([change.started, math.inf, math.inf])
        replaced = (own | to for own in change.body.get("replace", ()) for to in own["targets"])
        for item in [*change.body["add"], *replaced]:
            ids = item  # a keyword is no id, and harmless
            if isinstance(item, dict):
                ids = [item[name] for name in ("id", "source", "target") if name in item]
            for span in itertools.chain(*(spans[id] for id in ids)):
                span[1:] = min(span[1], change.ended), min(span[2], change.revision)
    return spans
