"""The kinds of parameter that a family may have, and the range of each."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Real


class Kind(NamedTuple):
    """The power of a rate that a parameter is, and its range in figures and in words."""

    dimension: int
    low: float
    high: float
    words: str

    @property
    def bounded(self) -> bool:
        """Whether the range is narrower than all positive numbers. It then includes its ends."""
        return self.low > 0 or self.high < np.inf


KINDS = {
    "rate": Kind(1, 0.0, np.inf, "finite and 0 or positive"),
    "time": Kind(-1, 0.0, np.inf, "finite and positive"),
    "factor": Kind(0, 0.0, np.inf, "finite and positive"),
    "share": Kind(0, 0.0, 1.0, "between 0 and 1, such as 0.05 for 5%"),
    "load": Kind(0, 1.0, np.inf, "finite and at least 1"),
}


def check_shape(name: str, kind: str, value: Array) -> None:
    """Refuse a value outside the range of its kind of parameter."""
    _, low, high, words = KINDS[kind]
    above = value >= low if kind == "rate" or KINDS[kind].bounded else value > low
    if not (valid := above & (value <= high) & (value < np.inf)).all():
        raise ValueError(f"{name} must be {words}; got {value[~valid][0]}.")


class Ranges(NamedTuple):
    """The ranges of some parameters, which lie on the last axis of every argument.

    The *odds* of a value run from 0 to infinity over its range: they are those of a share, the
    excess of a load over 1, and any other value itself.
    """

    low: Array
    high: Array
    bounded: Array

    @classmethod
    @cache
    def of(cls, *kinds: str) -> "Ranges":
        """The ranges of parameters of these kinds."""
        found = [KINDS[kind] for kind in kinds]
        low, high = np.reshape([(kind.low, kind.high) for kind in found], (-1, 2)).T
        return cls(low, high, np.array([kind.bounded for kind in found], dtype=bool))

    @np.errstate(divide="ignore", invalid="ignore")
    def odds(self, values: Real) -> Any:
        """The odds of some values."""
        return np.where(self.bounded, (values - self.low) / (1 - values / self.high), values)

    @np.errstate(divide="ignore", over="ignore", invalid="ignore")
    def at_odds(self, odds: Real) -> Any:
        """The values with these odds."""
        return np.where(self.bounded, self.low + 1 / (np.divide(1, odds) + 1 / self.high), odds)

    def inward(self, values: Array) -> Any:
        """1 for a value at the lower end of its range, −1 for one at the upper end, else 0."""
        return np.subtract(values == self.low, values == self.high, dtype=int)
