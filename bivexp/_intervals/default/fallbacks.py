"""Limits that are certain to be safe, for the samples whose search cannot be trusted: step 6."""

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.solution import Solution
from bivexp._intervals.default.region import Region
from bivexp._intervals.estimands import Estimand, QuantityEstimand
from bivexp._quantities.quantity import trend_of

#: Below this Weibull shape, a parameter that is raised to it needs a range of e^±100 to move a
#: rate by e^±10, and a search cannot follow it that far.
_LEAST_POWER = 0.1


def long_life_is_open(solution: Solution, estimand: Estimand, sides: Array) -> Array:
    """Which limits, (sides, B), are on the side of long life with fewer failures than parameters.

    A life that goes on after the first failure is long if that failure is rare, or if the
    survivor lasts. With so few failures, each mixture of the two can be a local extreme.
    """
    rows, trend = solution.rows, 0
    if isinstance(estimand, QuantityEstimand) and trend_of(estimand.quantity):
        trend = trend_of(estimand.quantity) * (estimand.quantity.system != "series")
    failures = rows.total(rows.failed().any(0)) / rows.unit_weight() if trend else rows.pairs()
    return np.outer(sides == trend, failures < len(solution.model.free))


def leaves_the_floats(solution: Solution, estimand: Estimand, region: Region) -> Array:
    """Which samples have a region that the family's parameters cannot reach, but its rates can.

    A rate such as life^−c stays of one size as c goes to 0 only if the life goes to infinity.
    """
    model, spec = solution.model, solution.model.spec
    raised = spec.one_clock and (spec.governs & spec.sets_c).any()
    if not raised or model.coefficients or not estimand.needs_only_the_law:
        return np.zeros(solution.rows.samples, dtype=bool)
    shapes = region.objective.parametrisation.law(region.starts).c
    return np.asarray((region.usable & (shapes < _LEAST_POWER)).any(1))
