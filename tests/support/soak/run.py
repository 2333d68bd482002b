"""One soak, from its start to its findings."""

import random
import time
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tests.support.processes import eventually
from tests.support.soak.audit import Findings, audit
from tests.support.soak.faults import Faults
from tests.support.soak.stage import Stage
from tests.support.soak.traffic import Traffic
from tests.support.soak.world import World

BUGS = {
    "skipped_log_entry": "wrong",
    "cached_revision": "stale",
    "forgotten_min_revision": "stale",
    "forgotten_replacement": "wrong",
    "trusted_lower_bound": "wrong",
}
WATCH_MEMORY = object()  # a step of a plan


class Outage(NamedTuple):
    """Seconds."""

    of_all: float  # with no answer from either API process
    of_one: float
    of_writes: float  # from the first try of a change until it was acknowledged


class Outcome(NamedTuple):
    findings: Findings
    changes: list
    outages: dict  # a list for each kind of fault
    memory: list
    seconds: float


def soak(cluster, edges, later, plan, requests, bug=None, pause=0.2, calm=0, seed=0, **settings):
    """It goes through the faults in `plan`, with `calm` seconds after each, and on to so many answers."""
    spans, memory = [], []
    with Stage(cluster, edges, bug, **settings) as stage:
        with Traffic(stage.ports, edges, later, seed, pause) as traffic:
            faults, started = Faults(stage, traffic, random.Random(seed)), time.monotonic()
            for step in plan:
                if step is WATCH_MEMORY:
                    with faults.quiet():
                        memory.append(stage.memory())
                    continue
                since = time.monotonic()
                step(faults)
                cluster.settle()
                stage.until("/index")
                count = len(traffic.changes)
                eventually(
                    lambda count=count: len(traffic.changes) - len(traffic.unsettled) > count, 60
                )
                time.sleep(calm)
                spans.append((step.__name__, since, time.monotonic()))
            while missing := max(requests - sum(read.status == 200 for read in traffic.reads), 0):
                goal = len(traffic.reads) + missing
                eventually(lambda goal=goal: len(traffic.reads) >= goal, 1800)
            traffic.may_write = False
            eventually(lambda: not traffic.unsettled)
        seconds, world = time.monotonic() - started, World(edges, later)
        found = audit(world, traffic.reads, traffic.changes, [span[1:] for span in spans])
        if lost := stage.differences_from(world):
            found.problems["lost"] = sorted(lost)
        if statuses := set(traffic.write_statuses) - {0, 503}:
            found.problems["failed"] += [f"a PATCH with status {status}" for status in statuses]
    return Outcome(found, traffic.changes, _outages(traffic, spans), memory, seconds)


def _outages(traffic, spans):
    answered = np.array([(read.ended, read.api) for read in traffic.reads if read.status == 200])
    outages = defaultdict(list)
    for kind, start, end in spans:
        own = answered[slice(*answered[:, 0].searchsorted([start, end]))]
        gaps = [
            np.diff([start, *own[chosen, 0], end]).max()
            for chosen in (slice(None), own[:, 1] == 0, own[:, 1] == 1)
        ]
        waits = [c.ended - c.started for c in traffic.changes if start < c.ended <= end]
        outages[kind].append(Outage(gaps[0], max(gaps[1:]), max(waits, default=0)))
    return outages
