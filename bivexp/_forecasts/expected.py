"""The pairs of a fleet that may fail within a horizon, and their expected number as a target."""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._intervals.default.large_samples import at_even_steps
from bivexp._intervals.estimands import Points, Target
from bivexp._laws import incidence
from bivexp._laws.conditional import ConditionalLife
from bivexp._laws.known import Known
from bivexp._laws.law import Law
from bivexp._quantities.links import UNRELIABILITY, log_above

#: So many rows of each kind stand for all in a search, and that many if covariates set them apart.
#: They need only tell by what factor the expected number changes with the parameters.
_ROWS_OF_A_KIND, _WITH_COVARIATES = 16, 256
#: They are picked from this many times as many, since sorting all would cost more than the rest.
_CANDIDATES = 128


class AtRisk(NamedTuple):
    """Pairs whose `system` has not been seen to fail, and the age `end` that each may not reach.

    The arrays are flat, but for any `covariates`, (p, rows). With a `cause`, only the first
    failures of that cause count.
    """

    system: str
    known: Known
    end: Array
    weights: Array
    covariates: Array | None
    cause: str | None

    def take(self, rows: Any) -> "AtRisk":
        """Some of the pairs."""
        covariates = None if self.covariates is None else self.covariates[:, rows]
        known, end, weights = self.known.take(rows), self.end[rows], self.weights[rows]
        return AtRisk(self.system, known, end, weights, covariates, self.cause)

    def probabilities(self, law: Law) -> Any:
        """The probability of each failure, under laws for the `covariates`."""
        life = ConditionalLife(law, self.system, self.known)
        if self.cause is None:
            return UNRELIABILITY.values(life.log_hazard(self.end))
        return UNRELIABILITY.values(incidence.log_hazard(self.cause, life, self.end))

    def thinned(self, probabilities: Array) -> "AtRisk":
        """A few rows, weighted to expect as many failures of each kind at these `probabilities`."""
        x_low, y_low, x_high, y_high, unseen, _ = self.known
        signs = (x_high < np.inf, y_high < np.inf, x_low < y_low, y_low < x_low, unseen)
        kinds = sum(sign.astype(np.uint8) << bit for bit, sign in enumerate(signs))
        size = _ROWS_OF_A_KIND if self.covariates is None else _WITH_COVARIATES
        rows, weights = [], []
        for kind in np.flatnonzero(np.bincount(kinds)):
            members = np.flatnonzero(kinds == kind)
            picks, shares = _standing_for(self.weights[members], probabilities[members], size)
            rows.append(members[picks])
            weights.append(shares)
        return self.take(np.concatenate(rows))._replace(weights=np.concatenate(weights))


def _standing_for(weights: Array, probabilities: Array, size: int) -> tuple[Array, Array]:
    """At most `size` rows, and weights with which they stand for all."""
    if len(weights) <= size:
        return np.arange(len(weights)), weights
    expected = np.sum(weights * probabilities)
    # Half the picks follow the failures, and half the pairs, which other parameters may favour.
    appeal = probabilities + expected / weights.sum() if expected else np.ones(len(weights))
    candidates = at_even_steps(weights * appeal, size * _CANDIDATES)
    candidates = candidates[np.argsort(probabilities[candidates], kind="stable")]
    picks, counts = np.unique(candidates[_CANDIDATES // 2 :: _CANDIDATES], return_counts=True)
    shares = counts / appeal[picks]
    own = np.sum(shares * probabilities[picks])
    return picks, shares * (expected / own if own else weights.sum() / shares.sum())


class ExpectedFailures(Target):
    """The expected number of failures among some pairs."""

    link, shape = log_above(0.0), ()

    def __init__(self, pairs: AtRisk) -> None:
        self.pairs = pairs

    def linked(self, points: Points, which: Array) -> Any:
        size = len(self.pairs.end)
        pairs = self.pairs.take(np.tile(np.arange(size), points.estimates.shape[-1]))
        failures = pairs.weights * pairs.probabilities(points.repeated(size).law(pairs.covariates))
        return np.log(failures.reshape(*failures.shape[:-1], -1, size).sum(-1))
