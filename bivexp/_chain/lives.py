"""The distribution of one life: a part's, or the series or parallel system's."""

from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from bivexp._base.types import Array, Numeric
from bivexp._chain.clock import Span, log_speed
from bivexp._chain.integrals import Path, log_sum, plain_sum
from bivexp._chain.law import Law, Rates, pointwise
from bivexp._chain.paths import Life

#: Above this a log-probability is taken from its complement, to keep its digits.
NEAR_ONE = -0.003


def log_outlasts(system: str, law: Law, start: Array | None, end: Array) -> Array:
    """Log P(life > end | both parts work at start), on flat arrays."""
    result: Array = log_sum(Life.of(system, law.rates).outlasts(law.span(start, end)))
    near = np.flatnonzero(result > NEAR_ONE)
    if near.size and system != "series":
        law = law.take(near)
        span = law.span(None if start is None else start[near], end[near])
        result[near] = np.log1p(-np.exp(_log_ends_within(system, law.rates, span)))
    return result


def _log_ends_within(system: str, rates: Rates, span: Span) -> Numeric:
    return log_sum(Life.of(system, rates).ends_within(span))


def sf(system: str, law: Law, t: Any) -> Any:
    """The probability that the life exceeds `t`."""

    def block(law: Law, t: Array) -> Any:
        return plain_sum(Life.of(system, law.rates).outlasts(law.span(None, t))).clip(0.0, 1.0)

    return pointwise(block, law, t, impossible=0.0)


def logsf(system: str, law: Law, t: Any) -> Any:
    """The log of the probability that the life exceeds `t`."""
    return pointwise(lambda law, t: log_outlasts(system, law, None, t), law, t)


def logcdf(system: str, law: Law, t: Any) -> Any:
    """The log of the probability that the life has ended by `t`."""

    def block(law: Law, t: Array) -> Any:
        survives = sf(system, law, t)
        direct = _log_ends_within(system, law.rates, law.span(None, t))
        return np.where(survives < 0.5, np.log1p(-survives), direct)

    return pointwise(block, law, t)


def logpdf(system: str, law: Law, t: Any) -> Any:
    """The log of the density of the life at `t`."""

    def block(law: Law, t: Array) -> Array:
        life = Life.of(system, law.rates)
        log_age = np.log((t - law.loc) / law.scale)
        result = log_sum(life.ends_at(law.span(None, t)))
        result = result + log_speed(1, log_age, law.c, law.scale)
        # With no direct end the density starts as a multiple of t^(2c − 1).
        slope = sum(enter * leave for enter, leave in life.detours)
        start = np.log(slope) + log_speed(1, log_age, 2 * law.c, 2 * law.scale)
        result = np.where((t == law.loc) & (life.direct == 0), start, result)
        return np.where(t < law.loc, -np.inf, result)

    return pointwise(block, law, t)


def log_hazard(system: str, law: Law, t: Any) -> Any:
    """The log of the cumulative hazard, log(−log P(life > t))."""
    with np.errstate(divide="ignore"):
        return np.log(-logsf(system, law, t))


def log_age_at(system: str, law: Law, hazard: Any) -> Any:
    """log(t − loc) for the time t at which the cumulative hazard is `hazard`."""
    total = law.rates.total
    with np.errstate(all="ignore"):
        target = np.log(hazard)
        log_clock = target  # in units of the mean time to the first failure
        if system != "series":
            rates = law.normalised()[:5]
            # The life lies between the first failure and two of the slowest stages.
            slowest = np.minimum(_slowest(Life.of(system, Rates.of(*rates))), 1.0)
            longest = np.log(2 * hazard + 2 * np.sqrt(hazard)) - np.log(slowest)
            root = elementwise.find_root(
                lambda x, target, *rates: (
                    np.maximum(log_hazard(system, Law(*rates), np.exp(x)), -800) - target
                ),
                (target - 0.1, longest + 0.1),
                args=(target, *rates),
                tolerances={"xatol": 1e-15},
            )
            log_clock = np.where(np.isfinite(target), root.x, target)
        return (log_clock - np.log(total)) / law.c + np.log(law.scale)


def _slowest(life: Life) -> Any:
    slowest = life.total
    for enter, leave in life.detours:
        slowest = np.where(enter > 0, np.minimum(slowest, leave), slowest)
    return slowest


def log_moment(system: str, law: Law, order: Any) -> Any:
    """Log E[(life − loc)^order]."""
    life = Life.of(system, law.rates)
    k = order / law.c
    with np.errstate(all="ignore"):
        paths = [Path(life.direct, exponent=-k * np.log(life.total))]
        for enter, leave in life.detours:
            # A sum of two exponentials with means m ≥ ρm has the k-th moment
            # Γ(k + 1)·m^k·(1 − ρ^(k + 1))/(1 − ρ).
            leave = np.where(enter > 0, leave, life.total)
            log_ratio = -np.abs(np.log(leave / life.total))
            factor = (k + 1) * special.exprel((k + 1) * log_ratio)
            factor /= special.exprel(log_ratio)
            paths.append(Path(enter, factor, exponent=-k * np.log(np.minimum(leave, life.total))))
        log_clock = log_sum(paths) - np.log(life.total) + special.gammaln(k + 1)
    return log_clock + order * np.log(law.scale)
