"""The log-likelihood as the solver sees it: free of the unit of time, and on log scales."""

from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Numeric
from bivexp._censoring.rows import Rows
from bivexp._chain import jet
from bivexp._fitting.likelihood import Likelihood
from bivexp._fitting.model import Model
from bivexp._fitting.newton import diagonal
from bivexp._fitting.structure import stacked


class Coordinates(NamedTuple):
    """Shapes as step·(exp(x) − shift), for the solver's x.

    Where the shift is 0, x is a logarithm. A rate that may be 0 has a shift of 1: x is
    then bounded at 0, where it is linear, and becomes a logarithm far from it.
    """

    step: Any = 1.0
    shift: Any = 0.0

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

    def locate(self, shapes: Array) -> Array:
        """The x of some shapes."""
        x: Array = np.log(shapes / self.step + self.shift)
        return x

    def take(self, samples: Array) -> "Coordinates":
        """The coordinates of some of the samples."""
        if isinstance(self.shift, float):
            return self
        return Coordinates(self.step[:, samples], self.shift[:, samples])


def unit_of(model: Model, rows: Rows, loc: Numeric) -> Array:
    """The unit of time to fit in, (B, 1): the oldest age at which a part is known to work.

    No clock reading that matters is then above 1, however large c becomes.
    """
    if model.traits.clocked is None:
        return np.full((rows.samples, 1), model.scale)
    unit: Array = np.maximum(*rows.low.max(-1, keepdims=True)) - loc
    if not unit.min() > 0:
        highs = np.where(rows.failed(), rows.upper(), -np.inf).max((0, 2))[:, None] - loc
        unit = np.where(unit > 0, unit, np.where(highs > 0, highs, model.scale))
    return unit


