"""What is known of some pairs, as the condition of a probability."""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows

#: Whether a part has to fail after an age (1), by that age (−1), or may do either (0).
_AFTER, _BY, _ANY = 1, -1, 0
#: For each system, the ways in which X and Y leave it working at an age, and failed by then.
_WAYS = {
    "x": ([(_AFTER, _ANY)], [(_BY, _ANY)]),
    "y": ([(_ANY, _AFTER)], [(_ANY, _BY)]),
    "series": ([(_AFTER, _AFTER)], [(_BY, _ANY), (_AFTER, _BY)]),
    "parallel": ([(_AFTER, _ANY), (_BY, _AFTER)], [(_BY, _BY)]),
}


class ObservedHistory(NamedTuple):
    """Records, in arrays that broadcast: each part fails in (low, high], or at low = high.

    A low of −inf is no bound. Of an `unseen` survivor, only the parallel system is known to
    outlast `stop`, and the lows are its age of entry.
    """

    x_low: Array
    y_low: Array
    x_high: Array
    y_high: Array
    unseen: Array
    stop: Array

    @classmethod
    def of(cls, rows: Rows) -> "ObservedHistory":
        """The records of a single sample."""
        rows, unseen = rows.from_birth(), np.zeros(rows.size, dtype=bool)
        low, high = rows.low[:, 0], rows.upper()[:, 0]
        stop = low[0]
        if rows.unseen is not None:
            unseen = rows.unseen[0]
            low = np.where(unseen, -np.inf if rows.entry is None else rows.entry[0], low)
        return cls(low[0], low[1], high[0], high[1], unseen, stop)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of records."""
        return self.x_low.shape

    @property
    def new(self) -> Any:
        """Which say nothing: those of pairs that have yet to run."""
        return (self.x_low == -np.inf) & self.intact

    @property
    def intact(self) -> Any:
        """Which say only that both parts work at one age."""
        alive = (self.x_high == np.inf) & (self.y_high == np.inf)
        return alive & (self.x_low == self.y_low) & ~self.unseen

    def map(self, function: Callable[[Array], Any]) -> "ObservedHistory":
        """The records with `function` applied to each of their arrays."""
        return ObservedHistory._make(map(function, self))

    def take(self, index: Any) -> "ObservedHistory":
        """Some of the records."""
        return self.map(lambda field: field[index])

    def earliest(self, system: str) -> Array:
        """The age that `system` is known to have reached."""
        reached = _life_of(system, self.x_low, self.y_low)
        return np.where(self.unseen, self.stop, reached) if system == "parallel" else reached

    def latest(self, system: str) -> Array:
        """The age by which `system` is known to have failed; infinite if it is not."""
        return _life_of(system, self.x_high, self.y_high)

    def range_of(self, system: str, loc: Any) -> tuple[Any, Any]:
        """The ages between which `system` fails, if nothing does before `loc`."""
        latest = self.latest(system)
        return np.minimum(np.maximum(self.earliest(system), loc), latest), latest

    def log_likelihood(self, law: Law) -> Any:
        """The log-likelihood of each record, given the age that both parts reached."""
        low = [np.where(self.unseen, self.stop, low) for low in (self.x_low, self.y_low)]
        entry = np.minimum(self.x_low, self.y_low)
        return law.log_record(low, (self.x_high, self.y_high), entry, self.unseen)

    def log_odds(self, law: Law, system: str, t: Array) -> Any:
        """The log odds that `system` has failed by `t`; NaN where `law` rules the record out.

        All arrays are flat. The probability of failure is the likelihood of the record cut at
        `t`, over that of the whole. Where it is large, its complement is found in the same way, so
        that both keep their digits.
        """
        works, failed = _WAYS[system]
        with np.errstate(all="ignore"):
            cut = self._log_likelihood_of(failed, law, t)
            share = cut - self.log_likelihood(law)
            odds = share - np.log1p(-np.exp(share))
            if (rows := np.flatnonzero(~(share < -np.log(2)))).size:
                rest = self.take(rows)._log_likelihood_of(works, law.take(rows), t[rows])
                odds[rows] = cut[rows] - rest
        return odds

    def _log_likelihood_of(self, ways: list[tuple[int, int]], law: Law, t: Array) -> Array:
        logs, entry = np.full(len(t), -np.inf), np.minimum(self.x_low, self.y_low)
        for number, (boxes, way) in enumerate(product(self.boxes(), ways)):
            rows, low, high = boxes.cut(way, t)
            if rows.size:
                part = law.take(rows).log_record(low, high, entry[rows])
                logs[rows] = np.logaddexp(logs[rows], part) if number else part
        return logs

    def boxes(self) -> list["Boxes"]:
        """Flat records as sums of boxes. In an unseen survivor X works, or else Y does."""
        low, high = np.array([self.x_low, self.y_low]), np.array([self.x_high, self.y_high])
        if not self.unseen.any():
            return [Boxes(np.arange(len(self.stop)), low, high)]
        rows = np.flatnonzero(self.unseen & (self.stop > self.x_low))
        stop = self.stop[rows]
        only_y = Boxes(rows, np.array([low[0, rows], stop]), np.array([stop, high[1, rows]]))
        low[0, rows] = stop
        return [Boxes(np.arange(len(self.stop)), low, high), only_y]


#: The record of a pair that has yet to run.
NEW = ObservedHistory._make(map(np.array, (-np.inf, -np.inf, np.inf, np.inf, False, -np.inf)))


class Boxes(NamedTuple):
    """A range for each part, (2, rows), in some `rows` of the records."""

    rows: Array
    low: Array
    high: Array

    def cut(self, way: tuple[int, int], t: Array) -> "Boxes":
        """What is left of the boxes with each part on its side of `t`."""
        low, high, t = self.low.copy(), self.high.copy(), t[self.rows]
        possible = np.ones(len(t), dtype=bool)
        for part, side in enumerate(way):
            if side == _AFTER:
                possible &= high[part] > t
                low[part] = np.maximum(low[part], t)
            elif side == _BY:
                possible &= (low[part] < t) | (high[part] <= t)  # the second for a timed failure
                high[part] = np.minimum(high[part], t)
        left = Boxes(self.rows, low, high)
        return left if possible.all() else Boxes._make(v.compress(possible, -1) for v in left)


def _life_of(system: str, x: Array, y: Array) -> Array:
    """The life of `system` if the parts fail at `x` and `y`."""
    if system in ("x", "y"):
        return x if system == "x" else y
    return np.minimum(x, y) if system == "series" else np.maximum(x, y)
