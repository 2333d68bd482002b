"""Changes through the service: who sees them, how they are kept, and the rebuilds that follow."""

import asyncio
import contextlib
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
import redis

from hopmark import HopmarkError
from hopmark.core.graph import tables
from hopmark.core.queries.distances import distance
from hopmark.core.settings import Settings
from hopmark.core.store.building import jobs
from hopmark.core.store.building.sources import read_attributes
from hopmark.core.store.changes import record
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Request
from hopmark.core.store.serving.replica import Replica
from tests.support.graphs import SHAPES, random_example, with_weights
from tests.support.in_process import load, reading, run, run_queued, store_with, upload
from tests.support.people import ranking
from tests.support.processes import TOKEN, Api, Client, Serve, eventually, run_hopmark
from tests.support.servers.tcp import TcpServer

PATH = with_weights(SHAPES["path"])
ENDS = partial(distance, source="n000000", target="n000066")


@pytest.fixture(scope="module")
def lone_place(redis_server):
    return {"redis_url": redis_server.url, "namespace": "lone", "rebuild_after_seconds": 3600}


@pytest.fixture(scope="module")
def lone_clients(lone_place):
    with contextlib.ExitStack() as stack:
        processes = [stack.enter_context(Api(**lone_place, hold_bytes=most)) for most in ("", 0)]
        yield [stack.enter_context(Client(process.url)) for process in processes]


@pytest.fixture
def lone(lone_clients, lone_place, redis_server):
    """An API process that holds the index, one that does not, and their store. There is no worker."""
    for key in redis_server.client.scan_iter("*lone*"):
        redis_server.client.unlink(key)
    with contextlib.closing(Store(Settings(**lone_place, lease_seconds=300))) as store:
        yield *lone_clients, store


def test_an_app_starts_from_nothing_and_reads_its_writes_anywhere(lone):
    one, other, store = lone
    assert other.get("/readyz").status_code == 503
    ann = {"id": "ann", "name": "Ann Lee", "keywords": ["Go"]}
    receipt = one.patch("/admin/nodes", json={"add": [ann]}).json()
    assert other.answer("/node", id="ann").items() >= {"keywords": ["go"]}.items()
    assert other.answer("/index").items() >= {"nodes": 1, "edges": 0, **receipt}.items()
    for _ in range(2):  # before the first build, and after it
        for writer, reader in [(one, other), (other, one)]:
            for change, length in [("add", 1), ("add", 1), ("remove", None)]:
                later = writer.patch("/admin/edges", json={change: [["bo", "ann"]]}).json()
                assert later["revision"] > receipt["revision"]
                receipt, answer = later, reader.answer("/distance", source="bo", target="ann")
                assert (answer["distance"], answer["revision"]) == (length, later["revision"])
        assert run(store, Request()).state == "succeeded"
        assert one.answer("/nodes")["revision"] == receipt["revision"]


def test_every_answer_has_whole_patches_and_says_which(lone):
    """Each PATCH moves the one edge of a hub, and every state has just one."""
    *clients, store = lone
    load(store, PATH)
    done, leaves, moves = threading.Event(), PATH.ids[:20], {}

    def watch(client):
        with Client(client.base_url) as own:
            body = {"sources": ["hub"], "targets": leaves}
            return [own.post("/distance/matrix", json=body).json() for _ in iter(done.is_set, True)]

    def move(turn):
        old, new = leaves[(turn - 1) % 20], leaves[turn % 20]
        change = {"remove": [["hub", old]], "add": [["hub", new]]}
        moves[clients[turn % 2].patch("/admin/edges", json=change).json()["revision"]] = turn % 20

    move(0)
    with ThreadPoolExecutor(2) as pool:
        watchers = [pool.submit(watch, client) for client in clients]
        try:
            for turn in range(1, 200):
                move(turn)
                if turn % 60 == 0:
                    run(store, Request(is_automatic=True))
        finally:
            done.set()
    for answers in (watcher.result() for watcher in watchers):
        revisions = [answer["revision"] for answer in answers]
        assert revisions == sorted(revisions)
        assert len(set(revisions)) > 5
        for answer in answers:
            place = moves[answer["revision"]]
            assert answer["distances"] == [[1 + abs(leaf - place) for leaf in range(20)]]


