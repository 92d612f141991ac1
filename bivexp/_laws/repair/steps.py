"""Transition matrices of a `MarkovChain`, as sums of positive terms.

A matrix exponential is found by uniformisation over a short time, and then by squaring. Rounding
would make probability leak, and squaring would double the leak each time, so rows are scaled back
to a sum of 1. Every entry then keeps its relative accuracy, however stiff the chain.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.repair.states import MarkovChain

#: The short time has at most this many events on average, and its series so many terms. That
#: changes each rate by a share of about 1e-12.
_SHORT, _TERMS = 1 / 8, 8
#: Squarings between two scalings of the rows.
_SQUARINGS = 4
#: A driver counts as at most this, which leaves room for its products with a tally.
_VAST = 1e150
#: Below this chance of survival from all states together, it is kept as a log and cannot underflow.
_UNLIKELY = 1e-3
#: The long run is reached when the rows agree to this share, or survival is less likely than that.
_AGREE, _GONE = 1e-11, 1e-17
#: A life that outlasts so many rounds of squaring, or 1e240 periods, is endless.
_ENDLESS = 200


def _diagonals(matrices: Array) -> Array:
    size = matrices.shape[-1]
    return matrices.reshape(len(matrices), size * size)[:, :: size + 1]


class Steps(NamedTuple):
    """A batch of transition `matrices`, (B, N, N).

    Where `log_scales` is below 0, the block of the states is too large by that log, and the end of
    life has no entries.
    """

    chain: MarkovChain
    matrices: Array
    log_scales: Array

    @classmethod
    def repeating(cls, chain: MarkovChain, matrix: Array, count: int) -> "Steps":
        """So many copies of one matrix."""
        return cls(chain, np.tile(matrix, (count, 1, 1)), np.zeros(count))

    @classmethod
    def driven_by(cls, chain: MarkovChain, drivers: Array) -> "Steps":
        """The steps over stretches with constant rates, from their `drivers`, (B, 7)."""
        drivers, size = np.minimum(drivers, _VAST), len(chain.test)
        exits = drivers @ (chain.rates * chain.conserved).sum(-1)
        events = exits.max(1)
        rounds = np.fmax(np.ceil(np.log2(events / _SHORT) / _SQUARINGS), 1)
        share = 2.0 ** (-_SQUARINGS * rounds[:, None])
        jumps = ((drivers * share) @ chain.rates.reshape(-1, size * size)).reshape(-1, size, size)
        _diagonals(jumps)[...] += (events[:, None] - exits) * share
        series = jumps / math.factorial(_TERMS)
        for power in range(_TERMS - 1, -1, -1):
            _diagonals(series)[...] += 1 / math.factorial(power)
            series = series @ jumps if power else series
        steps = cls(chain, series, np.zeros(len(series)))
        for done in range(int(rounds.max(initial=0))):
            if done < rounds.min():
                steps = steps._squared()
            else:
                rows = np.flatnonzero(rounds > done)
                steps.put(rows, steps.take(rows)._squared())
        return steps

    def take(self, rows: Any) -> "Steps":
        """Some of the steps."""
        return Steps(self.chain, self.matrices[rows], self.log_scales[rows])

    def put(self, rows: Any, other: "Steps") -> None:
        """Overwrite some of the steps."""
        self.matrices[rows], self.log_scales[rows] = other[1:]

    def _survival(self) -> Any:
        size = self.chain.size
        return np.einsum("bij->b", self.matrices[:, :size, :size])

    def _rescaled(self) -> "Steps":
        (chain, matrices, log_scales), size = self, self.chain.size
        totals = np.einsum("bij,ij->bi", matrices, chain.conserved)
        totals[log_scales < 0] = 1.0
        matrices *= 1 / totals[..., None]
        if len(chain.test) == size + 1 and chain.mortal:  # a tally would need the true scale
            survival = self._survival()
            if (rows := np.flatnonzero((survival < _UNLIKELY) | (log_scales < 0))).size:
                factors = np.where(survival[rows] > 0, survival[rows], 1.0)
                matrices[rows, :size] /= factors[:, None, None]
                matrices[rows, :size, size] = 0.0
                log_scales[rows] += np.log(factors)
        return self

    def _squared(self) -> "Steps":
        matrices = self.matrices
        for _ in range(_SQUARINGS):
            matrices = matrices @ matrices
        return Steps(self.chain, matrices, self.log_scales * 2**_SQUARINGS)._rescaled()

    def then(self, other: "Steps") -> "Steps":
        """Each step, followed by the other."""
        log_scales = self.log_scales + other.log_scales
        return Steps(self.chain, self.matrices @ other.matrices, log_scales)._rescaled()

    def after_a_test(self) -> "Steps":
        """A proof test, followed by each step."""
        return self._replace(matrices=self.chain.test @ self.matrices)

    def joined(self, length: int) -> "Steps":
        """The product of each run of `length` steps."""
        steps, index = self, np.arange(len(self.matrices)).reshape(-1, length)
        while (length := index.shape[1]) > 1:
            if length % 2:  # the last joins the one before it
                steps.put(index[:, -2], steps.take(index[:, -2]).then(steps.take(index[:, -1])))
                steps, length = steps.take(index[:, :-1].ravel()), length - 1
            steps = steps.take(np.s_[::2]).then(steps.take(np.s_[1::2]))
            index = np.arange(len(steps.matrices)).reshape(-1, length // 2)
        return steps

    def raised(self, counts: Array) -> "Steps":
        """Each step to its own power, which is at least 1. The steps are overwritten."""
        rows = np.flatnonzero(counts > 1)
        factors, left = self.take(rows), counts[rows] - 1
        while rows.size:
            left, odd = np.divmod(left, 2)
            self.put(rows[odd > 0], self.take(rows[odd > 0]).then(factors.take(odd > 0)))
            rows, factors, left = rows[left > 0], factors.take(left > 0), left[left > 0]
            factors = factors.then(factors)
        return self

    def for_ever(self) -> "Steps":
        """Each step repeated until life has ended or, if it cannot, the start is forgotten.

        The steps are overwritten. An endless life has NaN.
        """
        rows, size = np.arange(len(self.matrices)), self.chain.size
        for _ in range(_ENDLESS):
            self.put(rows, steps := self.take(rows)._squared())
            if self.chain.mortal:
                rows = rows[steps._survival() > _GONE]
            else:
                states = steps.matrices[:, :size, :size]
                first = states[:, :1]
                rows = rows[(np.abs(states - first) > _AGREE * first).any((1, 2))]
            if not rows.size:
                break
        self.matrices[rows] = np.nan
        return self
