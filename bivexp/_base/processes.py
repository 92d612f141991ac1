"""Worker processes that are never forked from a threaded one, and never hang their parent."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

#: The program of a fresh interpreter; its arguments are a connection and the search path.
_PROGRAM = """
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = sys.argv[2:]
from bivexp._base.processes import Connection, serve
serve(Connection(int(sys.argv[1])))
"""

_DIED = (
    "A worker process died before it finished, as happens when memory runs out or "
    "compiled code crashes. Use fewer workers, or workers=1 to run everything in this "
    "process. If the workers could not start, put the script's call under "
    '`if __name__ == "__main__":`, as Windows, macOS and, from Python 3.14, Linux require.'
)


def start_method() -> str:
    """The program's start method, or "fresh" where that would fail or could deadlock.

    A fresh interpreter, unlike a spawned one, does not run the main script again, so it
    needs no guard. A daemon may start one, since it ends once its parent is gone.
    """
    chosen = multiprocessing.get_start_method(allow_none=True)
    method = chosen or multiprocessing.get_all_start_methods()[0]
    if method == "fork":
        usable = not _has_threads()
    else:
        # joblib's processes cannot be killed, and a piped script cannot be run again.
        script = getattr(sys.modules["__main__"], "__file__", None)
        usable = method in ("spawn", "forkserver") and script != "<stdin>"
    return method if usable and not multiprocessing.current_process().daemon else "fresh"


def _has_threads() -> bool:
    """Whether Python or a library such as polars runs other threads.

    Libraries name their threads. Those of BLAS, which stop for a fork, keep the process's name.
    """
    names = set()
    for path in Path("/proc/self/task").glob("*/comm"):
        with suppress(OSError):  # the thread has just ended
            names.add(path.read_bytes())
    return threading.active_count() > 1 or len(names) > 1


def serve(parent: Any, parents_end: Any = None) -> None:
    """In a worker, send back each result of a pickled task, or None at the first error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent deals with Ctrl-C
    if parents_end is not None:
        parents_end.close()  # an inherited copy would hide the parent's death
    with suppress(EOFError, ConnectionError):
        payload, items = parent.recv()
        try:
            task = pickle.loads(payload)
            for item in items:
                result = task(item)
                for stream in filter(None, (sys.stdout, sys.stderr)):
                    stream.flush()  # a worker may be stopped once it has answered
                parent.send([result])
        except Exception:
            parent.send(None)


def _start(method: str, stack: ExitStack) -> Any:
    """The connection to a new worker, which lives as long as `stack`."""
    ours, theirs = multiprocessing.Pipe()
    stack.enter_context(ours)
    with theirs:
        if method == "fresh":
            handle = theirs.fileno()
            command = [sys.executable, "-c", _PROGRAM, str(handle), *map(str, sys.path)]
            worker = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[handle])
            stack.callback(worker.wait)
        else:
            context: Any = multiprocessing.get_context(method)
            worker = context.Process(target=serve, args=(theirs, ours), daemon=True)
            worker.start()
            stack.callback(worker.join)
        stack.callback(worker.kill)
    return ours


def results(
    payload: bytes, items: Sequence[Any], count: int, method: str
) -> Generator[Any, None, None]:
    """A pickled task's results for the items, in order, until a worker meets an error."""
    if method == "fresh" and (os.name != "posix" or getattr(sys, "frozen", False)):
        return  # Windows cannot pass it a pipe, and a bundled application has no interpreter
    with ExitStack() as stack:
        try:
            workers: list[Connection] = [_start(method, stack) for _ in range(count)]
            for i, worker in enumerate(workers):
                worker.send((payload, items[i::count]))
            for i in range(len(items)):
                answer = workers[i % count].recv()
                if answer is None:
                    return
                yield answer[0]
        except (EOFError, OSError) as error:
            raise RuntimeError(_DIED) from error
