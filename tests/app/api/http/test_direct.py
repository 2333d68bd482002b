"""The direct path: it takes every query, and answers just as FastAPI's way does."""

import contextlib
import http.client
import json
import re
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import pytest

from hopmark.app.api.http.replies import Replies
from hopmark.app.api.queries import endpoints
from hopmark.app.api.queries.endpoints import ENDPOINTS
from hopmark.core.queries.views.view import GraphView
from hopmark.core.store.serving.pipeline import Pipeline
from tests.support.processes import Client, begin_request, eventually
from tests.support.threads import api_thread

UNUSUAL = {"Origin": "https://a.example"}  # only the middleware knows what to do about it
PAIR = {"source": "a", "target": "d"}
ASKED = {
    "/distance": PAIR,
    "/distance/matrix": {"sources": ["a", "x"], "targets": ["c", "d"]},
    "/distance/pairs": {"pairs": [["a", "d"]], "mutual": True},
    "/path": PAIR,
    "/paths": PAIR,
    "/search": {"source": "a", "k": 1},
    "/neighbors": {"id": "a"},
    "/mutual": PAIR,
    "/suggestions": {"source": "a"},
    "/reach": {"source": "a"},
    "/node": {"id": "a"},
    "/nodes": {"prefix": "a"},
    "/keywords": {},
    "/index": {},
}
EDGES = "a b\nb d\na c\nc d\n"
PATH = b"GET /path?source=a&target=d HTTP/1.1\r\n\r\n"


def both_ways(client, method, route, **request):
    """The response, which must be the same by each."""
    client.through_asgi.clear()
    direct = client.request(method, route, **request)
    assert client.through_asgi == []
    usual = client.request(method, route, **request, headers=UNUSUAL)
    assert client.through_asgi == [route.partition("?")[0]]
    assert (direct.status_code, direct.content) == (usual.status_code, usual.content)
    assert {**direct.headers, "date": ""} == {**usual.headers, "date": ""}
    return direct


def connect(client):
    connection = socket.create_connection(("127.0.0.1", client.base_url.port), timeout=30)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def response_on(connection):
    with http.client.HTTPResponse(connection) as response:
        response.begin()
        return response.status, json.loads(response.read())


@pytest.fixture
def patient(monkeypatch):
    """The direct path waits for the rest of a body, however busy the machine is."""
    monkeypatch.setattr("hopmark.app.api.http.connection._BODY_SECONDS", 60)


@pytest.mark.usefixtures("patient")
@pytest.mark.parametrize("settings", [{}, {"hold_bytes": 0}], ids=["held", "fetched"])
def test_each_kind_of_request_gets_the_same_response_both_ways(api, shared_place, settings):
    api.load(EDGES)
    variants = [({}, 200), ({"min_revision": 1}, 409), ({"min_revision": -1}, 422)]
    of_edges = [
        ({"avoid": ["b"], "direction": "both"}, 200),
        ({"direction": "up"}, 422),
        ({"avoid": ["x" * 5000]}, 413),
    ]
    with api_thread(**shared_place, **settings) as client:
        for endpoint in ENDPOINTS:
            for method in endpoint.methods:
                for more, status in variants + of_edges * ("POST" in endpoint.methods):
                    asked = {"params" if method == "GET" else "json": ASKED[endpoint.path] | more}
                    assert both_ways(client, method, endpoint.path, **asked).status_code == status
        for spelling, status in {
            "target=d&source=a&max_distance=2&exact=true": 200,
            "source=a&target=nobody": 404,
            "source=a": 422,
            "": 422,
        }.items():
            assert both_ways(client, "GET", f"/distance?{spelling}").status_code == status
        for method, body in [("GET", None), ("POST", PAIR)]:
            found = both_ways(client, method, "/distance?source=a&target=d&x=1", json=body).json()
            assert (found["distance"], found["ignored"][-1]) == (2, "x")


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("node", ["7", "007", "Noé", "a b+c&d=e%20#", "李", '"q\\', "{x}*"])
def test_any_id_comes_back_in_normal_form(api, node, weighted):
    cell = node.replace('"', '""')
    api.load(f'source,target,weight\n"{cell}",end,2\n', weighted=weighted)
    asked = {"source": f" {node} ".replace("é", "e\u0301"), "target": "end"}
    found = both_ways(api, "GET", "/distance", params=asked).json()
    assert (found["source"], repr(found["distance"])) == (node, "2.0" if weighted else "1")


