"""The chain's paths, on the clock: the terms of every probability and density."""

from collections.abc import Sequence
from typing import Any, Generic, NamedTuple

from bivexp._base.jet import N, Numeric
from bivexp._base.types import Real
from bivexp._laws.chain.integrals import Path, mean_exp, triangle_exp
from bivexp._laws.chain.rates import Rates
from bivexp._laws.clock import Span


def handover(before: Numeric, after: Numeric, span: Span) -> Path:
    """∫ exp(−before·u − after·(d − u)) du over a span of length d.

    Times the rate of a first failure, it is the probability that this failure falls
    in the span and that the other part is still working at the end.
    """
    return Path(span) * mean_exp(before * span.value, after * span.value)


def waiting(rate: Numeric, span: Span) -> Path:
    """∫ exp(−rate·u) du over the span."""
    return Path(span) * mean_exp(rate * span.value, 0.0)


def surviving(rate: Numeric, span: Span) -> Path:
    """The probability that nothing of this rate happens in the span."""
    return Path(exponent=-rate * span.value)


class PhaseType(NamedTuple, Generic[N]):
    """The life of a system or of one part.

    The first failure comes at rate `total`. It ends the life at rate `direct`, or
    starts a detour: a pair of the rate of entering it and the rate of its end.
    """

    total: N
    direct: N
    detours: Sequence[tuple[N, N]]

    @classmethod
    def of(cls, system: str, rates: Rates[Any]) -> "PhaseType[Any]":
        """The life of "series", "parallel", "x" or "y"."""
        a, b, g, a_prime, b_prime, total = rates
        if system == "series":
            return cls(total, total, [])
        if system == "x":
            return cls(total, a + g, [(b, a_prime)])
        if system == "y":
            return cls(total, b + g, [(a, b_prime)])
        return cls(total, g, [(a, b_prime), (b, a_prime)])

    def outlasts(self, span: Span) -> list[Path]:
        """The paths on which the life goes on beyond the span."""
        return [surviving(self.total, span)] + [
            Path(enter) * handover(self.total, leave, span) for enter, leave in self.detours
        ]

    def ends_at(self, span: Span, lift: Real | None = None) -> list[Path]:
        """The paths on which the life ends with the span: a density.

        `lift` multiplies it by exp(lift·span), which keeps ratios exact in far tails.
        """

        def decay(rate: Numeric) -> Numeric:
            return rate if lift is None else rate - lift

        total = decay(self.total)
        return [Path(self.direct) * surviving(total, span)] + [
            Path(enter, leave) * handover(total, decay(leave), span)
            for enter, leave in self.detours
        ]

    def ends_within(self, span: Span) -> list[Path]:
        """The paths on which the life ends inside the span."""
        first = self.total * span.value
        return [Path(self.direct) * waiting(self.total, span)] + [
            Path(enter, leave, span, span) * triangle_exp(leave * span.value, first)
            for enter, leave in self.detours
        ]
