"""An application writes while faults strike. After each, the service must equal the tables."""

import random
import sys

import pytest

from tests.support.following.faults import FAULTS, Stage

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def stage(postgres_server, tmp_path_factory):
    with Stage(tmp_path_factory.mktemp("following"), seed=1) as stage:
        yield stage


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.exhaustive) for n in range(1, 6))]
)
def test_it_comes_back_from_each_fault_by_itself(stage, seed):
    with stage.following():
        assert stage.differences() == []
        for fault in random.Random(seed).sample(FAULTS, len(FAULTS)):
            stage.application.work(50)
            getattr(stage, fault)()
            assert stage.differences() == [], fault
        assert "Traceback" not in stage.follower.output


@pytest.mark.parametrize(
    ("bug", "fault"),
    [
        ("confirms_before_the_acknowledgement", Stage.kill_it_between_a_commit_and_its_write),
        ("reads_before_a_commit_is_visible", Stage.make_a_commit_wait_for_a_synchronous_standby),
        ("trusts_its_scan_of_hidden_nodes", Stage.show_hidden_users_while_it_is_down),
    ],
)
def test_a_planted_bug_is_found(stage, bug, fault):
    stage.database.run("DELETE FROM follows WHERE b = a + 1; TRUNCATE tags")  # so that it loads
    with stage.following(program=(sys.executable, "-m", "tests.support.following.planted", bug)):
        assert stage.differences() == []
        fault(stage)
        assert stage.differences() != []
