"""Repetitions in chunks, run here or by workers, with the same result either way."""

import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bivexp._base.arguments import as_count, as_generator
from bivexp._base.types import Seed, Workers

_T = TypeVar("_T")

#: Pairs in one chunk: enough to hide Python's overhead, few enough to stay in cache.
CHUNK_PAIRS = 2**17
#: Seconds before a bar that was not asked for appears.
BAR_DELAY = 2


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
    with (
        _results(task, chunks, workers) as results,
        _progress_bar(repetitions, progress) as advance,
    ):
        for size, result in zip(sizes, results, strict=True):
            collect(result)
            advance(size)


@contextmanager
def _results(
    task: Callable[[Chunk], _T], chunks: list[Chunk], workers: Workers
) -> Iterator[Iterable[_T]]:
    if callable(workers):
        results = workers(_portable(task) or task, chunks)
        try:
            yield results
        finally:
            # An executor cancels its pending calls when its iterator is closed.
            getattr(results, "close", lambda: None)()
        return
    count = (os.cpu_count() or 1) if workers == -1 else as_count(workers, "workers")
    count = min(count, len(chunks))
    if count == 1:
        yield map(task, chunks)
        return
    import multiprocessing.pool

    portable = _portable(task)  # threads serve where no process could be sent the task
    with (
        multiprocessing.pool.ThreadPool(count)
        if portable is None
        else multiprocessing.Pool(count, _leave_interrupts_to_parent)
    ) as pool:
        yield pool.imap(portable or task, chunks)


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class _Pickled:
    """A task as bytes, which any pickler can send to another process."""

    def __init__(self, payload: bytes) -> None:
        self.payload = payload

    def __call__(self, chunk: Chunk) -> Any:
        return pickle.loads(self.payload)(chunk)


def _portable(task: Callable[[Chunk], _T]) -> Callable[[Chunk], _T] | None:
    """`task` in a form that another process can run, or None if there is none."""
    try:
        from cloudpickle import dumps  # can also send lambdas and local classes
    except ImportError:
        dumps = pickle.dumps
    try:
        return _Pickled(dumps(task))
    except (pickle.PicklingError, AttributeError, TypeError):
        return None


@contextmanager
def _progress_bar(total: int, progress: bool | None) -> Iterator[Callable[[int], object]]:
    watched = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
    if progress or (progress is None and watched):
        try:
            from tqdm.auto import tqdm
        except ImportError:
            if progress:
                raise ImportError("progress=True needs tqdm: pip install tqdm") from None
        else:
            delay = 0 if progress else BAR_DELAY
            with tqdm(total=total, unit="sample", delay=delay, leave=False) as bar:
                yield bar.update
            return
    yield lambda _: None
