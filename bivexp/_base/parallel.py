"""Repetitions in chunks, run here or by workers, with the same result either way."""

import os
import pickle
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bivexp._base.arguments import as_count, as_generator
from bivexp._base.progress import progress_bar
from bivexp._base.types import Seed, Workers
from bivexp._base.values import equal

_T = TypeVar("_T")

#: Pairs in one chunk: enough to hide Python's overhead, few enough to stay in cache.
CHUNK_PAIRS = 2**17


class Chunk(NamedTuple):
    """Some repetitions, and the seed from which they are drawn."""

    size: int
    seed: np.random.SeedSequence


def chunk_size(pairs: int) -> int:
    """How many samples of `pairs` pairs make a chunk."""
    return min(max(CHUNK_PAIRS // pairs, 1), 4096)


def run_chunks(
    task: Callable[[Chunk], _T],
    collect: Callable[[_T], object],
    repetitions: int,
    pairs: int,
    rng: Seed,
    workers: Workers,
    progress: bool | None = False,
) -> None:
    """Pass `task`'s result for each chunk of the repetitions to `collect`, in order."""
    size = chunk_size(pairs)
    sizes = [min(size, repetitions - done) for done in range(0, repetitions, size)]
    entropy = as_generator(rng).integers(2**63, size=2).tolist()
    chunks = [
        Chunk(size, np.random.SeedSequence(entropy, spawn_key=(i,))) for i, size in enumerate(sizes)
    ]
    run = _mapped if callable(workers) else _shared
    with (
        progress_bar(repetitions, progress) as advance,
        closing(run(task, chunks, workers)) as results,
    ):
        for size, result in zip(sizes, results, strict=True):
            collect(result)
            advance(size)


def _mapped(
    task: Callable[[Chunk], _T], chunks: list[Chunk], mapper: Any
) -> Generator[_T, None, None]:
    """The results from a user's function like `map`, which may return futures of them."""
    outputs = mapper(_portable(task) or task, chunks)
    try:
        for output in outputs:
            yield output.result() if _is_future(output) else output
    finally:
        if hasattr(outputs, "close"):
            outputs.close()  # an executor then cancels its pending calls
        elif isinstance(outputs, list | tuple):
            for future in filter(_is_future, outputs):
                if not future.done():
                    future.cancel()


def _is_future(output: Any) -> bool:
    return all(hasattr(output, name) for name in ("result", "done", "cancel"))


def _shared(
    task: Callable[[Chunk], _T], chunks: list[Chunk], workers: Any
) -> Generator[_T, None, None]:
    """The results from a number of processes, or from threads where processes cannot serve."""
    count = min(_worker_count(workers), len(chunks))
    if count == 1:
        yield from map(task, chunks)
        return
    from concurrent.futures import ThreadPoolExecutor

    from bivexp._base import processes

    done, method = 0, processes.start_method()
    if portable := _portable(task):
        with closing(processes.results(portable.payload, chunks, count, method)) as results:
            for result in results:
                # Only a fork sees what this process has changed in a user's modules.
                if done == 0 and method != "fork" and not equal(result, task(chunks[0])):
                    break
                yield result
                done += 1
    # If a worker's error was the task's own, it comes again here, with its traceback.
    with ThreadPoolExecutor(count) as threads:
        yield from threads.map(task, chunks[done:])


def _worker_count(workers: Any) -> int:
    if isinstance(workers, int | float | np.number) and workers == -1:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    try:
        return as_count(workers, "workers")
    except ValueError:
        raise ValueError(
            "workers must be a whole number of at least 1, -1 for all cores, or a function "
            f"like map, such as pool.map or client.map; got {workers!r}."
        ) from None


class _Pickled:
    """A task as bytes, which any pickler can send to another process."""

    def __init__(self, payload: bytes) -> None:
        self.payload = payload

    def __call__(self, chunk: Chunk) -> Any:
        return pickle.loads(self.payload)(chunk)


def _portable(task: Callable[[Chunk], _T]) -> _Pickled | None:
    """`task` in a form that another process can run, or None if there is none."""
    try:
        from cloudpickle import dumps  # can also send lambdas and local classes
    except ImportError:
        dumps = pickle.dumps
    try:
        return _Pickled(dumps(task))
    except Exception:  # each kind of object refuses with an error of its own
        return None
