"""The awkward moments of following the log, and of the repairs and rebuilds behind it."""

import asyncio
from functools import partial

from hopmark import Index
from hopmark.app.launch.dataset import start_empty
from hopmark.core.queries.distances import distance
from hopmark.core.store.building import jobs
from hopmark.core.store.building.bundles import sweep
from hopmark.core.store.building.uploads import begin_upload
from hopmark.core.store.changes import record
from hopmark.core.store.records import Request
from tests.support.graphs import SHAPES, with_weights
from tests.support.in_process import ask_service, load, reading, run

PATH = with_weights(SHAPES["path"])
ENDS = partial(distance, source="n000000", target="n000066")


def test_a_query_that_wakes_just_as_an_earlier_read_ends_still_sees_its_change(store):
    load(store, PATH)

    async def at_that_moment():
        async with reading(store, is_held=True) as replica:
            follower, apply, later = replica._copies.held, replica._copies.held._apply, []
            record(store, "edges", [["n000000", "n000060"]], [])
            head = await replica.pipeline.head()

            def apply_and_change(*arguments):
                is_applied = apply(*arguments)
                if not later:
                    revision = record(store, "edges", [["n000000", "n000066"]], []).revision
                    newer = head._replace(revision=revision, edits=2)
                    later.extend([revision, asyncio.create_task(follower.latest(newer))])
                return is_applied

            follower._apply = apply_and_change
            await follower.latest(head)
            assert (await later[1])[1] == later[0]

    asyncio.run(at_that_moment())


def test_a_long_log_of_large_and_small_changes_is_read_whole(store):
    load(store, PATH)
    for turn in range(300):
        padding = [["x" * 4000, "y"]] * (300 if turn % 50 == 7 else 0)
        record(store, "edges", [[f"c{turn}", f"c{turn + 1}"]], padding)
    assert ask_service(store, partial(distance, source="c0", target="c300"))[0]["distance"] == 300


def test_repair_gives_up_on_more_nodes_than_it_has_room_for_and_nothing_waits_for_it():
    index = Index.from_edges([(1, 2)], [1])
    index.change_edges(add=[(2, 3, 1)])
    index.change_nodes(add=[{"id": f"new{n}"} for n in range(17_000)])
    assert index._live.repairs.needs_a_rebuild
    assert index.pairs([(1, 3)] * 100_000).tolist() == [2] * 100_000


def test_keyword_changes_that_format_1_left_in_the_log_get_their_rebuild(store):
    load(store, PATH)
    record(store, "keywords", [["n000001", "go"]], [])
    store.client.hdel(store.keys.control("state"), "rebuild_at", "rebuild_by")
    assert jobs.Attempt.claim(store).job.request.is_automatic


def test_a_failing_rebuild_is_not_hurried(store):
    load(store, PATH, method="exact", memory_budget="5kB")
    record(store, "edges", [[f"x{n}", "n000001"] for n in range(500)], [])
    assert run(store, Request(is_automatic=True)).state == "failed"
    store.control("hurry", store.state().version)
    rest = float(store.client.hget(store.keys.control("state"), "rest_until"))
    assert rest > store.client.time()[0] + 50


def test_the_log_is_trimmed_once_an_upload_that_held_it_is_given_up(store):
    load(store, PATH)
    abandoned, log = begin_upload(store), store.keys.control("changes")
    record(store, "nodes", [["x", "Name"]], [])
    run(store, Request(is_automatic=True))

    def entries_after_a_trim():
        if store.client.hexists(store.keys.control("state"), "trim_at"):
            store.client.hset(store.keys.control("state"), "trim_at", 1)
        sweep(store)
        return store.client.xlen(log)

    assert [entries_after_a_trim() for _ in range(3)] == [1, 1, 1]
    abandoned.discard()
    assert entries_after_a_trim() == 0


def test_an_empty_start_that_was_cut_short_can_be_repeated(store):
    assert start_empty(store, {"directed": True}, {}) == start_empty(store, {"directed": True}, {})
