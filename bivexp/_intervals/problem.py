"""A target asked of a solution: what every interval method is given."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bivexp._base.types import Array, Numeric
from bivexp._fitting import unbiased
from bivexp._fitting.known_loc import surface_of
from bivexp._fitting.solution import Solution
from bivexp._fitting.surface import Surface
from bivexp._intervals.estimands import QuantityTarget, Target
from bivexp._intervals.request import Request
from bivexp._quantities.lives import Reliability
from bivexp._resampling.refits import Refits


class Question:
    """The m values of `target` for each of the B samples of `solution`; arrays are (B, m).

    `refits` draws and fits new samples like a single one.
    """

    def __init__(self, solution: Solution, target: Target, refits: Refits | None = None) -> None:
        self.solution, self.target, self.refits = solution, target, refits

    @cached_property
    def linked(self) -> Array:
        """The estimates on the scale of the target's link."""
        return self.target.linked_at(self.solution.model, self.solution.estimates)

    @cached_property
    def linked_errors(self) -> Array:
        """Their standard errors."""
        return self.target.linked_errors(self.solution, self.linked)

    @cached_property
    def values(self) -> Array:
        """The estimates; from an unbiased solution, those of reliability are unbiased too."""
        solution, target = self.solution, self.target
        if target.lists_estimates:
            return target.values_at(solution.model, solution.estimates)
        if solution.unbiased and isinstance(target, QuantityTarget):
            quantity, formula = target.quantity, target.formula
            if isinstance(quantity, Reliability) and formula.given is None:
                return unbiased.reliability(solution, formula.arguments, quantity.system)
        return target.link.values(self.linked)

    @property
    def errors(self) -> Array:
        """Their standard errors."""
        return self.target.errors(self.solution, self.linked, self.linked_errors)

    def blank(self) -> Array:
        """Limits, (2, B, m), that are yet to be found."""
        return np.full((2, self.solution.rows.samples, self.target.size), np.nan)

    def take(self, samples: Any) -> "Question":
        """The question for the samples of a mask."""
        if samples.all():
            return self
        return Question(self.solution.take(np.flatnonzero(samples)), self.target)


#: An interval method. It gives the limits, (2, B, m); an end that is not wanted may be anything.
Method = Callable[[Question, Request], Array]


def either(
    chosen: Array, one: Method, other: Method, question: Question, request: Request
) -> Array:
    """The limits by `one` method for the `chosen` samples, and by the `other` for the rest."""
    ends = question.blank()
    for samples, method in ((chosen, one), (~chosen, other)):
        if samples.any():
            ends[:, samples] = method(question.take(samples), request)
    return ends


def surface_at(solution: Solution) -> tuple[Surface, Array]:
    """The surface of a solution, with any estimated loc held, and the point of its estimates."""
    model, estimates = solution.model, solution.estimates
    loc: Numeric = model.loc
    with np.errstate(all="ignore"):
        if loc is None:
            estimates, loc = estimates[:-1], estimates[-1, :, None]
        surface = solution.surface or surface_of(model, solution.rows, loc)
        return surface, surface.chart.internal(estimates)
