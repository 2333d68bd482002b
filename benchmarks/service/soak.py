"""A million requests through a hundred faults, each checked at its revision; and three planted bugs."""

import itertools
import random

from benchmarks.support.results import Row
from tests.support.datasets import DATA, lines_of
from tests.support.servers.cluster import Cluster
from tests.support.soak.faults import FATAL, OTHERS
from tests.support.soak.run import BUGS, WATCH_MEMORY, soak

FIRST_EDGES, LATER_EDGES = 150_000, 40_000
REQUESTS, REQUESTS_WITH_A_BUG = 1_000_000, 20_000


def friendships():
    rows = lines_of(DATA / "graphs" / "facebook-wosn-monthly.tsv.gz")[: FIRST_EDGES + LATER_EDGES]
    edges = [(a, b) for a, b, _ in map(str.split, rows) if a != b]
    return edges[:FIRST_EDGES], edges[FIRST_EDGES:]


def hundred_faults():
    """No process of Hopmark's is killed in the last sixty, so that a leak can show."""
    draw = random.Random(0)
    rounds = [draw.sample(OTHERS, len(OTHERS)) for _ in range(6)]
    first = [*itertools.islice(itertools.cycle(FATAL), 20), *OTHERS * 2]
    watched = itertools.chain(*([*own, WATCH_MEMORY] for own in rounds))
    return [*draw.sample(first, len(first)), *watched]


def rows_of(outcome):
    found, changes = outcome.findings, outcome.changes
    problems = {
        kind: len(found.problems.get(kind, [])) for kind in ("wrong", "stale", "failed", "lost")
    }
    yield Row(
        f"Requests answered and checked, in {outcome.seconds / 60:.0f} minutes",
        f"{found.requests:,}, with {found.cells:,} cells, at {found.revisions:,} revisions: "
        "{wrong} wrong, {stale} stale, and {failed} with status 500".format(**problems),
    )
    yield Row(
        "Refused with 503",
        ", ".join(f"{n:,} `{code}`" for code, n in found.refusals.items()) or "None",
    )
    yield Row(
        "Changes",
        f"{len(changes):,} acknowledged, and {problems['lost']} rows of the export differ. "
        f"{sum(change.failures > 0 for change in changes)} had a try with an unknown outcome, and "
        f"{found.seen_early} showed, whole, before they were acknowledged.",
    )
    for role in outcome.memory[0] if outcome.memory else ():
        sizes = ", ".join(f"{own[role] / 1e6:.0f}" for own in outcome.memory)
        yield Row(f"Memory of the {role}, after each round", f"{sizes} MB")
    for kind, own in sorted(outcome.outages.items()):
        title = kind.replace("_", " ").capitalize()
        for name in ("API", "Redis", "Sentinel"):
            title = title.replace(name.lower(), name)
        of_all, of_one, of_writes = map(max, zip(*own, strict=True))
        yield Row(
            f"{title} × {len(own)}",
            f"{of_all:.1f} s for queries, {of_one:.1f} s on one API process, {of_writes:.1f} s for a change",
        )


def run(options):
    edges, later = friendships()
    short = [*FATAL, WATCH_MEMORY, *OTHERS, WATCH_MEMORY], REQUESTS // 10
    plan, requests = short if options.short else (hundred_faults(), REQUESTS)
    with Cluster() as cluster:
        outcome = soak(cluster, edges, later, plan, requests, calm=1)
        yield from rows_of(outcome)
        if outcome.findings.problems:
            raise SystemExit(f"The soak found {outcome.findings.summary()}")
        for bug, kind in BUGS.items():
            found = soak(cluster, edges, later, [], REQUESTS_WITH_A_BUG, bug, pause=0.1).findings
            if not found.problems[kind]:
                raise SystemExit(f"The soak missed the bug {bug}.")
            measured = f"{len(found.problems[kind]):,} {kind} of {found.requests:,}"
            yield Row(f"With a planted bug: a {bug.replace('_', ' ')}", measured)