class Objective:
    """The log-likelihood of `model` for `rows`, with `loc` a float or of shape (B, 1).

    The shapes it works with refer to its own `unit` of time, not to the model's scale.
    """

    def __init__(self, model: Model, rows: Rows, loc: Numeric, unit: Array | None = None) -> None:
        if isinstance(loc, np.ndarray) or loc < 0:
            rows = rows.from_birth()
        self.unit = unit_of(model, rows, loc) if unit is None else unit
        self.log_unit = np.log(self.unit[:, 0]) - np.log(model.scale)
        self.model, self.pairs = model, rows.pairs()
        c = model.known_c()
        self.c = c[:, None] if isinstance(c, np.ndarray) else c
        memoryless = model.structure.memoryless
        self.likelihood = Likelihood(rows, loc, self.unit, self.c, memoryless)
        self.coordinates = Coordinates()
        self.lower: Array | None = None
        self.offset = self._affine_offset()

    def allow_zeros(self, rate: Array) -> None:
        """Let rates reach 0 where the data allow it; `rate` is a typical one."""
        structure = self.model.structure
        needed = structure.silences.T @ self.likelihood.required()
        may_vanish = (structure.dimensions > 0)[:, None] & ~needed
        if may_vanish.any():
            step = 0.3 * rate / np.sqrt(np.maximum(self.pairs, 1))  # below one s.e.
            self.coordinates = Coordinates(np.where(may_vanish, step, 1.0), may_vanish)
            self.lower = self.coordinates.lower

    def _rescaled(self) -> list[str]:
        """The fixed shapes that change with the unit of time."""
        model = self.model
        if model.traits.clocked is None:
            return []
        kinds = model.family.parameters
        return [k for k, v in model.fixed.items() if kinds[k] != "factor" and np.any(v)]

    def _affine_offset(self) -> Array | None:
        """The chain where all free shapes are 0, if it is affine in them."""
        model = self.model
        if model.traits.affine is None or (self.c is None and self._rescaled()):
            return None
        if not model.fixed:
            return model.traits.affine[1][:, None]
        return self.chain_at(np.zeros((len(model.free), len(self.unit))))

    def all_shapes(self, free: Sequence[Numeric]) -> list[Numeric]:
        """All shapes in the fitting unit, from the free ones; each is (B, 1) or a float."""
        model = self.model
        fixed = {k: v[:, None] if np.ndim(v) else v for k, v in model.fixed.items()}
        shapes = model.shapes(free, fixed)
        if rescaled := self._rescaled():
            c = model.family.chain(*shapes)[5] if self.c is None else self.c
            powers = model.traits.powers(c)
            for i in map(model.names.index, rescaled):
                shapes[i] = shapes[i] * jet.exp(powers[i] * self.log_unit[:, None])
        return shapes

    def chain_at(self, free: Array) -> Array:
        """(a, b, g, a′, b′, c) in the fitting unit, (6, B), for `free` shapes, (k, B)."""
        outputs = self.model.family.chain(*self.all_shapes(list(free[..., None])))
        return stacked(outputs, 0, free.shape[1])[0]

    def linearised(self, free: Array) -> tuple[Array, Array, Sequence[Numeric]]:
        """The chain, its Jacobian (6, k, B) in the `free` shapes, and its jets."""
        outputs = self.model.family.chain(*self.all_shapes(jet.variables(free)))
        return *stacked(outputs, *free.shape), outputs

    def in_shapes(self, free: Array) -> tuple[Array, Array, Array]:
        """The value, and its gradient and Hessian in the `free` shapes."""
        structure = self.model.structure
        size, samples = free.shape
        if self.offset is not None:
            assert structure.linear is not None
            chain = structure.linear @ free + self.offset
            value, gradient, hessian = self.likelihood.evaluate(chain, structure.varying)
            back = structure.linear.T
            return value, back @ gradient, back @ (back @ hessian).swapaxes(0, 1)
        chain, jacobian, outputs = self.linearised(free)
        varying = range(6) if self.c is None else structure.varying
        value, gradient, hessian = self.likelihood.evaluate(chain, varying)
        terms = zip(outputs, gradient[..., None], strict=True)
        gradient, bent = jet.differentiate(terms, size, samples)
        half = np.einsum("pqb,qjb->pjb", hessian, jacobian)
        value[(chain < 0).any(0)] = np.nan
        return value, gradient, bent + np.einsum("pib,pjb->ijb", jacobian, half)

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        """The value, and its gradient and Hessian in the solver's coordinates."""
        free, slope = self.coordinates.shapes(x)
        value, gradient, hessian = self.in_shapes(free)
        gradient *= slope
        hessian *= slope
        hessian *= slope[:, None]
        diagonal(hessian)[...] += gradient
        return value, gradient, hessian

    def unit_factors(self, c: Numeric) -> Array:
        """The free shapes for the model's scale over those in the fitting unit, as logs."""
        traits, dimensions = self.model.traits, self.model.structure.dimensions[:, None]
        if traits.clocked is None:
            return np.zeros((len(dimensions), len(self.unit)))
        factors: Array = -dimensions * np.where(self._clocked(), c, 1.0) * self.log_unit
        return factors

    def _clocked(self) -> Array:
        model = self.model
        assert model.traits.clocked is not None
        return model.traits.clocked[model.positions[: len(model.free)], None]

    def external(self, x: Array) -> tuple[Array, Array]:
        """The free shapes for the model's scale, and their Jacobian (k, k, B) in x."""
        free, slope = self.coordinates.shapes(x)
        structure = self.model.structure
        c = self.c[:, 0] if isinstance(self.c, np.ndarray) else self.c
        if c is None and structure.linear is not None:
            assert self.model.traits.affine is not None
            c_slope = structure.linear[5, :, None]
            c = self.chain_at(free)[5]
        elif c is None:
            chain, jacobian, _ = self.linearised(free)
            c, c_slope = chain[5], jacobian[5]
        root = np.exp(self.unit_factors(c) / 2)  # the factor itself may overflow
        shapes = free * root * root
        jacobian = np.zeros((len(x), *x.shape))
        diagonal(jacobian)[...] = slope * root * root
        if self.c is None and self.model.traits.clocked is not None:
            tilt = structure.dimensions[:, None] * self._clocked() * self.log_unit
            jacobian -= (shapes * tilt)[:, None] * (c_slope * slope)
        return shapes, jacobian

    def internal(self, shapes: Array) -> Array:
        """The x of free `shapes`, (k, B), that refer to the model's scale."""
        return self.coordinates.locate(
            shapes * np.exp(-self.unit_factors(self.chain_at(shapes)[5]))
        )

    def take(self, samples: Array) -> "Objective":
        """The objective of some samples, which may repeat."""
        taken = copy(self)
        taken.model = self.model.take(samples)
        taken.likelihood = self.likelihood.take(samples)
        taken.coordinates = self.coordinates.take(samples)
        taken.lower = taken.coordinates.lower
        taken.unit, taken.log_unit = self.unit[samples], self.log_unit[samples]
        taken.pairs = self.pairs[samples]
        if isinstance(self.c, np.ndarray):
            taken.c = self.c[samples]
        if self.offset is not None and self.offset.shape[1] > 1:
            taken.offset = self.offset[:, samples]
        return taken
