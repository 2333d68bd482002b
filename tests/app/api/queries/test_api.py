"""Answers, jobs and refusals over HTTP."""

import gzip
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.graphs import as_floats, random_example
from tests.support.processes import TOKEN, Client
from tests.support.threads import api_thread, holding_builds


def problem(response):
    body = response.json()
    assert response.headers["content-type"] == "application/problem+json"
    assert body["status"] == response.status_code
    return response.status_code, body["code"]


def test_a_distance_and_the_index_that_gave_it(api):
    job = api.load("a b\nb c\nb a\nc c\nx y\n")
    assert api.answer("/distance", source="a", target="c") == {
        "source": "a",
        "target": "c",
        "distance": 2,
        "exact": True,
        "index": job["index"],
        "revision": 0,
    }
    assert [api.distance("a", "a"), api.distance("a", "y")] == [0, None]
    index = api.answer("/index")
    wanted = {"index": job["index"], "nodes": 5, "edges": 3, "directed": False, "method": "exact"}
    assert index.items() >= wanted.items()
    assert index["accuracy"].items() >= {"pairs": 20, "false_disconnects": 0}.items()
    assert (
        job["report"]["graph"].items() >= {"self_loops_dropped": 1, "duplicates_merged": 1}.items()
    )
    assert (job["progress"], job["error"]) == (1, None)


@pytest.mark.parametrize(
    ("request_line", "status", "code", "named"),
    [
        ("GET /distance?source=a&target=nobody", 404, "unknown_node", "'nobody'"),
        ("GET /distance?source=A&target=A", 404, "unknown_node", "'A'"),
        ("GET /distance?source=%ff%00&target=a", 404, "unknown_node", r"\x00"),
        ("GET /distance?source=a", 422, "invalid_request", "target"),
        ("GET /nowhere", 404, "not_found", "/nowhere"),
        ("POST /node", 405, "method_not_allowed", "POST"),
        ("GET /admin/jobs/none", 404, "unknown_job", "'none'"),
        ("DELETE /admin/jobs/none", 404, "unknown_job", "'none'"),
        ("PUT /admin/graph?direcetd=true", 422, "invalid_request", "direcetd"),
        ("PUT /admin/graph?method=exact&landmarks=3", 422, "invalid_request", "landmarks"),
        ("PUT /admin/graph?memory_budget=lots", 422, "invalid_request", "memory_budget"),
        ("PUT /admin/graph?encoding=rot13", 422, "invalid_request", "encoding"),
    ],
)
def test_problems_name_their_cause(api, request_line, status, code, named):
    api.load("a b\n")
    response = api.request(*request_line.split())
    assert problem(response) == (status, code)
    assert named in response.json()["detail"]


@pytest.mark.parametrize(
    "body", [b"{", b"[1]", b'{"radius": -1}', b'{"max_stretch": NaN}', b"\xff"]
)
def test_a_bad_reindex_body_is_refused(api, body):
    assert problem(api.post("/admin/reindex", content=body)) == (422, "invalid_request")


def test_a_reindex_that_the_stored_options_do_not_complete_is_refused_at_once(api):
    api.load("a b\n")
    assert problem(api.post("/admin/reindex", json={"beta": 3})) == (422, "invalid_request")


def test_a_stretch_beyond_any_float_leaves_the_service_whole(api):
    edges = "a b 1e-310\nh a 5\nh b 5\nh c 1\n"
    api.load(edges, weighted=True, landmarks=1, radius=0)
    assert api.answer("/index")["accuracy"]["max_relative_stretch"] > 1e308


def test_a_bad_upload_names_its_line_and_leaves_the_index_alone(api):
    served = api.load("a b\nb c\n")["index"]
    job = api.outcome(api.put("/admin/graph", content=gzip.compress(b"# note\np q\nq r\ns\n")))
    assert (job["state"], job["error"]["code"]) == ("failed", "invalid_input")
    assert "line 4" in job["error"]["detail"]
    assert api.answer("/distance", source="a", target="c")["index"] == served
    api.reindex()
    assert api.distance("a", "c") == 2


