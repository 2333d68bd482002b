"""Versions, leases, sweeping and damage, on a real Redis."""

import asyncio
import json
from functools import partial

import pytest
from redis.crc import key_slot

from hopmark.core.errors import HopmarkError
from hopmark.core.labels.build import sketch
from hopmark.core.queries.distances import distance
from hopmark.core.queries.lookup import node
from hopmark.core.settings import Settings
from hopmark.core.store.building import jobs
from hopmark.core.store.building.bundles import sweep, write_blob
from hopmark.core.store.changes import record
from hopmark.core.store.connection import Store
from hopmark.core.store.keys import CONTROL
from hopmark.core.store.records import Request, bundles_in
from hopmark.workers import housekeeping
from tests.support.graphs import SHAPES, random_example, with_weights
from tests.support.in_process import ask_service, load, reading, run, upload
from tests.support.processes import RedisServer, eventually

PATH, RING = with_weights(SHAPES["path"]), with_weights(SHAPES["ring"])
ENDS = partial(distance, source="n000000", target="n000066")


def stored_bundles(store):
    sweep(store)
    keys = store.client.keys(f"{store.keys.namespace}:*")
    return {key.decode().split(":")[1] for key in keys}


def code_of(store, query):
    with pytest.raises(HopmarkError) as failure:
        ask_service(store, query)
    return failure.value.code


def test_only_what_the_state_holds_outlives_a_sweep(store):
    load(store, PATH)
    load(store, RING)
    assert run(store, Request(uploads={"graph": upload(store, b"lonely")})).state == "failed"
    jobs.cancel(store, jobs.submit(store, Request(uploads={"graph": upload(store, b"a b")})).id)
    eventually(lambda: stored_bundles(store) <= set(bundles_in(store.state())), 10)
    assert ask_service(store, ENDS)[0]["distance"] == 1


def test_a_failover_that_loses_a_bundles_record_or_its_deletion_leaves_no_key(store, monkeypatch):
    monkeypatch.setattr(housekeeping, "_AUDIT_SECONDS", 0)
    jobs.submit(store, Request(options={}))
    attempt, chores = jobs.Attempt.claim(store), housekeeping.Housekeeping(store)
    key = store.keys.shard(write_blob(store, attempt.register, b"draft").id, 0)
    store.client.delete(store.keys.control("bundles"), store.keys.control("drafts"))
    attempt.fail(HopmarkError("internal", "It failed."))
    chores.do()
    assert not store.client.exists(key)
    store.client.hset(key, "0", "draft")
    chores.do()
    assert not store.client.exists(key)


def test_control_keys_share_a_cluster_slot_and_data_keys_do_not(store):
    assert len({key_slot(store.keys.control(name).encode()) for name in CONTROL}) == 1
    assert len({key_slot(store.keys.shard("bundle", n).encode()) for n in range(8)}) == 8


@pytest.mark.parametrize("fault", ["field", "key", "byte", "swap"])
def test_damage_is_an_error_and_a_reindex_repairs_it(store, fault):
    load(store, PATH)
    key, client = store.keys.shard(store.state().labels.sides[0].id, 0), store.client
    value = client.hget(key, "n000066")
    {
        "field": lambda: client.hdel(key, "n000066"),
        "key": lambda: client.delete(key),
        "byte": lambda: client.hset(key, "n000066", value[:13] + b"\xff" + value[14:]),
        "swap": lambda: client.hset(key, "n000066", client.hget(key, "n000001")),
    }[fault]()
    assert code_of(store, ENDS) == "index_damaged"
    assert run(store, Request(options={})).state == "succeeded"
    assert ask_service(store, ENDS)[0]["distance"] == 66


def test_a_query_whose_index_is_swept_under_it_starts_again_on_the_new_one(store):
    load(store, PATH)
    old, seen = store.state().labels, []

    async def interrupted(view):
        await view.counts()
        seen.append(view.origin.index)
        if view.origin.index == old.id:
            await asyncio.to_thread(load, store, RING)
            store.client.delete(store.keys.shard(old.sides[0].id, 0))
        return await ENDS(view)

    assert ask_service(store, interrupted)[0]["distance"] == 1
    assert seen == [old.id, store.state().labels.id]