def test_requests_that_wait_together_keep_their_own_options(api, monkeypatch, redis_server):
    api.load("".join(f"{n} {n + 1}\n" for n in range(9)), directed=True)
    api.until_held()
    monkeypatch.setattr("hopmark.app.api.queries.runner._HURRIED_SECONDS", 60)
    bounds, sizes = GraphView.batch_bounds, []
    monkeypatch.setattr(GraphView, "batch_bounds", lambda *a: sizes.append(len(a[2])) or bounds(*a))
    truth = {
        f"source=0&target={target}&{option}": length
        for target in range(1, 10)
        for option, length in [
            ("", target),
            ("max_distance=4", target if target <= 4 else None),
            ("direction=in", None),
            ("avoid=3", target if target < 3 else None),
        ]
    } | {"source=0&target=nobody": "unknown_node"}
    with contextlib.ExitStack() as stack:
        connections = {query: stack.enter_context(connect(api)) for query in truth}
        redis_server.client.client_pause(200)
        for query, connection in connections.items():
            connection.sendall(f"GET /distance?{query} HTTP/1.1\r\n\r\n".encode())
        answers = {query: response_on(own)[1] for query, own in connections.items()}
    assert {query: own.get("distance", own.get("code")) for query, own in answers.items()} == truth
    assert max(sizes) >= 4


def test_all_kinds_that_wait_share_a_trip_and_need_no_task(api, monkeypatch, redis_server):
    api.load(EDGES)
    api.until_held()
    monkeypatch.setattr("hopmark.app.api.queries.runner._HURRIED_SECONDS", 60)
    monkeypatch.setattr("hopmark.app.api.queries.runner._SECONDS_ON_THE_LOOP", 60)
    urls = [f"{e.path}?{urlencode(ASKED[e.path])}" for e in ENDPOINTS if "GET" in e.methods] * 3
    wanted, trips, run = [api.get(url).json() for url in urls], [], Pipeline.run
    monkeypatch.setattr(Pipeline, "run", lambda *sent: trips.append(sent) or run(*sent))
    monkeypatch.setattr(Replies, "start", None)
    with contextlib.ExitStack() as stack:
        connections = [stack.enter_context(connect(api)) for _ in urls]
        redis_server.client.client_pause(200)
        for url, connection in zip(urls, connections, strict=True):
            connection.sendall(f"GET {url} HTTP/1.1\r\n\r\n".encode())
        assert [response_on(own)[1] for own in connections] == wanted
    assert 0 < len(trips) < len(urls) / 2


def test_it_keeps_to_tokens_and_to_the_order_of_a_pipeline(api, shared_place):
    api.load("a b\nb c\n")
    with api_thread("reader", **shared_place, read_token="reader") as client:
        assert both_ways(client, "GET", "/distance?source=a&target=c").json()["distance"] == 2
        for given in ("", "Bearer guess"):
            refusal = client.get("/distance?source=a&target=c", headers={"Authorization": given})
            assert refusal.status_code == 401
        request = (
            b"GET /distance?source=a&target=%b HTTP/1.1\r\nAuthorization: Bearer reader\r\n\r\n"
        )
        client.through_asgi.clear()
        with connect(client) as eager:
            for turn, target in enumerate(b"abc" * 30):  # without waiting for an answer
                eager.sendall(request % bytes([target]))
                time.sleep(0.2 if turn == 0 else turn % 2 / 2000)
            eager.sendall(request % b"a" * 2)
            received = b""
            while received.count(b'"revision"') < 92:
                received += eager.recv(1 << 16)
        assert re.findall(rb'"distance":(\d)', received) == [b"0", b"1", b"2"] * 30 + [b"0"] * 2
        assert 0 < len(client.through_asgi) < 92


@pytest.mark.parametrize(("seconds", "is_direct"), [(60, True), (0.01, False)])
def test_a_body_may_come_in_parts(api, monkeypatch, seconds, is_direct):
    api.load(EDGES)
    monkeypatch.setattr("hopmark.app.api.http.connection._BODY_SECONDS", seconds)
    api.through_asgi.clear()
    body = json.dumps(PAIR).encode()
    with begin_request(api.base_url, "POST /distance", len(body)) as connection:
        connection.sendall(body[:9])
        eventually(lambda: time.sleep(0.1) or is_direct or api.through_asgi)
        connection.sendall(body[9:])
        assert response_on(connection)[1]["distance"] == 2
    assert api.through_asgi == ([] if is_direct else ["/distance"])


