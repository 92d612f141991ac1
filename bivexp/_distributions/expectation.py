"""The expectation of a function of one life, by a quadrature that has no unit of time."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate

from bivexp._laws.law import LifeLaw

#: The cumulative hazard, from the lower bound on, beyond which probabilities underflow.
_LAST_HAZARD = 700.0
#: Where the range is divided, as shares of its cumulative hazard.
_SHARES = np.array([1e-100, 1e-50, 1e-25, 1e-12, 1e-6, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.3, 1])
#: The log of an age that is safely within the range of floats.
_LOG_RANGE = 690.0
#: The error that is asked of the quadrature, relative to the size of the integrand.
_TOLERANCE = 1e-10


def expectation(
    life: LifeLaw,
    loc: float,
    function: Callable[[float], Any],
    bounds: tuple[float, float],
    conditional: bool,
    options: dict[str, Any],
) -> Any:
    """The integral of `function` times the density, over bounds in rising order.

    `life` is that of the age since `loc`. The variable is its log, which a change of unit only
    shifts. `options` are keywords of `scipy.integrate.quad`.
    """
    ages = np.maximum(np.subtract(bounds, loc), 0.0)
    before, after = -life.logsf(ages)
    if not before < after:
        return np.nan if conditional or np.isnan(ages).any() else 0.0
    log_chance = np.log(-np.expm1(before - after)) - before
    hazards = before + min(after - before, _LAST_HAZARD) * _SHARES
    knots = life.log_age_at(hazards).clip(-_LOG_RANGE, _LOG_RANGE)
    cut = np.array([ages[0] == 0, after - before > _LAST_HAZARD])
    with np.errstate(divide="ignore", invalid="ignore"):
        ends = np.where(cut, knots[[0, -1]], np.log(ages))
        given = options.get("points")
        breaks = np.log(np.subtract([] if given is None else given, loc))

    def integrand(log_age: float) -> Any:
        age = np.exp(log_age)
        density = np.exp(life.logpdf(age) + log_age - log_chance)
        return function(float(np.maximum(loc + age, np.nextafter(loc, np.inf)))) * density

    # A knot next to an end would leave a panel with no room for nodes.
    margin = 1e-6 * (ends[1] - ends[0])
    points = np.append(knots, breaks)
    points = points[(points > ends[0] + margin) & (points < ends[1] - margin)]
    size = np.max([abs(integrand(point)) for point in points], initial=0.0)
    size *= min(ends[1] - ends[0], 1.0)
    defaults = {"epsabs": _TOLERANCE * size, "epsrel": _TOLERANCE, "limit": 500}
    settings = defaults | options | {"points": points}
    settings["limit"] += len(points)
    value = integrate.quad(integrand, *ends, **settings)[0]
    if any(abs(integrand(end)) > 100 * _TOLERANCE * max(size, abs(value)) for end in ends[cut]):
        warnings.warn(
            "The integrand has not died out at the end of the range, so the expectation "
            "is probably infinite.",
            integrate.IntegrationWarning,
            stacklevel=4,
        )
    return value if conditional else value * np.exp(log_chance)
