"""The likelihood of rows whose history is known: Σ count·log(rate) − Σ rate·exposure."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.masks import subset, with_samples
from bivexp._base.matrices import diagonal
from bivexp._base.types import Array, Real
from bivexp._laws.chain.rates import RATES, SHAPE
from bivexp._laws.clock import Span, Stretch, is_linear, log_speed, log_speed_derivatives
from bivexp._laws.rows import FIRST, SECOND, Rows, row_sums

#: The state in which each of the five rates acts: both work, only X, only Y.
_STATES = np.array([0, 0, 0, 1, 2])


def per_state(exposure: Array) -> Array:
    """The exposure of each state, from that of each rate."""
    return exposure[-3:]


class _Stays(NamedTuple):
    """How long some rows stayed in each state."""

    both: Stretch
    alone: Stretch
    x_alone: Array
    weights: Array | None

    def exposures(self, c: Real, *, derivatives: bool) -> Array:
        """The exposure of each state and, if asked, two derivatives: (1 or 3, 3, B)."""
        both, alone = (
            span.derivatives() if derivatives else span.value[None]
            for span in (Span(self.both, c), Span(self.alone, c))
        )
        if self.weights is not None:
            both, alone = both * self.weights, alone * self.weights
        totals, of_x = np.empty((len(both), 3, len(self.x_alone))), alone * self.x_alone
        totals[:, 0], totals[:, 1] = row_sums(both), row_sums(of_x)
        totals[:, 2] = row_sums(np.subtract(alone, of_x, out=of_x))
        return totals

    def take(self, samples: Array) -> "_Stays":
        both, alone = subset(self.both, samples), subset(self.alone, samples)
        return subset(self, samples)._replace(both=both, alone=alone)


class Sums:
    """Counts and exposures of `blocks` of rows, on the clock ((t − loc)/unit)^c.

    `loc` and `c` are floats or have shape (B, 1), as `unit` has. If `c` is None it is
    a variable, and the rows are kept to give the exposures for any value of it.
    A part censored before its partner's recorded time counts as gone from then on,
    which is exact for memoryless families.
    """

    def __init__(self, blocks: Iterable[Rows], loc: Real, unit: Array, c: Real | None) -> None:
        samples = len(unit)
        self.unit = unit[:, 0]
        self.counts = np.zeros((5, samples))
        self.log_ages = np.zeros(samples)
        self.stays: list[_Stays] = []
        exposure = np.zeros((3, samples))
        scale = 1.0 if is_linear(c) else unit  # linear exposures are scaled once summed
        for rows in blocks:
            x, y = rows.low
            first, last = np.minimum(x, y), np.maximum(x, y)
            transitions = rows.transitions()
            self.counts += rows.total(transitions)
            stays = _Stays(
                Stretch.between(rows.entry, first, loc, scale, c),
                Stretch.between(first, last, loc, scale, c),
                x > y,
                rows.weights,
            )
            if not is_linear(c):
                for times, mask in ((first, transitions[FIRST]), (last, transitions[SECOND])):
                    ages = np.where(mask.any(0), (times - loc) / unit, 1.0)
                    self.log_ages += rows.total(np.log(ages))
            if c is None:
                self.stays.append(stays)
            else:
                exposure += stays.exposures(c, derivatives=False)[0]
        self.failures = self.counts.sum(0)
        self._absent = (self.counts == 0).astype(float)
        self.exposure = exposure[_STATES] / (self.unit if is_linear(c) else 1.0)
        self._speed = None
        if c is not None:
            c = c[:, 0] if isinstance(c, np.ndarray) else c
            self._speed = log_speed(self.failures, self.log_ages, c, self.unit)

    def exposures(self, c: Array) -> Array:
        """The exposure of each rate and its two derivatives in c, (3, 5, B)."""
        totals = np.zeros((3, 3, len(c)))
        for stays in self.stays:
            totals += stays.exposures(c[:, None], derivatives=True)
        return totals[:, _STATES]

    def typical_rate(self, exposure: Array) -> Array:
        """All failures over all `exposure`; one failure if there was none."""
        rate = (self.failures + (self.failures == 0)) / per_state(exposure).sum(0)
        return np.where(np.isfinite(rate), rate, 1.0)

    def evaluate(self, chain: Array) -> tuple[Array, Array, Array]:
        """The log-likelihood, gradient and Hessian at (a, b, g, a′, b′, c)."""
        rates, c = chain[RATES], chain[SHAPE]
        gradient, hessian = np.zeros(chain.shape), np.zeros((6, *chain.shape))
        exposure, speed = self.exposure, self._speed
        if speed is None:
            exposure, slope, curvature = self.exposures(c)
            speed = log_speed(self.failures, self.log_ages, c, self.unit)
            first, second = log_speed_derivatives(self.failures, self.log_ages, c)
            gradient[SHAPE] = first - (rates * slope).sum(0)
            hessian[SHAPE, SHAPE] = second - (rates * curvature).sum(0)
            hessian[SHAPE, RATES] = hessian[RATES, SHAPE] = -slope
        safe = rates + self._absent  # 0·log(0) is 0
        ratio = self.counts / safe
        gradient[RATES] = ratio - exposure
        diagonal(hessian)[RATES] = ratio / -safe
        value = (self.counts * np.log(safe) - rates * exposure).sum(0) + speed
        return value, gradient, hessian

    def take(self, samples: Any) -> "Sums":
        """The sums of some of the samples."""
        taken = with_samples(self, samples)
        taken.stays = [stays.take(samples) for stays in self.stays]
        return taken
