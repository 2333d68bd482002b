"""Redis as people really run it: failovers, ACLs, eviction, limits and pauses."""

import contextlib
import re
import signal
import time

import pytest

from hopmark.core.errors import HopmarkError
from hopmark.core.settings import Settings
from hopmark.core.store.building import jobs
from hopmark.core.store.changes import record
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Request
from hopmark.workers import job as steps
from tests.support.features import use_every_feature
from tests.support.graphs import random_example
from tests.support.in_process import load, run, store_with, upload
from tests.support.processes import (
    HOPMARK,
    TOKEN,
    Api,
    Client,
    HeldWorker,
    Process,
    Worker,
    begin_request,
    eventually,
)
from tests.support.servers.relay import Relay
from tests.support.servers.tcp import TcpServer, documented_acl, with_own_mount


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


def service(stack, url, **settings):
    stack.enter_context(Worker(redis_url=url, rebuild_after_seconds=0, **settings))
    api = stack.enter_context(Api(redis_url=url, rebuild_after_seconds=0, **settings))
    return stack.enter_context(Client(api.url))


@pytest.mark.slow
def test_a_failover_behind_one_address(stack):
    old, new = (stack.enter_context(TcpServer()) for _ in range(2))
    new.follow(old)
    address = stack.enter_context(Relay(old.port))
    client = service(stack, f"redis://127.0.0.1:{address.port}")
    client.load("a b\n")
    assert client.distance("a", "b") == 1
    eventually(lambda: new.client.hget("{hopmark}:state", "document"))
    new.client.replicaof("NO", "ONE")
    old.client.replicaof("127.0.0.1", stack.enter_context(Relay(new.port, lambda _: b"")).port)
    assert client.get("/readyz").status_code == 503  # until the address follows
    address.target = new.port
    client.load("a x\nx b\n")
    assert client.distance("a", "b") == 2


@pytest.mark.slow
def test_a_failover_by_sentinel(stack):
    old, new = (stack.enter_context(TcpServer()) for _ in range(2))
    new.follow(old)
    watch = f"requirepass guard\nsentinel monitor main 127.0.0.1 {old.port} 1\n"
    watch += "sentinel down-after-milliseconds main 1000\nsentinel failover-timeout main 2000"
    dead, sentinel = (
        stack.enter_context(TcpServer("--sentinel", configuration=watch)) for _ in range(2)
    )
    dead.stop()
    hosts = f"127.0.0.1:{dead.port},127.0.0.1:{sentinel.port}"
    client = service(stack, f"redis+sentinel://{hosts}/main?sentinel_password=guard")
    client.load("a b\n")
    eventually(lambda: new.client.hget("{hopmark}:state", "document"))
    old.stop(signal.SIGKILL)
    eventually(lambda: client.get("/admin/jobs").is_success, 60)
    client.load("a x\nx b\n")
    assert client.distance("a", "b") == 2


def test_the_documented_acl_and_the_least_bulk_length_are_enough(stack):
    server = stack.enter_context(TcpServer("--proto-max-bulk-len", "1mb"))
    server.client.execute_command("ACL", "SETUSER", *documented_acl("a/b?c"))
    client = service(stack, f"redis://hopmark:a%2Fb%3Fc@127.0.0.1:{server.port}")
    use_every_feature(client, client, "least")
    client.load(b"# a long comment\n" * 100_000 + b"a b\n")
    many = [["a", f"{n:0100}"] for n in range(15_000)]
    assert client.patch("/admin/keywords", json={"add": many}).is_success
    assert len(client.answer("/node", id="a")["keywords"]) == len(many)
    assert {entry["object"] for entry in server.client.acl_log(100)} <= {"info", "client|setinfo"}


def test_a_server_without_time_or_wait(stack):
    hidden = "rename-command TIME ''\nrename-command WAIT ''"
    server = stack.enter_context(TcpServer(configuration=f"save ''\n{hidden}"))
    store = stack.enter_context(contextlib.closing(Store(Settings(redis_url=server.url))))
    load(store, random_example(10, 20))
    before = time.time()
    assert before - 1 < record(store, "edges", [["a", "b"]], []).revision / 1000 < time.time() + 1
    with store_with(store, wait_replicas=1) as waiting, pytest.raises(HopmarkError, match="unset"):
        record(waiting, "edges", [["a", "c"]], [])


