from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

from tests.cluster import Cluster

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real data sets, which belong to their publishers and are not in the project."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real data sets in ../shared/data are not present")
    return SHARED_DATA


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One running service with default settings, for the tests that do not disturb it."""
    with Cluster(tmp_path_factory.mktemp("service")) as running:
        yield running.start(concurrency=2)


@pytest.fixture
def client(service):
    return service.client


@pytest.fixture
def cluster(tmp_path):
    """No part is started yet."""
    with Cluster(tmp_path) as empty:
        yield empty
