"""The joint distribution of the two lifetimes, on flat arrays. All of it comes from records."""

from typing import Any

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.hazards.contributions import Contribution, Records, log_likelihood
from bivexp._laws.hazards.density import log_sum
from bivexp._laws.hazards.terms import INFINITE, PARTNER, Hazards
from bivexp._laws.rows import Transition

#: Above this a log-probability is taken from its complement, to keep its digits.
_NEAR_ONE = -0.05
#: An age of 0 or infinity is stood in for by that at which the first failure has this log hazard.
_EARLIEST, _LATEST = -200.0, 12.0


def plain_log_record(law: Hazards, low: Any, high: Any, entry: Any, unseen: Any = False) -> Array:
    """The log-likelihood of records, with a small absolute error."""
    low, high = np.reshape(np.broadcast_arrays(*low, *high), (2, 2, -1))
    return _at_zero(log_likelihood(law, Records.of(low, high, entry, unseen, law.loc)))


def _at_zero(logs: Array) -> Array:
    """The logs, infinite where they come from a power of an age of 0."""
    return np.where(np.abs(logs) > INFINITE, logs * np.inf, logs)


def log_box(law: Hazards, low: Any, high: Any, entry: Any = None) -> Array:
    """The log-probability of (`low`, `high`] in both parts; an empty range is no failure time."""
    empty = (high[0] <= low[0]) | (high[1] <= low[1])
    return np.where(empty, -np.inf, plain_log_record(law, low, high, entry))


def log_record(law: Hazards, *columns: Array) -> Array:
    """The log-likelihood from lows, highs, entry and unseen, accurate even near 0."""
    low, high, (entry, unseen) = np.array(columns[:2]), np.array(columns[2:4]), columns[4:]
    logs = plain_log_record(law, low, high, entry, unseen)
    near = (logs > _NEAR_ONE) & (low != high).all(0)
    for where, others in ((near & ~unseen, _outside), (near & unseen, _system_failed)):
        if where.any():
            here = law.take(where)
            boxes = others(low[:, where], high[:, where])
            rest = log_sum([log_box(here, *box, entry[where]) for box in boxes])
            logs[where] = np.log1p(-np.exp(rest))
    return logs


def _outside(low: Array, high: Array) -> list[tuple[Any, Any]]:
    """Four boxes that make up all but the given one."""
    (x0, y0), (x1, y1), inf = low, high, np.inf
    return [
        ((-inf, -inf), (x0, inf)),
        ((x1, -inf), (inf, inf)),
        ((x0, -inf), (x1, y0)),
        ((x0, y1), (x1, inf)),
    ]


def _system_failed(low: Array, high: Array) -> list[tuple[Any, Any]]:
    return [((-np.inf, -np.inf), low)]


def logsf(law: Hazards, x: Array, y: Array) -> Array:
    """Log P(X > x, Y > y)."""
    never = np.full(x.shape, np.inf)
    return log_record(law, x, y, never, never, -never, np.zeros(x.shape, dtype=bool))


def logpdf(law: Hazards, x: Array, y: Array) -> Array:
    """The log-density; on x = y, along that line if it carries probability."""
    logs = plain_log_record(law, (x, y), (x, y), None)
    shocks = sum(law.numbers[term.rate] for term in law.layout.terms[Transition.TOGETHER])
    ties = np.flatnonzero((x == y) & (x >= law.loc) & (shocks == 0))
    if ties.size:
        law, age = law.take(ties), (x - law.loc)[ties]
        sides = [
            Contribution(ties, first, None, age, low=age, timed=True).density(law)
            for first in PARTNER
        ]
        logs[ties] = _at_zero(log_sum([side.log for side in sides]) - np.log(2))
    return logs


def conditional_logsf(given: int, law: Hazards, own: Array, other: Array) -> Array:
    """Log P(the other part outlasts `other` | the part `given` fails at `own`)."""
    earliest, latest = (
        law.scale * np.exp(law.log_due(law.layout.first, log_cumulative_hazard=log))
        for log in (_EARLIEST, _LATEST)
    )
    own, other, law = own - law.loc, other - law.loc, law._replace(loc=0.0)
    own = np.where(own <= 0, np.maximum(earliest, 1e-300), np.where(own == np.inf, latest, own))
    order = 1 if given == 0 else -1

    def density(beyond: Any) -> Array:
        return plain_log_record(law, (own, beyond)[::order], (own, np.inf)[::order], None)

    logs: Array = np.minimum(density(other) - density(-np.inf), 0.0)
    return logs
