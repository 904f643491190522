import os
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

pytest_plugins = ["tests.running"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("STABLEFIT_REFERENCE_DATA")
    if not folder:
        pytest.skip("STABLEFIT_REFERENCE_DATA is not set")
    return Path(folder)
