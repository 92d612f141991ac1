"""The density of one history of a pair, and its derivatives in the law's numbers.

The density is a product of factors F(A), each a function of a sum A of Weibull terms a:

    factor                         A is a sum of        F(A)          F′/F          F·F″/F′²
    what the pair outlasted        cumulative hazards   exp(−A)       −1            1
    a timed failure                hazards              A             1/A           0
    a failure within a range       cumulative hazards   1 − exp(−A)   1/(e^A − 1)   1 − e^A

Call a·F′/F the *amount* of a term, and the last column the *excess* of the factor. Then

    g = ∇F/F  = Σ amount·∇a/a,
        ∇²F/F = Σ amount·∇²a/a + excess·g·gᵀ,

where `terms.py` gives ∇a/a and ∇²a/a. A term is proportional to its rate r, so ∂a/∂r = a/r.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Real
from bivexp._laws.hazards.terms import TINY, CumulativeHazard, Gradient, HazardRate, Hessian

#: A cumulative hazard counts as this much at most in a derivative. Its density then has no weight.
_HOPELESS = 1e100
#: Beyond this cumulative hazard a failure is certain, and its exponential is still a float.
_CERTAIN = 600.0


def log_sum(logs: Sequence[Real]) -> Any:
    """The log of a sum, from those of its terms."""
    return reduce(np.logaddexp, logs) if logs else -np.inf


def add_into(totals: dict[Any, Real], key: Any, value: Real) -> None:
    """Add `value` to an entry that may be missing."""
    totals[key] = totals[key] + value if key in totals else value


class _Factor(NamedTuple):
    """The derivatives of a factor F(A), for a sum A of terms, each divided by F.

    The second derivatives are `hessian`, plus `excess` times the outer product of the `gradient`.
    """

    gradient: Gradient
    hessian: Hessian
    excess: Real

    @classmethod
    def of(
        cls,
        terms: Sequence[CumulativeHazard | HazardRate],
        amounts: Sequence[Real],
        varying: Collection[int],
        excess: Real = 0.0,
    ) -> "_Factor":
        """The factor in which each term has the `amount` term·F′/F."""
        gradient: Gradient = {}
        hessian: Hessian = {}
        for term, amount in zip(terms, amounts, strict=True):
            own_gradient, own_hessian = term.relative(varying)
            for pair, second in own_hessian.items():
                add_into(hessian, pair, amount * second)
            for i, first in own_gradient.items():
                add_into(gradient, i, amount * first)
            if (rate := term.term.rate) in varying:
                per_rate = amount / term.numbers[rate]
                add_into(gradient, rate, per_rate)
                for i, first in own_gradient.items():
                    add_into(hessian, (rate, i), per_rate * first)
        return cls(gradient, hessian, excess)


class Density:
    """The product of exp(−Σ outlasted), Σ risks for each failure, and 1 − exp(−Σ) for each end.

    A failure is timed, and an end falls somewhere in the stretch of its terms.
    """

    def __init__(
        self,
        outlasted: Sequence[CumulativeHazard],
        failures: Sequence[Sequence[HazardRate]] = (),
        ends: Sequence[Sequence[CumulativeHazard]] = (),
    ) -> None:
        self.outlasted, self.failures, self.ends = outlasted, failures, ends

    @cached_property
    def _log_risks(self) -> list[Any]:
        return [log_sum([risk.log for risk in rates]) for rates in self.failures]

    @cached_property
    def _gathered(self) -> list[Any]:
        return [sum((term.value for term in terms), 0.0) for terms in self.ends]

    @cached_property
    def log(self) -> Any:
        """The log of the product."""
        total = sum(self._log_risks) - sum(term.value for term in self.outlasted)
        for terms, hazard in zip(self.ends, self._gathered, strict=True):
            log = np.log(-np.expm1(-hazard))
            if np.any(lost := hazard < TINY):
                log = np.where(lost, log_sum([term.log for term in terms]), log)
            total = total + log
        return total

    def _factors(self, varying: Collection[int]) -> Iterator[_Factor]:
        """The exponential first, whose excess is 1."""
        amounts = [-np.fmin(term.value, _HOPELESS) for term in self.outlasted]
        yield _Factor.of(self.outlasted, amounts, varying, 1.0)
        for rates, log in zip(self.failures, self._log_risks, strict=True):
            shares = [np.exp(risk.log - log) for risk in rates] if len(rates) > 1 else [1.0]
            yield _Factor.of(rates, shares, varying)
        for terms, hazard in zip(self.ends, self._gathered, strict=True):
            odds = np.expm1(np.fmin(hazard, _CERTAIN))
            amounts = [np.fmin(term.value, _CERTAIN) / (odds + TINY) for term in terms]
            yield _Factor.of(terms, amounts, varying, -odds)

    def log_derivatives(self, varying: Collection[int]) -> tuple[Gradient, Hessian]:
        """Those of `log`: the sums over the factors of g, and of ∇²F/F − g·gᵀ."""
        gradient, hessian, _ = next(factors := self._factors(varying))
        for own_gradient, own_hessian, excess in factors:
            for pair, second in own_hessian.items():
                add_into(hessian, pair, second)
            for i, first in own_gradient.items():
                add_into(gradient, i, first)
                scaled = (excess - 1) * first
                for j, other in own_gradient.items():
                    if i <= j:
                        add_into(hessian, (i, j), scaled * other)
        return gradient, hessian

    def mean_derivatives(self, varying: Sequence[int], shares: Array) -> tuple[Array, Array]:
        """The derivatives of the product over itself, averaged with `shares`, (nodes, rows).

        They are Σ g, and Σ ∇²F/F plus g·gᵀ for every two different factors.
        The shapes are (v, rows) and (v, v, rows), for the v numbers that are `varying`. No
        gradient is squared and then taken away again, so a rate may be as good as 0.
        """
        size, place = len(varying), {index: i for i, index in enumerate(varying)}
        half = np.zeros((size, size, shares.shape[1]))
        so_far = np.zeros((size, *shares.shape))
        for gradient, hessian, excess in self._factors(varying):
            for (i, j), second in hessian.items():
                total = np.einsum("nr,nr->r", shares, np.broadcast_to(second, shares.shape))
                half[place[i], place[j]] += total / 2 if i == j else total
            if not gradient:
                continue
            lines, own = [place[i] for i in gradient], np.empty((len(gradient), *shares.shape))
            for line, first in zip(own, gradient.values(), strict=True):
                line[...] = first
            weighted, before = own * shares, so_far[lines]
            so_far[lines] = before + own * (excess / 2)
            half[lines] += np.einsum("inr,jnr->ijr", weighted, so_far)
            so_far[lines] = before + own
        return np.einsum("inr,nr->ir", so_far, shares), half + half.swapaxes(0, 1)
