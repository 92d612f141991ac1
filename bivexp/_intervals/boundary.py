"""The limits of an estimate at an end of its range, where errors and resamples say little."""

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.solution import Solution
from bivexp._intervals.problem import InferenceProblem, surface_at
from bivexp._intervals.request import Request
from bivexp._intervals.search.region import profile_limits
from bivexp._laws.rows import FIRST


def half_deviances(solution: Solution, request: Request) -> Array:
    """How far the log-likelihood falls, (B, k), at the limit of each estimate if it is at an end.

    If the shape's failures would be recognised, none were seen, and the limit is the
    rate at which that has probability `tail`. Else it is the chi-square half deviance.
    """
    silences = np.zeros(len(solution.estimates), dtype=bool)
    silences[: len(solution.model.free)] = solution.model.spec.silences[FIRST].any(0)
    counted = silences & ~solution.rows.hides_ties()[:, None]
    return np.where(counted, -np.log(request.tail), request.half_deviance if request.z > 0 else 0.0)


def amended(ends: Array, problem: InferenceProblem, request: Request) -> Array:
    """A method's `ends`, with those of such estimates from the end to where their profile falls.

    So are those of a quantity that is at the bottom of its range because of them.
    """
    estimand, on_edge = problem.estimand, problem.solution.inward.any(0)
    if not on_edge.any():
        return ends
    if not (estimand.lists_estimates or (problem.linked[on_edge] == -np.inf).any()):
        return ends
    problem = problem.take(on_edge)
    solution = problem.solution
    inward, weight = solution.inward.T, solution.rows.unit_weight()
    falls = half_deviances(solution, request) * (inward != 0)
    if not estimand.lists_estimates:
        inward = 1 * ((problem.linked == -np.inf) & (problem.errors > 0))
        falls = falls.max(1, keepdims=True)
    falls = falls * [inward < 0, inward > 0]
    linked = profile_limits(*surface_at(solution), weight, estimand, falls, np.array([-1, 1]))
    found = estimand.link.values(np.where(np.isnan(linked), problem.linked, linked))
    ends[:, on_edge] = np.where(inward, found, ends[:, on_edge])
    return ends
