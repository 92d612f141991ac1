"""The one path from a problem to its limits: fits, regressions and studies all take it."""

import numpy as np

from bivexp._base.types import Array
from bivexp._intervals import bootstrap, log_wald, policy_error, profile, wald
from bivexp._intervals.default.limits import limits as default_limits
from bivexp._intervals.problem import InferenceProblem, Method
from bivexp._intervals.request import Request

_METHODS: dict[str | None, Method] = {
    None: default_limits,
    "log-wald": log_wald.limits,
    "wald": wald.limits,
    "profile": profile.limits,
    "bootstrap": bootstrap.limits,
}


def limits(problem: InferenceProblem, request: Request) -> Array:
    """The limits, (2, B, m); an end that is not asked for is that of the estimand's range.

    So are both ends for a shape that has no effect.
    """
    estimand, link = problem.estimand, problem.estimand.link
    method = _METHODS[request.method]
    ends = policy_error.widened(method(problem, request), problem, request, method)
    if estimand.lists_estimates and (unidentified := problem.solution.unidentified.T).any():
        whole_range = np.array(np.broadcast_arrays(link.smallest, link.largest, ends[0])[:2])
        ends = np.where(unidentified, whole_range, ends)
    return request.opened(ends, link.smallest, link.largest)
