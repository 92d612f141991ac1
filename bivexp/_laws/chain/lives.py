"""The distribution of one life: a part's, or the series or parallel system's."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from bivexp._base.types import Array, Real
from bivexp._laws.chain.integrals import Path, log_sum, plain_sum
from bivexp._laws.chain.paths import PhaseType
from bivexp._laws.chain.rates import Chain, Rates
from bivexp._laws.clock import Span, log_speed
from bivexp._laws.pointwise import pointwise

#: Above this a log-probability is taken from its complement, to keep its digits.
NEAR_ONE = -0.003


def log_outlasts(system: str, chain: Chain, start: Array | None, end: Array) -> Array:
    """Log P(life > end | both parts work at start), on flat arrays."""
    result: Array = log_sum(PhaseType.of(system, chain.rates).outlasts(chain.span(start, end)))
    near = np.flatnonzero(result > NEAR_ONE)
    if near.size and system != "series":
        chain = chain.take(near)
        span = chain.span(None if start is None else start[near], end[near])
        result[near] = np.log1p(-np.exp(_log_ends_within(system, chain.rates, span)))
    return result


def _log_ends_within(system: str, rates: Rates[Real], span: Span) -> Any:
    return log_sum(PhaseType.of(system, rates).ends_within(span))


class ChainLife(NamedTuple):
    """The `LifeLaw` of a `system` under a `chain`; the methods are described there."""

    system: str
    chain: Chain

    def sf(self, t: Any) -> Any:
        def block(chain: Chain, t: Array) -> Any:
            paths = PhaseType.of(self.system, chain.rates).outlasts(chain.span(None, t))
            return plain_sum(paths).clip(0.0, 1.0)

        return pointwise(block, self.chain, t, impossible=0.0)

    def logsf(self, t: Any) -> Any:
        return pointwise(lambda chain, t: log_outlasts(self.system, chain, None, t), self.chain, t)

    def log_outlasts(self, start: Real, t: Real) -> Any:
        return pointwise(partial(log_outlasts, self.system), self.chain, start, t)

    def logcdf(self, t: Any) -> Any:
        def block(chain: Chain, t: Array) -> Any:
            survives = ChainLife(self.system, chain).sf(t)
            direct = _log_ends_within(self.system, chain.rates, chain.span(None, t))
            return np.where(survives < 0.5, np.log1p(-survives), direct)

        return pointwise(block, self.chain, t)

    def logpdf(self, t: Real) -> Any:
        def block(chain: Chain, t: Array) -> Array:
            life = PhaseType.of(self.system, chain.rates)
            log_age = np.log((t - chain.loc) / chain.scale)
            result = log_sum(life.ends_at(chain.span(None, t)))
            result = result + log_speed(1, log_age, chain.c, chain.scale)
            # With no direct end the density starts as a multiple of t^(2c − 1).
            slope = sum(enter * leave for enter, leave in life.detours)
            start = np.log(slope) + log_speed(1, log_age, 2 * chain.c, 2 * chain.scale)
            result = np.where((t == chain.loc) & (life.direct == 0), start, result)
            return np.where(t < chain.loc, -np.inf, result)

        return pointwise(block, self.chain, t)

    def log_cumulative_hazard(self, t: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(-self.logsf(t))

    def log_age_at(self, hazard: Any) -> Any:
        system, chain = self
        total = chain.rates.total
        with np.errstate(all="ignore"):
            target = np.log(hazard)
            log_clock = target  # in units of the mean time to the first failure
            if system != "series":
                rates = chain.normalised()[:5]
                # The life lies between the first failure and two of the slowest stages.
                slowest = np.clip(_slowest(PhaseType.of(system, Rates.of(*rates))), 1e-300, 1.0)
                longest = np.log(2 * hazard + 2 * np.sqrt(hazard)) - np.log(slowest)
                root = elementwise.find_root(
                    lambda x, target, *rates: (
                        np.maximum(
                            ChainLife(system, Chain(*rates)).log_cumulative_hazard(np.exp(x)), -800
                        )
                        - target
                    ),
                    (target - 0.1, longest + 0.1),
                    args=(target, *rates),
                    tolerances={"xatol": 1e-15},
                )
                log_clock = np.where(np.isfinite(target), root.x, target)
            return _or_endless(
                chain, target, (log_clock - np.log(total)) / chain.c + np.log(chain.scale)
            )

    def log_moment(self, order: Real) -> Any:
        system, chain = self
        life = PhaseType.of(system, chain.rates)
        k = order / chain.c
        with np.errstate(all="ignore"):
            paths = [Path(life.direct, exponent=-k * np.log(life.total))]
            for enter, leave in life.detours:
                # A sum of two exponentials with means m ≥ ρm has the k-th moment
                # Γ(k + 1)·m^k·(1 − ρ^(k + 1))/(1 − ρ).
                leave = np.where(enter > 0, leave, life.total)
                log_ratio = -np.abs(np.log(leave / life.total))
                factor = (k + 1) * special.exprel((k + 1) * log_ratio)
                factor /= special.exprel(log_ratio)
                paths.append(
                    Path(enter, factor, exponent=-k * np.log(np.minimum(leave, life.total)))
                )
            log_clock = log_sum(paths) - np.log(life.total) + special.gammaln(k + 1)
        return _or_endless(chain, order, log_clock + order * np.log(chain.scale))

    def log_remaining(self, start: Any) -> None:
        return None


def _or_endless(chain: Chain, argument: Any, log_age: Any) -> Any:
    """The log of an age, which is infinite where a rate of 0 leaves it undefined."""
    undefined = np.isnan(log_age)
    if not undefined.any():
        return log_age
    stuck = (chain.rates.total == 0) | (chain.a_prime == 0) | (chain.b_prime == 0)
    return np.where(undefined & stuck & ~np.isnan(argument), np.inf, log_age)


def _slowest(life: PhaseType[Real]) -> Real:
    slowest = life.total
    for enter, leave in life.detours:
        slowest = np.where(enter > 0, np.minimum(slowest, leave), slowest)
    return slowest
