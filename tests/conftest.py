import os

import pytest
from hypothesis import HealthCheck, settings

from support.families import SHAPES, TYPICAL

os.environ["MPLBACKEND"] = "agg"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the workers, each of which has one core

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.differing_executors],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", params=SHAPES, ids=lambda family: family.name)
def family(request):
    """Each built-in chain, and two that a user might define; see `support.marks` for the rest."""
    return request.param


@pytest.fixture(scope="session")
def dist(family):
    """Each family at its typical shapes."""
    return family(*TYPICAL[family])
