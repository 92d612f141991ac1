"""The limits of a rate that is estimated at 0, where neither errors nor resamples say much."""

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.solution import Solution
from bivexp._intervals.problem import Question, surface_at
from bivexp._intervals.request import Request
from bivexp._intervals.search.region import profile_limits
from bivexp._laws.rows import FIRST


def drops(solution: Solution, request: Request) -> Array:
    """How far the log-likelihood falls, (B, k), at the upper limit of each estimate if it is 0.

    If the shape's failures would be recognised, none were seen, and the limit is the
    rate at which that has probability `tail`. Else it is the chi-square drop.
    """
    silences = np.zeros(len(solution.estimates), dtype=bool)
    silences[: len(solution.model.free)] = solution.model.form.silences[FIRST].any(0)
    counted = silences & ~solution.rows.hides_ties()[:, None]
    return np.where(counted, -np.log(request.tail), request.drop if request.z > 0 else 0.0)


def amended(ends: Array, question: Question, request: Request) -> Array:
    """A method's `ends`, with those of such rates from 0 to where their profile has fallen.

    So are those of a quantity that is at the bottom of its range because of them.
    """
    target, on_edge = question.target, question.solution.zeros.any(0)
    if not on_edge.any():
        return ends
    if not (target.lists_estimates or (question.linked[on_edge] == -np.inf).any()):
        return ends
    question = question.take(on_edge)
    solution = question.solution
    at_zero, weight = solution.zeros.T, solution.rows.unit_weight()
    falls = drops(solution, request) * at_zero
    if not target.lists_estimates:
        at_zero = (question.linked == -np.inf) & (question.errors > 0)
        falls = falls.max(1, keepdims=True) * at_zero
    (upper,) = profile_limits(*surface_at(solution), weight, target, falls[None], np.ones(1))
    linked = [np.full(upper.shape, -np.inf), np.where(np.isnan(upper), -np.inf, upper)]
    ends[:, on_edge] = np.where(at_zero, target.link.values(np.array(linked)), ends[:, on_edge])
    return ends
