"""Pairs that are watched until their first failure, as series systems are."""

from typing import Any

from numpy.random import Generator

from bivexp._base.types import Array, Precision
from bivexp._censoring.pattern import censored_at
from bivexp._censoring.random_times import ReverseKaplanMeier
from bivexp._laws.rows import Rows


def ends_at_first_failure(rows: Rows) -> bool:
    """Whether no pair of a single sample was watched beyond its first failure."""
    return not any(block.total(_watched_on(block)).any() for block in rows.blocks())


def _watched_on(rows: Rows) -> Any:
    """Where a record can tell something of a part that had lost its partner."""
    beyond = (rows.low[0] != rows.low[1]) | (rows.failed().all(0) & ~rows.timed.all(0))
    return beyond if rows.unseen is None else beyond | rows.unseen


class UntilFirstFailure(ReverseKaplanMeier):
    """A record ends at the first failure, or at a censoring time estimated from one sample."""

    def __init__(self, rows: Rows) -> None:
        # The partner of a failed part is censored by the failure, not by the censoring time.
        super().__init__(rows._replace(timed=rows.timed | rows.timed[::-1]))

    def _record(self, lifetimes: Rows, precision: Precision, rng: Generator | None) -> Rows:
        return _cut_short(super()._record(lifetimes, precision, rng))

    def _record_within(self, lifetimes: Rows, limits: Array, rng: Generator) -> Rows:
        return _cut_short(super()._record_within(lifetimes, limits, rng))


def _cut_short(rows: Rows) -> Rows:
    """Right-censored rows that end at the earlier of their two times."""
    cut = censored_at(rows, rows.low.min(0))
    return cut._replace(timed=cut.timed & rows.timed)
