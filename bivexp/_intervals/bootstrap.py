"""Percentiles of the estimates from new samples like a single one."""

from functools import partial

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.solution import Solution
from bivexp._intervals import boundary
from bivexp._intervals.estimands import Estimand
from bivexp._intervals.problem import InferenceProblem
from bivexp._intervals.request import Request


def limits(problem: InferenceProblem, request: Request) -> Array:
    """See `Method`."""
    if problem.solution.model.loc is None:
        raise ValueError(
            "The percentile bootstrap never covers an estimated guarantee time, since "
            "every resample starts after the estimate. Use the default method."
        )
    refits = problem.refits
    assert refits is not None
    statistic = partial(_values, problem.estimand)
    values = refits.run(statistic, request.n_resamples, request.rng, request.workers)
    with np.errstate(invalid="ignore"):
        ends = np.quantile(values, request.shares, axis=0, method=refits.percentiles)
    constant = (values == values[0]).all(0)  # infinite values interpolate to NaN
    return boundary.amended(np.where(constant, values[0], ends)[:, None], problem, request)


def _values(estimand: Estimand, solution: Solution) -> Array:
    return InferenceProblem(solution, estimand).values
