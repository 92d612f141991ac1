"""What a sample shows and what it still waits for: all that decides how it is nudged."""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.surface import Surface
from bivexp._laws.rows import FIRST, SECOND, Rows, Transition


class Evidence(NamedTuple):
    """What the nudges depend on, for each of B samples.

    Attributes
    ----------
    start, end : (B,) array
        The ages between which any pair was watched.
    alone : (2, B) array
        The longest that X, and Y, may have been watched alone; infinite if that is not needed.
    shown : (5, B) array
        At least how many failures of each `Transition` there were.
    awaited : (5, B) array of bool
        Whether one more would have been recorded, had it come a little sooner.
    unseen : (B,) array of bool
        Whether there is an unseen survivor.
    failures : (B,) array
        The pairs with a failure.
    dated : (B,) array
        Those in which a failure is known not to have come at once.
    finished : (B,) array
        The share of the X that failed, plus that of the Y.
    staggered : (B,) array of bool
        Whether nothing failed, and the pairs were not all watched over the same ages.
    """

    start: Array
    end: Array
    alone: Array
    shown: Array
    awaited: Array
    unseen: Array
    failures: Array
    dated: Array
    finished: Array
    staggered: Array

    @classmethod
    def of(cls, rows: Rows, surface: Surface) -> "Evidence":
        """The evidence of the `rows` behind `surface`."""
        failed = rows.failed()
        failures = dated = rows.total(failed[0] | failed[1])
        if rows.high is not None:
            after_entry = rows.low > (0.0 if rows.entry is None else rows.entry)
            dated = rows.total((rows.timed | (failed & after_entry)).any(0))
        unseen, awaited = np.zeros(rows.samples, dtype=bool), _awaited(rows)
        if rows.unseen is not None:
            unseen = rows.total(rows.unseen) > 0
            awaited[SECOND] |= unseen
        return cls(
            *_watched_ages(rows),
            alone=np.full((2, rows.samples), np.inf)
            if surface.model.form.one_clock
            else _alone(rows),
            shown=np.maximum(surface.counts, surface.required() * rows.smallest_weight()),
            awaited=awaited,
            unseen=unseen,
            failures=failures,
            dated=dated,
            finished=rows.total(failed).sum(0) / rows.pairs(),
            staggered=(failures == 0) & (not failures.all() and _ages_differ(rows)),
        )


def _watched_ages(rows: Rows) -> tuple[Array, Array]:
    start, end = np.full(rows.samples, -np.inf), rows.low.max((0, 2))
    if rows.entry is not None:
        counted = True if rows.weights is None else rows.weights > 0
        first = np.where(counted, rows.entry, np.inf).min(1)
        start = np.where(first > 0, first, start)
    if rows.high is not None:
        end = np.maximum(end, np.where(rows.failed(), rows.high, 0.0).max((0, 2)))
    return start, end


def _alone(rows: Rows) -> Any:
    failed = rows.failed()
    stays = np.where(failed, rows.upper(), rows.low) - rows.low[::-1]
    longest = np.where(failed[::-1], stays, 0.0).max(-1)
    return np.where((longest > 0) & (rows.unseen is None), longest, np.inf)


def _ages_differ(rows: Rows) -> Any:
    ages = np.ptp(rows.low, axis=(0, 2))
    return (ages if rows.entry is None else ages + np.ptp(rows.entry, axis=1)) > 0


def _awaited(rows: Rows) -> Array:
    """Whether some pair was left in each `Transition`'s state, or left it at an unknown time."""
    awaited = np.zeros((len(Transition), rows.samples), dtype=bool)
    for block in rows.blocks():
        failed, later = block.failed(), block.low > block.low[::-1]
        awaited[FIRST] |= block.total(~(block.timed & ~later).any(0)) > 0
        awaited[SECOND] |= block.total(later & ~failed & failed[::-1]) > 0
        if awaited.all():
            break
    return awaited
