"""Planned failovers, after which the old primary goes on taking reads and writes."""

import contextlib
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from hopmark.core.errors import HopmarkError
from hopmark.core.settings import Settings
from hopmark.core.store.building import jobs
from hopmark.core.store.changes import read_log, record
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Request
from hopmark.core.store.redis.failures import StoreAwayError
from hopmark.workers.job import run_job
from hopmark.workers.tracker import Tracker
from tests.project.test_soak import FIRST, LATER
from tests.support.in_process import run_queued, upload
from tests.support.processes import eventually, paused
from tests.support.servers.sentinels import SentinelGroup
from tests.support.soak.faults import Faults
from tests.support.soak.run import soak

pytestmark = pytest.mark.slow


@pytest.fixture
def group():
    with SentinelGroup() as group:
        yield group


def store_at(url, **settings):
    return contextlib.closing(Store(Settings(redis_url=url, **settings)))


def logged(server):
    with store_at(server.url) as store:
        return {change.add[0][1] for change in read_log(store, 0).changes}


@pytest.mark.parametrize("count", [2, 20])
def test_no_change_is_lost_and_no_answer_is_stale(group, count):
    plan = [Faults.fail_over_by_sentinel] * count
    outcome = soak(group, FIRST, LATER, plan, 1000, pause=0.05, wait_replicas=0)
    assert outcome.findings.summary() == ""
    assert outcome.findings.revisions > 10 * count


def test_a_change_waits_out_a_failover_that_an_unlisted_sentinel_leads(group):
    def write():
        while len(acknowledged) < goal:
            record(store, "edges", [["a", str(len(acknowledged))]], [])
            acknowledged.append(str(len(acknowledged)))

    acknowledged, goal, leader = [], float("inf"), group.sentinels[-1]
    with store_at(group.url, redis_timeout_seconds=30) as store, ThreadPoolExecutor() as pool:
        writing = pool.submit(write)
        try:
            eventually(lambda: acknowledged or writing.done())
            group.fail_over(leader)
        finally:
            goal = len(acknowledged) + 20
        writing.result()
    assert logged(group.primary(leader)) == set(acknowledged)


def test_a_job_starts_again_on_the_new_primary_and_an_upload_is_refused(group):
    with store_at(group.url, redis_timeout_seconds=30) as store:
        job = jobs.submit(store, Request(uploads={"graph": upload(store, b"a b\n")}, options={}))
        attempt, file = jobs.Attempt.claim(store), upload(store, b"a,Ann\n")
        term = store.term()
        group.fail_over(group.sentinels[0])
        # For half a second it may still go to the old primary, which takes writes until it is demoted.
        with contextlib.suppress(jobs.LeaseLostError, StoreAwayError):
            run_job(attempt, Tracker())
        eventually(lambda: store.term() != term, 30)
        assert jobs.find_job(store, job.id).state == "running"
        with pytest.raises(HopmarkError, match="failed over during the upload"):
            jobs.submit(store, Request(uploads={"nodes": file}))
        run_queued(store)
        ended = jobs.find_job(store, job.id)
    assert (ended.state, ended.attempts) == ("succeeded", 1)
    with store_at(group.primary(group.sentinels[0]).url) as store:
        assert store.state().index == ended.index


def test_changes_go_on_while_any_sentinel_answers_and_reads_while_none_does(group):
    with store_at(group.url, redis_timeout_seconds=1) as store:
        record(store, "edges", [["a", "b"]], [])
        with paused(*group.sentinels[:-1]):
            record(store, "edges", [["a", "c"]], [])
            group.sentinels[-1].stop(signal.SIGKILL)
            time.sleep(0.6)
            with pytest.raises(HopmarkError, match="no Sentinel"):
                record(store, "edges", [["a", "refused"]], [])
            assert len(read_log(store, 0).changes) == 2
        record(store, "edges", [["a", "d"]], [])
    assert logged(group.nodes[0]) == {"b", "c", "d"}


def test_a_wrong_name_is_told(group):
    with store_at(f"{group.url}s") as store, pytest.raises(HopmarkError, match="by the name"):
        store.state()
