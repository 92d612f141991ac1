"""The unit of time that a fit works in, so that the user's own does not matter."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bivexp._base import jet
from bivexp._base.jet import N
from bivexp._base.masks import every
from bivexp._base.matrices import diagonal
from bivexp._base.types import Array, Real
from bivexp._fitting.model import Model
from bivexp._laws.rows import Rows


class WorkingUnit(NamedTuple):
    """A `length` of time for each sample, (B, 1), to which a model's shapes can refer.

    A list of shapes holds jets, or arrays that broadcast with (B, 1).
    """

    model: Model
    length: Array

    @classmethod
    def of(cls, model: Model, rows: Rows, loc: Real) -> "WorkingUnit":
        """The oldest age at which a part is known to work, if the family allows a choice.

        No clock reading that matters is then above 1, however large c becomes.
        """
        if not model.spec.rescalable:
            return cls(model, np.full((rows.samples, 1), model.scale))
        length: Array = np.maximum(*rows.low.max(-1, keepdims=True)) - loc
        if not every(length > 0):
            highs = np.where(rows.failed(), rows.upper(), -np.inf).max((0, 2))[:, None] - loc
            length = np.where(length > 0, length, np.where(highs > 0, highs, model.scale))
        return cls(model, length)

    def rescaled(self) -> list[str]:
        """The fixed shapes that change with the unit of time."""
        return [k for k, v in self.model.fixed.items() if self.model.dimension(k) and np.any(v)]

    def _with_fixed(self, free: Sequence[N]) -> list[N]:
        fixed = {k: v[:, None] if np.ndim(v) else v for k, v in self.model.fixed.items()}
        return self.model.shapes(free, fixed)

    def _log_factors(self, free: Sequence[N], names: Sequence[str]) -> list[N]:
        """The logs of some shapes in this unit over those for the model's scale."""
        model = self.model
        cs: Sequence[Any] | None = model.cs
        if cs is None or not all(isinstance(c, float) for c in cs):
            cs = model.spec.cs(self._with_fixed(free))
        powers, log_length = model.powers(cs), np.log(self.length) - np.log(model.scale)
        return [powers[model.names.index(name)] * log_length for name in names]

    def all_shapes(self, free: Sequence[N]) -> list[N]:
        """All shapes in this unit, from the free ones."""
        shapes: list[Any] = self._with_fixed(free)
        if rescaled := self.rescaled():
            for name, log in zip(rescaled, self._log_factors(free, rescaled), strict=True):
                i = self.model.names.index(name)
                shapes[i] = shapes[i] * jet.exp(log)
        return shapes

    def outputs(self, free: Sequence[N]) -> Sequence[N]:
        """The law's outputs in this unit."""
        return self.model.spec.outputs(self.all_shapes(free))

    def outputs_at(self, free: Array) -> Array:
        """The same as an array, (m, B), for `free` shapes, (k, B)."""
        return jet.stacked(self.outputs(list(free[..., None])), 0, free.shape[1])[0]

    def to_scale(self, free: Sequence[Real]) -> list[Real]:
        """The free shapes for the model's scale, from those in this unit."""
        roots = (np.exp(-log / 2) for log in self._log_factors(free, self.model.free))
        # In two steps, since the factor itself may overflow where the shape does not.
        return [shape * root * root for shape, root in zip(free, roots, strict=True)]

    def to_scale_linearised(self, free: Array, slope: Array) -> tuple[Array, Array]:
        """The same, (k, B), with their Jacobian in coordinates in which `free` has `slope`."""
        model, log_length = self.model, np.log(self.length[:, 0]) - np.log(self.model.scale)
        power, per_c = model.spec.powers[:, model.positions, None] * log_length
        c: Any = model.c
        c_slope = None
        if c is None or len(model.spec.owns) > 1:
            cs = model.spec.cs(self._with_fixed(jet.variables(free)))
            clocks = [model.spec.clock_of[i] for i in model.positions]
            c, c_slope = (values[clocks] for values in jet.stacked(cs, *free.shape))
        root = np.exp((power + per_c * c) / -2)
        scaled, jacobian = free * root * root, np.zeros((len(free), *free.shape))
        diagonal(jacobian)[...] = slope * root * root
        if c_slope is not None:
            jacobian -= (scaled * per_c)[:, None] * (c_slope * slope)
        return scaled, jacobian

    def from_scale(self, shapes: Array) -> Array:
        """The free shapes in this unit, (k, B), from those for the model's scale."""
        logs = self._log_factors(list(shapes[..., None]), self.model.free)
        root = np.exp(jet.stacked(logs, 0, shapes.shape[1])[0] / 2)
        free: Array = shapes * root * root
        return free

    def take(self, samples: Array) -> "WorkingUnit":
        """The units of some of the samples."""
        return WorkingUnit(self.model.take(samples), self.length[samples])
