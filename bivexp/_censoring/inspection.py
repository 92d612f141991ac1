"""Failures that are found at inspections."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from bivexp._base.arguments import as_decimals
from bivexp._base.types import Array, Precision
from bivexp._base.values import public, read_only
from bivexp._censoring.outcomes import Subject
from bivexp._censoring.pattern import Censoring
from bivexp._input.reading import Times, earliest, same_time
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows


@public
class IntervalCensoring(Censoring):
    """Failures are known only to lie between two inspections.

    Parameters
    ----------
    times : array_like, optional
        The ages at which every pair is inspected. Without them the schedule is
        unknown, and may differ from pair to pair.

    Examples
    --------
    >>> import bivexp
    >>> data = bivexp.IntervalCensoring([1, 2, 3]).apply([[1.5, 4.0]])
    >>> data.low, data.high
    (array([[1., 3.]]), array([[ 2., inf]]))
    """

    times: Array | None

    def __init__(self, times: ArrayLike | None = None) -> None:
        if times is not None:
            ages = as_decimals(times, "times")
            self._note_precision(times=times)
            if ages.ndim > 1 or not np.all(ages >= 0) or not np.any(ages[ages > 0] < np.inf):
                raise ValueError(
                    "times must be a list of inspection ages, none negative or missing "
                    f"and at least one positive; got {times!r}."
                )
            times = read_only(np.unique(ages[(ages > 0) & (ages < np.inf)]))
        self._set(times=times)

    def _unknown(self) -> str | None:
        if self.times is not None:
            return None
        return (
            "The inspection times are unknown. If all pairs share one schedule, declare it "
            "as IntervalCensoring(times), which fit takes as censoring=."
        )

    def _read(self, times: Times, rng: Generator | None = None, **extras: Any) -> Rows:
        if self.times is None and rng is None:
            raise ValueError(
                f"{self._unknown()} To fit intervals that follow no common schedule, give "
                "both ends in CensoredPairs.interval_censored(low, high)."
            )
        return super()._read(times, rng, **extras)

    def _horizon(self, law: Law, pairs: float) -> Any:
        return self._edges()[-2]

    def _edges(self) -> Array:
        assert self.times is not None
        return np.concatenate([[0.0], self.times, [np.inf]])

    def _cells(self, times: Array, precision: Precision) -> tuple[Array, Array]:
        """The inspections before each time and at or after it."""
        edges = self._edges()
        index = np.searchsorted(edges[1:], earliest(times, precision))
        index -= (index > 0) & same_time(times, edges[index], precision)
        return edges[index], edges[index + 1]

    def _record(self, lifetimes: Rows, precision: Precision, rng: Generator | None) -> Rows:
        low, high = self._cells(lifetimes.low, self._coarser(precision))
        if lifetimes.entry is not None:
            low = np.maximum(low, lifetimes.entry)
        return Rows.of_ranges(low, high, weights=lifetimes.weights, entry=lifetimes.entry)

    def _check(self, rows: Rows, precision: Precision) -> None:
        self._check_seen(rows)
        if self.times is None:
            return
        precision = self._coarser(precision)
        low, high = self._cells(rows.upper(), precision)
        entry = 0.0 if rows.entry is None else rows.entry
        starts = same_time(np.maximum(rows.low, entry), np.maximum(low, entry), precision)
        self._contradicted(
            ~(starts & same_time(rows.upper(), high, precision)),
            "the range of {part} does not run from one inspection to the next",
        )

    def _outcomes(self, subject: Subject) -> Rows:
        edges = self._edges() - subject.law.loc
        edges[0] = -np.inf
        edges = np.unique(np.maximum(edges, max(subject.start, 0.0)))
        cells = np.indices((len(edges) - 1,) * 2).reshape(2, -1)
        return subject.weighted(edges[cells], edges[cells + 1])
