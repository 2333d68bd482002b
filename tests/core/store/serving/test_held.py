"""The held copy: one for each host, beyond damage, and never needed for a right answer."""

import asyncio
import errno
import os
import re
import resource
import signal
import sys
import threading
from functools import partial
from pathlib import Path

import psutil
import pytest

from hopmark.core.queries.distances import distance
from hopmark.core.queries.routes.paths import path
from hopmark.core.store.changes import record
from hopmark.core.store.records import Request
from hopmark.core.store.serving import copies
from hopmark.core.store.serving.copies import Mode
from hopmark.core.store.serving.held import copy, filling
from hopmark.core.store.serving.replica import Replica
from tests.support.graphs import SHAPES, with_weights
from tests.support.in_process import ask_service, load, reading, run, settle, store_with
from tests.support.processes import Api, Client, eventually

PATH = with_weights(SHAPES["path"])
ENDS = partial(distance, source="n000000", target="n000066")

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux shares the copy")


def copies_of(process):
    """The inodes of the copies that a process maps."""
    maps = Path(f"/proc/{process.popen.pid}/maps").read_text()
    return set(re.findall(r"(\d+) +/memfd:hopmark-index", maps))


def test_the_processes_of_a_host_share_one_sealed_copy_and_let_go_of_old_ones(store, place):
    load(store, PATH)
    with Api(**place) as first, Api(**place) as second, Client(second.url) as client:
        eventually(lambda: copies_of(first) and copies_of(second))
        old = copies_of(first)
        assert (len(old), copies_of(second)) == (1, old)
        links = Path(f"/proc/{second.popen.pid}/fd").iterdir()
        file = next(link for link in links if "hopmark-index" in str(link.resolve()))
        with file.open("r+b", 0) as opened:
            for damage in (lambda: opened.write(b"x"), lambda: opened.truncate(100)):
                with pytest.raises(PermissionError):
                    damage()

        load(store, with_weights(SHAPES["ring"]))
        assert client.distance("n000000", "n000066") == 1
        eventually(
            lambda: copies_of(first) - old == copies_of(first) == copies_of(second) != set(), 30
        )
        assert len(new := copies_of(first)) == 1
        for process in (first, second):  # one of them made it, and the other takes its place
            process.stop(signal.SIGKILL)
            process.start()
            assert eventually(partial(copies_of, process)) == new


def why_not_held(store):
    async def hold():
        async with copy.held_copy(store, store.state()):
            pass

    with pytest.raises(copy.CannotHoldError) as refusal:
        asyncio.run(hold())
    return str(refusal.value)


def test_an_index_over_the_limit_is_fetched(store):
    load(store, PATH)
    for limit in (10, store.state().labels.size + 10):  # seen at once, and only while it is written
        with store_with(store, hold_bytes=limit) as limited:
            assert "HOPMARK_HOLD_BYTES" in why_not_held(limited)


def test_with_no_room_for_the_copy_labels_are_fetched(store, place):
    with Api(**place) as process, Client(process.url) as client:
        client.get("/healthz")
        psutil.Process(process.popen.pid).rlimit(resource.RLIMIT_FSIZE, (4096, 4096))
        load(store, PATH)
        process.wait_for(f"not held.*{os.strerror(errno.EFBIG)}")
        assert (client.distance("n000000", "n000066"), client.answer("/index")["held"]) == (
            66,
            False,
        )
        assert not copies_of(process)


def test_a_damaged_value_is_never_held(store):
    load(store, PATH)
    key = store.keys.shard(store.state().labels.sides[0].id, 0)
    store.client.hset(key, "n000005", store.client.hget(key, "n000006"))
    assert "checksum" in why_not_held(store)


def test_a_large_index_is_read_by_a_child_which_may_be_killed(store, monkeypatch):
    load(store, PATH)
    monkeypatch.setattr(copy, "_BYTES_ON_A_THREAD", 0)

    def child():
        children = psutil.Process().children()
        return next((own for own in children if filling.__name__ in own.cmdline()), None)

    killer = threading.Thread(target=lambda: eventually(child, 30).kill())
    killer.start()
    assert "status -9" in why_not_held(store)
    killer.join()
    assert ask_service(store, ENDS, is_held=True)[0]["distance"] == 66


def test_while_the_next_copy_is_made_the_last_answers_with_all_changes(store, monkeypatch):
    load(store, PATH)
    may_fill, fill = threading.Event(), filling.fill

    async def across_a_rebuild():
        async with reading(store, is_held=True) as replica:
            monkeypatch.setattr(filling, "fill", lambda *a: may_fill.wait(60) and fill(*a))
            monkeypatch.setattr(copies, "read_tables", None)  # no query may wait for those
            record(store, "edges", [["n000000", "n000060"]], [])
            index = run(store, Request(is_automatic=True)).index
            record(store, "edges", [["n000060", "n000065"]], [])
            during = await replica.answer(partial(path, **ENDS.keywords))
            assert (during["distance"], during["index"], replica.mode) == (
                3,
                index,
                Mode.STANDING_IN,
            )
            may_fill.set()
            await settle(replica)
            assert await replica.answer(partial(path, **ENDS.keywords)) == during

    asyncio.run(across_a_rebuild())


def test_a_job_that_only_stages_a_file_keeps_the_copy(store):
    load(store, PATH)

    async def across_a_job():
        replica = Replica(store)
        await settle(replica)
        run(store, Request(drops_staged=True))
        await replica.answer(ENDS)
        assert (replica.mode, replica.state.version) == (Mode.HELD, store.state().version)
        await replica.close()

    asyncio.run(across_a_job())
