"""The outcome of fitting a batch of samples."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from bivexp._base.masks import some, with_samples
from bivexp._base.matrices import diagonal
from bivexp._base.types import Array
from bivexp._fitting.model import Model
from bivexp._fitting.surface import Surface
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows


class Cause(IntEnum):
    """Why a sample has no fit."""

    NONE = 0
    NO_FAILURES = 1
    TIES = 2  #: exact ties, but no shocks
    IMPOSSIBLE = 3  #: the data have probability 0 whatever the free shapes are
    NO_MAXIMUM = 4  #: see `Solution.trend`
    OUT_OF_RANGE = 5  #: see `Solution.trend`
    NO_GUARANTEE_TIME = 6


@dataclass(eq=False)
class Solution:
    """Estimates for B samples, which are the last axis of every array.

    Attributes
    ----------
    estimates : (k, B) array
        Of ``model.estimated``; NaN where `cause` is set.
    cov : (k, k, B) array
    loglik : (B,) array
        The highest value found, which is of use even where it is no maximum.
    trend : (k, B) array
        How each parameter is involved in a failure; see `diagnosis`.
    unbiased : bool
        Whether the estimates are Hong's, not maximum likelihood.
    complete : bool
        Whether the design is to wait for every failure.
    surface : Surface or None
        Kept for the limits, unless it is huge. A changed copy has none.
    """

    model: Model
    rows: Rows
    estimates: Array
    cov: Array
    loglik: Array
    iterations: Array
    cause: Array
    trend: Array
    solver: str
    unbiased: bool = False
    complete: bool = False
    surface: Surface | None = field(default=None, init=False)

    @classmethod
    def stored(
        cls,
        model: Model,
        rows: Rows,
        estimates: Array,
        cov: Array,
        loglik: float,
        nit: int,
        solver: str,
    ) -> "Solution":
        """The solution for a single sample, put together from what was found before."""
        return cls(
            model,
            rows.without_weightless(),
            np.array(estimates)[:, None],
            np.array(cov)[..., None],
            np.array([loglik]),
            iterations=np.array([nit]),
            cause=np.array([Cause.NONE]),
            trend=np.zeros((len(estimates), 1)),
            solver=solver,
        )

    @property
    def success(self) -> Any:
        """Which samples have a fit."""
        return self.cause == Cause.NONE.value

    @property
    def impossible(self) -> Any:
        """Which samples the model cannot have produced."""
        return (self.cause == Cause.TIES) | (self.cause == Cause.IMPOSSIBLE)

    def fail(self, where: Any, cause: Cause) -> None:
        """Mark samples as having no fit, unless they already have none."""
        if some(where):
            self.cause = np.where(where & self.success, cause, self.cause)
            self.estimates = np.where(where, np.nan, self.estimates)
            self.cov = np.where(where, np.nan, self.cov)

    def params(self, estimates: Array | None = None) -> Array:
        """(*shapes, loc, scale) along the first axis, for these or other `estimates`."""
        estimates = self.estimates if estimates is None else estimates
        params = np.empty((len(self.model.names) + 2, *estimates.shape[1:]))
        for row, value in enumerate(self.model.params(estimates)):
            params[row] = value
        return params

    def law(self, estimates: Array | None = None) -> Law:
        """The fitted laws, or those of other `estimates`."""
        estimates = self.estimates if estimates is None else estimates
        return self.model.law(estimates)

    @property
    def zeros(self) -> Array:
        """Which estimates, (k, B), are rates or shares at 0."""
        zeros: Array = (self.estimates == 0) & ~self.model.signed[:, None]
        return zeros

    @property
    def unidentified(self) -> Array:
        """Which estimates, (k, B), have no effect on the likelihood. Their variance is set to 0."""
        unidentified: Array = diagonal(self.cov) == 0
        return unidentified

    @property
    def inward(self) -> Array:
        """For each estimate, (k, B): 1 at the lower end of its range, −1 at the upper, else 0."""
        inward = self.model.ranges.inward(self.estimates.T).T
        return np.where(self.model.signed[:, None] | self.unidentified, 0, inward)

    def errors(self) -> Array:
        """The standard errors of the estimated parameters."""
        errors: Array = np.sqrt(diagonal(self.cov))
        return errors

    def take(self, samples: Any) -> "Solution":
        """The solution for some of the samples."""
        taken = with_samples(self, samples)
        taken.model, taken.rows = self.model.take(samples), self.rows.take(samples)
        taken.surface = None
        return taken
