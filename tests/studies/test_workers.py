"""How a study is run: in chunks, by workers, with a bar, and until interrupted."""

import io
import multiprocessing
import os
import subprocess
import sys
import textwrap
import threading
import tracemalloc
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import pytest

import bivexp
from bivexp._base import processes

DIST = bivexp.freund_symmetric(10, 4)


def study(**options):
    """Three chunks of samples, with a target that plain pickle cannot send."""
    targets = {"load": lambda dist: dist.params.theta / dist.params.theta_prime}
    return bivexp.simulate(
        DIST,
        10_000,
        repetitions=30,
        rng=0,
        targets=targets,
        interval={"method": "log-wald"},
        **options,
    )


@pytest.fixture(scope="module")
def serial():
    return study()


@pytest.mark.parametrize("workers", [2, map])
def test_result_does_not_depend_on_workers(serial, workers):
    assert study(workers=workers) == serial


def test_default_limits_do_not_depend_on_workers():
    options = {"repetitions": 30, "rng": 0, "targets": {"R": bivexp.Reliability(6, "parallel")}}
    one, two = (
        bivexp.simulate(DIST, 10_000, bivexp.TypeI(0.01), workers=w, **options) for w in (1, map)
    )
    assert one["mle", "R"].failed > 0
    assert one == two


def test_without_cloudpickle(serial, monkeypatch):
    monkeypatch.setitem(sys.modules, "cloudpickle", None)
    assert study(workers=2) == serial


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
    monkeypatch.setattr("bivexp._base.progress.BAR_DELAY", 0)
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


def run_script(tmp_path, text, source="file", *, quiet=True):
    """What a script prints; as a "command", its functions are as in a notebook."""
    text = textwrap.dedent(PREAMBLE) + textwrap.dedent(text)
    (tmp_path / "script.py").write_text(text)
    arguments = {"file": ["script.py"], "command": ["-c", text]}[source]
    run = subprocess.run(
        [sys.executable, "-W", "error", *arguments],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(Path(bivexp.__file__).parents[1])},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 0, run.stderr
    assert not (quiet and run.stderr)
    return run.stdout.split()


PREAMBLE = """
    import multiprocessing, os, sys, threading
    import bivexp

    class own_gen(bivexp.rv_bivariate):
        parameters = {"rate": "rate"}

        def chain(self, rate):
            return rate, rate, 0, 2 * rate, 2 * rate, 1

    def mean(dist):
        return dist.mean()[0]

    def noting(dist):
        open(f"{os.getpid()}.pid", "w").close()
        return mean(dist)

    def agrees(dist=own_gen()(1), target=mean):
        options = {"targets": {"": target}, "interval": {"method": "log-wald"}}
        one, two = (
            bivexp.simulate(dist, 10_000, repetitions=30, rng=0, workers=w, **options)
            for w in (1, 2)
        )
        return one == two
"""

forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@pytest.mark.parametrize("method", ["fork", "spawn"] if hasattr(os, "fork") else ["spawn"])
def test_a_notebooks_family_and_function_need_no_cloudpickle(tmp_path, method):
    script = f"""
        sys.modules["cloudpickle"] = None
        multiprocessing.set_start_method({method!r})
        print(agrees())
    """
    assert run_script(tmp_path, script, "command") == ["True"]


@forks
def test_a_script_with_threads_is_not_forked_and_needs_no_guard(tmp_path):
    (tmp_path / "mission.py").write_text("T = 1\ndef sf(dist):\n    return dist.sf([T, T])\n")
    script = """
        import mission
        multiprocessing.set_start_method("fork")
        os.register_at_fork(before=lambda: print("forked"))
        threading.Thread(target=threading.Event().wait, daemon=True).start()

        mission.T = 2  # which a new process does not see
        print(agrees(target=noting), agrees(target=mission.sf))
    """
    assert run_script(tmp_path, script) == ["True", "True"]
    assert len(list(tmp_path.glob("*.pid"))) == 3


