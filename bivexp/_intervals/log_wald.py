"""Wald's interval on the scale of the target's link, which keeps it in range."""

from dataclasses import replace

import numpy as np

from bivexp._base.matrices import isolated
from bivexp._base.types import Array
from bivexp._intervals import pivots, profile, zero_rates
from bivexp._intervals.problem import Question, either
from bivexp._intervals.request import Request
from bivexp._quantities.links import RELIABILITY


def limits(question: Question, request: Request) -> Array:
    """See `Method`. A pivot is used where there is one, and else the profile for a free loc."""
    other = profile.regular_limits if question.solution.model.loc is None else _on_the_link
    ends = either(pivots.covered(question), pivots.limits, other, question, request)
    return zero_rates.amended(ends, question, request)


def _on_the_link(question: Question, request: Request) -> Array:
    link = question.target.link
    with np.errstate(invalid="ignore"):
        ends = request.around(question.linked, question.linked_errors)
    on_edge = question.solution.zeros.any(0)
    if on_edge.any() and link is RELIABILITY and request.z > 0:
        ends[0, on_edge] = _lower_at_zero(question.take(on_edge), request.z)
    return link.values(ends)


def _lower_at_zero(question: Question, z: float) -> Array:
    """The lower limit of −log(cumulative hazard) from fits that have a rate at 0.

    Such a rate adds to the hazard, where the log scale would multiply it, and a short
    mission's reliability would have a limit of 0. So the hazard's limit is at most that
    with those rates held still, raised by what a count of zero allows: less than 2z
    standard errors.
    """
    solution, errors = question.solution, question.linked_errors
    held = replace(solution, cov=isolated(solution.cov, solution.zeros, 0.0))
    inner = question.target.linked_errors(held, question.linked)
    limit: Array = question.linked - np.minimum(z * errors, z * inner + np.log1p(2 * z * errors))
    return limit
