"""The jobs that nobody asks for: a damaged index, lists for a process that fetches, and costly changes."""

import numpy as np
import pytest

from hopmark.core.graph.attributes import Attributes, pair_table
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.tables import Tables
from hopmark.core.search import catalog
from hopmark.core.search.directory import build_directory
from hopmark.core.store.building import jobs
from hopmark.core.store.building.mending import mend_if_keys_are_lost
from hopmark.core.store.changes import record
from hopmark.core.store.records import Request
from tests.support.graphs import SHAPES, Example, random_example, with_weights
from tests.support.in_process import load, run, run_queued, upload
from tests.support.people import brute_force, keyword_file, random_keywords, ranking
from tests.support.processes import eventually
from tests.support.threads import api_thread, worker_thread

PATH = with_weights(SHAPES["path"])
ENDS = "n000000", "n000066"


def label_key(store):
    return store.keys.shard(store.state().labels.sides[0].id, 0)


@pytest.mark.parametrize("part", ["labels", "nodes", "postings"])
def test_a_worker_finds_a_lost_key_and_builds_the_index_again(store, place, part):
    run(store, Request(uploads={"keywords": upload(store, b"n000001 go\n")}))
    load(store, PATH)
    mend_if_keys_are_lost(store)
    assert jobs.Attempt.claim(store) is None
    before = store.state()
    lost = before.labels.sides[0] if part == "labels" else getattr(before.catalog, part)
    assert store.client.delete(store.keys.shard(lost.id, 0))
    with worker_thread(**place):
        eventually(lambda: store.state().index != before.index, 60)
    with api_thread(**place, hold_bytes=0) as client:
        assert ranking(client.answer("/search", source=ENDS[1], keyword="go")) == [(65, "n000001")]


@pytest.mark.parametrize("settings", [{}, {"hold_bytes": 0}], ids=["held", "fetched"])
def test_an_api_process_that_reads_an_altered_value_has_it_built_again(store, place, settings):
    load(store, PATH)
    store.client.hset(label_key(store), ENDS[1], store.client.hget(label_key(store), "n000001"))
    with api_thread(**place, **settings) as client:
        if settings:  # else it is loading the copy that shows it
            refusal = client.get("/distance?source={}&target={}".format(*ENDS))
            assert refusal.json()["code"] == "index_damaged"
        eventually(lambda: client.answer("/admin/jobs")["jobs"][0]["state"] == "queued", 60)
        run_queued(store)
        assert client.distance(*ENDS) == 66


def test_mending_drops_no_change_in_silence_and_is_not_tried_over_and_over(store):
    load(store, PATH)
    record(store, "edges", [[*ENDS]], [])
    store.client.delete(label_key(store), store.keys.control("changes"))
    for _ in range(3):
        mend_if_keys_are_lost(store)
        run_queued(store)
    failed, loaded = jobs.list_jobs(store)
    assert (failed.error["code"], loaded.state) == ("index_damaged", "succeeded")
    assert "1 acknowledged changes are missing" in failed.error["detail"]


def test_lists_are_stored_only_once_a_process_fetches(store, place, monkeypatch):
    monkeypatch.setattr(catalog, "LEAST_WORK_FOR_LISTS", 10**9)
    graph = random_example(600, 1500)
    held = random_keywords(graph.ids)
    truth = brute_force(
        dict(zip(graph.ids, graph.truth[5], strict=True)), held, "n000005", ["half"]
    )
    run(store, Request(uploads={"keywords": upload(store, keyword_file(held))}))
    load(store, graph)
    without = store.state()
    with api_thread(**place, hold_bytes=0) as client:
        assert ranking(client.answer("/search", source="n000005", keyword="half")) == truth
        eventually(lambda: run_queued(store) or store.state().catalog.has_all_lists, 60)
        assert ranking(client.answer("/search", source="n000005", keyword="half")) == truth
    assert store.state().index == without.index
    assert store.state().catalog.size > 2 * without.catalog.size
    load(store, graph)
    assert store.state().catalog.has_all_lists


def test_the_lists_of_neither_a_rare_nor_a_common_keyword_are_held(monkeypatch):
    monkeypatch.setattr(catalog, "LEAST_WORK_FOR_LISTS", 2000)
    graph = Example(20_000, [(node, node + 1, 1) for node in range(19_999)]).graph()
    ids, sizes = graph.ids.to_pylist(), {"common": 5000, "middling": 250, "rare": 100}
    pairs = pair_table((id, keyword) for keyword, size in sizes.items() for id in ids[:size])
    holders = Attributes(text_array(ids), text_array([""] * len(ids)), pairs)
    directory = build_directory(Tables(graph, Attributes(), holders))
    held = catalog.worth_holding(directory, graph, label_bytes=30 * graph.nodes)
    assert directory.keywords.texts.take(held) == ["middling"]


def test_searches_that_changes_have_forced_hurry_the_rebuild(store, place):
    load(store, with_weights(SHAPES["path"], weighted=True, weights=[1]))
    key, pairs = store.keys.control("state"), {"pairs": [ENDS] * 2000}
    store.client.hset(key, "rest_until", 10**10)
    with api_thread(**place) as client:
        client.until_held()
        client.patch("/admin/edges", json={"add": [["n000030", "n000031", 5]]})

        def has_hurried():
            assert np.unique(client.post("/distance/pairs", json=pairs).json()["distances"]) == [70]
            return not store.client.hexists(key, "rest_until")

        eventually(has_hurried, 60)
