"""How a study is run: in chunks, by workers, with a bar, and until interrupted."""

import io
import multiprocessing
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import distributed
import pytest

import bivexp

DIST = bivexp.freund_symmetric(10, 4)


def study(**options):
    """Three chunks of samples, with a target that plain pickle cannot send."""
    targets = {"load": lambda dist: dist.params.theta / dist.params.theta_prime}
    return bivexp.simulate(DIST, 10_000, repetitions=30, rng=0, targets=targets, **options)


@pytest.fixture(scope="module")
def serial():
    return study()


@pytest.mark.parametrize("workers", [2, -1, map])
def test_result_does_not_depend_on_workers(serial, workers):
    assert study(workers=workers) == serial


def test_without_cloudpickle(serial, monkeypatch):
    monkeypatch.setitem(sys.modules, "cloudpickle", None)
    assert study(workers=2) == serial
    picklable = bivexp.simulate(DIST, 10_000, repetitions=30, rng=0, workers=2)
    assert picklable["mle", "theta"] == serial["mle", "theta"]


def test_dask_cluster(serial):
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert study(workers=client.get_executor().map) == serial


def test_memory_does_not_grow_with_repetitions():
    def peak(repetitions):
        tracemalloc.start()
        try:
            bivexp.simulate(DIST, 1000, repetitions=repetitions, rng=0)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(3000) < 1.5 * peak(300)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "progress", "shown"),
    [(io.StringIO, True, True), (io.StringIO, None, False), (Terminal, False, False)],
)
def test_progress_bar(serial, monkeypatch, stream, progress, shown):
    monkeypatch.setattr(sys, "stderr", stream())
    assert study(progress=progress) == serial
    assert ("/30" in sys.stderr.getvalue()) == shown


def test_terminal_gets_a_bar_once_the_run_is_long(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr("bivexp._base.parallel.BAR_DELAY", 0)
    study()
    assert "/30" in sys.stderr.getvalue()


def test_tqdm_is_needed_only_if_a_bar_is_asked_for(serial, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    monkeypatch.setattr(sys, "stderr", Terminal())
    assert study() == serial
    with pytest.raises(ImportError, match="pip install tqdm"):
        study(progress=True)


@pytest.fixture
def ctrl_c(monkeypatch):
    """Ctrl-C, pressed as the first chunk comes in."""

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("tqdm.auto.tqdm.update", interrupt)


@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("workers", [1, 2])
def test_interrupt_leaves_no_process(workers):
    before = set(multiprocessing.active_children())
    with pytest.raises(KeyboardInterrupt):
        study(workers=workers, progress=True)
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.usefixtures("ctrl_c")
def test_interrupt_cancels_what_an_executor_has_not_started():
    release, started = threading.Event(), []

    def held(task, chunk):
        started.append(chunk)
        assert len(started) == 1 or release.wait(60)
        return task(chunk)

    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(KeyboardInterrupt):
            study(workers=lambda task, chunks: pool.map(held, [task] * 3, chunks), progress=True)
        release.set()
    assert len(started) < 3


def test_error_in_a_worker_reaches_the_caller():
    def target(dist):
        if dist.params.theta != 10:
            raise ZeroDivisionError("in the target")
        return 0.0

    with pytest.raises(ZeroDivisionError, match="in the target"):
        bivexp.simulate(DIST, 10_000, repetitions=30, workers=2, targets={"": target})
