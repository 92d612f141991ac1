"""Wald's interval on the scale of the estimand's link, which keeps it in range."""

from dataclasses import replace

import numpy as np

from bivexp._base.matrices import isolated
from bivexp._base.types import Array
from bivexp._intervals import boundary, pivots, profile
from bivexp._intervals.problem import InferenceProblem, either
from bivexp._intervals.request import Request
from bivexp._quantities.links import RELIABILITY


def limits(problem: InferenceProblem, request: Request) -> Array:
    """See `Method`. A pivot is used where there is one, and else the profile for a free loc."""
    other = profile.regular_limits if problem.solution.model.loc is None else _on_the_link
    ends = either(pivots.covered(problem), pivots.limits, other, problem, request)
    return boundary.amended(ends, problem, request)


def _on_the_link(problem: InferenceProblem, request: Request) -> Array:
    link = problem.estimand.link
    with np.errstate(invalid="ignore"):
        ends = request.around(problem.linked, problem.linked_errors)
    on_edge = problem.solution.inward.any(0)
    if on_edge.any() and link is RELIABILITY and request.z > 0:
        ends[0, on_edge] = _lower_at_zero(problem.take(on_edge), request.z)
    return link.values(ends)


def _lower_at_zero(problem: InferenceProblem, z: float) -> Array:
    """The lower limit of −log(cumulative hazard) from fits that have a rate at 0.

    Such a rate adds to the hazard, where the log scale would multiply it, and a short
    mission's reliability would have a limit of 0. So the hazard's limit is at most that
    with those rates held still, raised by what a count of zero allows: less than 2z
    standard errors.
    """
    solution, errors = problem.solution, problem.linked_errors
    held = replace(solution, cov=isolated(solution.cov, solution.inward != 0, 0.0))
    inner = problem.estimand.linked_errors(held, problem.linked)
    limit: Array = problem.linked - np.minimum(z * errors, z * inner + np.log1p(2 * z * errors))
    return limit
