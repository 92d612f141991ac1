"""A summary of the failures in a batch of samples, for methods that do not read the rows."""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.surface import Surface
from bivexp._laws.rows import FIRST, SECOND, Rows, Transition


class EventSummary(NamedTuple):
    """What was observed of each of K kinds of failure, in B samples.

    Attributes
    ----------
    first : (K,) array of bool
        Which kinds end the state in which all parts work.
    counts : (K, B) array
        At least how many failures of each kind there were.
    at_risk : (K, B) array of bool
        Whether one more would have been recorded, had it come a little sooner.
    unseen : (B,) array of bool
        Whether there is an unseen survivor.
    failures : (B,) array
        The pairs with a first failure.
    failed_parts : (B,) array
        The mean number of parts that failed in a pair.
    start, end : (B,) array
        The ages between which any pair was watched.
    alone : (2, B) array
        The longest that X, and Y, may have been watched alone; infinite if that is not needed.
    """

    first: Array
    counts: Array
    at_risk: Array
    unseen: Array
    failures: Array
    failed_parts: Array
    start: Array
    end: Array
    alone: Array

    @classmethod
    def of(cls, rows: Rows, surface: Surface) -> "EventSummary":
        """The summary of the `rows` behind `surface`."""
        failed, one_clock = rows.failed(), surface.model.spec.one_clock
        unseen, at_risk = np.zeros(rows.samples, dtype=bool), _at_risk(rows)
        if rows.unseen is not None:
            unseen = rows.total(rows.unseen) > 0
            at_risk[SECOND] |= unseen
        return cls(
            np.arange(len(Transition)) < FIRST.stop,
            np.maximum(surface.counts, surface.required * rows.unit_weight()),
            at_risk,
            unseen,
            rows.total((failed[0] | failed[1]) & ~_alone(rows)),
            rows.total(failed).sum(0) / rows.pairs(),
            *_watched_ages(rows),
            alone=np.full((2, rows.samples), np.inf) if one_clock else _longest_alone(rows),
        )


def _alone(rows: Rows) -> Any:
    return np.False_ if rows.alone is None else rows.alone


def _watched_ages(rows: Rows) -> tuple[Array, Array]:
    start, end = np.full(rows.samples, -np.inf), rows.low.max((0, 2))
    if rows.entry is not None:
        counted = True if rows.weights is None else rows.weights > 0
        first = np.where(counted, rows.entry, np.inf).min(1)
        start = np.where(first > 0, first, start)
    if rows.high is not None:
        end = np.maximum(end, np.where(rows.failed(), rows.high, 0.0).max((0, 2)))
    return start, end


def _longest_alone(rows: Rows) -> Array:
    failed = rows.failed()
    stays = np.where(failed, rows.upper(), rows.low) - rows.low[::-1]
    longest = np.where(failed[::-1], stays, 0.0).max(-1)
    return np.where((longest > 0) & (rows.unseen is None), longest, np.inf)


def _at_risk(rows: Rows) -> Array:
    """Whether some pair had no timed first failure, and whether each part survived alone."""
    at_risk = np.zeros((len(Transition), rows.samples), dtype=bool)
    for block in rows.blocks():
        failed, later = block.failed(), block.low > block.low[::-1]
        at_risk[FIRST] |= block.total(~((block.timed & ~later).any(0) | _alone(block))) > 0
        at_risk[SECOND] |= block.total(later & ~failed & (failed[::-1] | _alone(block))) > 0
        if at_risk.all():
            break
    return at_risk
