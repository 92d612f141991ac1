"""An estimand asked of a solution: what every interval method is given."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bivexp._base.types import Array, Real
from bivexp._fitting import unbiased
from bivexp._fitting.known_loc import surface_of
from bivexp._fitting.solution import Solution
from bivexp._fitting.surface import Surface
from bivexp._intervals.estimands import Estimand, QuantityEstimand
from bivexp._intervals.request import Request
from bivexp._quantities.lives import Reliability
from bivexp._resampling.refits import Refits


class InferenceProblem:
    """The m values of `estimand` for each of the B samples of `solution`; arrays are (B, m).

    `refits` draws and fits new samples like a single one.
    """

    def __init__(
        self, solution: Solution, estimand: Estimand, refits: Refits | None = None
    ) -> None:
        self.solution, self.estimand, self.refits = solution, estimand, refits

    @cached_property
    def linked(self) -> Array:
        """The estimates on the scale of the estimand's link."""
        return self.estimand.linked_at(self.solution.model, self.solution.estimates)

    @cached_property
    def linked_errors(self) -> Array:
        """Their standard errors."""
        return self.estimand.linked_errors(self.solution, self.linked)

    @cached_property
    def values(self) -> Array:
        """The estimates; from an unbiased solution, those of reliability are unbiased too."""
        solution, estimand = self.solution, self.estimand
        if estimand.lists_estimates:
            return estimand.values_at(solution.model, solution.estimates)
        if solution.unbiased and isinstance(estimand, QuantityEstimand):
            quantity, formula = estimand.quantity, estimand.formula
            if isinstance(quantity, Reliability) and formula.given is None and not formula.repair:
                return unbiased.reliability(solution, formula.arguments, quantity.system)
        return estimand.link.values(self.linked)

    @property
    def errors(self) -> Array:
        """Their standard errors."""
        return self.estimand.errors(self.solution, self.linked, self.linked_errors)

    def blank(self) -> Array:
        """Limits, (2, B, m), that are yet to be found."""
        return np.full((2, self.solution.rows.samples, self.estimand.size), np.nan)

    def take(self, samples: Any) -> "InferenceProblem":
        """The problem for the samples of a mask."""
        if samples.all():
            return self
        return InferenceProblem(self.solution.take(np.flatnonzero(samples)), self.estimand)


#: An interval method. It gives the limits, (2, B, m); an end that is not wanted may be anything.
Method = Callable[[InferenceProblem, Request], Array]


def either(
    chosen: Array, one: Method, other: Method, problem: InferenceProblem, request: Request
) -> Array:
    """The limits by `one` method for the `chosen` samples, and by the `other` for the rest."""
    ends = problem.blank()
    for samples, method in ((chosen, one), (~chosen, other)):
        if samples.any():
            ends[:, samples] = method(problem.take(samples), request)
    return ends


def surface_at(solution: Solution) -> tuple[Surface, Array]:
    """The surface of a solution, with any estimated loc held, and the point of its estimates."""
    model, estimates = solution.model, solution.estimates
    loc: Real | None = model.loc
    with np.errstate(all="ignore"):
        if loc is None:
            estimates, loc = estimates[:-1], estimates[-1, :, None]
        surface = solution.surface or surface_of(model, solution.rows, loc, estimates)
        return surface, surface.parametrisation.internal(estimates)
