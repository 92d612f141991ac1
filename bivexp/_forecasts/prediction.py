"""Prediction limits for a number of failures, which allow for chance and for the fit's error.

The default upper limits of the expected number, at all levels, make a distribution for it. An
upper prediction limit is a quantile of the count's law mixed over that distribution, and a lower
one likewise. For a Poisson count whose limits are exact, this is the exact conditional method.
"""

from bisect import bisect_left
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy import interpolate, special

from bivexp._base.types import Array
from bivexp._fitting.model import Model
from bivexp._fitting.solution import Solution
from bivexp._forecasts.counts import ENDLESS, Pools, Recurrences
from bivexp._forecasts.expected import AtRisk, ExpectedFailures
from bivexp._intervals import methods
from bivexp._intervals.problem import InferenceProblem
from bivexp._intervals.request import Request
from bivexp._laws.law import Law

#: Limits are found at these multiples of the level's normal score, and interpolated in between.
_KNOTS = np.array([0.0, 1.0, 1.6])
#: The normal scores over which the mixture is summed; the step is far below a standard error.
SCORES = np.linspace(-7, 7, 561)
_WEIGHTS = special.softmax(-(SCORES**2) / 2)
#: The largest share of failures that has a finite cumulative hazard.
_NEARLY_ALL = 1 - 1e-16


class Outlook(Protocol):
    """What a result expects of some `pairs`: for each, the `means` of its failures."""

    model: Model
    pairs: AtRisk

    @property
    def means(self) -> Array:
        """The expected number of failures of each pair."""

    def probabilities(self) -> Array:
        """The probability of at least one."""

    def count(self, z: float) -> tuple[Pools | Recurrences, Array, Array]:
        """The law of the total, and its mean at `SCORES` for a lower and an upper limit near z."""


class FitOutlook:
    """The `Outlook` of a fit or a regression."""

    def __init__(self, solution: Solution, pairs: AtRisk) -> None:
        self.solution, self.model, self.pairs = solution, solution.model, pairs

    def _law(self, pairs: AtRisk) -> Law:
        return self.model.law(self.solution.estimates[:, 0], pairs.covariates)

    @cached_property
    def means(self) -> Any:
        """See `Outlook`."""
        return self.pairs.means(self._law(self.pairs))

    def probabilities(self) -> Any:
        """See `Outlook`."""
        return self.pairs.probabilities(self._law(self.pairs))

    def count(self, z: float) -> tuple[Pools | Recurrences, Array, Array]:
        """See `Outlook`."""
        rows = np.flatnonzero(self.pairs.weights)
        pairs, means = self.pairs.take(rows), self.means[rows]
        few = pairs.thinned(means)
        pools: Pools | Recurrences
        if pairs.repair is None:
            pools = Pools.of(pairs.weights, means)
        else:
            pools = Recurrences(few.dispersion(self._law(few)))
        return pools, *_means(InferenceProblem(self.solution, ExpectedFailures(few)), pools.size, z)


def prediction_limits(outlook: Outlook, request: Request) -> tuple[int, Any]:
    """The least and the most failures."""
    pools, lower, upper = outlook.count(request.z)
    ends, counts = [0, pools.size], range(pools.size)
    if request.wanted[0]:
        few = pools.with_means(lower)
        ends[0] = bisect_left(counts, True, key=lambda n: _WEIGHTS @ few.cdf(n) > request.tail)
    if request.wanted[1]:
        many, level = pools.with_means(upper), 1 - request.tail
        ends[1] = bisect_left(counts, True, key=lambda n: _WEIGHTS @ many.cdf(n) >= level)
    return ends[0], np.inf if ends[1] == ENDLESS else ends[1]


def _means(expected: InferenceProblem, size: int, z: float) -> tuple[Array, Array]:
    """The lower and the upper limit of the expected number at each of `SCORES`."""
    scores = _KNOTS * max(z, 1.0)
    limits = [methods.limits(expected, Request(special.ndtr(-s)))[:, 0, 0] for s in scores]
    # The cube root of a cumulative hazard has limits that are nearly linear in the score.
    low, high = np.cbrt(-np.log1p(-np.minimum(np.transpose(limits) / size, _NEARLY_ALL)))
    # Below 50%, each side's limits run parallel to those of the other.
    gap, knots = high[0] - low[0], np.append(-scores[:0:-1], scores)
    curves = np.append(high[:0:-1] - gap, low), np.append(low[:0:-1] + gap, high)
    roots = (interpolate.make_interp_spline(knots, curve, k=1)(SCORES) for curve in curves)
    lower, upper = (-size * np.expm1(-(np.maximum(root, 0.0) ** 3)) for root in roots)
    return lower, upper
