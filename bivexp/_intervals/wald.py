"""Wald's interval: the estimate ± z standard errors, whatever the range."""

import numpy as np

from bivexp._base.types import Array
from bivexp._intervals import zero_rates
from bivexp._intervals.problem import InferenceProblem
from bivexp._intervals.request import Request


def limits(problem: InferenceProblem, request: Request) -> Array:
    """See `Method`."""
    with np.errstate(invalid="ignore"):
        ends = request.around(problem.values, problem.errors)
    if not problem.estimand.lists_estimates:
        return ends
    at_zero = problem.solution.zeros.T
    if np.isinf(problem.errors[at_zero]).any():  # the log of a rate of 0 has no such interval
        return zero_rates.amended(ends, problem, request)
    ends[0, at_zero] = 0.0
    return ends
