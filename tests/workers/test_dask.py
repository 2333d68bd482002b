"""Sketches built on a real Dask cluster, against those built here."""

import subprocess
import sys
from functools import partial

import pytest

from hopmark.core.graph.ids import text_array
from hopmark.core.queries.distances import batch, matrix_cells
from hopmark.core.queries.nearest.search import search
from hopmark.core.store.building import jobs
from hopmark.core.store.building.bundles import sweep
from hopmark.core.store.records import Request
from hopmark.workers.job import run_job
from hopmark.workers.tracker import Tracker
from tests.support.graphs import KIND_IDS, KINDS, Example, random_example
from tests.support.in_process import ask_service, plain, run, store_with, upload
from tests.support.people import keyword_file, question_of, random_keywords
from tests.support.processes import environment, eventually, free_port
from tests.support.servers.dask import DaskCluster

WEIGHTS = [0, 0.5, 1, 2, 300]
GRAPH = random_example(700, 1500)


@pytest.fixture(scope="module")
def cluster():
    with DaskCluster(2) as own:
        yield own


def request(store, example, **options):
    files = {
        "graph": upload(store, example.text(), **example.reading),
        "keywords": upload(store, keyword_file(random_keywords(example.ids))),
    }
    return Request(uploads=files, options=options, fresh_options=True)


def answers(store, example):
    ids = example.ids
    sources, targets = matrix_cells(40, len(ids))
    queries = [
        partial(batch, ids=text_array(ids[::7][:40] + ids), sources=sources, targets=targets)
    ]
    queries += [partial(search, query=question_of(id, ["half"])) for id in ids[::40]]
    cells, *found = ask_service(store, *queries)
    return plain([cells.distances, cells.proven, *found])


def compare(store, cluster, example, **options):
    assert run(store, request(store, example, **options)).state == "succeeded"
    here, expected = store.state().labels, answers(store, example)
    with store_with(store, dask_scheduler=cluster.address) as own:
        job = run(own, request(own, example, **options))
    there = store.state().labels
    assert (job.error, there.id != here.id) == (None, True)
    assert (there.global_landmarks, there.accuracy) == (here.global_landmarks, here.accuracy)
    assert answers(store, example) == expected
    return there


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
def test_a_tuned_sketch_answers_as_a_local_one(store, cluster, directed, weighted):
    example = random_example(700, 1800, 1, directed, weighted, [1, 1.5, 2])
    labels = compare(store, cluster, example, max_stretch=0.002, radius=1)
    assert (labels.method, labels.machines, labels.global_landmarks > 100) == ("sketch", 2, True)


def test_long_paths_wide_balls_and_auto(store, cluster):
    ring = Example(600, [(i, (i + 1) % 600, 1) for i in range(600)])
    assert compare(store, cluster, ring, landmarks=5, radius=4).machines == 2
    exact = compare(store, cluster, GRAPH)
    assert (exact.method, exact.machines) == ("exact", 1)
    sketch = compare(store, cluster, GRAPH, memory_budget=exact.size * 2 // 3)
    assert (sketch.method, sketch.machines) == ("sketch", 2)


class WithBlocks(Example):
    """Its edges have a type and a time. Blocks join its nodes too, and would be short cuts."""

    @property
    def reading(self):
        return {"typed": True, "time_column": "time"}

    def text(self):
        ids = self.ids
        rows = [(ids[a], ids[b], "knows") for a, b, _ in self.edges]
        rows += [(id, ids[0], "block") for id in ids]
        lines = (f"{a},{b},{type},2024-05-01\n" for a, b, type in rows)
        return "".join(["source,target,type,time\n", *lines]).encode()


def test_its_labels_follow_the_default_types(store, cluster):
    example = WithBlocks(GRAPH.n, GRAPH.edges)
    assert compare(store, cluster, example, landmarks=700, avoid_edge_type=["block"]).machines == 2
    sources, targets = matrix_cells(1, example.n)
    ids = text_array([example.ids[1], *example.ids])
    [cells] = ask_service(store, partial(batch, ids=ids, sources=sources, targets=targets))
    assert cells.distances.tolist() == GRAPH.truth[1].tolist()


class Saboteur(Tracker):
    """Does something once, when a job first reports a phase."""

    def __init__(self, phase, act):
        super().__init__()
        self._acts = {phase: act}

    def __call__(self, phase, share):
        self._acts.pop(phase, lambda: None)()
        super().__call__(phase, share)


def sabotaged(store, cluster, phase, act):
    with store_with(store, dask_scheduler=cluster.address, dask_seconds=5) as own:
        job = jobs.submit(own, request(own, GRAPH, landmarks=600))
        run_job(jobs.Attempt.claim(own), Saboteur(phase, partial(act, job)))
    return jobs.find_job(store, job.id)


def test_the_tasks_of_a_cancelled_job_leave_nothing(store, cluster, redis_server):
    def bundles():
        sweep(store)
        keys = redis_server.client.scan_iter(f"{store.settings.namespace}:*")
        return {key.split(b":")[1] for key in keys}

    run(store, request(store, GRAPH))
    state, before = store.state(), bundles()
    with pytest.raises(jobs.LeaseLostError):
        sabotaged(store, cluster, "store", lambda job: jobs.cancel(store, job.id))
    assert store.state() == state

    eventually(lambda: bundles() <= before, 20)


def test_a_lost_worker_costs_only_time_and_a_lost_scheduler_changes_nothing(store, cluster):
    run(store, request(store, GRAPH, landmarks=600))
    expected = answers(store, GRAPH)
    job = sabotaged(store, cluster, "store", lambda _: cluster.workers[0].popen.kill())
    assert (job.state, answers(store, GRAPH)) == ("succeeded", expected)
    state = store.state()
    job = sabotaged(store, cluster, "label", lambda _: cluster.scheduler.popen.kill())
    assert (job.error["code"], cluster.address in job.error["detail"]) == ("worker_lost", True)
    assert store.state() == state


def test_a_scheduler_that_is_not_there(store):
    with store_with(store, dask_scheduler=f"127.0.0.1:{free_port()}", dask_seconds=0.2) as own:
        assert "cannot be reached" in run(own, request(own, GRAPH, landmarks=9)).error["detail"]


def test_without_the_extra_the_worker_says_so(place):
    program = (
        "import sys; sys.modules['distributed'] = None; import hopmark.app.cli.main as m; m.main()"
    )
    command = [sys.executable, "-c", program, "worker", "--dask-scheduler", "127.0.0.1:1"]
    result = subprocess.run(
        command, env=environment(**place), capture_output=True, text=True, timeout=60
    )
    assert (result.returncode, "hopmark[dask]" in result.stderr) == (2, True)
