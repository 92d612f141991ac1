"""The life of a system of which something is known already, under any law."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bivexp._base.types import Array, Real
from bivexp._laws.history import ObservedHistory
from bivexp._laws.law import Law
from bivexp._laws.pointwise import pointwise
from bivexp._laws.probabilities import hazard_from_odds
from bivexp._laws.quadrature import log_integrals, log_means
from bivexp._laws.roots import log_ages_at, log_last_wait

#: A rate of 0 that rules a record out is taken in the limit, for which this stands.
_NEARLY_ZERO = 1e-150
#: Likewise a guarantee time is put back to this share of the age before a recorded failure.
_JUST_BEFORE = 1e-9
#: Once the cumulative hazard has grown by this much, the rest of a life adds nothing to its mean.
#: A quadrature gets there at about that value of its variable, where its first window ends.
_SPENT, _SPENT_AT = 60.0, 25.0
#: In a stretch below this share of its age, rounded ages make reliability a staircase. Its
#: integral is such a small part of the mean that the second tolerance does.
_NARROW, _IF_NARROW = 1e-6, 1e-2
#: The relative error in the cumulative hazard at which the search for a quantile ends, and that
#: for a quantile that only places the nodes of a quadrature.
_ROOT_TOLERANCE, _ROUGHLY = 1e-13, 0.2


class ConditionalLife(NamedTuple):
    """The life of `system` given a `history`, which broadcasts with `law` and with points.

    The methods are those of `LifeLaw`, with ages counted from `start` instead of loc.
    """

    law: Law
    system: str
    history: ObservedHistory

    @property
    def start(self) -> Any:
        """The age that the system is certain to reach."""
        return self.history.range_of(self.system, self.law.loc)[0]

    def sf(self, t: Any) -> Any:
        """The probability that the life exceeds `t`."""
        with np.errstate(over="ignore"):
            return np.exp(-np.exp(self.log_cumulative_hazard(t)))

    def log_cumulative_hazard(self, t: Any) -> Any:
        """The log of the cumulative hazard."""
        return pointwise(_log_cumulative_hazard, self, t, impossible=np.nan)

    def log_age_at(self, hazard: Any) -> Any:
        """log(t − start) for the time t at which the cumulative hazard is `hazard`."""
        return pointwise(_log_age_at, self, hazard, impossible=np.nan)

    def log_moment(self, order: Real) -> Any:
        """Log E[life − start], for an `order` of 1."""
        assert np.all(order == 1)
        return pointwise(lambda life, _: _log_mean(life), self, order, impossible=np.nan)

    def arrays(self) -> tuple[Any, ...]:
        """Arrays that broadcast to the shape of the lives; see `Numbers`."""
        return np.broadcast_to(0.0, self.law.shape), *self.history

    def map(self, function: Callable[[Any], Any]) -> "ConditionalLife":
        """The lives with `function` applied to each of their arrays."""
        return ConditionalLife(self.law.map(function), self.system, self.history.map(function))

    def take(self, index: Any) -> "ConditionalLife":
        """Some of the lives, if the arrays are flat."""
        return self.map(lambda field: field[index])


def _log_cumulative_hazard(life: ConditionalLife, t: Array) -> Array:
    logs, intact = np.empty(len(t)), life.history.intact
    if (rows := np.flatnonzero(intact)).size:
        # The law has the ratio of likelihoods for these, the usual rows of a fleet, in one step.
        age, own = life.history.x_low[rows], life.law.take(rows).life(life.system)
        logs[rows] = np.log(-own.log_outlasts(age, np.maximum(t[rows], age)))
    if (rows := np.flatnonzero(~intact)).size:
        logs[rows] = hazard_from_odds(_log_odds(life.take(rows), t[rows]))
    return logs


def _log_odds(life: ConditionalLife, t: Array) -> Array:
    law, system, history = life
    odds: Array = history.log_odds(law, system, t)
    if (rows := np.flatnonzero(np.isnan(odds))).size:
        law, system, history = life.take(rows)
        odds[rows] = history.log_odds(allowing(law, history), system, t[rows])
    return odds


def allowing(law: Law, history: ObservedHistory) -> Law:
    """A law next to `law` that allows the records. Estimates and limits reach such edges."""
    failure = np.minimum(history.x_high, history.y_high)
    loc = np.fmin(law.loc, failure - _JUST_BEFORE * np.maximum(failure, np.abs(law.loc)))
    numbers = (np.maximum(number, _NEARLY_ZERO) for number in law.numbers.values())
    return law.kind(*numbers, loc, law.scale)


def _log_wait(
    life: ConditionalLife, since: Array, log_cumulative_hazard: Array, tolerance: float
) -> Array:
    """The log of the time from the age `since` until the cumulative hazard has this log."""

    def after(rows: Array, log_wait: Array) -> Any:
        here = life.take(rows)
        return here.log_cumulative_hazard(
            since[rows] + np.exp(np.minimum(log_wait, log_last_wait(here.law)))
        )

    age = since - life.law.loc
    guess = np.log(np.where(age > 0, age, life.law.scale))
    return log_ages_at(after, log_cumulative_hazard, (guess - 1, guess + 1), tolerance)


def _log_age_at(life: ConditionalLife, hazard: Array) -> Any:
    start, target = life.start, np.log(hazard)
    # The life may end at its very start, as when it is known to.
    target = np.where(_log_cumulative_hazard(life, start) >= target, -np.inf, target)
    logs = _log_wait(life, start, target, _ROOT_TOLERANCE)
    return np.minimum(logs, np.log(life.history.latest(life.system) - start))


def _log_mean(life: ConditionalLife) -> Array:
    logs, pending = np.empty(life.history.shape), np.ones(life.history.shape, dtype=bool)
    if (rows := np.flatnonzero(life.history.intact)).size:
        own = life.law.take(rows).life(life.system).log_remaining(life.start[rows])
        if own is not None:
            logs[rows], pending[rows] = own, False
    if (rows := np.flatnonzero(pending)).size:
        logs[rows] = _log_integral(life.take(rows))
    return logs


def _log_integral(life: ConditionalLife) -> Array:
    """The log of the integral of `sf`, in pieces between the recorded ages, where it bends."""
    start, end = life.start, life.history.latest(life.system)
    x_low, y_low, x_high, y_high, _, stop = life.history
    # It also falls fastest about where the cumulative hazard is 1, as a cliff if wear is steep.
    cliff = start + np.exp(_log_wait(life, start, np.zeros(len(start)), _ROUGHLY))
    ages = [start, x_low, y_low, x_high, y_high, stop, cliff, end]
    edges = np.sort(np.clip(ages, start, end), axis=0)
    logs = np.full(len(start), -np.inf)
    for low, high in pairwise(edges):
        if (rows := np.flatnonzero((low < high) & (high < np.inf))).size:
            logs[rows] = np.logaddexp(logs[rows], _log_area(life.take(rows), low[rows], high[rows]))
        if (rows := np.flatnonzero((low < high) & (high == np.inf))).size:
            logs[rows] = np.logaddexp(logs[rows], _log_tail(life.take(rows), low[rows]))
    return logs


def _by_tolerance(life: ConditionalLife, low: Array, log_width: Array) -> list[tuple[Array, float]]:
    """The stretches from the ages `low` on, by how closely floats let them be integrated."""
    narrow = log_width < np.log(_NARROW * np.abs(low))
    return [(np.flatnonzero(~narrow), life.law.tolerance), (np.flatnonzero(narrow), _IF_NARROW)]


def _log_area(life: ConditionalLife, low: Array, high: Array) -> Any:
    """The log of the integral of `sf` from `low` to `high`."""

    def log_sf(rows: Array, index: Array, t: Array) -> Any:
        return -np.exp(life.take(rows[index]).log_cumulative_hazard(t))

    logs = np.log(high - low)
    for rows, tolerance in _by_tolerance(life, low, logs):
        logs[rows] += log_means(partial(log_sf, rows), low[rows], high[rows], tolerance)
    return logs


def _log_tail(life: ConditionalLife, low: Array) -> Array:
    """The log of the integral of `sf` from `low` on."""
    so_far = _log_cumulative_hazard(life, low)
    targets = np.logaddexp(so_far, np.log([[1.0], [_SPENT]])).ravel()
    twice = np.tile(np.arange(len(low)), 2)
    typical, last = _log_wait(life.take(twice), low[twice], targets, _ROUGHLY).reshape(2, -1)
    # As in an exponential life, the wait is about linear in z; but a long tail takes a power.
    power = np.maximum((last - typical) / np.log(_SPENT_AT), 1.0)
    logs = np.where(last == np.inf, np.inf, -np.inf)
    ending = np.flatnonzero(np.isfinite(last + typical))

    def integrand(among: Array, index: Array, z: Array) -> Any:
        rows, log_steps = among[index], np.log(np.logaddexp(0.0, z))
        log_wait = typical[rows] + power[rows] * log_steps
        log_sf = -np.exp(life.take(rows).log_cumulative_hazard(low[rows] + np.exp(log_wait)))
        return log_sf + log_wait + np.log(power[rows]) + special.log_expit(z) - log_steps

    for index, tolerance in _by_tolerance(life, low[ending], typical[ending]):
        rows = ending[index]
        logs[rows] = log_integrals(partial(integrand, rows), len(rows), tolerance)
    return logs
