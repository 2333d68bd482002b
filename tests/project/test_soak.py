"""A short form of the soak in benchmarks/service/soak.py."""

import pytest

from tests.support.graphs import random_example
from tests.support.servers.cluster import Cluster
from tests.support.soak.faults import FATAL, OTHERS, Faults
from tests.support.soak.run import BUGS, soak

pytestmark = pytest.mark.slow

EDGES = [(str(a), str(b)) for a, b, _ in random_example(1000, 12_000).edges if a != b]
FIRST, LATER = EDGES[:2500], EDGES[2500:]
FEW = [Faults.kill_a_primary, Faults.migrate_slots_to_a_new_node, Faults.lose_a_key_of_the_labels]


@pytest.fixture(scope="module")
def cluster():
    with Cluster() as cluster:
        yield cluster


@pytest.mark.parametrize("plan", [FEW, FATAL + OTHERS])
def test_no_answer_is_wrong_or_stale_and_no_change_is_lost(cluster, plan):
    outcome = soak(cluster, FIRST, LATER, plan, 3000, pause=0.1)
    assert outcome.findings.summary() == ""
    assert outcome.findings.revisions > 10
    assert outcome.findings.refusals["store_unavailable"]


@pytest.mark.parametrize(("bug", "kind"), BUGS.items())
def test_a_planted_bug_is_found(cluster, bug, kind):
    assert soak(cluster, FIRST, LATER, [], 20_000, bug, pause=0.1).findings.problems[kind]