def test_no_error_of_the_client_library_escapes(store, monkeypatch):
    monkeypatch.setattr(store.client, "execute_command", lambda *_, **__: None.redis_connection)
    with pytest.raises(HopmarkError, match="AttributeError") as failure:
        store.state()
    assert failure.value.code == "store_unavailable"
    assert store.state().labels is None  # on a new client


def test_a_volatile_policy_finds_nothing_to_evict(stack):
    server = stack.enter_context(TcpServer("--maxmemory-policy", "volatile-lru"))
    store = stack.enter_context(contextlib.closing(Store(Settings(redis_url=server.url))))
    load(store, random_example(10, 20))
    file = upload(store, random_example(6000, 24_000).text())
    server.client.config_set("maxmemory", server.client.info("memory")["used_memory"] + 1_000_000)
    job = run(store, Request(uploads={"graph": file}, options={"memory_budget": "1GB"}))
    assert job.error["code"] == "store_full"


@pytest.mark.slow
def test_a_full_disk_is_named_and_the_service_goes_on(stack, tmp_path):
    serve = [HOPMARK, "serve", "--port", 0, "--data-dir", tmp_path]
    command = with_own_mount(["-t", "tmpfs", "-o", "size=3m", "none", tmp_path], serve)
    process = stack.enter_context(Process(command, admin_token=TOKEN))
    client = stack.enter_context(Client(process.wait_for(r"(?s)serving on (\S+).*Ctrl-C")[1]))
    client.load("a b\n")
    job = client.outcome(client.put("/admin/graph", content=random_example(8000, 32_000).text()))
    assert job["error"]["code"] == "store_full"
    assert "disk" in job["error"]["detail"]
    assert "disk" in client.put("/admin/graph", content=b"a b\n" * 2**20).json()["detail"]
    assert client.distance("a", "b") == 1


def test_a_job_that_redis_keeps_breaking_off_says_so(store):
    job, outage = jobs.submit(store, Request(options={})), store.explained(OSError("unplugged"))
    for _ in range(3):
        assert not jobs.find_job(store, job.id).finished
        steps.settle_after_outage(jobs.Attempt.claim(store), outage)
    error = jobs.find_job(store, job.id).error
    assert (error["code"], "unplugged" in error["detail"]) == ("store_unavailable", True)


@pytest.mark.slow
def test_a_silent_connection_costs_no_lease_and_a_paused_redis_holds_up_no_exit(stack):
    server = stack.enter_context(TcpServer())
    address = stack.enter_context(Relay(server.port))
    worker = stack.enter_context(
        HeldWorker(redis_url=f"redis://127.0.0.1:{address.port}", lease_seconds=3)
    )
    api = stack.enter_context(Api(redis_url=server.url, redis_timeout_seconds=60))
    client = stack.enter_context(Client(api.url))
    store = stack.enter_context(contextlib.closing(Store(Settings(redis_url=server.url))))
    stack.enter_context(worker.holding())
    client.until_labelling(client.put("/admin/graph", content="a b\n"))
    address.silence()
    time.sleep(4)
    assert jobs.Attempt.claim(store) is None

    server.popen.send_signal(signal.SIGSTOP)
    waiting = stack.enter_context(begin_request(api.url, "GET /admin/jobs", 0))
    assert client.get("/healthz").is_success
    for process in (api, worker):
        process.popen.terminate()
    assert [process.popen.wait(15) for process in (api, worker)] == [0, 0]
    assert waiting.recv(100).startswith(b"HTTP/1.1 503")


@pytest.mark.parametrize(
    ("url", "named"),
    [
        ("redis://:secret@host?ssl_cert_reqs=none", "rediss://"),
        ("rediss://:secret@host?ssl_cert_reqs=perhaps", "value"),
        ("rediss://:secret@host?ssl_ca_cert=file", "ssl_ca_certs"),
        ("redis://:secret@host?db=first", "'db'"),
        ("redis://:secret@host:port", "port"),
        ("redis://user:73313/secret@host", "%2F"),
        ("redis://user:73313?secret@host", "%3F"),
        ("redis://user:73313?secret=x@host", "%3F"),
        ("redis://user:73313#secret@host", "%23"),
        ("redis+sentinel://:secret@host", "Name the primary"),
        ("secret@host", "redis://"),
    ],
)
def test_a_bad_url_is_refused_without_a_word_of_its_password(url, named):
    with pytest.raises(HopmarkError, match=named) as failure:
        Store(Settings(redis_url=url))
    assert not re.search("secret|73313", failure.value.detail)
