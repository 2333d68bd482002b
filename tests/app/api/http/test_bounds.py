"""Work that takes long: it ends with its client or its time, holds up nobody, and may finish."""

import asyncio
import contextlib
import http.client
import json
import random
import select
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from hopmark.core.queries.distances import distance
from hopmark.core.settings import Settings
from hopmark.core.store.building.bundles import sweep
from hopmark.core.store.connection import Store
from tests.support.graphs import SHAPES, grid, with_weights
from tests.support.in_process import ask_service, load
from tests.support.processes import PATIENCE, Api, Client, begin_request, eventually
from tests.support.threads import api_thread

GRID = with_weights(grid(150), weighted=True, weights=range(1, 100))
NEIGHBOURS = {"source": GRID.ids[0], "target": GRID.ids[1]}


def endless_batch():
    """Minutes of searching."""
    draw = random.Random(0).choice
    pairs = [[draw(GRID.ids), draw(GRID.ids)] for _ in range(50_000)]
    return json.dumps({"pairs": pairs, "exact": True}).encode()


@pytest.fixture(scope="module")
def grid_place(redis_server):
    place = {"redis_url": redis_server.url, "namespace": "grid"}
    with contextlib.closing(Store(Settings(**place, lease_seconds=300))) as store:
        load(store, GRID, landmarks=1, radius=0, order="degree")
    return place


def is_busy(process):
    return psutil.Process(process.popen.pid).cpu_percent(0.3) > 10


def test_batches_hold_up_no_single_question_and_end_when_their_clients_leave(grid_place):
    body = endless_batch()
    with Api(**grid_place, max_graph_searches=4) as process, Client(process.url) as client:
        assert client.answer("/path", **NEIGHBOURS)["path"]
        with contextlib.ExitStack() as stack:
            batches = [
                stack.enter_context(begin_request(process.url, "POST /distance/pairs", body))
                for _ in range(5)
            ]
            refused, *_ = select.select(batches, [], [], PATIENCE)[0]  # so the other four run
            with http.client.HTTPResponse(refused) as response:
                response.begin()
                assert b"of batches" in response.read()
            assert client.answer("/path", **NEIGHBOURS)["path"]
        eventually(lambda: not is_busy(process), 20)
        small = {"pairs": [[GRID.ids[n], GRID.ids[-n]] for n in range(1, 21)], "exact": True}
        assert client.post("/distance/pairs", json=small).is_success
        assert "Traceback" not in process.output


def test_a_request_has_a_deadline_and_an_upload_one_for_each_pause(grid_place):
    with Api(**grid_place, request_timeout_seconds=1) as process, Client(process.url) as client:
        eventually(lambda: client.get("/path", params=NEIGHBOURS).is_success)
        late = client.post("/distance/pairs", content=endless_batch(), timeout=30)
        assert (late.status_code, late.json()["code"]) == (503, "overloaded")
        assert "HOPMARK_REQUEST_TIMEOUT_SECONDS" in late.json()["detail"]
        eventually(lambda: not is_busy(process), 60)
        for line in ("POST /distance/pairs", "PUT /admin/nodes"):
            with begin_request(process.url, line, 100) as silent:
                assert silent.recv(100).startswith(b"HTTP/1.1 503")
        trickle = (time.sleep(0.1) or b"a\n" for _ in range(15))
        assert client.put("/admin/nodes?defer=true", content=trickle).status_code == 202


def test_exports_are_few_at_a_time(grid_place, redis_server):
    with api_thread(**grid_place, max_exports=1) as client:
        assert client.get("/admin/export").is_success
        redis_server.client.client_pause(1500)
        with ThreadPoolExecutor(2) as pool:
            both = sorted(pool.map(client.get, ["/admin/export"] * 2), key=lambda r: r.status_code)
        assert [response.status_code for response in both] == [200, 503]
        assert "HOPMARK_MAX_EXPORTS" in both[1].text


def test_a_query_that_outlasts_its_index_finishes_on_it(store):
    served = load(store, with_weights(SHAPES["path"])).index
    tries = []

    async def slow(view):
        tries.append(await view.counts())
        if len(tries) == 1:
            await asyncio.to_thread(load, store, with_weights(SHAPES["ring"]))
            await asyncio.sleep(3.5)
            await asyncio.to_thread(sweep, store)
        return await distance(view, "n000000", "n000066")

    assert ask_service(store, slow)[0].items() >= {"distance": 66, "index": served}.items()
