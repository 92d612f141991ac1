"""The limits of a rate that is estimated at 0, where neither errors nor resamples say much."""

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.solution import Solution
from bivexp._intervals.problem import InferenceProblem, surface_at
from bivexp._intervals.request import Request
from bivexp._intervals.search.region import profile_limits
from bivexp._laws.rows import FIRST


def half_deviances(solution: Solution, request: Request) -> Array:
    """How far the log-likelihood falls, (B, k), at the upper limit of each estimate if it is 0.

    If the shape's failures would be recognised, none were seen, and the limit is the
    rate at which that has probability `tail`. Else it is the chi-square half deviance.
    """
    silences = np.zeros(len(solution.estimates), dtype=bool)
    silences[: len(solution.model.free)] = solution.model.spec.silences[FIRST].any(0)
    counted = silences & ~solution.rows.hides_ties()[:, None]
    return np.where(counted, -np.log(request.tail), request.half_deviance if request.z > 0 else 0.0)


def amended(ends: Array, problem: InferenceProblem, request: Request) -> Array:
    """A method's `ends`, with those of such rates from 0 to where their profile has fallen.

    So are those of a quantity that is at the bottom of its range because of them.
    """
    estimand, on_edge = problem.estimand, problem.solution.zeros.any(0)
    if not on_edge.any():
        return ends
    if not (estimand.lists_estimates or (problem.linked[on_edge] == -np.inf).any()):
        return ends
    problem = problem.take(on_edge)
    solution = problem.solution
    at_zero, weight = solution.zeros.T, solution.rows.unit_weight()
    falls = half_deviances(solution, request) * at_zero
    if not estimand.lists_estimates:
        at_zero = (problem.linked == -np.inf) & (problem.errors > 0)
        falls = falls.max(1, keepdims=True) * at_zero
    (upper,) = profile_limits(*surface_at(solution), weight, estimand, falls[None], np.ones(1))
    linked = [np.full(upper.shape, -np.inf), np.where(np.isnan(upper), -np.inf, upper)]
    ends[:, on_edge] = np.where(at_zero, estimand.link.values(np.array(linked)), ends[:, on_edge])
    return ends
