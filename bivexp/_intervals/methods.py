"""The one path from a question to its limits: fits, regressions and studies all take it."""

import numpy as np

from bivexp._base.types import Array
from bivexp._intervals import bootstrap, log_wald, profile, wald
from bivexp._intervals.default.limits import limits as default_limits
from bivexp._intervals.problem import Method, Question
from bivexp._intervals.request import Request

_METHODS: dict[str | None, Method] = {
    None: default_limits,
    "log-wald": log_wald.limits,
    "wald": wald.limits,
    "profile": profile.limits,
    "bootstrap": bootstrap.limits,
}


def limits(question: Question, request: Request) -> Array:
    """The limits, (2, B, m); an end that is not asked for is that of the target's range.

    So are both ends for a shape that has no effect.
    """
    target, link = question.target, question.target.link
    ends = _METHODS[request.method](question, request)
    if target.lists_estimates and (idle := question.solution.idle.T).any():
        ends = np.array(
            [np.where(idle, link.smallest, ends[0]), np.where(idle, link.largest, ends[1])]
        )
    return request.opened(ends, link.smallest, link.largest)
