"""`hopmark serve`, as a user runs it."""

import re
import signal
import socket
import stat
from functools import partial

import pytest

from hopmark.app.launch.dataset import File, load_if_changed
from hopmark.core.errors import HopmarkError
from hopmark.core.queries.lookup import node
from hopmark.core.store.building import jobs
from hopmark.core.store.changes import record
from hopmark.core.store.records import Request
from tests.support.graphs import random_example
from tests.support.in_process import ask, run, run_queued, upload
from tests.support.processes import Client, Serve, run_hopmark


@pytest.fixture
def edges(tmp_path):
    (tmp_path / "edges.txt").write_text("a b\nb c\n")
    return tmp_path / "edges.txt"


@pytest.mark.slow
def test_the_demo_prints_a_call_that_works_and_ctrl_c_leaves_nothing(tmp_path):
    with Serve(tmp_path, "--demo", admin_token="") as serve, serve.client() as client:
        assert "synthetic" in serve.output
        for example in re.findall(r"curl '(.+)'", serve.output):
            assert client.get(example).json()["exact"]
        assert "/distance?" in serve.output
        token_file = tmp_path / "demo" / "admin-token"
        assert str(token_file) in serve.output
        assert stat.S_IMODE(token_file.stat().st_mode) == 0o600
        with Client(serve.url, token_file.read_text().strip()) as admin:
            assert len(admin.answer("/admin/jobs")["jobs"]) == 1
        children = serve.children()
        assert len(children) == 3
        assert serve.stop(signal.SIGINT) == 0
        assert not any(child.is_running() for child in children)
        assert "Traceback" not in serve.output


@pytest.mark.slow
def test_a_restart_loads_only_what_differs(tmp_path, edges):
    (tmp_path / "tags.txt").write_text("a go\n")
    command = tmp_path / "data", edges, "--keywords", tmp_path / "tags.txt"
    with Serve(*command) as serve, serve.client() as client:
        first = client.success(client.delete("/admin/keywords"))["index"]
    with Serve(*command) as serve, serve.client() as client:
        assert client.answer("/index").items() >= {"index": first, "keywords": 0}.items()
    edges.write_text("a b\nb c\nc a\n")
    with Serve(*command, "--directed") as serve, serve.client() as client:
        assert [client.distance("c", "a"), client.distance("a", "c")] == [1, 2]


@pytest.mark.slow
def test_what_came_through_the_api_is_dropped_only_with_replace(tmp_path, edges):
    folder = tmp_path / "data"
    with Serve(folder) as serve, serve.client() as client:
        assert "No graph is loaded" in serve.output
        client.load("a c\n")
    refusal = run_hopmark("serve", edges, "--data-dir", folder, "--port", 0)
    assert refusal.returncode == 2
    assert "--replace" in refusal.stderr
    with Serve(folder, edges, "--replace") as serve, serve.client() as client:
        assert client.distance("a", "c") == 2


def remove_a_keyword(store):
    record(store, "keywords", [], [["a", "go"]])


def remove_a_keyword_and_reindex(store):
    remove_a_keyword(store)
    run(store, Request(options={}))


def queue_a_deferred_file(store):
    jobs.submit(store, Request(uploads={"keywords": upload(store, b"a x\n")}, defer=True))


def queue_a_deletion(store):
    jobs.submit(store, Request(clear=["nodes"]))


def serve_nodes(store, rows, replace=False):
    files = {"graph": File("", b"a b\n", {}), "nodes": File("", b"id,tags\n" + rows, {})}
    load_if_changed(store, files, {}, replace)
    run_queued(store)
    return ask(store, partial(node, id="a"))[0]["keywords"]


@pytest.mark.parametrize(
    "act", [remove_a_keyword, remove_a_keyword_and_reindex, queue_a_deferred_file, queue_a_deletion]
)
def test_a_new_node_file_undoes_what_was_acknowledged_only_with_replace(store, act):
    serve_nodes(store, b"a,go\n")
    act(store)
    with pytest.raises(HopmarkError, match="--replace"):
        serve_nodes(store, b"a,go\nb,go\n")
    assert serve_nodes(store, b"a,go\n", replace=True) == ["go"]


def test_a_new_node_file_keeps_keywords_that_were_added(store):
    serve_nodes(store, b"a,go\n")
    record(store, "keywords", [["a", "jazz"]], [["b", "unheld"]])
    assert serve_nodes(store, b"a,chess\n") == ["chess", "jazz"]


@pytest.mark.slow
def test_ctrl_c_during_a_build_leaves_no_process_and_no_job(tmp_path, edges):
    edges.write_bytes(random_example(60_000, 300_000).text())
    with Serve(tmp_path / "data", edges) as serve:
        serve.wait_for("Computing labels")
        children = serve.children()
        assert serve.stop(signal.SIGINT) == 0
        assert not any(child.is_running() for child in children)
    with Serve(tmp_path / "data") as serve, serve.client() as client:
        assert [job["state"] for job in client.answer("/admin/jobs")["jobs"]] == ["cancelled"]


@pytest.mark.slow
def test_ordinary_mistakes_get_one_line(tmp_path, edges):
    def refusal(*arguments):
        result = run_hopmark("serve", "--data-dir", tmp_path / "data", *arguments, port=0)
        assert result.returncode != 0
        assert "Traceback" not in result.stderr
        return result.stderr.splitlines()[-1]

    assert "No such file" in refusal(tmp_path / "missing.txt")
    assert "radius" in refusal(edges, "--radius", "wide")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is in use" in refusal(edges, "--port", taken.getsockname()[1])
    edges.write_text("a b\nc\n")
    assert "line 2" in refusal(edges)


@pytest.mark.slow
def test_an_empty_service_takes_its_default_types_from_flags(tmp_path):
    block = {"source": "a", "target": "b", "type": "block"}
    with Serve(tmp_path, "--avoid-edge-type", "block") as serve, serve.client() as client:
        client.patch("/admin/edges", json={"add": [block]}).raise_for_status()
        assert (client.distance("a", "b"), client.distance("a", "b", edge_type="block")) == (
            None,
            1,
        )
    with Serve(tmp_path, "--avoid-edge-type", "mute") as serve, serve.client() as client:
        assert client.distance("a", "b") == 1
