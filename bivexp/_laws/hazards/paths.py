"""The density of one history of a pair, as a product of a few factors, and its derivatives."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Numeric
from bivexp._laws.hazards.terms import TINY, Bends, Risk, Slopes, Worn

#: A cumulative hazard counts as this much at most in a derivative. Its path then has no weight.
_HOPELESS = 1e100
#: Beyond this cumulative hazard a failure is certain, and its exponential is still a float.
_CERTAIN = 600.0


def log_sum(logs: Sequence[Numeric]) -> Any:
    """The log of a sum, from those of its terms."""
    return reduce(np.logaddexp, logs) if logs else -np.inf


def add_into(totals: dict[Any, Numeric], key: Any, value: Numeric) -> None:
    """Add `value` to an entry that may be missing."""
    totals[key] = totals[key] + value if key in totals else value


class _Factor(NamedTuple):
    """The derivatives of a factor F(A), for a sum A of terms, each divided by F.

    The second derivatives are `bends`, plus `excess` times the outer product of the `slopes`.
    """

    slopes: Slopes
    bends: Bends
    excess: Numeric

    @classmethod
    def of(
        cls,
        terms: Sequence[Worn | Risk],
        amounts: Sequence[Numeric],
        varying: Collection[int],
        excess: Numeric = 0.0,
    ) -> "_Factor":
        """The factor in which each term has the `amount` term·F′/F."""
        slopes: Slopes = {}
        bends: Bends = {}
        for term, amount in zip(terms, amounts, strict=True):
            own_slopes, own_bends = term.relative(varying)
            for pair, bend in own_bends.items():
                add_into(bends, pair, amount * bend)
            for i, slope in own_slopes.items():
                add_into(slopes, i, amount * slope)
            if (rate := term.term.rate) in varying:
                per_rate = amount / term.numbers[rate]
                add_into(slopes, rate, per_rate)
                for i, slope in own_slopes.items():
                    add_into(bends, (rate, i), per_rate * slope)
        return cls(slopes, bends, excess)


class Path:
    """The product of exp(−Σ outlasted), Σ risks for each failure, and 1 − exp(−Σ) for each end.

    A failure is timed, and an end falls somewhere in the stretch of its terms.
    """

    def __init__(
        self,
        outlasted: Sequence[Worn],
        failures: Sequence[Sequence[Risk]] = (),
        ends: Sequence[Sequence[Worn]] = (),
    ) -> None:
        self.outlasted, self.failures, self.ends = outlasted, failures, ends

    @cached_property
    def _log_risks(self) -> list[Any]:
        return [log_sum([risk.log for risk in risks]) for risks in self.failures]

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
        for risks, log in zip(self.failures, self._log_risks, strict=True):
            shares = [np.exp(risk.log - log) for risk in risks] if len(risks) > 1 else [1.0]
            yield _Factor.of(risks, shares, varying)
        for terms, hazard in zip(self.ends, self._gathered, strict=True):
            odds = np.expm1(np.fmin(hazard, _CERTAIN))
            amounts = [np.fmin(term.value, _CERTAIN) / (odds + TINY) for term in terms]
            yield _Factor.of(terms, amounts, varying, -odds)

    def log_derivatives(self, varying: Collection[int]) -> tuple[Slopes, Bends]:
        """The derivatives of `log`."""
        slopes, bends, _ = next(factors := self._factors(varying))
        for own_slopes, own_bends, excess in factors:
            for pair, bend in own_bends.items():
                add_into(bends, pair, bend)
            for i, slope in own_slopes.items():
                add_into(slopes, i, slope)
                scaled = (excess - 1) * slope
                for j, other in own_slopes.items():
                    if i <= j:
                        add_into(bends, (i, j), scaled * other)
        return slopes, bends

    def mean_derivatives(self, varying: Sequence[int], shares: Array) -> tuple[Array, Array]:
        """The derivatives of the product over itself, averaged with `shares`, (nodes, rows).

        The shapes are (v, rows) and (v, v, rows), for the v numbers that are `varying`. No
        slope is squared and then taken away again, so a rate may be as good as 0.
        """
        size, place = len(varying), {index: i for i, index in enumerate(varying)}
        half = np.zeros((size, size, shares.shape[1]))
        so_far = np.zeros((size, *shares.shape))
        for slopes, bends, excess in self._factors(varying):
            for (i, j), bend in bends.items():
                total = np.einsum("nr,nr->r", shares, np.broadcast_to(bend, shares.shape))
                half[place[i], place[j]] += total / 2 if i == j else total
            if not slopes:
                continue
            lines, own = [place[i] for i in slopes], np.empty((len(slopes), *shares.shape))
            for line, slope in zip(own, slopes.values(), strict=True):
                line[...] = slope
            weighted, before = own * shares, so_far[lines]
            so_far[lines] = before + own * (excess / 2)
            half[lines] += np.einsum("inr,jnr->ijr", weighted, so_far)
            so_far[lines] = before + own
        return np.einsum("inr,nr->ir", so_far, shares), half + half.swapaxes(0, 1)
