"""The chain as a `Law`."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from bivexp._base.types import Array, Real
from bivexp._laws.chain import joint, moments
from bivexp._laws.chain.lives import ChainLife
from bivexp._laws.chain.paths import waiting
from bivexp._laws.chain.rates import Chain
from bivexp._laws.chain.sampling import fill
from bivexp._laws.clock import graded, log_speed, steepness
from bivexp._laws.law import Clock, Law, LawKind
from bivexp._laws.pointwise import pointwise
from bivexp._laws.quadrature import ROUGH
from bivexp._laws.rows import SECOND, Transition


def _chain_law(*numbers: Real) -> "ChainLaw":
    return ChainLaw(Chain(*numbers))


class ChainLaw(Law):
    """The `Law` of a `Chain`; the methods are described there."""

    tolerance = 1e-8

    def __init__(self, chain: Chain) -> None:
        super().__init__(chain)
        self.chain, self.c = chain, chain.c

    @property
    def clock(self) -> Clock:
        return Clock(self.loc, self.scale, self.c, self.chain.rates.total, self._offsets)

    def _offsets(self, last_hazard: float) -> Array:
        a, b, _, a_prime, b_prime, total = self.chain.rates
        rates = [total] + [leave for enter, leave in ((a, b_prime), (b, a_prime)) if enter > 0]
        return graded(1 / np.max(np.array(rates)), last_hazard / np.min(np.array(rates)))

    @property
    def numbers(self) -> Mapping[str, Real]:
        return dict(zip(Chain._fields[:-2], self.chain, strict=False))

    @property
    def kind(self) -> LawKind:
        return _chain_law

    def is_valid(self) -> Any:
        numbers = self.chain[:-2]
        in_range = (reduce(np.minimum, numbers) >= 0) & (reduce(np.maximum, numbers) < np.inf)
        return in_range & ~self.endless().any(0) & (self.c > 0)

    def cumulative_hazards(self, start: Any, end: Any, alone: Any) -> list[Any]:
        span = self.chain.span(start, end).value
        return [rate * span for rate in self.chain[:5]]

    def steepness(self, start: Real, end: Real) -> list[Any]:
        return [steepness(self.c, start - self.loc, end - self.loc)]

    def endless(self) -> Array:
        a, b, _, a_prime, b_prime, total = self.chain.rates
        never_first = total == 0
        x_stuck, y_stuck = (a_prime == 0) & (b > 0), (b_prime == 0) & (a > 0)
        return np.array(np.broadcast_arrays(*[never_first] * 3, x_stuck, y_stuck))

    def log_hazards(self, first: Real, later: Real) -> Array:
        speeds = [
            log_speed(1, np.log(age / self.scale), self.c, self.scale) for age in (first, later)
        ]
        with np.errstate(divide="ignore"):
            logs = [np.log(self.chain[kind]) + speeds[kind >= SECOND.start] for kind in Transition]
        return np.array(np.broadcast_arrays(*logs, first, later)[: len(logs)])

    def life(self, system: str) -> ChainLife:
        return ChainLife(system, self.chain)

    def sf(self, x: Any, y: Any) -> Any:
        return joint.sf(self.chain, x, y)

    def logsf(self, x: Any, y: Any) -> Any:
        return joint.logsf(self.chain, x, y)

    def logpdf(self, x: Real, y: Real) -> Any:
        return joint.logpdf(self.chain, x, y)

    def log_record(self, low: Any, high: Any, entry: Any = -np.inf, unseen: Any = False) -> Any:
        return joint.log_record(self.chain, low, high, entry, unseen)

    def conditional_sf(self, x: Real, y: Real, given: int) -> Any:
        if given == 1:
            return joint.conditional_sf(self.chain, x, y)
        return joint.conditional_sf(self.chain.mirrored(), y, x)

    def log_incidence(self, kind: Transition, start: Any, end: Any) -> Any:
        def block(chain: Chain, start: Array, end: Array) -> Any:
            total, span = chain.rates.total, chain.span(start, end)
            endless = total * span.value == np.inf
            exposure = np.where(endless, -np.log(total), waiting(total, span).log())
            return np.log(chain[kind]) + exposure

        return pointwise(block, self.chain, start, end)

    def log_moment(self, i: int, j: int) -> Any:
        return moments.log_moment(self.chain, i, j)

    def _in_own_unit(self) -> "ChainLaw":
        return ChainLaw(self.chain.normalised()._replace(c=self.c))

    def mgf(self, t_x: Real, t_y: Real) -> Real:
        return moments.mgf(self.chain, t_x, t_y) if np.all(self.c == 1) else super().mgf(t_x, t_y)

    def next_failure(self, kind: Transition, start: Array, rng: np.random.Generator) -> Any:
        wait = rng.standard_exponential(len(start)) / self.chain[kind]
        return self.chain.time(self.chain.span(None, start).value + wait)

    def _fill(self, pairs: Array, rng: np.random.Generator, entry: Array | None) -> None:
        fill(pairs, self.chain, rng, entry)


class RoughChainLaw(ChainLaw):
    """The same with the tolerance of a search."""

    tolerance = ROUGH
