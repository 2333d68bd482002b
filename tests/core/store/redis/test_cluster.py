"""Every feature on Redis Cluster, with two API processes and two workers; and TLS."""

import contextlib
import shutil
import signal

import pytest
import redis

from hopmark.core.errors import HopmarkError
from hopmark.core.settings import Settings
from hopmark.core.store.connection import Store
from tests.support.features import GRAPH, use_every_feature
from tests.support.processes import Api, Client, Process, Worker, eventually, free_port
from tests.support.servers.cluster import PASSWORD, Cluster
from tests.support.servers.tcp import certificate
from tests.support.watching import unswept, watching

pytestmark = pytest.mark.slow


def test_a_cluster_through_slot_migration_and_failover():
    with contextlib.ExitStack() as stack:
        cluster = stack.enter_context(Cluster())
        settings = {
            "redis_url": cluster.url_of_the_least_user(),
            "lease_seconds": 3,
            "rebuild_after_seconds": 0,
        }
        workers = [stack.enter_context(Worker(**settings)) for _ in range(2)]
        apis = [stack.enter_context(Api(**settings)) for _ in range(2)]
        clients = [stack.enter_context(Client(api.url)) for api in apis]
        store = stack.enter_context(contextlib.closing(Store(Settings(redis_url=cluster.url))))
        use_every_feature(*clients, "first")
        assert sum(bool(node.client.dbsize()) for node in cluster.nodes if node.is_primary) > 1

        control = store.keys.control("state")
        with watching([api.url for api in apis], GRAPH) as statuses:

            def some_answers():
                before = statuses[200]
                eventually(lambda: statuses[200] > before + 30, 60)

            for key in (store.keys.shard(store.state().labels.sides[0].id, 0), control):
                cluster.migrate(key, some_answers)
            newcomer = cluster.add_primary()
            for key in (store.keys.shard(store.state().labels.sides[0].id, 0), control):
                cluster.migrate(key, lambda: (some_answers(), store.state()), newcomer)
                cluster.migrate(key, some_answers)
            assert not statuses[503]
            assert all(worker.popen.poll() is None for worker in workers)
            cluster.remove(newcomer)
            use_every_feature(*clients, "migrated")

            for pick in (
                lambda: cluster.nodes[0],
                lambda: cluster.owner(control),
            ):  # the seed first
                fallen = pick()
                fallen.stop(signal.SIGKILL)
                cluster.settle()
                hosts = f"127.0.0.1:{fallen.port},127.0.0.1:{cluster.owner(control).port}"
                seeded = Store(Settings(redis_url=f"redis://:{PASSWORD}@{hosts}"))
                with contextlib.closing(seeded):
                    assert seeded.state().labels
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
def test_the_systems_redis_over_tls_with_a_password(tmp_path):
    certificate(tmp_path, "IP:127.0.0.1")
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


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs redis-server on the PATH")
def test_a_tls_cluster_that_announces_ip_addresses(tmp_path):
    authority, _ = certificate(tmp_path, "DNS:localhost")
    port = free_port()
    flags = (
        f"--bind 127.0.0.1 --port 0 --tls-port {port} --tls-cert-file cert --tls-key-file key "
        f"--tls-ca-cert-file cert --tls-auth-clients no --tls-cluster yes --cluster-enabled yes "
        f"--cluster-port {free_port()} --cluster-announce-ip 127.0.0.1"
    )
    url = f"rediss://localhost:{port}?ssl_ca_certs={authority}"
    with Process(["redis-server", *flags.split()], cwd=tmp_path) as server:
        server.wait_for("Ready to accept")
        with redis.Redis.from_url(url) as client:
            client.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
        server.wait_for("state changed: ok")
        with pytest.raises(HopmarkError, match="ssl_check_hostname=false"):
            Store(Settings(redis_url=url)).state()
        with contextlib.closing(Store(Settings(redis_url=f"{url}&ssl_check_hostname=false"))) as it:
            assert it.state().labels is None
