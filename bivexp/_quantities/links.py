"""Scales on which a quantity spans the real line. Each rises with the quantity."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bivexp._base.types import Array, Real

#: The logs beyond which exp(−h) is 0, and 1, in floats; and that beyond which exp is infinite.
_SURE_TO_FAIL, _SURE_TO_WORK, _EXP_RANGE = 6.62, -37.5, 750.0


class Link(NamedTuple):
    """The way back from such a scale.

    Attributes
    ----------
    inverse, derivative : callable
        The quantity at a linked value, and its derivative there.
    smallest, largest
        The ends of the quantity's range.
    ends : (float, float)
        The linked values beyond which floats cannot tell the quantity from those.
    forward : callable
        The linked value of a quantity, where that may have a repair policy.
    """

    inverse: Callable[[Array], Any]
    derivative: Callable[[Array], Any]
    smallest: Any
    largest: Any
    ends: tuple[float, float] = (-_EXP_RANGE, _EXP_RANGE)
    forward: Callable[[Array], Any] = np.asarray

    @property
    def is_log(self) -> bool:
        """Whether the scale is a log or like one, so that a difference on it is a ratio."""
        return self.ends[1] < np.inf

    def values(self, linked: Array) -> Array:
        """The quantity."""
        with np.errstate(over="ignore"):
            return np.asarray(self.inverse(linked))

    def errors(self, linked: Array, linked_errors: Array) -> Array:
        """Its standard errors, from those on this scale."""
        with np.errstate(all="ignore"):
            return np.where(np.isinf(linked), 0.0, linked_errors * self.derivative(linked))


def _reliability(linked: Array) -> Array:
    return np.exp(-np.exp(-linked))


def _reliability_derivative(linked: Array) -> Any:
    return np.exp(-linked - np.exp(-linked))


def _unreliability(linked: Array) -> Array:
    return -np.expm1(-np.exp(linked))


def _unreliability_derivative(linked: Array) -> Any:
    return _reliability_derivative(-linked)


def _logistic_derivative(linked: Array) -> Any:
    return special.expit(linked) * special.expit(-linked)


def _above(floor: Real, ceiling: Real, linked: Array) -> Array:
    return np.minimum(floor + np.exp(linked), ceiling)


def _log_excess(floor: Real, values: Array) -> Any:
    return np.log(values - floor)


def _of_reliability(values: Array) -> Any:
    return -np.log(-np.log(values))


def _of_unreliability(values: Array) -> Any:
    return np.log(-np.log1p(-values))


def log_above(floor: Real, ceiling: Real = np.inf) -> Link:
    """The link log(value − floor), for values that go no higher than `ceiling`."""
    return Link(
        partial(_above, floor, ceiling), np.exp, floor, ceiling, forward=partial(_log_excess, floor)
    )


#: −log(−log R), which is minus the log of a cumulative hazard.
RELIABILITY = Link(
    _reliability,
    _reliability_derivative,
    0.0,
    1.0,
    (-_SURE_TO_FAIL, -_SURE_TO_WORK),
    _of_reliability,
)
#: The log of a cumulative hazard.
UNRELIABILITY = Link(
    _unreliability,
    _unreliability_derivative,
    0.0,
    1.0,
    (-_EXP_RANGE, _SURE_TO_FAIL),
    _of_unreliability,
)
LOGIT = Link(special.expit, _logistic_derivative, 0.0, 1.0)
IDENTITY = Link(np.asarray, np.ones_like, -np.inf, np.inf, (-np.inf, np.inf))
