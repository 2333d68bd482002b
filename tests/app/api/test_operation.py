"""Limits, tokens, metrics, logs and shutdown."""

import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.processes import HOPMARK, TOKEN, Api, Client, Process, begin_request, eventually


def samples(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {
        (s.name, *map(s.labels.get, sorted(s.labels))): s.value for f in families for s in f.samples
    }


def test_metrics(api):
    api.load("a b\n")
    api.outcome(api.put("/admin/graph", content="broken"))
    eventually(lambda: samples(api)["hopmark_workers",], 30)
    before = samples(api)
    api.distance("a", "b")
    api.get("/distance?source=a&target=secret")
    api.get("/secret")
    after = samples(api)
    for series in [
        ("hopmark_requests_total", "GET", "/distance", "200"),
        ("hopmark_requests_total", "GET", "/distance", "404"),
        ("hopmark_requests_total", "GET", "other", "404"),
    ]:
        assert after[series] == before.get(series, 0) + 1
    assert after["hopmark_redis_seconds_count",] > before["hopmark_redis_seconds_count",]
    assert after["hopmark_request_seconds_sum", "GET", "/distance"] > 0
    assert [after["hopmark_jobs_total", outcome] for outcome in ("succeeded", "failed")] == [1, 1]
    assert [
        after[f"hopmark_{name}",] for name in ("workers", "index_nodes", "pending_changes")
    ] == [1, 2, 0]
    assert 0 <= after["hopmark_index_age_seconds",] < 300
    assert "secret" not in str(after)


def test_overload_is_refused_health_checks_answer_and_sigterm_drains(api, shared_place):
    api.load("a b\n")
    with Api(**shared_place, max_requests=1) as process, Client(process.url) as client:
        with begin_request(process.url, "PUT /admin/graph", 13, "guess") as stranger:
            assert stranger.recv(100).startswith(b"HTTP/1.1 401")
        body = b'{"pairs": [%b]}' % (b" " * 70_000)  # so large that it counts from its head on
        with begin_request(process.url, "POST /distance/pairs", len(body)) as slow:
            eventually(lambda: client.get("/index").status_code == 503, 30)
            refusal = client.get("/distance?source=a&target=b")
            assert (refusal.json()["code"], refusal.headers["Retry-After"]) == ("overloaded", "1")
            assert all(
                client.get(route).is_success for route in ("/healthz", "/readyz", "/metrics")
            )
            process.popen.terminate()
            slow.sendall(body)
            assert slow.recv(100).startswith(b"HTTP/1.1 200")
        assert process.popen.wait(30) == 0
        assert all(json.loads(line)["level"] for line in process.output.splitlines())
        assert TOKEN not in process.output


def test_long_ids_and_large_bodies_are_refused_by_their_setting(api):
    api.load("a b\n")
    long = "x" * 5000
    for response in (
        api.get("/distance", params={"source": long, "target": "a"}),
        api.get("/search", params={"source": "a", "keyword": long}),
        api.post("/distance/pairs", json={"pairs": [[long, "a"]]}),
        api.patch("/admin/edges", json={"add": [[long, "a"]]}),
    ):
        assert (response.status_code, "HOPMARK_MAX_ID_BYTES" in response.text) == (413, True)
    assert (
        "HOPMARK_MAX_PATCH_BYTES"
        in api.patch("/admin/edges", content=iter([b" " * 2**20] * 5)).text
    )


@pytest.mark.slow
def test_several_api_processes_share_a_port_and_their_metrics(place):
    with Process([HOPMARK, "api", "--port", 0, "--workers", 2], **place) as parent:
        url = parent.wait_for(r'Listening on ([^\s"]+)')[1]
        for _ in range(20):
            with Client(url) as client:
                client.get("/healthz")
        with Client(url) as client:
            eventually(
                lambda: samples(client)["hopmark_requests_total", "GET", "/healthz", "200"] == 20,
                10,
            )
        children = parent.children()
        assert (len(children), parent.stop()) == (2, 0)
        assert not any(child.is_running() for child in children)
