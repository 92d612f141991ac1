"""The solver's coordinates for the free shapes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bivexp._base import jet
from bivexp._base.jet import N
from bivexp._base.masks import some, subset
from bivexp._base.types import Array
from bivexp._laws.kinds import Ranges
from bivexp._laws.specification import Structure


class Coordinates(NamedTuple):
    """The odds of each shape in its range as step·(exp(x) − shift), for the solver's x.

    Where the shift is 0, x is a logarithm. A shape that may reach the end of its range has a
    shift of 1: x is then bounded at 0, where it is linear, and becomes a logarithm far from it.
    A share that may reach 1 is `mirrored`, so that those are the odds against it.
    `ranges` is None if every shape is its own odds.
    """

    step: Any = 1.0
    shift: Any = 0.0
    ranges: Ranges | None = None
    mirrored: Any = False

    @classmethod
    def of(
        cls, spec: Structure, to_end: Array, mirrored: Array, rate: Array, pairs: Array
    ) -> "Coordinates":
        """Coordinates in which some shapes may go `to_end`; `rate` is a typical one."""
        if not (some(to_end) or spec.any_bounded):
            return cls()
        size = np.where(spec.ranges.bounded[:, None], 1.0, rate)
        step = 0.3 * size / np.sqrt(np.maximum(pairs, 1))  # below one standard error
        # A load is far enough from 0 for x to be its own log.
        step = np.where(to_end & (spec.ranges.low == 0)[:, None], step, 1.0)
        return cls(step, to_end, spec.ranges if spec.any_bounded else None, mirrored)

    @property
    def lower(self) -> Array | None:
        """The bounds of x."""
        if isinstance(self.shift, float):
            return None
        return np.where(self.shift, 0.0, -np.inf)

    def shapes(self, x: Array) -> tuple[Array, Array, Any]:
        """The shapes, their derivatives in x, and their second derivatives over the first."""
        growth = np.exp(x)
        if isinstance(self.shift, float):
            return growth, growth, 1.0
        odds, slope = self.step * (growth - self.shift), self.step * growth
        if self.ranges is None:
            return odds, slope, 1.0
        shapes = self.ranges.at_odds(np.where(self.mirrored, 1 / odds, odds).T).T
        room = 1 + odds / self.ranges.high[:, None]
        curvature = 1 - 2 * slope / (self.ranges.high[:, None] * room)
        return shapes, np.where(self.mirrored, -slope, slope) / room**2, curvature

    def each(self, x: Sequence[N]) -> list[N]:
        """The shapes one by one, where each x is a jet or has the shape (B, points)."""
        if isinstance(self.shift, float):
            return [jet.exp(value) for value in x]
        columns = zip(x, self.step[..., None], self.shift[..., None] * 1.0, strict=True)
        shapes: list[Any] = [(jet.exp(value) - shift) * step for value, step, shift in columns]
        for i, (low, high, bounded) in enumerate(zip(*self.ranges or (), strict=True)):
            if bounded:
                odds = shapes[i]
                shapes[i] = (
                    jet.where(self.mirrored[i, :, None], 1.0, odds) / (odds / high + 1) + low
                )
        return shapes

    def locate(self, shapes: Array) -> Array:
        """The x of some shapes."""
        if self.ranges is not None:
            odds = self.ranges.odds(shapes.T).T
            shapes = np.where(self.mirrored, 1 / odds, odds)
        x: Array = np.log(shapes / self.step + self.shift)
        return x

    def take(self, samples: Array) -> "Coordinates":
        """The coordinates of some of the samples."""
        return subset(self, ..., samples)
