"""Checked records of a batch of samples, in the layout that the numerics use."""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Floats
from bivexp._base.values import public

#: Elements worked on at a time, so that temporaries stay in the processor's cache.
BLOCK = 2**16


class Transition(IntEnum):
    """The five kinds of failure. Arrays with a line for each are in this order."""

    X_FIRST = 0
    Y_FIRST = 1
    TOGETHER = 2
    X_SECOND = 3
    Y_SECOND = 4


#: The transitions that end the state in which both parts work; those of them that leave
#: one part working; and the failures of a part left alone.
FIRST = slice(Transition.X_FIRST, Transition.X_SECOND)
SINGLE = slice(Transition.X_FIRST, Transition.TOGETHER)
SECOND = slice(Transition.X_SECOND, len(Transition))


@public
class Counts(NamedTuple):
    """Failures by their place in the pair's history.

    A failure is second where its partner's recorded time is earlier.
    """

    x_first: Floats
    y_first: Floats
    together: Floats
    x_second: Floats
    y_second: Floats


def untied(counts: Array, can_tie: bool) -> Any:
    """The `counts` of ranges' midpoints. Equal ones show no shock: at most half stay ties."""
    first_and_second = np.array([0.5, 0.5, -1, 0.5, 0.5])[:, None]
    return counts + (0.5 if can_tie else 1.0) * counts[Transition.TOGETHER] * first_and_second


def row_sums(values: Array) -> Any:
    """The sums over the last axis. For many short lines, einsum is several times faster."""
    return np.einsum("...n->...", values) if values.shape[-1] < 256 else values.sum(-1)


