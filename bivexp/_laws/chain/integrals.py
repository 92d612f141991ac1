"""The integrals over a path's hidden failure times, and sums of paths.

The integrals are divided differences of exp. These forms neither cancel nor
overflow, and need no special case where two rates are equal.
"""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from bivexp._base import jet
from bivexp._base.jet import Jet, Numeric, grad_of, value_of
from bivexp._base.types import Array, Real
from bivexp._laws.clock import Span


class Path:
    """The product of `factors` and exp(`exponent`), kept apart until paths are summed.

    Rates are factors, so that derivatives exist where one of them is 0. A `Span` is a
    factor too, and brings its own log.
    """

    __slots__ = ("exponent", "factors")

    def __init__(self, *factors: Any, exponent: Numeric | None = None) -> None:
        self.factors, self.exponent = factors, exponent

    def __mul__(self, other: "Path") -> "Path":
        exponents = [path.exponent for path in (self, other) if path.exponent is not None]
        return Path(*self.factors, *other.factors, exponent=_added(exponents, None))

    def split(self) -> tuple[list[Numeric], Numeric]:
        """The factors that are not spans, and the log of all the rest."""
        logs = [factor.log for factor in self.factors if isinstance(factor, Span)]
        logs += [] if self.exponent is None else [self.exponent]
        return [factor for factor in self.factors if not isinstance(factor, Span)], _added(logs)

    def log(self) -> Any:
        """The log of the product, whose factors are not jets."""
        factors, exponent = self.split()
        return _added([*map(jet.log, factors), exponent])


def _added(terms: Sequence[Numeric], empty: Any = 0.0) -> Numeric:
    return functools.reduce(operator.add, terms) if terms else empty


def _multiplied(factors: Sequence[Numeric]) -> Numeric:
    return functools.reduce(operator.mul, factors) if factors else 1.0


# Taylor coefficients in z², highest first, of log(sinh(z/2) / (z/2)) / z² and of
# its numerator's first two derivatives. Below _SMALL they are exact to rounding.
_SMALL = 0.25
_LOG_SINH = np.array([1 / 479001600, -1 / 9676800, 1 / 181440, -1 / 2880, 1 / 24])
_SLOPE = _LOG_SINH * [10, 8, 6, 4, 2]
_CURVATURE = _SLOPE * [9, 7, 5, 3, 1]


def _series(coefficients: Array, square: Array) -> Real:
    total: Real = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * square + coefficient
    return total


def mean_exp(p: Numeric, q: Numeric, *, relative: bool = False) -> Path:
    """∫ exp(−p·t − q·(1 − t)) dt over 0 < t < 1.

    With `relative`, a log near 0 has a small relative, not only absolute, error.
    """
    p0, q0 = value_of(p), value_of(q)
    low = np.minimum(p0, q0)
    z = np.abs(p0 - q0) + 1e-300
    reached = -np.expm1(-z)
    plain = not (isinstance(p, Jet) or isinstance(q, Jet))
    if plain and not relative:
        return Path(reached / z, exponent=-low)
    value = np.log(reached / z)
    if relative:
        value = np.where(z < _SMALL, z * (z * _series(_LOG_SINH, z * z) - 0.5), value)
    if plain:
        return Path(exponent=value - low)
    # The derivatives are the mean and variance of the share of time at each rate.
    small, square, odds = z < _SMALL, z * z, (1 - reached) / reached
    at_higher = np.where(small, 0.5 - z * _series(_SLOPE, square), 1 / z - odds)
    variance = np.where(small, _series(_CURVATURE, square), 1 / square - odds / reached)
    p_higher = p0 > q0
    by_p = np.where(p_higher, -at_higher, at_higher - 1)
    by_q = np.where(p_higher, at_higher - 1, -at_higher)
    apart = grad_of(p) - grad_of(q)
    partials = [(p, by_p), (q, by_q)]
    return Path(exponent=jet.step(value - low, partials, [(variance, apart, apart)]))


def triangle_exp(p: Numeric, q: Numeric) -> Path:
    """∬ exp(−p·t − q·u) dt du over t > 0, u > 0, t + u < 1."""
    q = q + 1e-100  # keeps the ratio below defined when both are 0
    ordered = np.asarray(value_of(p) < value_of(q))
    low, high = jet.where(ordered, p, q), jet.where(ordered, q, p)
    # The integral is (mean_exp(low, 0) − mean_exp(low, high)) / high. The log of the
    # two terms' ratio is about −high/2 near 0, and keeps its relative accuracy.
    whole = mean_exp(low, 0.0, relative=True).log()
    ratio = mean_exp(low, high, relative=True).log() - whole
    return Path(exponent=whole + _log_one_minus_exp(ratio) - jet.log(high))


def _log_one_minus_exp(x: Numeric) -> Numeric:
    rest = -np.expm1(value_of(x))
    if not isinstance(x, Jet):
        return np.log(rest)
    derivative = (rest - 1) / rest
    return x.apply(np.log(rest), derivative, derivative / rest)


def plain_sum(paths: Sequence[Path]) -> Any:
    """A sum of paths that hold no jets and have an exponent; it may underflow."""

    def value(path: Path) -> Numeric:
        assert path.exponent is not None
        factors = [f.value if isinstance(f, Span) else f for f in path.factors]
        return _multiplied([*factors, jet.exp(path.exponent)])

    return _added([value(path) for path in paths])


def log_sum(paths: Sequence[Path]) -> Any:
    """The log of a sum of paths."""
    parts = [path.split() for path in paths]
    logs = [Path(*map(value_of, rates), exponent=value_of(rest)).log() for rates, rest in parts]
    value = functools.reduce(_log_add, logs)
    if not any(isinstance(x, Jet) for rates, rest in parts for x in (*rates, rest)):
        return value
    partials, hessian_terms = [], []
    for rates, exponent in parts:
        product = _multiplied(rates)
        # The cap only matters for a path with a zero rate, whose share is 0.
        scale = np.exp(np.minimum(value_of(exponent) - value, 650.0))
        share = scale * value_of(product)
        partials += [(product, scale), (exponent, share)]
        if isinstance(exponent, Jet):
            mixed = value_of(product) * exponent.grad + 2 * grad_of(product)
            hessian_terms.append((scale, mixed, exponent.grad))
    result = jet.step(value, partials)
    result.hessian_terms = [*hessian_terms, (-1.0, result.grad, result.grad)]
    return result


def _log_add(x: Array, y: Array) -> Any:
    """`numpy.logaddexp` to a small absolute error, at half of its cost."""
    top = np.maximum(x, y)
    return top + np.log(1 + np.exp(np.fmin(np.minimum(x, y) - top, 0.0)))
