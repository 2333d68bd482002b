"""The soak on Sentinels: twenty planned failovers under writes, with no replica asked for."""

from benchmarks.service.soak import friendships, rows_of
from tests.support.servers.sentinels import SentinelGroup
from tests.support.soak.faults import Faults
from tests.support.soak.run import soak

FAILOVERS, REQUESTS = 20, 100_000


def run(options):
    plan = [Faults.fail_over_by_sentinel] * (3 if options.short else FAILOVERS)
    with SentinelGroup(is_hasty=False) as group:
        outcome = soak(group, *friendships(), plan, REQUESTS, pause=0.05, wait_replicas=0)
    yield from rows_of(outcome)
    if outcome.findings.problems:
        raise SystemExit(f"The soak found {outcome.findings.summary()}")
