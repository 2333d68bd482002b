"""Every feature on Redis Cluster, with two API processes and two workers; and TLS."""

import contextlib
import shutil
import signal
import subprocess

import pytest

from hopmark.core.settings import Settings
from hopmark.core.store.connection import Store
from tests.support.cluster import PASSWORD, Cluster
from tests.support.graphs import as_floats, random_example
from tests.support.people import brute_force, keyword_file, random_keywords, ranking
from tests.support.processes import Api, Client, Process, Worker, eventually, free_port
from tests.support.watching import unswept, watching

GRAPH = random_example(400, 900)


def use_every_feature(one, other, mark):
    """Write through one client and read through the other. `mark` makes the changes new ones."""
    ids, held = GRAPH.ids, random_keywords(GRAPH.ids)
    one.load(keyword_file(held), "keywords", defer=True)
    one.load(GRAPH.text())
    assert one.patch("/admin/keywords", json={"add": [[ids[7], mark]]}).is_success
    assert other.answer("/node", id=ids[7])["keywords"] == sorted({*held[ids[7]], mark})
    assert one.patch("/admin/edges", json={"add": [[mark, "elsewhere"]]}).is_success
    eventually(lambda: other.get("/node", params={"id": mark}).is_success, 60)
    distances = dict(zip(ids, GRAPH.truth[0], strict=True))
    for keyword in ("most", "few"):
        answer = other.answer("/search", source=ids[0], keyword=keyword)
        assert ranking(answer) == brute_force(distances, held, ids[0], [keyword])
    matrix = other.post(
        "/distance/matrix", json={"sources": ids[:1], "targets": [*ids, "ghost"]}
    ).json()
    assert as_floats(matrix["distances"][0][:-1]).tolist() == GRAPH.truth[0].tolist()
    assert (
        as_floats(other.answer("/path", source=ids[0], target=ids[9])["distance"])
        == GRAPH.truth[0, 9]
    )
    assert other.get("/admin/export").is_success
    assert "hopmark_store_up 1" in other.get("/metrics").text


def test_a_cluster_through_slot_migration_and_failover():
    with contextlib.ExitStack() as stack:
        cluster = stack.enter_context(Cluster())
        settings = {"redis_url": cluster.url, "lease_seconds": 3, "rebuild_after_seconds": 0}
        workers = [stack.enter_context(Worker(**settings)) for _ in range(2)]
        apis = [stack.enter_context(Api(**settings)) for _ in range(2)]
        clients = [stack.enter_context(Client(api.url)) for api in apis]
        store = stack.enter_context(contextlib.closing(Store(Settings(**settings))))
        use_every_feature(*clients, "first")
        assert all(node.client.dbsize() for node in cluster.nodes)

        control = store.keys.control("state")
        with watching([api.url for api in apis], GRAPH) as statuses:

            def some_answers():
                before = statuses[200]
                eventually(lambda: statuses[200] > before + 30, 60)

            for key in (store.keys.shard(store.state().labels.sides[0].id, 0), control):
                cluster.migrate(key, some_answers)
            assert not statuses[503]
            use_every_feature(*clients, "migrated")

            for pick in (
                lambda: cluster.nodes[0],
                lambda: cluster.owner(control),
            ):  # the seed first
                fallen = pick()
                fallen.stop(signal.SIGKILL)
                cluster.settle()
                fallen.start()
                cluster.settle()
                for client in clients:
                    eventually(lambda client=client: client.get("/admin/jobs").is_success, 60)
                some_answers()
                use_every_feature(*clients, f"failover{fallen.port}")
        eventually(lambda: not unswept(store.client, "hopmark", store.state()), 30)
        assert not any(PASSWORD in process.output for process in (*apis, *workers))


@pytest.mark.skipif(
    not (shutil.which("redis-server") and shutil.which("openssl")),
    reason="needs redis-server and openssl on the PATH",
)
@pytest.mark.slow
def test_the_systems_redis_over_tls_with_a_password(tmp_path):
    request = (
        "req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test -addext "
        "subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(["openssl", *request.split()], cwd=tmp_path, check=True, capture_output=True)
    port = free_port()
    flags = (
        f"--bind 127.0.0.1 --port 0 --tls-port {port} --tls-cert-file cert --tls-key-file key "
        "--tls-auth-clients no"
    )
    url = f"rediss://:p%40ss@127.0.0.1:{port}?ssl_ca_certs={tmp_path / 'cert'}"
    with Process(["redis-server", *flags.split(), "--requirepass", "p@ss"], cwd=tmp_path) as server:
        server.wait_for("Ready to accept")
        with (
            Api(redis_url=url) as api,
            Worker(redis_url=url, rebuild_after_seconds=0),
            Client(api.url) as client,
        ):
            use_every_feature(client, client, "secure")
        with Api(redis_url=url.replace("p%40ss", "guess")) as api, Client(api.url) as client:
            refusal = client.get("/index")
            assert refusal.json()["code"] == "store_unavailable"
            assert "guess" not in refusal.text + api.output
