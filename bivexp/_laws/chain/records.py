"""The log-likelihood of every kind of record of a pair.

Of each part it is known that it failed in (low, high], where high may be infinite,
or that it failed at low = high. The parts are relabelled so that X is the one that
can have failed first; few formulas are then left, and each sums positive paths.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from bivexp._base import jet
from bivexp._base.jet import Numeric
from bivexp._base.types import Array, Real
from bivexp._laws.chain.integrals import Path, log_sum, plain_sum
from bivexp._laws.chain.paths import PhaseType, handover, surviving, waiting
from bivexp._laws.chain.rates import Rates
from bivexp._laws.clock import Span, Stretch, is_linear, log_speed


class RecordKind(IntEnum):
    """How the ranges of X and Y lie, once relabelled."""

    TOGETHER = 0  #: both timed, at the same instant
    TIMED_TIMED = 1  #: both timed, X first
    TIMED_RANGE = 2  #: X timed, and Y known to work then
    RANGE_TIMED = 3  #: X's range ends before Y's timed failure
    RANGE_RANGE = 4  #: X's range ends before Y's begins
    INSIDE = 5  #: Y timed within X's range
    OVERLAP = 6  #: the ranges overlap, and one at least is finite
    SURVIVORS = 7  #: neither was seen to fail
    UNSEEN = 8  #: only that the parallel system outlasted X's low
    ALONE = 9  #: X is down at entry, and Y survives
    ALONE_TIMED = 10  #: X is down at entry, and Y timed


_X_TIMED = {RecordKind.TOGETHER, RecordKind.TIMED_TIMED, RecordKind.TIMED_RANGE}
_Y_TIMED = {
    RecordKind.TOGETHER,
    RecordKind.TIMED_TIMED,
    RecordKind.RANGE_TIMED,
    RecordKind.INSIDE,
    RecordKind.ALONE_TIMED,
}
APART = {
    RecordKind.TIMED_TIMED,
    RecordKind.TIMED_RANGE,
    RecordKind.RANGE_TIMED,
    RecordKind.RANGE_RANGE,
}


class OrderedRanges(NamedTuple):
    """The ranges of two failure times, the earlier first; `swap` says where X and Y changed places.

    A high of None is infinite in every row.
    """

    swap: Array
    x_low: Array
    x_high: Any
    y_low: Array
    y_high: Any
    entry: Array | None = None

    @classmethod
    def of(cls, low: Any, high: Any, entry: Array | None = None) -> "OrderedRanges":
        """Relabel the ranges (`low`, `high`], whose first axis is the part."""
        swap = (low[1] < low[0]) | ((low[1] == low[0]) & (high[1] < high[0]))
        x_high, y_high = np.where(swap, high[1], high[0]), np.where(swap, *high)
        return cls(swap, np.minimum(*low), x_high, np.maximum(*low), y_high, entry)

    def kinds(self) -> Any:
        """The `RecordKind` of each record."""
        _, x_low, x_high, y_low, y_high, _ = self
        x_timed, y_timed = x_low == x_high, y_low == y_high
        cases = [
            (x_timed & y_timed & (x_low == y_low), RecordKind.TOGETHER),
            (x_timed & y_timed, RecordKind.TIMED_TIMED),
            (x_timed, RecordKind.TIMED_RANGE),
            (y_timed & (x_high < y_low), RecordKind.RANGE_TIMED),
            (y_timed, RecordKind.INSIDE),
            (x_high <= y_low, RecordKind.RANGE_RANGE),
            (np.minimum(x_high, y_high) < np.inf, RecordKind.OVERLAP),
        ]
        conditions, kinds = zip(*cases, strict=True)
        return np.select(conditions, kinds, RecordKind.SURVIVORS)


def each_kind(kinds: Array) -> Iterator[tuple[RecordKind, Array]]:
    """The kinds that occur, each with its mask; a negative kind is passed over."""
    for code in np.flatnonzero(np.bincount(kinds.ravel() + 1)[1:]):
        yield RecordKind(int(code)), kinds == code


class KindLikelihood:
    """The likelihood of records of one kind. It keeps what does not depend on rates or c."""

    def __init__(self, kind: RecordKind, records: OrderedRanges, loc: Real, scale: Real) -> None:
        self.kind, self.records, self.loc, self.scale = kind, records, loc, scale
        self._stretches: dict[str, tuple[Stretch, Numeric]] = {}
        self._log_ages: Real | None = None

    def log_likelihood(self, rates: Rates[Any], c: Numeric) -> Any:
        """The log-likelihood of each record, given its state at entry."""
        rows = self.records
        if self.kind is RecordKind.UNSEEN:
            watched = self._span("watched", rows.entry, rows.x_low, c)
            return log_sum(PhaseType.of("parallel", rates).outlasts(watched))
        intact = self._span("intact", rows.entry, rows.x_low, c)
        result = log_sum(self.paths(rates.swapped(rows.swap), c))
        result = result - rates.total * intact.value
        times = self.failure_times()
        if not times:
            return result
        if self._log_ages is None:
            self._log_ages = 0.0
            if not is_linear(c):
                self._log_ages = sum(np.log((t - self.loc) / self.scale) for t in times)
        return result + log_speed(len(times), self._log_ages, c, self.scale)

    def probability(self, rates: Rates[Real], c: Real) -> Any:
        """The likelihood itself, for plain `rates` and records with no timed failure."""
        rows = self.records
        intact = surviving(rates.total, self._span("intact", rows.entry, rows.x_low, c))
        return plain_sum([intact * path for path in self.paths(rates.swapped(rows.swap), c)])

    def failure_times(self) -> list[Array]:
        """The distinct times at which failures were timed, earliest first."""
        first = [self.records.x_low] if self.kind in _X_TIMED else []
        second = self.kind in _Y_TIMED and self.kind is not RecordKind.TOGETHER
        return [*first, self.records.y_low] if second else first

    def paths(self, rates: Rates[Any], c: Numeric) -> list[Path]:
        """The paths from X's low on, for relabelled `rates`."""
        if self.kind is RecordKind.TOGETHER:
            return [Path(rates.g)]
        if self.kind in APART:
            return [self._apart(rates, c)]
        lead = self._span("lead", self.records.x_low, self.records.y_low, c)
        if self.kind in (RecordKind.ALONE, RecordKind.ALONE_TIMED):
            failure = [rates.b_prime] if self.kind in _Y_TIMED else []
            return [Path(*failure) * surviving(rates.b_prime, lead)]
        if self.kind is RecordKind.SURVIVORS:
            return PhaseType.of("y", rates).outlasts(lead)
        if self.kind is RecordKind.INSIDE:
            return self._inside(rates, c, lead)
        return self._overlap(rates, c, lead)

    def _apart(self, rates: Rates[Any], c: Numeric) -> Path:
        _, x_low, x_high, y_low, y_high, _ = self.records
        timed = self.kind in _X_TIMED
        alone = self._span("alone", x_low if timed else x_high, y_low, c)
        path = Path(rates.a) * surviving(rates.b_prime, alone)
        if not timed:
            path *= handover(rates.total, rates.b_prime, self._span("lead", x_low, x_high, c))
        if self.kind in _Y_TIMED:
            return path * Path(rates.b_prime)
        return self._then_fails(path, "y", rates.b_prime, y_low, y_high, c)

    def _inside(self, rates: Rates[Any], c: Numeric, lead: Span) -> list[Path]:
        _, _, x_high, y_low, _, _ = self.records
        life = PhaseType.of("y", rates)
        if x_high is None:
            return life.ends_at(lead)
        x_not_later = life._replace(direct=rates.g).ends_at(lead)
        y_first = Path(rates.b) * surviving(rates.total, lead)
        return [*x_not_later, self._then_fails(y_first, "x", rates.a_prime, y_low, x_high, c)]

    def _overlap(self, rates: Rates[Any], c: Numeric, lead: Span) -> list[Path]:
        _, _, x_high, y_low, y_high, _ = self.records
        x_high, y_high = (np.inf if t is None else t for t in (x_high, y_high))
        end = np.minimum(x_high, y_high)
        shared = self._span("shared", y_low, end, c)
        # Of two failures that straddle `end`, the second is that of the longer range.
        longer = rates.swapped(np.greater(x_high, y_high))
        first = Path(longer.a) * handover(rates.total, longer.b_prime, shared)
        last = np.maximum(x_high, y_high)
        later = [
            *PhaseType.of("parallel", rates).ends_within(shared),
            self._then_fails(first, "tail", longer.b_prime, end, last, c),
        ]
        early = Path(rates.a) * handover(rates.total, rates.b_prime, lead)
        waited = surviving(rates.total, lead)
        return [
            self._then_fails(early, "y", rates.b_prime, y_low, y_high, c),
            *(waited * path for path in later),
        ]

    def _then_fails(
        self, path: Path, name: str, rate: Numeric, start: Array, end: Real, c: Numeric
    ) -> Path:
        """`path`, followed by the failure of the part left alone in (start, end]."""
        finite: Any = np.False_ if end is None else np.isfinite(end)
        if not finite.any():
            return path
        span = self._span(name, start, np.where(finite, end, start), c)
        waited = waiting(rate, span)
        if finite.all():
            return path * Path(rate) * waited
        exponent = jet.where(finite, waited.log(), 0.0)
        return path * Path(jet.where(finite, rate, 1.0), exponent=exponent)

    def _span(self, name: str, start: Array | None, end: Array, c: Numeric) -> Span:
        if name not in self._stretches:
            self._stretches[name] = Stretch.between(start, end, self.loc, self.scale, c), c
        stretch, first = self._stretches[name]
        if stretch.reading is not None and not np.array_equal(jet.value_of(c), jet.value_of(first)):
            stretch = stretch._replace(reading=None)  # which is that of the first c
        return Span(stretch, c)
