"""Moments of the two lifetimes and the chance of each first failure, in units of the scale.

Arrays are flat. A term's own cumulative hazard w is the variable of each integral. That term
strikes in dw with the probability that no term has struck yet, whatever the shapes are.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bivexp._base.types import Array, Real
from bivexp._laws.hazards.density import log_sum
from bivexp._laws.hazards.lives import as_first_failure
from bivexp._laws.hazards.terms import (
    LOG_ZERO,
    PARTNER,
    CumulativeHazard,
    Hazards,
    Moment,
    Term,
    Terms,
)
from bivexp._laws.probabilities import hazard_from_odds, probability_from_hazard
from bivexp._laws.quadrature import log_integrals
from bivexp._laws.rows import Transition

#: The failures of a lone part for which each life waits.
SECOND_FAILURES = {
    "series": [],
    "x": [Transition.X_SECOND],
    "y": [Transition.Y_SECOND],
    "parallel": [Transition.X_SECOND, Transition.Y_SECOND],
}
#: Takes the indices of some laws, and the logs of ages and of the waits for them, (nodes, laws).
#: Gives a log for each.
_Reward = Callable[[Array, Array, Array], Any]


def _log_mean(
    law: Hazards,
    strikers: Terms,
    rivals: Terms,
    start: Array,
    reward: _Reward,
    length: Array | None = None,
) -> Any:
    """Log E[reward; one of the `strikers` is first of the `rivals`], from the log age `start`.

    With a `length` of time, the failure also has to come within it.
    """

    def by(term: Term) -> Array:
        def integrand(rows: Array, z: Array) -> Any:
            here, since = law.take(rows), Moment(np.exp(start[rows]), start[rows])
            # The variable z is the logit of the term's own chance to strike, 1 − exp(−w), as a
            # share of its chance to do so in time.
            hazard = np.logaddexp(0.0, z)
            log_own, log_step = np.log(hazard), -hazard - np.logaddexp(0.0, -z)
            if length is not None:
                whole = CumulativeHazard.after(here, term, since, 0.0, length[rows])
                log_chance = probability_from_hazard(whole.log)
                log_own = hazard_from_odds(log_chance + z - np.logaddexp(0.0, z - whole.value))
                log_step = log_step + log_chance
            wait, others = here.log_wait(term, since.log, log_own), list(rivals)
            others.remove(term)
            for other in others:
                log_step = (
                    log_step - CumulativeHazard.after(here, other, since, 0.0, np.exp(wait)).value
                )
            return reward(rows, np.logaddexp(since.log, wait), wait) + log_step

        return log_integrals(integrand, len(start), law.tolerance)

    return log_sum([by(term) for term in strikers])


def log_incidence(kind: Transition, law: Hazards, start: Array, end: Array) -> Any:
    """See `Law.log_incidence`."""
    start = np.maximum(start, law.loc)
    length, since = np.maximum(end - start, 0.0) / law.scale, law.log_age(start - law.loc)
    law, layout = law._replace(scale=1.0), law.layout
    logs = _log_mean(law, layout.terms[kind], layout.first, since, lambda *_: 0.0, length)
    return np.where(length > 0, logs, -np.inf)


def _log_mean_alone(
    law: Hazards, first: Transition, rows: Array, log_first: Array, reward: _Reward
) -> Any:
    """Log E[reward] at the end of the part that a `first` failure at these log ages leaves."""
    each, lone = np.broadcast_to(rows, log_first.shape).ravel(), law.layout.terms[PARTNER[first]]
    finite = np.where(np.isfinite(log_first), log_first, 0.0).ravel()
    logs = _log_mean(law.take(each), lone, lone, finite, lambda i, *at: reward(each[i], *at))
    return logs.reshape(log_first.shape)


def _log_wait(rows: Array, log_age: Array, log_wait: Array) -> Array:
    return log_wait


def _log_of_maximum(log_mean: Callable[[str], Any]) -> Any:
    """The log of a mean for the parallel life, from the others: max = X + Y − min.

    No digit is lost, since min is at most half of X + Y.
    """
    both = np.logaddexp(log_mean("x"), log_mean("y"))
    return both + np.log1p(-np.exp(log_mean("series") - both))


def log_remaining(system: str, law: Hazards, start: Array) -> Any:
    """Log E[life − start | both parts work at `start`], with the scale put back.

    It is the wait for the first failure, plus that for any second one that the life outlasts.
    """
    if system == "parallel" and law.layout.memoryless:
        return _log_of_maximum(lambda life: log_remaining(life, law, start))
    since, log_scale = law.log_age(start - law.loc), np.log(law.scale)
    law, layout = law._replace(scale=1.0), law.layout
    if (terms := as_first_failure(system, law)) is not None:
        return _log_mean(law, terms, terms, since, _log_wait) + log_scale

    def second_wait(first: Transition, rows: Array, log_first: Array, _: Array) -> Any:
        return _log_mean_alone(law, first, rows, log_first, _log_wait)

    waits = [_log_mean(law, layout.first, layout.first, since, _log_wait)]
    waits += [
        _log_mean(law, layout.terms[first], layout.first, since, partial(second_wait, first))
        for first, second in PARTNER.items()
        if second in SECOND_FAILURES[system]
    ]
    return log_sum(waits) + log_scale


def log_product(law: Hazards, first: Transition, p: Array, q: Array) -> Real:
    """Log E[(age at the first failure)^p·(age at the last)^q; the first is of this kind]."""
    law, layout = law._replace(scale=1.0), law.layout

    def reward(rows: Array, log_first: Array) -> Any:
        if first not in PARTNER or not q.any():
            return (p + q)[rows] * log_first
        last = _log_mean_alone(law, first, rows, log_first, lambda i, logs, _: q[i] * logs)
        return p[rows] * log_first + last

    def if_it_strikes(rows: Array, log_first: Array, _: Array) -> Real:
        return np.where(log_first < np.inf, reward(rows, log_first), -np.inf)

    birth = np.full(len(p), LOG_ZERO)
    logs = _log_mean(law, layout.terms[first], layout.first, birth, if_it_strikes)
    return np.broadcast_to(logs, p.shape)


def log_cross_moment(law: Hazards, i: Array, j: Array) -> Any:
    """Log E[X^i Y^j]."""
    orders = {Transition.X_FIRST: (i, j), Transition.Y_FIRST: (j, i), Transition.TOGETHER: (i, j)}
    return log_sum([log_product(law, first, *powers) for first, powers in orders.items()])


def log_moment(system: str, law: Hazards, order: Array) -> Any:
    """Log E[life^order]."""
    zero = np.zeros(len(order))
    if (terms := as_first_failure(system, law)) is not None:
        unit = law._replace(scale=1.0)
        return _log_mean(unit, terms, terms, zero + LOG_ZERO, lambda i, logs, _: order[i] * logs)
    if system != "parallel":
        return log_cross_moment(law, *((order, zero) if system == "x" else (zero, order)))
    if law.layout.memoryless:
        return _log_of_maximum(lambda life: log_moment(life, law, order))
    firsts = (*PARTNER, Transition.TOGETHER)
    return log_sum([log_product(law, first, zero, order) for first in firsts])
