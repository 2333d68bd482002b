import pytest

from tests.support.processes import Api, Client, HeldWorker


@pytest.fixture(scope="module")
def shared_worker(shared_place):
    with HeldWorker(**shared_place) as worker:
        yield worker


@pytest.fixture(scope="module")
def shared_service(shared_place, shared_worker):
    """Real processes, since a test pauses the worker."""
    with Api(**shared_place) as process, Client(process.url) as client:
        yield client
