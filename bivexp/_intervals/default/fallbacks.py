"""Limits that are certain to be safe, for the samples whose search cannot be trusted: step 6."""

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.solution import Solution
from bivexp._intervals.default.region import Region
from bivexp._intervals.estimands import QuantityTarget, Target
from bivexp._quantities.quantity import trend_of

#: Below this Weibull shape, a parameter that is raised to it needs a range of e^±100 to move a
#: rate by e^±10, and a search cannot follow it that far.
_LEAST_POWER = 0.1


def long_life_is_open(solution: Solution, target: Target, sides: Array) -> Array:
    """Which limits, (sides, B), are on the side of long life with fewer failures than parameters.

    A life that goes on after the first failure is long if that failure is rare, or if the
    survivor lasts. With so few failures, each mixture of the two can be a local extreme.
    """
    rows, trend = solution.rows, 0
    if isinstance(target, QuantityTarget) and trend_of(target.quantity):
        trend = trend_of(target.quantity) * (target.quantity.system != "series")
    failures = rows.total(rows.failed().any(0)) / rows.unit_weight() if trend else rows.pairs()
    return np.outer(sides == trend, failures < len(solution.model.free))


def leaves_the_floats(solution: Solution, target: Target, region: Region) -> Array:
    """Which samples have a region that the family's parameters cannot reach, but its rates can.

    A rate such as life^−c stays of one size as c goes to 0 only if the life goes to infinity.
    """
    model, form = solution.model, solution.model.form
    raised = form.one_clock and (form.governs & form.sets_c).any()
    if not raised or model.coefficients or not target.needs_only_the_law:
        return np.zeros(solution.rows.samples, dtype=bool)
    shapes = region.objective.chart.law(region.starts).c
    return np.asarray((region.usable & (shapes < _LEAST_POWER)).any(1))