@forks
@pytest.mark.parametrize(("method", "processes"), [("fork", 3), ("spawn", 1)])
def test_a_daemonic_worker_has_workers_of_its_own(tmp_path, method, processes):
    """A spawned worker cannot send the functions of its script, so those run in threads."""
    script = f"""
        if __name__ == "__main__":
            with multiprocessing.get_context({method!r}).Pool(1) as pool:
                print(pool.apply(agrees, kwds=dict(target=noting)))
    """
    assert run_script(tmp_path, script) == ["True"]
    assert len(list(tmp_path.glob("*.pid"))) == processes


def test_a_start_method_of_another_library_is_not_used(monkeypatch):
    monkeypatch.setattr(multiprocessing, "get_start_method", lambda allow_none: "loky")
    assert processes.start_method() == "fresh"


def test_threads_serve_where_no_process_can_be_started(serial, monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.delattr(subprocess, "Popen")
    assert study(workers=2) == serial


def test_a_piped_script_is_not_run_again(monkeypatch):
    monkeypatch.setattr(multiprocessing, "get_start_method", lambda allow_none: "spawn")
    monkeypatch.setattr(sys.modules["__main__"], "__file__", "<stdin>", raising=False)
    assert processes.start_method() == "fresh"


def test_a_script_without_the_guard_is_told_of_it(tmp_path):
    script = """
        multiprocessing.set_start_method("spawn", force=True)
        try:
            agrees()
        except RuntimeError as error:
            if __name__ != "__main__":
                raise
            print('if __name__ == "__main__":' in str(error), "3.14" in str(error))
    """
    assert run_script(tmp_path, script, quiet=False) == ["True", "True"]


@pytest.mark.parametrize("threaded", [False, True])
def test_a_worker_that_dies_is_an_error_and_one_process_is_a_remedy(tmp_path, threaded):
    script = f"""
        def fatal(dist, parent=os.getpid()):
            return mean(dist) if os.getpid() == parent else os._exit(1)

        if {threaded}:
            threading.Thread(target=threading.Event().wait, daemon=True).start()
        try:
            agrees(target=fatal)  # which first runs with workers=1
        except RuntimeError as error:
            print("died" in str(error), "workers=1" in str(error))
        print(multiprocessing.active_children())
    """
    assert run_script(tmp_path, script, "command") == ["True", "True", "[]"]


def test_futures_are_awaited_and_cancelled_after_an_error(serial):
    with ThreadPoolExecutor(2) as pool:
        assert study(workers=lambda task, chunks: [pool.submit(task, c) for c in chunks]) == serial
    futures = [Future() for _ in range(3)]
    futures[0].set_exception(ZeroDivisionError())
    with pytest.raises(ZeroDivisionError):
        study(workers=lambda task, chunks: futures)
    assert [future.cancelled() for future in futures] == [False, True, True]


def test_a_pool_itself_is_refused_for_its_map(serial):
    with ThreadPoolExecutor(2) as pool:
        with pytest.raises(ValueError, match=r"such as pool\.map"):
            study(workers=pool)
        assert study(workers=pool.map) == serial


def test_all_cores_are_those_that_the_process_may_use(serial, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {5}, raising=False)
    monkeypatch.delattr(processes, "results")
    assert study(workers=-1) == serial


def test_a_notebook_without_widgets_gets_no_warning(tmp_path):
    script = """
        import io, types
        shell = types.SimpleNamespace(get_ipython=object)
        sys.modules.update({"ipykernel": shell, "ipykernel.zmqshell": shell, "IPython": shell})
        sys.modules["ipywidgets"] = None
        import warnings
        warnings.simplefilter("always")
        bivexp.simulate(bivexp.freund(1, 1, 2, 2), 20, repetitions=5)
        print("tqdm" in sys.modules)
        sys.stderr = io.StringIO()
        bivexp.simulate(bivexp.freund(1, 1, 2, 2), 20, repetitions=5, progress=True)
        print("/5" in sys.stderr.getvalue(), "Warning" in sys.stderr.getvalue())
    """
    assert run_script(tmp_path, script) == ["False", "True", "False"]
