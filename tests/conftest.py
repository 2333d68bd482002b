import secrets

import hypothesis
import pytest

from hopmark.core.kernels import jit
from hopmark.core.search import catalog
from hopmark.core.settings import Settings
from hopmark.core.store.connection import Store
from tests.support.datasets import DATA
from tests.support.processes import RedisServer
from tests.support.servers.postgres import PostgresServer, find_programs
from tests.support.threads import api_thread, worker_thread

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
jit.checks_types = True


TIERS = {
    "slow": "also the faults, restarts and installs",
    "exhaustive": "all, with the longest fuzzing and the largest graphs",
}


def pytest_addoption(parser):
    for tier, meaning in TIERS.items():
        parser.addoption(f"--{tier}", action="store_true", help=f"run {meaning}")


def pytest_runtest_setup(item):
    for tier in TIERS:
        is_wanted = item.config.getoption(tier) or item.config.getoption("exhaustive")
        if item.get_closest_marker(tier) and not is_wanted:
            pytest.skip(f"run it with --{tier}")


@pytest.fixture(scope="session", autouse=True)
def _lists_are_held():
    """In this process. On graphs as small as the tests', none would pay, and so none would be tried."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(catalog, "LEAST_WORK_FOR_LISTS", 0)
        yield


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


@pytest.fixture(scope="module")
def shared_place(redis_server):
    place = {"redis_url": redis_server.url, "namespace": f"shared-{secrets.token_hex(4)}"}
    return place | {"rebuild_after_seconds": 0.5, "rebuild_within_seconds": 2}


@pytest.fixture(scope="module")
def shared_service(shared_place):
    with worker_thread(**shared_place), api_thread(**shared_place) as client:
        yield client


@pytest.fixture
def api(shared_service, shared_place, redis_server):
    """A client of an API and a worker in this process, with nothing stored."""
    for key in redis_server.client.scan_iter(f"*{shared_place['namespace']}*"):
        redis_server.client.unlink(key)
    return shared_service


@pytest.fixture(scope="session")
def postgres_server():
    if find_programs() is None:
        pytest.skip("needs PostgreSQL's server, as in Debian's package postgresql")
    with PostgresServer("fsync=off") as server:
        yield server


@pytest.fixture
def database(postgres_server):
    """An empty one, that no other test uses."""
    with postgres_server.new_database() as database:
        yield database


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("needs the public graphs: set HOPMARK_DATA to their folder")
    return DATA
