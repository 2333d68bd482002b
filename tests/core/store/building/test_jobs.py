"""Jobs and the log of changes: what is acknowledged while a file is on its way is never lost."""

import json
import socket

import numpy as np
import pytest

from hopmark.core.store.building import jobs
from hopmark.core.store.building.bundles import sweep
from hopmark.core.store.changes import record
from hopmark.core.store.keys import Keys
from hopmark.core.store.records import Request
from hopmark.workers.job import run_job
from hopmark.workers.tracker import Tracker
from tests.support.in_process import run, run_queued, upload
from tests.support.processes import Worker, begin_request, eventually


def test_numpy_numbers_reach_redis_as_numbers(store):
    job = jobs.submit(store, Request(options={}))
    attempt = jobs.Attempt.claim(store)
    for progress in (np.float64(0.05), np.float32(0.5), np.int64(1)):
        attempt.heartbeat("order", progress)
        assert jobs.find_job(store, job.id).progress == progress
    attempt.heartbeat("order", np.nan)
    attempt.succeed(store.state(), {"rows": np.int64(3), "is_sorted": np.True_})
    assert jobs.find_job(store, job.id).report == {"rows": 3, "is_sorted": True}


def test_a_job_that_was_stored_without_its_progress_can_be_read(store):
    job, key = jobs.submit(store, Request(options={})), store.keys.control("jobs")
    stored = json.loads(store.client.hget(key, job.id))
    del stored["progress"]
    store.client.hset(key, job.id, json.dumps(stored))
    assert jobs.list_jobs(store) == [job]


def test_a_job_can_be_watched_while_a_chain_is_ordered(api):
    accepted = api.put("/admin/graph", content="".join(f"{i} {i + 1}\n" for i in range(69_999)))
    eventually(lambda: (job := api.job(accepted))["progress"] > 0.05 and job)
    api.delete(accepted.headers["Location"])


@pytest.mark.parametrize(
    ("table", "file", "route", "added", "seen"),
    [
        ("graph", b"a b\n", "edges", ["late", "a"], {"out_degree": 1}),
        ("nodes", b"a,A\n", "nodes", {"id": "late", "name": "Late"}, {"name": "Late"}),
        ("keywords", b"a,k\n", "keywords", ["late", "go"], {"keywords": ["go"]}),
    ],
)
def test_a_change_during_an_upload_goes_on_top_of_it(
    api, shared_place, redis_server, table, file, route, added, seen
):
    api.load("a b\n")
    with begin_request(str(api.base_url), f"PUT /admin/{table}", len(file)) as uploading:
        uploading.sendall(file[:2])
        assert api.patch(f"/admin/{route}", json={"add": [added]}).is_success
        api.reindex()
        state = Keys(shared_place["namespace"]).control("state")
        redis_server.client.hset(state, "trim_at", 1)  # which would drop the change
        eventually(lambda: redis_server.client.hget(state, "trim_at") != b"1")
        uploading.sendall(file[2:])
        assert uploading.recv(4096, socket.MSG_PEEK).startswith(b"HTTP/1.1 202")
    api.reindex()
    assert api.answer("/node", id="late").items() >= seen.items()


def test_an_edge_needs_its_weight_while_a_weighted_graph_is_uploading(api):
    with begin_request(str(api.base_url), "PUT /admin/graph?weighted=true", 100):
        assert api.patch("/admin/edges", json={"add": [["a", "b"]]}).status_code == 422
    eventually(lambda: api.patch("/admin/edges", json={"add": [["a", "b"]]}).is_success, 10)


def test_the_log_keeps_what_any_queued_file_needs(store):
    run(store, Request(uploads={"graph": upload(store, b"a b\n")}, options={}))
    early = upload(store, b"a c\n")
    record(store, "edges", [["late", "a"]], [])
    for seed in (1, 2):
        jobs.submit(store, Request(options={"seed": seed}))
    jobs.submit(store, Request(uploads={"graph": early}, options={}))
    for _ in range(2):
        run_job(jobs.Attempt.claim(store), Tracker())
        store.client.hset(store.keys.control("state"), "trim_at", 1)  # its grace is over
        sweep(store)
    run_queued(store)
    assert (store.state().labels.nodes, store.state().labels.edges) == (3, 2)


def test_staged_files_expire(store, place):
    run(store, Request(uploads={"graph": upload(store, b"a b\n")}, options={}))
    run(store, Request(uploads={"nodes": upload(store, b"a,Ann\n")}, defer=True))
    assert store.state().staged
    with Worker(**place, staged_seconds=0.5, lease_seconds=1.5):
        eventually(lambda: not store.state().staged, 30)
    assert "HOPMARK_STAGED_SECONDS" in jobs.list_jobs(store)[0].report["staged"]["notices"][0]
    assert store.state().labels