@pytest.mark.parametrize(
    "head",
    [
        b"POST /distance/pairs HTTP/1.1\r\nContent-Length: 1\r\nContent-Length: 13",
        b"POST /distance/pairs HTTP/1.1\r\nContent-Length: 13\r\nTransfer-Encoding: chunked",
        b"POST /distance/pairs HTTP/1.1\r\nContent-Length : 13",
    ],
)
def test_a_body_of_doubtful_length_is_refused(api, head):
    with connect(api) as connection:
        connection.sendall(head + b'\r\n\r\n{"pairs": []}')
        assert response_on(connection)[0] == 400


def test_a_prefix_that_a_proxy_leaves_is_direct_too(api, shared_place):
    api.load(EDGES)
    with api_thread(**shared_place, root_path="/graph") as client:
        assert both_ways(client, "GET", "/graph/path", params=PAIR).json()["distance"] == 2


class Stalled:
    """Makes each search of the graph wait until `may_go` is set."""

    def __init__(self, monkeypatch):
        self.has_begun, self.may_go, self.has_ended = (threading.Event() for _ in range(3))
        search = GraphView.search

        async def stalling(view, *arguments):
            self.has_begun.set()
            try:
                while not self.may_go.is_set():
                    await view.executor.pause(0.01)
                return await search(view, *arguments)
            finally:
                self.has_ended.set()

        monkeypatch.setattr(GraphView, "search", stalling)


def test_a_query_ends_with_its_client_and_gives_up_its_place(api, shared_place, monkeypatch):
    api.load(EDGES)
    with api_thread(**shared_place, max_requests=1) as client:
        client.answer("/path", **PAIR)
        stalled = Stalled(monkeypatch)
        with connect(client) as connection:
            connection.sendall(PATH)
            assert stalled.has_begun.wait(30)
            assert client.get("/distance", params=PAIR).json()["code"] == "overloaded"
        assert stalled.has_ended.wait(30)
        eventually(lambda: 'route="/path",status="499"' in client.get("/metrics").text, 30)
        assert client.distance("a", "d") == 2


def test_a_query_has_a_deadline_which_idleness_does_not_shorten(api, shared_place, monkeypatch):
    api.load(EDGES)
    with api_thread(**shared_place, request_timeout_seconds=2, keep_alive_seconds=1) as client:
        eventually(lambda: client.get("/path", params=PAIR).is_success)
        with connect(client) as connection:
            for _ in range(6):  # for longer than it may be idle
                connection.sendall(PATH)
                assert response_on(connection)[0] == 200
                time.sleep(0.2)
            Stalled(monkeypatch)
            connection.sendall(PATH)
            status, problem = response_on(connection)
            assert (status, "HOPMARK_REQUEST_TIMEOUT_SECONDS" in problem["detail"]) == (503, True)
            assert connection.recv(1) == b""


@pytest.mark.parametrize("may_finish", [True, False])
def test_a_query_is_answered_while_the_server_stops(api, shared_place, monkeypatch, may_finish):
    api.load(EDGES)
    if not may_finish:
        monkeypatch.setattr("hopmark.app.api.http.server._DRAIN_SECONDS", 0.2)
    with (
        api_thread(**shared_place) as client,
        connect(client) as idle,
        ThreadPoolExecutor() as pool,
    ):
        client.answer("/path", **PAIR)
        stalled = Stalled(monkeypatch)
        asking = pool.submit(client.get, "/path", params=PAIR)
        assert stalled.has_begun.wait(30)
        client.server.should_exit = True
        assert idle.recv(1) == b""
        if may_finish:
            stalled.may_go.set()
        response = asking.result()
        assert response.headers["connection"] == "close"
        assert ("stopping" in response.text, response.is_success) == (not may_finish, may_finish)


def test_a_bug_is_a_500_and_is_logged(api, monkeypatch, caplog):
    api.load(EDGES)
    monkeypatch.setattr(endpoints, "distance", None)
    with Client(api.base_url) as client:
        assert client.get("/distance?source=a&target=d&avoid=b").json()["code"] == "internal"
    assert "'NoneType' object is not callable" in caplog.text
