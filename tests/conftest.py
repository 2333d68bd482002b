import secrets

import hypothesis
import pytest

from hopmark.core.settings import Settings
from hopmark.core.store.connection import Store
from tests.support.datasets import DATA
from tests.support.processes import Api, Client, HeldWorker, RedisServer

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[hypothesis.Phase.explicit, hypothesis.Phase.generate],  # shrinking would outlast CI
    max_examples=60,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that take minutes")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not item.config.getoption("slow"):
        pytest.skip("takes minutes: run it with --slow")


@pytest.fixture(scope="session")
def redis_server():
    with RedisServer("--appendonly", "no") as server:
        yield server


@pytest.fixture
def place(redis_server):
    """The settings of a namespace that no other test uses."""
    return {"redis_url": redis_server.url, "namespace": f"test-{secrets.token_hex(4)}"}


@pytest.fixture
def store(place):
    patience = {"redis_timeout_seconds": 120, "lease_seconds": 300, "rebuild_after_seconds": 3600}
    store = Store(Settings(**place, **patience))
    yield store
    store.close()


@pytest.fixture(scope="session")
def shared_place(redis_server):
    return {
        "redis_url": redis_server.url,
        "namespace": "shared",
        "rebuild_after_seconds": 0.5,
        "rebuild_within_seconds": 2,
    }


@pytest.fixture(scope="session")
def shared_worker(shared_place):
    with HeldWorker(**shared_place) as worker:
        yield worker


@pytest.fixture(scope="session")
def shared_service(shared_place, shared_worker):
    with Api(**shared_place) as process, Client(process.url) as client:
        yield client


@pytest.fixture
def api(shared_service, redis_server):
    """A client of a real API process and a real worker, with nothing stored."""
    for key in redis_server.client.scan_iter("*shared*"):
        redis_server.client.unlink(key)
    return shared_service


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("needs the public graphs: set HOPMARK_DATA to their folder")
    return DATA
