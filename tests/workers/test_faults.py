"""Real processes that are killed, paused, restarted or starved."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.support.datasets import ROOT
from tests.support.graphs import random_example
from tests.support.processes import (
    Api,
    Client,
    HeldWorker,
    Process,
    RedisServer,
    Serve,
    Worker,
    eventually,
    run_hopmark,
)
from tests.support.threads import holding_builds
from tests.support.watching import unswept, watching

pytestmark = pytest.mark.slow

GRAPH = random_example(300, 600)
LEASE = {"lease_seconds": 1.5}


def doomed(phase, how, place):
    return Process(
        [sys.executable, "-m", "tests.support.servers.doomed_worker", phase, how],
        cwd=ROOT,
        **place,
        **LEASE,
    )


@pytest.fixture
def client(place):
    with Api(**place) as api, Client(api.url) as client:
        yield client


@pytest.mark.parametrize(
    "phases",
    [
        ["store", "publish"],
        ["read", "order"],
        ["label", "pack"],
        ["verify", "search"],
    ],
    ids="-".join,
)
def test_another_worker_finishes_what_killed_ones_began(client, place, store, phases):
    accepted = client.put("/admin/graph", content=GRAPH.text())
    for phase in phases:
        with doomed(phase, "SIGKILL", place) as victim:
            assert victim.popen.wait(240) == -signal.SIGKILL
        assert client.get("/readyz").status_code == 503
    with Worker(**place):
        client.success(accepted)
        assert client.answer("/index")["nodes"] == GRAPH.n
        eventually(lambda: not unswept(store.client, place["namespace"], store.state()), 20)


def test_a_worker_that_was_paused_past_its_lease_cannot_publish(client, place, store):
    stale = client.put("/admin/graph", content="a b\n")
    with doomed("publish", "SIGSTOP", place) as sleeper:
        eventually(lambda: psutil.Process(sleeper.popen.pid).status() == psutil.STATUS_STOPPED)
        with Worker(**place):
            client.success(stale)
            newest = client.load("a x\nx b\n")["index"]
        sleeper.popen.send_signal(signal.SIGCONT)
        sleeper.wait_for("lease has ended")
        assert (
            client.answer("/distance", source="a", target="b").items()
            >= {"distance": 2, "index": newest}.items()
        )
        eventually(lambda: not unswept(store.client, place["namespace"], store.state()), 20)


def test_a_job_that_kills_every_worker_ends_as_failed(client, place):
    accepted = client.put("/admin/graph", content="a b\n")
    for _ in range(3):
        with doomed("read", "SIGKILL", place) as victim:
            victim.popen.wait(240)
    with Worker(**place):
        assert client.outcome(accepted)["error"]["code"] == "worker_lost"


def test_a_worker_that_is_told_to_stop_hands_its_job_back(client, place):
    with HeldWorker(**place) as worker, worker.holding():
        accepted = client.put("/admin/graph", content=GRAPH.text())
        client.until_labelling(accepted)
        assert worker.stop() == 0
    assert client.job(accepted)["state"] == "queued"


def test_many_reindex_calls_at_once_make_one_build(api):
    api.load(GRAPH.text())
    with holding_builds(), ThreadPoolExecutor(10) as pool:
        accepted = list(pool.map(lambda _: api.post("/admin/reindex"), range(20)))
    assert len({response.json()["id"] for response in accepted}) == 1
    api.success(accepted[0])


def test_api_and_worker_outlast_a_redis_that_is_killed_or_hangs():
    with RedisServer() as server:
        settings = {
            "redis_url": server.url,
            "redis_timeout_seconds": 1,
            "rebuild_after_seconds": 0,
            **LEASE,
        }
        with Api(**settings) as api, Worker(**settings), Client(api.url) as client:
            client.load(GRAPH.text())
            with watching([api.url], GRAPH) as statuses:
                client.patch("/admin/edges", json={"add": [["new", "newer"]]})
                server.stop(signal.SIGKILL)
                eventually(lambda: statuses[503], 10)
                assert client.post("/admin/reindex").json()["code"] == "store_unavailable"
                assert "hopmark_store_up 0" in client.get("/metrics").text
                assert client.get("/healthz").is_success
                server.start()
                eventually(lambda: client.get("/node?id=new").is_success)
                server.popen.send_signal(signal.SIGSTOP)
                assert client.get("/readyz").status_code == 503
                server.popen.send_signal(signal.SIGCONT)
                client.reindex()


def test_redis_runs_out_of_memory_in_mid_store():
    with RedisServer("--appendonly", "no", "--maxmemory-policy", "allkeys-lru") as server:
        with (
            Api(redis_url=server.url) as api,
            Worker(redis_url=server.url) as worker,
            Client(api.url) as client,
        ):
            job = client.load(GRAPH.text())
            assert "allkeys-lru" in job["report"]["store"]["notices"][0]
            for process in (api, worker):
                process.wait_for("DATA MAY BE LOST")
            room = server.client.info("memory")["used_memory"] + 2_000_000
            server.client.config_set("maxmemory-policy", "noeviction", "maxmemory", room)
            large = random_example(6000, 24_000).text()
            with watching([api.url], GRAPH) as statuses:
                for options in ({"memory_budget": "1GB"}, {"method": "exact"}):
                    error = client.outcome(
                        client.put("/admin/graph", content=large, params=options)
                    )["error"]
                    assert error["code"] == "store_full"
                    assert " MB" in error["detail"] or " kB" in error["detail"]
                client.reindex()
            assert set(statuses) == {200}


def test_serve_revives_children_guards_its_folder_and_loses_nothing_to_kill_9(tmp_path):
    (tmp_path / "edges.txt").write_text("a b\n")
    command, settings = (
        (tmp_path / "data", tmp_path / "edges.txt"),
        {"rebuild_after_seconds": 0, **LEASE},
    )
    with Serve(*command, **settings) as serve, serve.client():
        assert "in use by another" in run_hopmark("serve", data_dir=command[0], port=0).stderr
        for child in serve.children():
            child.kill()
        with Client(serve.url) as client:
            eventually(lambda: client.get("/readyz").is_success)
            client.reindex()
            assert client.patch("/admin/keywords", json={"add": [["b", "kept"]]}).is_success
            assert client.patch("/admin/edges", json={"add": [["b", "c"]]}).is_success
        for process in (psutil.Process(serve.popen.pid), *serve.children()):
            process.kill()
    with Serve(*command, **settings) as serve, serve.client() as client:
        eventually(lambda: client.get("/node?id=c").is_success)
        assert client.answer("/node", id="b")["keywords"] == ["kept"]
        children = serve.children()
        serve.stop(signal.SIGKILL)
        eventually(lambda: all(map(has_ended, children)), 30)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