def test_a_huge_patch_shows_at_once(lone):
    one, other, store = lone
    load(store, PATH)
    one.until_held()
    chain = [[f"c{n}", f"c{n + 1}"] for n in range(100_000)]
    assert other.patch("/admin/edges", json={"add": [*chain, ["c0", "n000000"]]}).is_success
    assert one.distance("n000066", "c100000") == 66 + 1 + 100_000


def test_an_empty_graph_of_any_kind(lone):
    one, other, store = lone
    load(store, PATH)
    one.patch("/admin/edges", json={"add": [["old", "n000001"]]})
    accepted = one.delete("/admin/graph", params={"directed": True, "weighted": True})
    assert one.patch("/admin/edges", json={"add": [["a", "b"]]}).status_code == 422
    run_queued(store)
    one.success(accepted)
    wanted = {"nodes": 0, "edges": 0, "directed": True, "weighted": True, "pending_changes": 0}
    assert other.answer("/index").items() >= wanted.items()
    one.patch("/admin/edges", json={"add": [["a", "b", 2.5]]})
    for client in (one, other):
        assert [client.distance("a", "b"), client.distance("b", "a")] == [2.5, None]


def test_a_rename_reaches_the_keywords(lone):
    *clients, store = lone
    people = upload(store, b"id,name,tags\na,Robin Elm,\nb,Robin Ash,robin\n", text_column=["name"])
    run(
        store, Request(uploads={"graph": upload(store, b"a b\nb c\n"), "nodes": people}, options={})
    )
    renamed = [{"id": id, "name": "Sam Elm"} for id in "abc"]
    clients[0].patch("/admin/nodes", json={"add": renamed})
    for _ in range(2):
        for client in clients:
            found = [
                [id for _, id in ranking(client.answer("/search", source="a", keyword=word))]
                for word in ("robin", "sam", "ash")
            ]
            assert found == [["b"], ["b", "c"], []]  # b has robin as a tag, too
            assert client.answer("/node", id="a")["keywords"] == ["elm", "sam"]
        run(store, Request(options={}))


@pytest.mark.parametrize("text_column", [["name"], None])
def test_format_1_did_not_say_whether_names_were_text_so_that_is_inferred(store, text_column):
    people = upload(store, b"id,name,tags\na,Robin Elm,elm\nb,Bo,go\n", text_column=text_column)
    run(store, Request(uploads={"nodes": people}))
    arrays = tables.arrays_of_attributes(read_attributes(store, store.state().sources["nodes"]))
    old = {
        name: array for name, array in arrays.items() if not name.startswith(("words", "names_are"))
    }
    words = tables.attributes_of_arrays(old).words
    assert (words and sorted(words["keyword"].to_pylist())) == (
        text_column and ["bo", "elm", "robin"]
    )


def test_a_failing_rebuild_shows_and_answers_stay_right(lone):
    one, _, store = lone
    load(store, PATH, method="exact", memory_budget="5kB")
    one.patch("/admin/edges", json={"add": [[f"x{n}", "n000001"] for n in range(500)]})
    assert run(store, Request(is_automatic=True)).state == "failed"
    assert one.answer("/index")["rebuild_error"]["code"] == "over_budget"
    assert "hopmark_rebuild_failing 1" in one.get("/metrics").text
    assert one.distance("x1", "x2") == 2
    run(store, Request(options={"memory_budget": None}))
    assert one.answer("/index")["rebuild_error"] is None