class Rows(NamedTuple):
    """Records of n pairs in each of B samples; None stands for the usual case.

    Attributes
    ----------
    low : (2, B, n) array
        The time of a timed failure, else the last time the part was known to work.
        For an unseen survivor, the time that the system outlasted.
    timed : (2, B, n) array of bool
    high : (2, B, n) array
        None if every part is timed or right censored.
    unseen : (B, n) array of bool
    weights, entry : (B, n) array
    covariates : (p, B, n) array
    alone : (B, n) array of bool
        Where a part is down at entry, as in a log. Its `low` is then the entry, and is not timed.
    """

    low: Array
    timed: Array
    high: Array | None = None
    unseen: Array | None = None
    weights: Array | None = None
    entry: Array | None = None
    covariates: Array | None = None
    alone: Array | None = None

    @classmethod
    def of_ranges(cls, low: Array, high: Array, **rest: Array | None) -> "Rows":
        """Rows whose parts failed in (low, high], or at low = high."""
        timed = low == high
        ranged = (~timed & (high < np.inf)).any()
        return cls(low, timed, high if ranged else None, **rest)

    @property
    def samples(self) -> int:
        """B."""
        return int(self.low.shape[1])

    @property
    def size(self) -> int:
        """The number of rows in a sample."""
        return int(self.low.shape[2])

    @property
    def right_censored(self) -> bool:
        """Whether every part is timed or right censored."""
        return self.high is None and self.unseen is None

    def upper(self) -> Array:
        """The time by which each part had failed; infinite if it was not seen to."""
        if self.high is None:
            return np.where(self.timed, self.low, np.inf)
        return self.high

    def failed(self) -> Array:
        """Whether each part is known to have failed."""
        return self.timed if self.high is None else self.high < np.inf

    def total(self, values: Any) -> Any:
        """The weighted sum of `values` over the rows, which are their last axis."""
        if self.weights is not None:
            # Not a matrix product: BLAS would start threads that cost more than the sum.
            return np.einsum("...n,...n->...", values, self.weights)
        if values.dtype != bool:
            return row_sums(values)
        if values.shape[-1] < 256:  # bytes hold these counts, and need no conversion
            return row_sums(values.view(np.uint8)).astype(float)
        # count_nonzero is only fast when it is not given an axis.
        lines = values.reshape(-1, values.shape[-1])
        totals = np.array([np.count_nonzero(line) for line in lines], dtype=float)
        return totals.reshape(values.shape[:-1])

    def weights_of_one(self) -> Array:
        """The weight of each row of a single sample."""
        return np.ones(self.size) if self.weights is None else self.weights[0]

    def counts(self) -> Any:
        """The failures of each `Transition` in a single sample."""
        if not self.right_censored:
            raise ValueError(
                "Counts exist for right-censored data only: intervals and unseen survivors "
                "hide which part failed first."
            )
        return self.total(self.transitions())[:, 0]

    def pairs(self) -> Any:
        """How many pairs each sample stands for."""
        if self.weights is None:
            return np.full(self.samples, float(self.size))
        return self.weights.sum(-1)

    def transitions(self) -> Array:
        """Masks of shape (5, B, n) of the timed failures, one for each `Transition`."""
        later = self.low > self.low[::-1]
        masks = np.empty((5, *later.shape[1:]), dtype=bool)
        np.logical_and(self.timed, later, out=masks[SECOND])
        first = self.timed ^ masks[SECOND]
        np.logical_and(first[0], first[1], out=masks[Transition.TOGETHER])
        np.logical_xor(first, masks[Transition.TOGETHER], out=masks[SINGLE])
        return masks

    def censored_early(self) -> Array:
        """Where a part was last seen working before its partner's recorded time."""
        early = (self.low < self.low[::-1]) & ~self.timed
        result: Array = early[0] | early[1]
        return result if self.alone is None else result & ~self.alone

    def hides_ties(self) -> Any:
        """Whether a sample has a row that leaves open if the parts failed at once."""
        if self.high is None:
            return np.zeros(self.samples, dtype=bool)
        meet = self.low.max(0) <= self.high.min(0)
        return self.total(meet & self.failed().all(0) & ~self.timed.all(0)) > 0

    def take(self, samples: Any) -> "Rows":
        """Some of the samples."""
        return Rows._make(None if v is None else v[..., samples, :] for v in self)

    def select(self, rows: Any) -> "Rows":
        """Some of the rows of every sample."""
        return Rows._make(None if v is None else v[..., rows] for v in self)

    def blocks(self) -> Iterator["Rows"]:
        """The rows, `BLOCK` at a time."""
        if self.size <= BLOCK:
            yield self
        else:
            for start in range(0, self.size, BLOCK):
                yield self.select(slice(start, start + BLOCK))

    def without_weightless(self) -> "Rows":
        """The rows that stand for a pair in some sample."""
        if self.weights is None or self.weights.all():
            return self
        return self.select(self.weights.any(0))

    def distinct(self) -> "Rows":
        """A single sample with its equal rows as one, which has the sum of their weights."""
        fields = [v.reshape(-1, self.size) for v in self._replace(weights=None) if v is not None]
        order = np.lexsort(keys := np.vstack(fields))
        starts = np.flatnonzero(np.append(True, (keys[:, order[1:]] != keys[:, order[:-1]]).any(0)))
        weights = np.add.reduceat(self.weights_of_one()[order], starts)
        return self.select(order[starts])._replace(weights=weights[None])

    def unit_weight(self) -> Array | float:
        """The weight of one failure in each sample: 1, unless some row weighs less."""
        if self.weights is None:
            return 1.0
        weight: Array = np.where(self.weights > 0, self.weights, 1.0).min(-1, initial=1.0)
        return weight

    def since_entry(self) -> "Rows":
        """The rows with no range that starts before entry, when both parts still worked."""
        if self.entry is None or self.high is None:
            return self
        return self._replace(low=np.maximum(self.low, self.entry))

    def repeated(self, samples: int) -> "Rows":
        """A single sample, seen as `samples` equal ones."""
        return Rows._make(
            v if v is None else np.broadcast_to(v, (*v.shape[:-2], samples, self.size))
            for v in self
        )

    def from_birth(self) -> "Rows":
        """The rows with a low or an entry of 0 read as no bound, as loc < 0 needs."""
        low = np.where((self.low == 0) & ~self.timed, -np.inf, self.low)
        if self.entry is None:
            return self._replace(low=low)
        entry = np.where(self.entry == 0, -np.inf, self.entry)
        return self._replace(low=low, entry=entry)
