"""A progress bar, if tqdm is installed and someone is watching."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

#: Seconds before a bar that was not asked for appears.
BAR_DELAY = 2
#: What counts the steps of the work that a user is waiting for, if any.
_COUNTER: ContextVar[Callable[[int], None] | None] = ContextVar("counter", default=None)


def _new_bar(total: int | None, done: int, unit: str) -> Any:
    try:
        with warnings.catch_warnings():
            # A notebook without ipywidgets gets a bar in text, which serves as well.
            warnings.filterwarnings("ignore", "IProgress not found")
            from tqdm.auto import tqdm
    except ImportError:
        raise ImportError("progress=True needs tqdm: pip install tqdm") from None

    class Bar(tqdm):  # type: ignore[misc]
        monitor_interval = 0  # tqdm's monitor is a thread, which would rule out forking

    return Bar(total=total, initial=done, unit=unit, miniters=1, leave=False)


@contextmanager
def progress_bar(
    total: int | None, progress: bool | None, unit: str = "sample"
) -> Iterator[Callable[[int], None]]:
    """A function that counts finished samples, of a `total` if that is known.

    tqdm is imported only to show a bar.
    """
    watched = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
    waiting = progress is None and watched
    bar = _new_bar(total, 0, unit) if progress else None
    start, done = time.monotonic(), 0

    def advance(samples: int) -> None:
        nonlocal bar, done, waiting
        done += samples
        if bar is not None:
            bar.update(samples)
        elif waiting and done != total and time.monotonic() - start >= BAR_DELAY:
            waiting = False
            with suppress(ImportError):
                bar = _new_bar(total, done, unit)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()


@contextmanager
def showing_steps() -> Iterator[None]:
    """Show a bar for the steps that `count_step` reports in the meantime, if they take long."""
    with progress_bar(None, None, "step") as advance:
        token = _COUNTER.set(advance)
        try:
            yield
        finally:
            _COUNTER.reset(token)


def count_step() -> None:
    """Report one step of a search."""
    if (advance := _COUNTER.get()) is not None:
        advance(1)