def test_rebuilds_rest_for_nine_times_a_build_unless_repair_gives_up(place):
    with contextlib.closing(
        Store(Settings(**place, lease_seconds=300, repair_bytes=1024))
    ) as store:
        load(store, random_example(300, 600))
        jobs.submit(store, Request(options={}))
        attempt, key = jobs.Attempt.claim(store), store.keys.control("state")
        attempt.seconds = 1000
        attempt.succeed(store.state(), {})
        assert float(store.client.hget(key, "rest_until")) - time.time() == pytest.approx(
            9000, 0.01
        )
        record(store, "edges", [[f"n00000{n}", f"n00010{n}"] for n in range(10)], [])
        store.client.hset(key, "rebuild_at", 1)  # the changes have paused
        assert jobs.Attempt.claim(store) is None
        with store_with(store, rebuild_after_seconds=0) as timed:
            timed_attempt = jobs.Attempt.claim(timed)
            jobs.cancel(store, timed_attempt.job.id)
        store.client.hset(key, "rebuild_at", 1)

        async def until_hurried():
            reader = Replica(store)
            watching = asyncio.create_task(reader.watch())
            attempt = await asyncio.to_thread(eventually, lambda: jobs.Attempt.claim(store))
            answer = await reader.answer(partial(distance, source="n000009", target="n000109"))
            watching.cancel()
            await reader.close()
            return (
                attempt.job.request.is_automatic,
                answer["distance"],
                reader.standing().repair_bytes,
            )

        is_automatic, length, size = asyncio.run(until_hurried())
        assert (is_automatic, length, size <= 1024) == (True, 1, True)


def test_replicas_can_be_waited_for_and_a_change_that_a_failover_lost_is_forgotten():
    with TcpServer() as primary, TcpServer() as replica:
        replica.follow(primary)
        settings = Settings(redis_url=primary.url, lease_seconds=300, redis_timeout_seconds=2)
        with (
            contextlib.closing(Store(settings)) as store,
            store_with(store, wait_replicas=1) as safe,
        ):
            load(store, PATH)

            async def across_a_failover():
                async with reading(store, is_held=True) as reader:
                    record(safe, "edges", [["n000000", "n000060"]], [])
                    replica.client.replicaof("NO", "ONE")
                    with pytest.raises(HopmarkError, match=r"0 of the 1.*safe to send") as refusal:
                        record(safe, "edges", [["n000000", "n000066"]], [])
                    assert refusal.value.code == "store_unavailable"
                    assert (await reader.answer(ENDS))["distance"] == 1
                    primary.follow(replica)  # which rolls it back
                    primary.client.replicaof("NO", "ONE")
                    record(store, "edges", [["n000060", "n000062"]], [])
                    assert (await reader.answer(ENDS))["distance"] == 6

            asyncio.run(across_a_failover())


@pytest.mark.slow
def test_an_empty_service_the_command_line_and_a_removal_that_removes(tmp_path):
    def traces(name):
        files = [file.read_bytes() for file in (tmp_path / "appendonlydir").iterdir()]
        with redis.Redis(unix_socket_path=str(tmp_path / "store.sock")) as server:
            values = [server.dump(key) or b"" for key in server.scan_iter()]
        return [name in content for content in files + values]

    def is_gone(name):
        with contextlib.suppress(FileNotFoundError):  # amid the rewrite
            return not any(traces(name))

    with Serve(tmp_path, "--directed", "--weighted", rebuild_after_seconds=0) as serve:
        with serve.client() as client:
            hopmark = partial(run_hopmark, url=serve.url, admin_token=TOKEN)
            assert client.answer("/index").items() >= {"directed": True, "weighted": True}.items()
            hopmark(
                "add", "node", "b", "--name", "Quirin Zyx", "--keyword", "go"
            ).check_returncode()
            receipt = json.loads(hopmark("add", "edge", "a", "b", 1.5, "--json").stdout)
            found = client.answer("/search", source="a", keyword="go")
            assert (ranking(found), found["revision"]) == ([(1.5, "b")], receipt["revision"])
            eventually(lambda: not client.answer("/index")["pending_changes"])
            assert not is_gone(b"Quirin")
            hopmark("remove", "node", "b").check_returncode()
            assert client.get("/node?id=b").status_code == 404
            eventually(lambda: is_gone(b"Quirin") and is_gone(b"quirin"), 60)
    assert "empty service" in run_hopmark("serve", "--undirected", data_dir=tmp_path, port=0).stderr