@pytest.mark.parametrize("is_held", [False, True])
def test_a_reader_that_knows_the_old_index_answers_from_the_new_one_at_once(store, is_held):
    load(store, PATH)

    async def before_and_after():
        async with reading(store, is_held) as reader:
            before = await reader.answer(ENDS)
            await asyncio.to_thread(load, store, RING)
            after = await reader.answer(ENDS)
        return before["distance"], after["distance"]

    assert asyncio.run(before_and_after()) == (66, 1)


@pytest.mark.parametrize("error", [-1, 1])
def test_wrong_labels_are_never_published(store, monkeypatch, error):
    served = load(store, PATH).index
    gather = sketch.gather

    def faulty(*arguments):
        entries = gather(*arguments)
        entries.distances[entries.distances > 3] += error
        return entries

    monkeypatch.setattr(sketch, "gather", faulty)
    job = run(store, Request(options={}))
    assert job.error["code"] == "verification_failed"
    assert ask_service(store, ENDS)[0]["index"] == served


def test_a_cancelled_attempt_can_neither_write_nor_publish(store):
    served = load(store, PATH).index
    job = jobs.submit(store, Request(options={}))
    attempt = jobs.Attempt.claim(store)
    draft = write_blob(store, attempt.register, b"half an index")
    assert jobs.Attempt.claim(store) is None
    assert jobs.cancel(store, job.id).state == "cancelled"
    with pytest.raises(jobs.LeaseLostError):
        write_blob(store, attempt.register, b"more")
    with pytest.raises(jobs.LeaseLostError):
        attempt.succeed(store.state().model_copy(update={"labels": None}), {})
    assert store.state().labels.id == served
    assert draft.id not in stored_bundles(store)


def test_equal_requests_that_wait_together_are_one_job(store):
    first, again = (jobs.submit(store, Request(options={"seed": 1})) for _ in range(2))
    other = jobs.submit(store, Request(options={"seed": 2}))
    assert first.id == again.id != other.id
    assert jobs.Attempt.claim(store).job.id == first.id


def test_a_newer_format_is_refused(store):
    load(store, PATH)
    key = store.keys.control("state")
    document = json.loads(store.client.hget(key, "document")) | {"format_version": 99}
    store.client.hset(key, "document", json.dumps(document))
    with pytest.raises(HopmarkError, match=r"format version 99.*Upgrade"):
        ask_service(store, ENDS)
    assert "Upgrade" in run(store, Request(options={})).error["detail"]
    assert json.loads(store.client.hget(key, "document")) == document


def test_a_lost_log_of_changes_is_never_passed_over_in_silence(store):
    load(store, PATH)
    record(store, "edges", [["a", "b"]], [])
    record(store, "keywords", [["n000001", "lost"]], [])
    store.client.delete(store.keys.control("changes"), store.keys.control("keyword_changes"))
    record(store, "keywords", [["n000001", "kept"]], [])
    assert code_of(store, partial(node, id="n000001")) == "index_damaged"
    assert run(store, Request(is_automatic=True)).error["code"] == "index_damaged"
    assert "2 acknowledged" in run(store, Request(options={})).report["changes"]["notices"][0]
    assert ask_service(store, partial(node, id="n000001"))[0]["keywords"] == ["kept"]


def test_a_lost_job_record_does_not_block_the_queue(store):
    jobs.submit(store, Request(options={}))
    store.client.delete(store.keys.control("jobs"))
    assert load(store, PATH).index


def test_a_build_right_after_another_counts_the_retired_index_as_room():
    example = random_example(5000, 25_000)
    with RedisServer("--appendonly", "no") as server:
        store = Store(Settings(redis_url=server.url, lease_seconds=300))
        load(store, example)
        limit = server.client.info("memory")["used_memory"] + 2 * store.state().labels.size
        server.client.config_set("maxmemory", limit)
        for seed in (1, 2):
            assert run(store, Request(options={"method": "exact", "seed": seed})).error is None
        store.close()
