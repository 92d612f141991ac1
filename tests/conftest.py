import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from support.families import SHAPES, TYPICAL

os.environ["MPLBACKEND"] = "agg"
# For the workers: each has one core, and keeps the memory that numpy frees between steps.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["MALLOC_TRIM_THRESHOLD_"] = os.environ["MALLOC_MMAP_THRESHOLD_"] = str(2**28)

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.differing_executors],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # so that no collection of garbage walks through all that was imported


@pytest.fixture(scope="session", params=SHAPES, ids=lambda family: family.name)
def family(request):
    """Each built-in chain, and two that a user might define; see `support.marks` for the rest."""
    return request.param


@pytest.fixture(scope="session")
def dist(family):
    """Each family at its typical shapes."""
    return family(*TYPICAL[family])
