"""`min_revision`: answers with no trip to Redis, which go on while it is away."""

import asyncio
import contextlib
import time

import pytest

import hopmark
from hopmark.app.api.queries.endpoints import ENDPOINTS
from hopmark.core.store.serving import replica
from hopmark.core.store.serving.pipeline import Pipeline
from tests.app.api.http.test_direct import ASKED, EDGES, PAIR, UNUSUAL
from tests.support.processes import TOKEN, RedisServer, eventually, paused
from tests.support.threads import api_thread, worker_thread


@pytest.fixture
def unwatched(monkeypatch):
    """A process that starts now learns nothing by itself, and what it knows never gets old."""
    monkeypatch.setattr(replica, "_WATCH_SECONDS", 3600)
    monkeypatch.setattr(replica, "FRESH_SECONDS", 3600)


@pytest.fixture
def service(place):
    settings = place | {"rebuild_after_seconds": 3600}
    with worker_thread(**settings), api_thread(**settings, hold_bytes=0) as client:
        client.load(EDGES)
        yield client


def add_edge(client, *ends):
    return client.patch("/admin/edges", json={"add": [ends]}).json()["revision"]


def every_query(client, **more):
    for headers in ({}, UNUSUAL):
        for endpoint in ENDPOINTS:
            for method in endpoint.methods:
                asked = {"params" if method == "GET" else "json": ASKED[endpoint.path] | more}
                yield client.request(method, endpoint.path, **asked, headers=headers)
    yield client.get("/readyz", params=more)


@pytest.mark.usefixtures("unwatched")
def test_it_takes_a_trip_only_for_a_later_revision_than_it_has(service, place, monkeypatch):
    with api_thread(**place) as other:
        other.until_held()
        revision, trips, run = add_edge(service, "a", "d"), [], Pipeline.run
        monkeypatch.setattr(Pipeline, "run", lambda *sent: trips.append(sent) or run(*sent))
        for response in every_query(other, min_revision=0):
            assert (response.status_code, response.json().get("revision", 0)) == (200, 0)
        assert (other.distance("a", "d", min_revision=0), trips) == (2, [])
        assert other.distance("a", "d", min_revision=revision) == 1
        assert trips
        trips.clear()
        for response in every_query(other, min_revision=revision):
            assert response.json().get("revision", revision) == revision
        assert (other.answer("/index", min_revision=0)["pending_changes"], trips) == (1, [])


def test_a_process_follows_the_log_by_itself(service, place):
    with api_thread(**place) as other:
        other.until_held()
        add_edge(service, "a", "d")
        time.sleep(1)
        assert other.distance("a", "d", min_revision=0) == 1


@pytest.mark.parametrize("has_changes", [False, True])
@pytest.mark.parametrize("settings", [{}, {"hold_bytes": 0}], ids=["held", "fetched"])
def test_a_revision_that_redis_has_not_reached_is_refused(service, place, settings, has_changes):
    revision = add_edge(service, "x", "y") if has_changes else 0
    with api_thread(**place, **settings) as other:
        assert other.distance("a", "d", min_revision=revision) == 2
        for response in every_query(other, min_revision=revision + 1):
            assert (response.status_code, response.json()["code"]) == (409, "revision_ahead")
            assert f"only reached {revision}." in response.json()["detail"]


@contextlib.contextmanager
def stopped(server):
    server.stop()
    yield
    server.start()


@pytest.mark.parametrize("outage", [stopped, paused])
def test_answers_go_on_while_redis_is_away_but_not_for_ever(outage):
    with RedisServer() as server:
        place = {"redis_url": server.url, "redis_timeout_seconds": 0.3}
        with api_thread(**place) as lasting, api_thread(**place, max_stale_seconds=1.5) as brief:
            add_edge(lasting, "a", "d")
            for edge in EDGES.splitlines():
                revision = add_edge(lasting, *edge.split())
            assert lasting.distance("a", "d") == brief.distance("a", "d") == 1
            with outage(server):
                while (ready := brief.get("/readyz?min_revision=0")).is_success:
                    assert lasting.distance("a", "d", min_revision=revision) == 1
                assert ready.json()["code"] == "store_unavailable"
                assert all(own.is_success for own in every_query(lasting, min_revision=0))
                for more in ({}, {"min_revision": revision + 1}):
                    assert lasting.get("/distance", params=PAIR | more).status_code == 503
            eventually(lambda: brief.get("/readyz?min_revision=0").is_success)


@pytest.mark.usefixtures("unwatched")
def test_a_client_reads_its_own_writes(service, place, redis_server, monkeypatch):
    monkeypatch.setattr("hopmark.app.client.freshness.FRESH_SECONDS", 3600)

    async def awaited():
        async with hopmark.AsyncClient(url, TOKEN, read_your_writes=True) as own:
            await own.change_edges(remove=[("a", "d")])
            return (await own.distance("a", "d")).distance

    with (
        api_thread(**place) as other,
        hopmark.Client(url := str(other.base_url), TOKEN, read_your_writes=True) as client,
    ):
        other.until_held()
        add_edge(service, "b", "c")
        assert client.distance("b", "c").distance == 2  # what another has written may come late
        revision = client.change_edges(add=[("a", "d")]).revision
        assert client.matrix(["a"], ["d"]).distances == [[1]]
        assert client.revision == client.node("a").revision == revision
        assert asyncio.run(awaited()) == 2

        (state,) = redis_server.client.keys(f"*{place['namespace']}*state")
        revision = client.change_edges(add=[("a", "b")]).revision
        redis_server.client.hset(state, "revision", revision - 1)
        with pytest.raises(hopmark.HopmarkError, match="lost changes"):
            client.distance("a", "b")
        assert client.distance("a", "b").distance == 1

        client.wait(client.upload(b"a x\nx y\ny d\n"))
        assert client.distance("a", "d").distance == 3
