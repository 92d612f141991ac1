"""The error of a repair policy that is estimated from a log.

Its means are independent of the failure rates, and have exact limits. So on the scale of the link,
the distances from the estimate to the limit that each allows are added in squares.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from bivexp._base.types import Array
from bivexp._intervals.problem import InferenceProblem, Method
from bivexp._intervals.request import Request
from bivexp._laws.repair.policy import at_limits

_SIDES = np.array([-1, 1])[:, None, None]


def _squares(
    problem: InferenceProblem, request: Request, move: Callable[[InferenceProblem], Array]
) -> Array:
    """The sum of the squared distances on each side, (2, B, m); `move` gives one for a policy."""
    solution, estimand = problem.solution, problem.estimand
    squares = np.zeros(problem.blank().shape)
    assert estimand.repair is not None
    for policies in at_limits(estimand.repair, request.tail):
        distances = np.zeros(squares.shape)
        for policy in policies:
            other = InferenceProblem(solution, estimand.under(policy), problem.refits)
            distances = np.fmax(distances, _SIDES * move(other))
            if distances[list(request.wanted)].all():  # the other limit leads the other way
                break
        squares += distances**2
    return squares


def _is_estimated(problem: InferenceProblem) -> bool:
    return problem.estimand.repair is not None and problem.estimand.repair.restorations is not None


@np.errstate(all="ignore")
def widened(ends: Array, problem: InferenceProblem, request: Request, method: Method) -> Array:
    """The `ends` that a `method` gives for an exact policy, with the error of an estimated one."""
    if not _is_estimated(problem):
        return ends
    link = problem.estimand.link
    limits = link.forward(ends)
    movable = np.isfinite(limits) & np.reshape(request.wanted, (2, 1, 1))
    # With no estimate to start from, the policy's distance is added in full, which is safe.
    in_full = movable & ~np.isfinite(problem.linked)
    centre = np.where(in_full, limits, problem.linked)

    def move(other: InferenceProblem) -> Array:
        there = link.forward(method(other, request)) if in_full.any() else np.nan
        return np.asarray(np.where(in_full, there, other.linked) - centre)

    distances = np.sqrt((limits - centre) ** 2 + _squares(problem, request, move))
    return np.where(movable, link.values(centre + _SIDES * distances), ends)


@np.errstate(all="ignore")
def standard_errors(problem: InferenceProblem) -> Array:
    """The standard errors, (B, m), with that of any estimated policy."""
    if not _is_estimated(problem):
        return problem.errors
    one_error = Request(special.ndtr(-1))
    squares = _squares(problem, one_error, lambda other: other.linked - problem.linked)
    own = problem.estimand.link.errors(problem.linked, np.sqrt(squares).mean(0))
    return np.asarray(np.hypot(problem.errors, own))
