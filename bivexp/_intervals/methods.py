"""The one path from a question to its limits: fits, regressions and studies all take it."""

from bivexp._base.types import Array
from bivexp._intervals import bootstrap, cautious, log_wald, profile, wald
from bivexp._intervals.question import Method, Question
from bivexp._intervals.request import Request

_METHODS: dict[str | None, Method] = {
    None: cautious.limits,
    "log-wald": log_wald.limits,
    "wald": wald.limits,
    "profile": profile.limits,
    "bootstrap": bootstrap.limits,
}


def limits(question: Question, request: Request) -> Array:
    """The limits, (2, B, m); an end that is not asked for is that of the target's range."""
    link = question.target.link
    return request.opened(_METHODS[request.method](question, request), link.smallest, link.largest)
