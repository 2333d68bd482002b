"""The container files' own commands, run as plain processes. `scripts/image` builds the image."""

import contextlib
import json
import re
import subprocess
import sys

import pytest
import yaml

from hopmark.app.sync.config import Config
from hopmark.core.errors import HopmarkError
from hopmark.core.settings import Settings
from hopmark.core.store.redis.embedded import server_binary
from tests.support.datasets import ROOT
from tests.support.processes import HOPMARK, TOKEN, Client, Process, environment, free_port
from tests.support.servers.tcp import with_own_mount

DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_the_image_copies_what_exists_and_does_not_run_as_root():
    allowed = (ROOT / ".dockerignore").read_text().split()
    for line in re.findall(r"(?m)^COPY (.+) \S+$", DOCKERFILE):
        for name in line.split():
            assert (ROOT / name).exists()
            assert f"!{name}" in allowed
    assert re.findall(r"(?m)^USER (\S+)", DOCKERFILE) == ["hopmark"]


def test_the_cluster_file_joins_every_node_and_publishes_none():
    compose = yaml.safe_load((ROOT / "docker-compose.cluster.yml").read_text())
    services = compose["services"]
    nodes = {name: service for name, service in services.items() if name.startswith("redis-")}
    joined = re.findall(
        r"(redis-\d):6379", services["form-cluster"]["command"][-1].partition("create")[2]
    )
    assert (
        joined
        == list(nodes)
        == list(compose["volumes"])
        == list(services["form-cluster"]["depends_on"])
    )
    for role in ("api", "worker"):
        assert services[role]["environment"]["HOPMARK_REDIS_URL"].endswith(",".join(nodes))
    assert len({node["networks"]["default"]["ipv4_address"] for node in nodes.values()}) == 6
    assert [name for name, service in services.items() if "ports" in service] == ["api"]


def test_the_dask_file_joins_the_workers_to_its_scheduler_and_publishes_no_port():
    services = yaml.safe_load((ROOT / "docker-compose.dask.yml").read_text())["services"]
    _, _, port, *_ = services["dask-scheduler"]["command"]
    for role in ("dask-worker", "worker"):
        assert f"tcp://dask-scheduler:{port}" in services[role]["command"]
    assert not any("ports" in service for service in services.values())


def test_the_postgres_file_follows_its_example_and_publishes_no_port():
    services = yaml.safe_load((ROOT / "docker-compose.postgres.yml").read_text())["services"]
    mounts = dict(own.split(":")[1::-1] for role in services.values() for own in role["volumes"])
    assert Config.at(ROOT / mounts[services["sync"]["command"][-1]]).tables.edges
    assert (ROOT / mounts["/docker-entrypoint-initdb.d/schema.sql"]).is_file()
    assert "wal_level=logical" in services["postgres"]["command"]
    assert not any("ports" in service for service in services.values())


def test_the_compose_services_work_together_and_the_health_check_can_fail(tmp_path):
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert "ports" not in services["redis"]
    redis_port, api_port = free_port(), free_port()
    check = [
        sys.executable,
        *json.loads(re.search(r"HEALTHCHECK.*\n +CMD (.+)", DOCKERFILE)[1])[1:],
    ]

    def is_healthy():
        return not subprocess.run(
            check, env=environment(port=api_port), capture_output=True
        ).returncode

    def role(name):
        settings = {
            key.removeprefix("HOPMARK_").lower(): re.sub(
                r"\$\{.*:-\}", "", re.sub(r"\$\{.*:\?.*\}", TOKEN, value)
            )
            for key, value in services[name]["environment"].items()
        }
        url = settings.pop("redis_url").replace("redis:6379", f"127.0.0.1:{redis_port}")
        return Process(
            [HOPMARK, *services[name]["command"]], redis_url=url, port=api_port, **settings
        )

    assert not is_healthy()
    flags = [*services["redis"]["command"][1:], "--bind", "127.0.0.1", "--port", redis_port]
    with contextlib.ExitStack() as stack:
        stack.enter_context(Process([server_binary(), *flags], cwd=tmp_path)).wait_for("Ready")
        stack.enter_context(role("worker"))
        stack.enter_context(role("api")).wait_for("Listening")
        client = stack.enter_context(Client(f"http://127.0.0.1:{api_port}"))
        client.load("a b\nb c\n")
        assert client.distance("a", "c") == 2
        assert is_healthy()


def test_the_link_that_kubernetes_makes_for_a_service_is_no_port(monkeypatch):
    monkeypatch.setenv("HOPMARK_PORT", "tcp://10.96.0.7:80")
    assert (Settings.with_flags().port, Settings.with_flags(port=81).port) == (8000, 81)
    monkeypatch.setenv("HOPMARK_PORT", "eighty")
    with pytest.raises(HopmarkError, match="port"):
        Settings.with_flags()


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/pod/app",
            {
                "pod/cpu.max": "50000 100000",
                "pod/app/cpu.max": "max 100000",
                "pod/memory.max": "max",
                "pod/app/memory.max": "1000",
                "pod/app/memory.stat": "anon 200\nfile 600\nshmem 100",
            },
        ),
        (
            "2:cpu,cpuacct:/docker/1f\n1:memory:/docker/1f\n0::/",
            {
                "cpu/cpu.cfs_quota_us": "100000",
                "cpu/cpu.cfs_period_us": "100000",
                "memory/memory.limit_in_bytes": "1000",
                "memory/memory.stat": "rss 0\ntotal_rss 300\ntotal_cache 600",
            },
        ),
    ],
    ids=["v2", "v1"],
)
def test_a_containers_limits_bind(tmp_path, membership, files):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    program = "import hopmark.core.kernels.memory as m, hopmark.core.kernels.threads as t;"
    program += "print(t.available_cores(), m.free_memory())"
    own_group = 'mount --bind /sys/fs/cgroup/membership /proc/$$/cgroup && exec "$@"'
    command = ["sh", "-c", own_group, "sh", sys.executable, "-c", program]
    command = with_own_mount(["--bind", tmp_path, "/sys/fs/cgroup"], command)
    assert subprocess.check_output(command, text=True).split() == ["1", "700"]
