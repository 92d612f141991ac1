"""The parameters of the chain."""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple

import numpy as np

from bivexp._base import jet
from bivexp._base.jet import N
from bivexp._base.types import Array, Real
from bivexp._laws.clock import Span, Stretch, is_linear

#: Where the five rates, and the Weibull shape, stand among a family's six outputs.
RATES, SHAPE = slice(0, 5), 5


class Rates(NamedTuple, Generic[N]):
    """The chain's rates, and their `total` while both parts work."""

    a: N
    b: N
    g: N
    a_prime: N
    b_prime: N
    total: N

    @classmethod
    def of(cls, *rates: Any) -> "Rates[Any]":
        """The rates a, b, g, a′ and b′ with their total."""
        a, b, g, a_prime, b_prime = rates
        return cls(a, b, g, a_prime, b_prime, a + b + g)

    def swapped(self, swap: Array) -> "Rates[N]":
        """The rates with the roles of X and Y exchanged where `swap` holds."""
        a, b, g, a_prime, b_prime, total = self
        if all(isinstance(rate, float) for rate in self):
            # A look-up is several times faster than `where` on an irregular mask.
            index = swap.astype(np.intp)
            choices = np.array([[a, b], [b, a], [a_prime, b_prime], [b_prime, a_prime]])
            a, b, a_prime, b_prime = (pair.take(index, mode="clip") for pair in choices)
            return Rates(a, b, g, a_prime, b_prime, total)
        return Rates(
            jet.where(swap, b, a),
            jet.where(swap, a, b),
            g,
            jet.where(swap, b_prime, a_prime),
            jet.where(swap, a_prime, b_prime),
            total,
        )


class Chain(NamedTuple):
    """A distribution of two lifetimes. The fields are floats or broadcasting arrays.

    While both parts work X fails alone at rate `a`, Y alone at rate `b` and both at
    once at rate `g`. Left alone, X fails at rate `a_prime` and Y at rate `b_prime`.
    The rates apply on the clock ((t − loc)/scale)^c.
    """

    a: Real
    b: Real
    g: Real
    a_prime: Real
    b_prime: Real
    c: Real = 1.0
    loc: Real = 0.0
    scale: Real = 1.0

    @classmethod
    def of(cls, *numbers: Real) -> "Chain":
        """The chain of any kind of numbers."""
        return cls._make(np.asarray(value, dtype=float)[()] for value in numbers)

    @property
    def rates(self) -> Rates[Real]:
        """The rates alone."""
        return Rates.of(*self[:5])

    @property
    def shape(self) -> tuple[int, ...]:
        """The broadcast shape of the fields."""
        return np.broadcast(*self).shape

    def arrays(self) -> tuple[Any, ...]:
        """The fields."""
        return self

    def normalised(self) -> "Chain":
        """The chain of the clock readings, in units of the first failure's mean."""
        total = self.rates.total
        return Chain(*(rate / total for rate in self[:5]))

    def mirrored(self) -> "Chain":
        """The chain of (Y, X)."""
        return Chain(self.b, self.a, self.g, self.b_prime, self.a_prime, *self[5:])

    def map(self, function: Callable[[Any], Any]) -> "Chain":
        """The chain with `function` applied to each field that is an array."""
        return Chain(*[function(v) if getattr(v, "ndim", 0) else v for v in self])

    def take(self, index: Any) -> "Chain":
        """The chain with each array field indexed."""
        return self.map(lambda field: field[index])

    def span(self, start: Array | None, end: Array) -> Span:
        """The stretch of the clock between two times."""
        return Span(Stretch.between(start, end, self.loc, self.scale, self.c), self.c)

    def time(self, clock: Real) -> Real:
        """The time at which the clock has a given reading."""
        age = clock if is_linear(self.c) else clock ** (1 / self.c)
        return self.loc + self.scale * age
