"""The life of a system of which something is known already, under any law."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.known import Known
from bivexp._laws.law import Law
from bivexp._laws.pointwise import flattened
from bivexp._laws.quadrature import log_integrals
from bivexp._laws.roots import log_ages_at
from bivexp._laws.rows import BLOCK

#: Below these log odds, the odds are the cumulative hazard to every digit.
_SMALL = -40.0
#: A rate of 0 that rules a record out is taken in the limit, for which this stands.
_NEARLY_ZERO = 1e-150
#: Likewise a guarantee time is put back to this share of the age before a recorded failure.
_JUST_BEFORE = 1e-9
#: A life that outlasts this log reading of the steepest clock is endless; floats end at 709.
_LAST_READING = 690.0
#: The logs of the remaining lives, over the present age, among which a typical one is sought.
_TRIED = np.arange(-36.0, 37.0, 3.0)[:, None]
#: The error of the cruder half of a quadrature rule. That of the whole is about its square.
_TOLERANCE = 1e-8
#: The relative error in the cumulative hazard at which the search for a quantile ends.
_ROOT_TOLERANCE = 1e-13


class ConditionalLife(NamedTuple):
    """The life of `system` given what is `known`, which broadcasts with `law` and with points.

    The methods are those of `LifeLaw`, with ages counted from `start` instead of loc.
    """

    law: Law
    system: str
    known: Known

    @property
    def start(self) -> Any:
        """The age that the system is certain to reach."""
        return self.known.range_of(self.system, self.law.loc)[0]

    def sf(self, t: Any) -> Any:
        """The probability that the life exceeds `t`."""
        with np.errstate(over="ignore"):
            return np.exp(-np.exp(self.log_hazard(t)))

    def log_hazard(self, t: Any) -> Any:
        """The log of the cumulative hazard."""
        return self._pointwise(_log_hazard, t)

    def log_age_at(self, hazard: Any) -> Any:
        """log(t − start) for the time t at which the cumulative hazard is `hazard`."""
        return self._pointwise(_log_age_at, hazard)

    def log_moment(self, order: Any) -> Any:
        """Log E[life − start], for an `order` of 1."""
        assert np.all(order == 1)
        return self._pointwise(lambda life, _: _log_mean(life), order)

    def take(self, index: Any) -> "ConditionalLife":
        """Some of the lives, if the arrays are flat."""
        return ConditionalLife(self.law.take(index), self.system, self.known.take(index))

    def _pointwise(self, function: Callable[["ConditionalLife", Array], Any], points: Any) -> Any:
        """`function` of flat blocks of lives and `points`, in the shape that they broadcast to."""
        shape = np.broadcast_shapes(self.law.shape, self.known.shape, np.shape(points))

        def flat(values: Any) -> Array:
            return flattened(values, shape)

        life = ConditionalLife(self.law.map(flat), self.system, self.known.map(flat))
        points, result = flat(points), np.empty(math.prod(shape))
        with np.errstate(all="ignore"):
            for first in range(0, len(result), BLOCK):
                block = slice(first, first + BLOCK)
                result[block] = function(life.take(block), points[block])
        return np.where(np.isnan(points), np.nan, result).reshape(shape)[()]


def _log_hazard(life: ConditionalLife, t: Array) -> Array:
    logs, intact = np.empty(len(t)), life.known.intact
    if (rows := np.flatnonzero(intact)).size:
        # The law has the ratio of likelihoods for these, the usual rows of a fleet, in one step.
        age, own = life.known.x_low[rows], life.law.take(rows).life(life.system)
        logs[rows] = np.log(-own.log_outlasts(age, np.maximum(t[rows], age)))
    if (rows := np.flatnonzero(~intact)).size:
        odds = _log_odds(life.take(rows), t[rows])
        logs[rows] = np.where(odds < _SMALL, odds, np.log(np.logaddexp(0.0, odds)))
    return logs


def _log_odds(life: ConditionalLife, t: Array) -> Array:
    law, system, known = life
    odds: Array = known.log_odds(law, system, t)
    if (rows := np.flatnonzero(np.isnan(odds))).size:
        law, system, known = life.take(rows)
        odds[rows] = known.log_odds(_allowing(law, known), system, t[rows])
    return odds


def _allowing(law: Law, known: Known) -> Law:
    """A law next to `law` that allows the records. Estimates and limits reach such edges."""
    failure = np.minimum(known.x_high, known.y_high)
    loc = np.fmin(law.loc, failure - _JUST_BEFORE * np.maximum(failure, np.abs(law.loc)))
    numbers = (np.maximum(number, _NEARLY_ZERO) for number in law.numbers.values())
    return law.kind.standard(*numbers, loc, law.scale)


def _log_hazard_after(life: ConditionalLife, log_wait: Array) -> Any:
    return life.log_hazard(life.start + np.exp(log_wait))


def _log_present_age(life: ConditionalLife, start: Array) -> Any:
    """The log of the age at `start`, or for a new pair of the scale: a first guess at a wait."""
    age = start - life.law.loc
    return np.log(np.where(age > 0, age, life.law.scale))


def _log_last_wait(law: Law) -> Any:
    """The log of the longest wait at which no clock overflows."""
    steepest = reduce(np.maximum, law.steepness(-np.inf, law.loc + law.scale), 1.0)
    return np.minimum(np.log(law.scale) + _LAST_READING / steepest, _LAST_READING)


def _log_age_at(life: ConditionalLife, hazard: Array) -> Array:
    def log_hazard(rows: Array, log_wait: Array) -> Any:
        here = life.take(rows)
        return _log_hazard_after(here, np.minimum(log_wait, _log_last_wait(here.law)))

    log_room = np.log(life.known.latest(life.system) - life.start)
    # A quantile at which the life may end outright, or must, needs no search.
    target = np.log(hazard)
    target = np.where(_log_hazard(life, life.start) >= target, -np.inf, target)
    guess = np.minimum(_log_present_age(life, life.start), log_room)
    logs = log_ages_at(log_hazard, target, (guess - 1, guess + 1), _ROOT_TOLERANCE)
    result: Array = np.minimum(logs, log_room)
    return result


def _log_mean(life: ConditionalLife) -> Array:
    """The log of the integral of `sf`, in pieces between the recorded ages, where it bends."""
    start, end = life.start, life.known.latest(life.system)
    x_low, y_low, x_high, y_high, _, stop = life.known
    edges = np.sort(np.clip([start, x_low, y_low, x_high, y_high, stop, end], start, end), axis=0)
    piece, rows = np.nonzero(edges[1:] > edges[:-1])
    pieces = _log_area(life.take(rows), edges[piece, rows], edges[piece + 1, rows])
    logs = np.full(len(start), -np.inf)
    np.logaddexp.at(logs, rows, pieces)
    return logs


def _log_area(life: ConditionalLife, low: Array, high: Array) -> Array:
    """The log of the integral of `sf` from `low` to `high`, which may be infinite."""

    def log_sf(rows: Array, log_wait: Array) -> Any:
        return -np.exp(life.take(rows).log_hazard(low[rows] + np.exp(log_wait)))

    every, log_width = np.arange(len(low)), np.log(high - low)
    tried = np.minimum(_log_present_age(life, low) + _TRIED, log_width)
    typical = tried[np.argmax(log_sf(every, tried) + tried, axis=0), every]
    endless = (high == np.inf) & life.law.endless().any(0)
    if (rows := np.flatnonzero(endless)).size:
        endless[rows] = np.exp(log_sf(rows, _log_last_wait(life.law.take(rows)))) > 0

    def integrand(index: Array, z: Array) -> Any:
        # The wait is typical·exp(z) at first, and levels off at the width.
        rows = finite[index]
        unbounded = typical[rows] + z
        damping = np.logaddexp(0.0, unbounded - log_width[rows])
        return log_sf(rows, unbounded - damping) + unbounded - 2 * damping

    logs, finite = np.full(len(low), np.inf), np.flatnonzero(~endless)
    logs[finite] = log_integrals(integrand, len(finite), _TOLERANCE)
    return logs
