"""The pairs of a fleet that may fail within a horizon, and their expected number as an estimand."""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.thinning import kinds_of, systematic_sample
from bivexp._base.types import Array
from bivexp._intervals.estimands import Estimand, Points
from bivexp._laws import incidence
from bivexp._laws.conditional import ConditionalLife
from bivexp._laws.history import ObservedHistory
from bivexp._laws.law import Law
from bivexp._quantities.links import UNRELIABILITY, log_above

#: So many rows of each kind stand for all in a search, and that many if covariates set them apart.
#: They need only tell by what factor the expected number changes with the parameters.
_ROWS_OF_A_KIND, _WITH_COVARIATES = 16, 256


class AtRisk(NamedTuple):
    """Pairs whose `system` has not been seen to fail, and the age `end` that each may not reach.

    The arrays are flat, but for any `covariates`, (p, rows). With a `cause`, only the first
    failures of that cause count.
    """

    system: str
    history: ObservedHistory
    end: Array
    weights: Array
    covariates: Array | None
    cause: str | None

    def take(self, rows: Any) -> "AtRisk":
        """Some of the pairs."""
        covariates = None if self.covariates is None else self.covariates[:, rows]
        history, end, weights = self.history.take(rows), self.end[rows], self.weights[rows]
        return AtRisk(self.system, history, end, weights, covariates, self.cause)

    def probabilities(self, law: Law) -> Any:
        """The probability of each failure, under laws for the `covariates`."""
        life = ConditionalLife(law, self.system, self.history)
        if self.cause is None:
            return UNRELIABILITY.values(life.log_cumulative_hazard(self.end))
        return UNRELIABILITY.values(incidence.log_cumulative_hazard(self.cause, life, self.end))

    def thinned(self, probabilities: Array) -> "AtRisk":
        """A few rows, weighted to expect as many failures of each kind at these `probabilities`."""
        x_low, y_low, x_high, y_high, unseen, _ = self.history
        kinds = kinds_of(x_high < np.inf, y_high < np.inf, x_low < y_low, y_low < x_low, unseen)
        size = _ROWS_OF_A_KIND if self.covariates is None else _WITH_COVARIATES
        expected = np.bincount(kinds, self.weights * probabilities)
        # Half the picks follow the failures, and half the pairs, which other parameters may favour.
        mean = expected / np.bincount(kinds, self.weights).clip(min=np.finfo(float).tiny)
        appeal = probabilities + np.where(mean > 0, mean, 1.0)[kinds]
        rows, masses = systematic_sample(kinds, self.weights * appeal, probabilities, size)
        weights, kinds = masses / appeal[rows], kinds[rows]
        own = np.bincount(kinds, weights * probabilities[rows])
        factors = np.divide(expected, own, out=np.ones(len(own)), where=own > 0)
        return self.take(rows)._replace(weights=weights * factors[kinds])


class ExpectedFailures(Estimand):
    """The expected number of failures among some pairs."""

    link, shape, needs_only_the_law = log_above(0.0), (), True

    def __init__(self, pairs: AtRisk) -> None:
        self.pairs = pairs

    def linked(self, points: Points, which: Array) -> Any:
        size = len(self.pairs.end)
        pairs = self.pairs.take(np.tile(np.arange(size), points.estimates.shape[-1]))
        failures = pairs.weights * pairs.probabilities(points.repeated(size).law(pairs.covariates))
        return np.log(failures.reshape(*failures.shape[:-1], -1, size).sum(-1))
