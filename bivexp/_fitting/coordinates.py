"""The solver's coordinates for the free shapes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bivexp._base import jet
from bivexp._base.jet import N
from bivexp._base.masks import some
from bivexp._base.types import Array


class Coordinates(NamedTuple):
    """Shapes as step·(exp(x) − shift), for the solver's x.

    Where the shift is 0, x is a logarithm. A rate that may be 0 has a shift of 1: x is
    then bounded at 0, where it is linear, and becomes a logarithm far from it.
    """

    step: Any = 1.0
    shift: Any = 0.0

    @classmethod
    def of(cls, may_vanish: Array, rate: Array, pairs: Array) -> "Coordinates":
        """Coordinates in which some shapes may reach 0; `rate` is a typical one."""
        if not some(may_vanish):
            return cls()
        step = 0.3 * rate / np.sqrt(np.maximum(pairs, 1))  # below one standard error
        return cls(np.where(may_vanish, step, 1.0), may_vanish)

    @property
    def lower(self) -> Array | None:
        """The bounds of x."""
        if isinstance(self.shift, float):
            return None
        return np.where(self.shift, 0.0, -np.inf)

    def shapes(self, x: Array) -> tuple[Array, Array]:
        """The shapes, and their derivatives in x (of any order)."""
        growth = np.exp(x)
        if isinstance(self.shift, float):
            return growth, growth
        return self.step * (growth - self.shift), self.step * growth

    def each(self, x: Sequence[N]) -> list[N]:
        """The shapes one by one, where each x is a jet or has the shape (B, points)."""
        if isinstance(self.shift, float):
            return [jet.exp(value) for value in x]
        columns = zip(x, self.step[..., None], self.shift[..., None] * 1.0, strict=True)
        return [(jet.exp(value) - shift) * step for value, step, shift in columns]

    def locate(self, shapes: Array) -> Array:
        """The x of some shapes."""
        x: Array = np.log(shapes / self.step + self.shift)
        return x

    def take(self, samples: Array) -> "Coordinates":
        """The coordinates of some of the samples."""
        if isinstance(self.shift, float):
            return self
        return Coordinates(self.step[:, samples], self.shift[:, samples])
