"""The clock u = ((t − loc)/scale)^c, on which every rate is constant."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.jet import Jet, Numeric, value_of
from bivexp._base.types import Array, Real


def is_linear(c: Numeric | None) -> bool:
    """Whether the clock is known to be plain time."""
    return _is(c, 1)


def _is(value: object, number: int) -> bool:
    return isinstance(value, float | int) and value == number


def _at_least(values: Array, floor: Real) -> Any:
    """`numpy.maximum`, which takes ten times as long as seeing that it is not needed."""
    if isinstance(floor, float) and values.size > 1000 and values.min() >= floor:
        return values
    return np.maximum(values, floor)


class Stretch(NamedTuple):
    """A stretch of time, as what its span on the clock needs whatever the shape c.

    A span is never found as a difference of two clock readings, so a narrow stretch
    keeps its digits. The linear clock needs only `length`. Others need the log of
    the final age and of its ratio to the first: both are 0 for an empty stretch, and
    a ratio of None is infinite. For a known c the final `reading` is kept as well,
    since a power is more accurate than exp(c·log(age)).
    """

    length: Any = None
    log_age: Any = None
    log_ratio: Any = None
    reading: Any = None

    @classmethod
    def between(
        cls, start: Array | None, end: Array, loc: Real, scale: Real, c: Numeric | None
    ) -> "Stretch":
        """The stretch from `start`, or from the beginning of life, to `end`.

        `c` is None or a jet if it is a variable.
        """
        begin = loc if start is None else _at_least(start, loc)
        length = _at_least(end if _is(begin, 0) else end - begin, 0.0)
        if is_linear(c):
            return cls(length if _is(scale, 1) else length / scale)
        age, log_ratio = (length if start is None else end - loc) / scale, None
        empty = length == 0
        if (any_empty := empty.any()) or start is not None:
            log_ratio = np.log1p(length / (begin - loc)).clip(0.0, 1e300)
            if any_empty:
                age, log_ratio = np.where(empty, 1.0, age), np.where(empty, 0.0, log_ratio)
        return cls(None, np.log(age), log_ratio, None if isinstance(c, Jet | None) else age**c)


class Span:
    """The length of a stretch on the clock of shape `c`, which may be a jet."""

    def __init__(self, stretch: Stretch, c: Numeric) -> None:
        self._stretch, self._c = stretch, c
        self._shape = value_of(c)

    @cached_property
    def share(self) -> Any:
        """The span as a share of the final clock reading."""
        ratio = self._stretch.log_ratio
        return 1.0 if ratio is None else -np.expm1(-self._shape * ratio)

    @cached_property
    def log_derivatives(self) -> tuple[Real, Real]:
        """The first and second derivatives of the span's log in c."""
        log_age, ratio = self._stretch.log_age, self._stretch.log_ratio
        if ratio is None:
            return log_age, 0.0
        excess = ratio * (1 - self.share) / (self.share + 1e-300)
        return log_age + excess, -excess * (excess + ratio)

    def _plain(self) -> Any:
        if is_linear(self._c):
            return self._stretch.length
        reading = self._stretch.reading
        if reading is None:
            reading = np.exp(self._shape * self._stretch.log_age)
        return reading if self._stretch.log_ratio is None else reading * self.share

    def derivatives(self) -> Array:
        """The span, and its first and second derivatives in c, on the first axis."""
        value = self._plain()
        slope, curvature = self.log_derivatives
        result = np.empty((3, *value.shape))
        result[0] = value
        np.multiply(value, slope, out=result[1])
        np.multiply(value, slope * slope + curvature, out=result[2])
        return result

    @cached_property
    def value(self) -> Any:
        """The span."""
        if isinstance(self._c, Jet):
            return self._c.apply(*self.derivatives())
        return self._plain()

    @cached_property
    def log(self) -> Any:
        """The span's log, which is finite even where the span underflows."""
        if is_linear(self._c):
            return np.log(self.value)
        value = self._shape * self._stretch.log_age + np.log(self.share)
        if isinstance(self._c, Jet):
            return self._c.apply(value, *self.log_derivatives)
        return value


def log_speed(count: Real, log_ages: Real, c: Numeric, scale: Real) -> Any:
    """Σ log du/dt over `count` times, given the sum of log((t − loc)/scale)."""
    if is_linear(c):
        return -count * np.log(scale)
    shape = value_of(c)
    ageing = np.where(shape == 1, 0.0, (shape - 1) * log_ages)  # an age may be 0
    value = count * (np.log(shape) - np.log(scale)) + ageing
    if isinstance(c, Jet):
        return c.apply(value, *log_speed_derivatives(count, log_ages, shape))
    return value


def log_speed_derivatives(count: Real, log_ages: Real, c: Real) -> tuple[Real, Real]:
    """The first and second derivatives of `log_speed` in c."""
    return count / c + log_ages, -count / (c * c)


def steepness(c: Real, start: Real, end: Real) -> Real:
    """The clock's speed times the age at `end`, over its span from the age `start` on."""
    return c / -np.expm1(c * np.log(np.maximum(start, 0.0) / end))


def graded(smallest: Real, largest: Real, ratio: Real = 4.0) -> Array:
    """Edges that grow by a factor of at most `ratio`."""
    steps = int(np.ceil(np.log(largest / smallest) / np.log(ratio)))
    return np.geomspace(smallest, largest, steps + 1)
