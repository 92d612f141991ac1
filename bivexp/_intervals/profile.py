"""Profile likelihood: an estimand's extremes where the log-likelihood is near its maximum."""

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.known_loc import solve_at
from bivexp._fitting.search import Guess
from bivexp._fitting.solution import Solution
from bivexp._fitting.solve import maximum_likelihood, solve
from bivexp._intervals import boundary
from bivexp._intervals.estimands import Estimand, ParametersEstimand
from bivexp._intervals.pivots import at_first_failure
from bivexp._intervals.problem import InferenceProblem, surface_at
from bivexp._intervals.request import Request
from bivexp._intervals.search import region
from bivexp._intervals.search.guarantee import GuaranteeRegion

#: A curve is traced at this many values, down to this fall and out to so many standard errors.
_CURVE_POINTS, _CURVE_FALL, _CURVE_ERRORS = 81, 5.0, 10.0


def limits(problem: InferenceProblem, request: Request) -> Array:
    """See `Method`."""
    return boundary.amended(regular_limits(problem, request), problem, request)


def regular_limits(problem: InferenceProblem, request: Request) -> Array:
    """The limits of all but the estimates at an end of their range."""
    solution, estimand = maximum_likelihood(problem.solution), problem.estimand
    falls = np.full((solution.rows.samples, estimand.size), request.half_deviance)
    if estimand.lists_estimates:
        falls = np.where(solution.inward.T, 0.0, half_deviances(solution, request))
    falls = falls * np.reshape(request.wanted, (2, 1, 1))
    ends = _extremes(solution, estimand, falls, np.array(request.sides))
    estimates = InferenceProblem(solution, estimand).linked
    return estimand.link.values(np.where(falls > 0, ends, estimates))


def half_deviances(solution: Solution, request: Request) -> Array:
    """How far the log-likelihood falls, (B, k), at the limits of each estimate."""
    at_zero = boundary.half_deviances(solution, request)
    falls = np.where(solution.inward.T, at_zero, request.half_deviance)
    # The estimate of such a loc is exponentially late, and the fall is linear in that delay.
    falls[at_first_failure(solution), -1] = -np.log(request.tail * sum(request.wanted))
    return falls


def _extremes(solution: Solution, estimand: Estimand, falls: Array, sides: Array) -> Array:
    if solution.model.loc is not None:
        weight = solution.rows.unit_weight()
        return region.profile_limits(*surface_at(solution), weight, estimand, falls, sides)
    regions = (GuaranteeRegion(solution.take([b])) for b in range(solution.rows.samples))
    each = [region.extremes(estimand, falls[:, b], sides) for b, region in enumerate(regions)]
    return np.stack(each, axis=1)


def curve(solution: Solution, index: int) -> tuple[Array, Array]:
    """Values of one estimated parameter of a single fit, and how far its profile falls."""
    solution = maximum_likelihood(solution)
    model, estimand = solution.model, ParametersEstimand(solution.model)
    falls = np.zeros((2, 1, estimand.size))
    falls[..., index] = _CURVE_FALL
    ends = _extremes(solution, estimand, falls, np.array([-1, 1]))
    low, high = estimand.link.values(ends)[:, 0, index]
    estimate, reach = solution.estimates[index, 0], _CURVE_ERRORS * solution.errors()[index, 0]
    values = np.linspace(max(low, estimate - reach), min(high, estimate + reach), _CURVE_POINTS)
    copies = solution.take(np.zeros(len(values), dtype=int))
    if index == len(model.free):
        return values, copies.loglik - solve_at(model, copies.rows, values[:, None]).loglik
    others = Guess(np.delete(copies.estimates, index, axis=0), first=False)
    held = solve(model.constrained({model.free[index]: values}), copies.rows, others)
    # With a known loc, the supremum serves where the other shapes have no maximum.
    usable = held.success | (model.loc is not None)
    return values, np.where(usable, copies.loglik - held.loglik, np.nan)
