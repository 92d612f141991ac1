import collections
import gc
import os
import zlib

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


def pytest_addoption(parser):
    parser.addoption("--all-cases", action="store_true", help="run every case of each sweep")


def pytest_collection_modifyitems(config, items):
    """Keep a fixed third of the cases of each sweep, unless all are asked for."""
    sweeps, left_out = collections.defaultdict(list), set()
    for item in items:
        if item.get_closest_marker("sweep") and not config.getoption("--all-cases"):
            sweeps[item.function].append(item)
    for cases in sweeps.values():
        # In the order of a checksum, so that each sweep keeps other families.
        cases.sort(key=lambda item: zlib.crc32(item.name.encode()))
        left_out.update(cases[-(-len(cases) // 3) :])
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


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
