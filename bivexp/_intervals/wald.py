"""Wald's interval: the estimate ± z standard errors, whatever the range."""

import numpy as np

from bivexp._base.types import Array
from bivexp._intervals import boundary
from bivexp._intervals.problem import InferenceProblem
from bivexp._intervals.request import Request


def limits(problem: InferenceProblem, request: Request) -> Array:
    """See `Method`."""
    with np.errstate(invalid="ignore"):
        ends = request.around(problem.values, problem.errors)
    if not problem.estimand.lists_estimates:
        return ends
    inward = problem.solution.inward.T
    if np.isinf(problem.errors[inward != 0]).any():  # the log of a rate of 0 has no such interval
        return boundary.amended(ends, problem, request)
    return np.where([inward > 0, inward < 0], problem.values, ends)
