"""The pairs of a fleet that may fail within a horizon, and their expected number as an estimand."""

from typing import Any, NamedTuple, Self

import numpy as np

from bivexp._base.thinning import kinds_of, systematic_sample
from bivexp._base.types import Array
from bivexp._intervals.estimands import Estimand, Points
from bivexp._laws import incidence
from bivexp._laws.conditional import ConditionalLife
from bivexp._laws.history import ObservedHistory
from bivexp._laws.law import Law
from bivexp._laws.repair.life import Present, RepairedLife
from bivexp._laws.repair.policy import Repair
from bivexp._quantities.links import UNRELIABILITY, log_above

#: So many rows of each kind stand for all in a search, and that many if covariates set them apart.
#: They need only tell by what factor the expected number changes with the parameters.
_ROWS_OF_A_KIND, _WITH_COVARIATES = 16, 256
#: The chance that finds a dispersion: small enough for its series, and far above rounding.
_FATAL = 1e-3


class AtRisk(NamedTuple):
    """Pairs whose `system` may fail before the age `end`: once or, with `repair`, many times.

    The arrays are flat, but for any `covariates`, (p, rows). With a `cause`, only the first
    failures of that cause count.
    """

    system: str
    history: ObservedHistory
    end: Array
    weights: Array
    covariates: Array | None
    cause: str | None
    repair: Repair | None

    def take(self, rows: Any) -> "AtRisk":
        """Some of the pairs."""
        covariates = None if self.covariates is None else self.covariates[:, rows]
        history, end, weights = self.history.take(rows), self.end[rows], self.weights[rows]
        return self._replace(history=history, end=end, weights=weights, covariates=covariates)

    def _life(self, law: Law) -> Any:
        if self.repair is None:
            return ConditionalLife(law, self.system, self.history)
        return RepairedLife(law, self.system, self.repair, Present.of(self.history, None, "fleet"))

    def probabilities(self, law: Law) -> Any:
        """The probability of a failure of each, under laws for the `covariates`."""
        life = self._life(law)
        if self.cause is None:
            return UNRELIABILITY.values(life.log_cumulative_hazard(self.end))
        return UNRELIABILITY.values(incidence.log_cumulative_hazard(self.cause, life, self.end))

    def means(self, law: Law) -> Any:
        """Likewise, the expected number of failures."""
        if self.repair is None:
            return self.probabilities(law)
        return np.exp(self._life(law).log_outages(self.end))

    def dispersion(self, law: Law) -> float:
        """The variance of the number of outages over its mean.

        If each outage were fatal with a small chance ε, the cumulative hazard would be
        ε·mean − ε²·(variance − mean)/2.
        """
        mean = self.weights @ self.means(law)
        hazard = self.weights @ np.exp(self._life(law).log_cumulative_hazard(self.end, _FATAL))
        return float(1 + 2 * (1 - hazard / (_FATAL * mean)) / _FATAL) if mean else 1.0

    def thinned(self, means: Array) -> "AtRisk":
        """A few rows, weighted to expect as many failures of each kind at these `means`."""
        x_low, y_low, x_high, y_high, unseen, _ = self.history
        kinds = kinds_of(x_high < np.inf, y_high < np.inf, x_low < y_low, y_low < x_low, unseen)
        size = _ROWS_OF_A_KIND if self.covariates is None else _WITH_COVARIATES
        expected = np.bincount(kinds, self.weights * means)
        # Half the picks follow the failures, and half the pairs, which other parameters may favour.
        mean = expected / np.bincount(kinds, self.weights).clip(min=np.finfo(float).tiny)
        appeal = means + np.where(mean > 0, mean, 1.0)[kinds]
        rows, masses = systematic_sample(kinds, self.weights * appeal, means, size)
        weights, kinds = masses / appeal[rows], kinds[rows]
        own = np.bincount(kinds, weights * means[rows])
        factors = np.divide(expected, own, out=np.ones(len(own)), where=own > 0)
        return self.take(rows)._replace(weights=weights * factors[kinds])


class ExpectedFailures(Estimand):
    """The expected number of failures among some pairs."""

    link, shape, needs_only_the_law = log_above(0.0), (), True

    def __init__(self, pairs: AtRisk) -> None:
        self.pairs = pairs

    @property
    def repair(self) -> Repair | None:
        """See `Estimand`."""
        return self.pairs.repair

    def under(self, repair: Repair) -> Self:
        """See `Estimand`."""
        return type(self)(self.pairs._replace(repair=repair))

    def linked(self, points: Points, which: Array) -> Any:
        size = len(self.pairs.end)
        pairs = self.pairs.take(np.tile(np.arange(size), points.estimates.shape[-1]))
        failures = pairs.weights * pairs.means(points.repeated(size).law(pairs.covariates))
        return np.log(failures.reshape(*failures.shape[:-1], -1, size).sum(-1))
