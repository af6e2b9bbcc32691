from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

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
