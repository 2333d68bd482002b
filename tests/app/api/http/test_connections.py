"""No client can stall the others, or hold a connection for nothing."""

import contextlib
import http.client
import json
import re
import resource
import socket
import time

import pytest
from pydantic import ValidationError

from hopmark.core.graph.change_bodies import EdgeChange, KeywordChange, NodeChange
from hopmark.core.options import BuildOptions
from tests.support.processes import HOPMARK, Api, Client, Process

HEALTH = b"GET /healthz HTTP/1.1\r\n\r\n"
CHUNKED = b"POST /distance/pairs HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n"


def connect(client):
    return socket.create_connection(("127.0.0.1", client.base_url.port), timeout=30)


def until_closed(connection):
    return b"".join(iter(lambda: connection.recv(1 << 16), b""))


def response_to(client, request):
    with connect(client) as connection:
        connection.sendall(request)
        response = http.client.HTTPResponse(connection)
        response.begin()
        return response, json.loads(response.read())


@pytest.mark.parametrize(
    ("request_of", "status", "named"),
    [
        (lambda: b"GET /healthz HTTP/1.1\r\nA: %b\r\n\r\n" % (b"a" * 2**26), 413, "MAX_HEAD_BYTES"),
        (
            lambda: b"GET /healthz HTTP/1.1\r\n%b\r\n" % (b"A: a\r\n" * 20_000),
            413,
            "MAX_HEAD_BYTES",
        ),
        (lambda: CHUNKED + b"0\r\n%b\r\n" % (b"A: a\r\n" * 20_000), 413, "MAX_HEAD_BYTES"),
        (lambda: b"GET /search?%b HTTP/1.1\r\n\r\n" % (b"a" * 70_000), 413, "takes POST"),
        (lambda: b"GET /search?%b HTTP/1.1\r\n\r\n" % (b"a" * 2**20), 413, "takes POST"),
        (lambda: b"\x16\x03\x01 hello", 400, "TLS"),
        (lambda: CHUNKED + b"no size\r\n", 400, "not valid HTTP"),
    ],
    ids=["header", "headers", "trailers", "URL", "longer URL", "TLS", "chunk"],
)
def test_a_head_that_cannot_be_read_gets_a_problem(api, request_of, status, named):
    response, problem = response_to(api, request_of())
    assert (response.status, problem["status"], named in problem["detail"]) == (
        status,
        status,
        True,
    )
    assert response.headers["content-type"] == "application/problem+json"


def test_the_longest_url_and_a_body_of_any_length_are_no_head(api):
    api.load("a b\n")
    url = b"/distance?source=a&target=b&x=".ljust(65_535, b"x")
    request = b"GET %b HTTP/1.1\r\nCookie: %b\r\n\r\n" % (url, b"c" * 8000)
    assert response_to(api, request)[1]["distance"] == 1
    body = json.dumps({"pairs": [["a", "b"]] * 20_000}).encode()
    chunks = b"".join(b"1\r\n%c\r\n" % byte for byte in body)
    assert response_to(api, CHUNKED + chunks + b"0\r\n\r\n")[1]["distances"] == [1] * 20_000


def test_a_refusal_in_a_pipeline_waits_for_its_turn(api):
    api.load("a b\n")
    pairs = b'POST /distance/pairs HTTP/1.1\r\nContent-Length: 13\r\n\r\n{"pairs": []}'
    for broken in (b"no request\r\n", CHUNKED + b"no size\r\n"):
        with connect(api) as connection:
            connection.sendall((HEALTH + pairs) * 300 + broken)
            statuses = re.findall(rb"HTTP/1.1 (\d+)", until_closed(connection))
        assert statuses == [b"200"] * 600 + [b"400"]


def test_a_pipeline_is_read_no_faster_than_it_is_answered(api):
    """Its client reads nothing, so the answers stop once the buffers are full. Then so must it."""
    request, sent = b"GET /openapi.json HTTP/1.1\r\n\r\n" * 1000, 0
    pairs = b'POST /distance/pairs HTTP/1.1\r\nContent-Length: 13\r\n\r\n{"pairs": []}' * 1000
    for batch in (request, pairs):
        with connect(api) as connection, contextlib.suppress(TimeoutError):
            connection.settimeout(1)
            for sent in range(0, 1 << 26, len(batch)):  # noqa: B007
                connection.sendall(batch)
        assert sent < 1 << 25
    assert api.get("/healthz").is_success


def test_a_connection_that_stalls_or_idles_is_closed(place):
    with (
        Api(**place, head_seconds=0.5, keep_alive_seconds=3) as process,
        Client(process.url) as client,
        contextlib.ExitStack() as stack,
    ):
        client.get("/healthz")
        silent, slow, second, idle = (stack.enter_context(connect(client)) for _ in range(4))
        second.sendall(HEALTH + HEALTH[:-2])
        idle.sendall(HEALTH)
        with contextlib.suppress(OSError):
            for byte in HEALTH[:-2]:  # each in good time, but not all
                slow.sendall(bytes([byte]))
                time.sleep(0.04)
        idle.sendall(HEALTH)
        received = map(until_closed, (silent, slow, second, idle))
        statuses = [re.findall(rb"HTTP/1.1 (\d+)", own) for own in received]
    assert statuses == [[], [b"408"], [b"200", b"408"], [b"200", b"200"]]


def test_the_limit_on_open_files_is_raised(place):
    if resource.getrlimit(resource.RLIMIT_NOFILE)[1] < 1024:
        pytest.skip("needs a hard limit of 1,024 open files")
    command = ["sh", "-c", 'ulimit -Sn 256 && exec "$@"', "sh", HOPMARK, "api", "--port", 0]
    with Process(command, **place) as process, contextlib.ExitStack() as stack:
        client = stack.enter_context(Client(process.wait_for(r'Listening on ([^\s"]+)')[1]))
        connections = [stack.enter_context(connect(client)) for _ in range(400)]
        for connection in connections:
            connection.sendall(HEALTH)
        assert {connection.recv(12) for connection in connections} == {b"HTTP/1.1 200"}


@pytest.mark.parametrize(
    ("model", "body"),
    [
        (EdgeChange, {"add": [[0.5, 1.5]] * 1000, "remove": [[0.5]] * 1000}),
        (KeywordChange, {"add": [["a", ""]] * 1000}),
        (NodeChange, {"add": [{"id": "a", "keywords": [0.5] * 1000}] * 9, "remove": [0.5] * 1000}),
        (NodeChange, {"add": [dict.fromkeys(map(str, range(1000)))]}),
        (EdgeChange, dict.fromkeys(map(str, range(1000)))),
        (BuildOptions, dict.fromkeys(map(str, range(1000)))),
    ],
)
def test_only_the_first_few_errors_of_a_body_are_built(model, body):
    with pytest.raises(ValidationError) as failure:
        model.model_validate_json(json.dumps(body))
    assert failure.value.error_count() < 10


def test_no_answer_may_be_cached(api):
    api.load("a b\n")
    api.until_held()
    for route in ("/distance?source=a&target=b", "/search?source=a", "/node?id=x", "/admin/jobs"):
        assert api.get(route).headers.get_list("cache-control") == ["no-store"]