def test_reindex_overrides_only_what_it_names_and_a_new_method_resets_its_options(api):
    def built():
        index = api.answer("/index")
        return (
            index["method"],
            index["global_landmarks"],
            index["radius"],
            index["options"].get("seed"),
        )

    example = random_example(300, 600)
    api.load(example.text(), landmarks=5, radius=1, seed=3)
    assert built() == ("sketch", 5, 1, 3)
    api.reindex(landmarks=9)
    assert built() == ("sketch", 9, 1, 3)
    api.reindex(method="sketch", radius=None)
    assert built() == ("sketch", 9, 2, 3)
    api.reindex(method="exact")
    assert built() == ("exact", 300, None, 3)
    api.success(api.post("/admin/reindex", content='{"landmarks": 4}'))  # as `curl -d` sends it
    assert built() == ("sketch", 4, 2, 3)
    api.load(example.text())
    assert built() == ("exact", 300, None, None)


def test_a_running_job_shows_progress_and_can_be_cancelled(api):
    served = api.load("a b\n")["index"]
    with holding_builds():
        slow = api.put("/admin/graph", content="a x\nx b\n")
        waiting = api.post("/admin/reindex")
        api.until_labelling(slow)
        assert 0 < api.job(slow)["progress"] < 1
        assert api.job(waiting)["state"] == "queued"
        for accepted in (waiting, slow):
            assert api.delete(accepted.headers["Location"]).json()["state"] == "cancelled"
    assert problem(api.delete(slow.headers["Location"])) == (409, "job_finished")
    assert api.answer("/index")["index"] == served
    newest = api.reindex()
    assert api.answer("/admin/jobs")["jobs"][:3] == [newest, api.job(waiting), api.job(slow)]
    assert api.distance("a", "b") == 1


def test_queries_stay_right_through_reindexes_and_new_graphs(api):
    graphs = [random_example(400, 700, seed) for seed in range(2)]
    truth_of = {api.load(graphs[0].text())["index"]: graphs[0].truth}
    done = threading.Event()

    def keep_asking(seed):
        draw, ids, answers = random.Random(seed).randrange, graphs[0].ids, []
        with Client(api.base_url) as client:
            while not done.is_set():
                a, b = draw(400), draw(400)
                answers.append((a, b, client.answer("/distance", source=ids[a], target=ids[b])))
        return answers

    with ThreadPoolExecutor(4) as pool:
        streams = [pool.submit(keep_asking, seed) for seed in range(4)]
        try:
            for turn in range(1, 9):
                graph = graphs[turn // 2 % 2]
                job = api.reindex(seed=turn) if turn % 2 else api.load(graph.text())
                truth_of[job["index"]] = graph.truth
                assert api.answer("/index")["index"] == job["index"]
        finally:
            done.set()
    answers = [answer for stream in streams for answer in stream.result()]
    assert len({answer["index"] for *_, answer in answers}) > 4
    for a, b, answer in answers:
        assert as_floats(answer["distance"]) == truth_of[answer["index"]][a, b]


@pytest.mark.parametrize("authorization", [None, "Bearer wrong", "Bearer", TOKEN, f"Basic {TOKEN}"])
def test_every_admin_route_needs_the_token(api, authorization):
    paths = api.answer("/openapi.json")["paths"]
    calls = [
        (method, path) for path in paths if path.startswith("/admin") for method in paths[path]
    ]
    assert len(calls) >= 5
    with Client(api.base_url, token=None) as stranger:
        headers = {"Authorization": authorization} if authorization else {}
        for method, path in calls:
            assert problem(stranger.request(method, path, headers=headers)) == (401, "unauthorized")


def test_an_empty_service_with_a_read_token_and_no_admin_token(place):
    with api_thread("reader", **place, admin_token="", read_token="reader") as reader:
        with Client(reader.base_url, None) as stranger:
            assert stranger.get("/healthz").status_code == 200
            assert problem(stranger.get("/readyz")) == (503, "no_index")
            assert problem(stranger.get("/distance?source=a&target=b")) == (401, "unauthorized")
            empty = reader.get("/distance?source=a&target=b")
            assert problem(empty) == (503, "no_index")
            assert empty.headers["Retry-After"].isdigit()
            assert "HOPMARK_ADMIN_TOKEN" in reader.post("/admin/reindex").json()["detail"]


def test_an_upload_over_the_limit_is_refused_with_or_without_a_length(place):
    with api_thread(**place, max_upload_bytes="1kB") as client:
        for content in (b"a b\n" * 300, iter([b"a b\n" * 200] * 2)):
            response = client.put("/admin/graph", content=content)
            assert problem(response) == (413, "too_large")
            assert "HOPMARK_MAX_UPLOAD_BYTES" in response.json()["detail"]
        assert problem(client.post("/admin/reindex")) == (503, "no_index")
