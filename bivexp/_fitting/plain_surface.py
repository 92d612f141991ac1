"""The likelihood surface of a fit with no covariates."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from bivexp._base import jet
from bivexp._base.masks import of_samples, with_samples
from bivexp._base.matrices import diagonal
from bivexp._base.types import Array, Real
from bivexp._fitting.coordinates import Coordinates
from bivexp._fitting.model import Model
from bivexp._fitting.surface import Surface
from bivexp._fitting.units import WorkingUnit
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows


def watched(rows: Rows, loc: Real) -> Rows:
    """The rows as a likelihood with this `loc` reads them."""
    return rows.from_birth() if isinstance(loc, np.ndarray) or loc < 0 else rows


class ShapeLikelihood:
    """The log-likelihood of `rows` as a function of the free shapes in a `unit` of time.

    `loc` is a float or has the shape (B, 1).
    """

    def __init__(self, unit: WorkingUnit, rows: Rows, loc: Real) -> None:
        self.unit, c = unit, unit.model.c
        c = c[:, None] if isinstance(c, np.ndarray) else c
        self.likelihood = unit.model.spec.likelihood(rows, loc, unit.length, c)
        self.intercept = self._intercept()

    def _intercept(self) -> Array | None:
        """The outputs where all free shapes are 0, if they are affine in those shapes."""
        model, samples = self.unit.model, len(self.unit.length)
        if model.spec.intercept is None or (model.c is None and self.unit.rescaled()):
            return None
        if not model.fixed:
            return model.spec.intercept[:, None].repeat(samples, axis=1)
        return self.unit.outputs_at(np.zeros((len(model.free), samples)))

    def outputs_at(self, free: Array) -> Array:
        """The law's outputs, (m, B), at the `free` shapes, (k, B)."""
        if self.intercept is None:
            return self.unit.outputs_at(free)
        outputs: Array = self.unit.model.spec.linear @ free + self.intercept
        return outputs

    def in_shapes(self, free: Array) -> tuple[Array, Array, Array]:
        """The value, and its gradient and Hessian in the `free` shapes, (k, B)."""
        linear = self.unit.model.spec.linear
        if self.intercept is not None and linear is not None:
            value, gradient, hessian = self.likelihood.evaluate(self.outputs_at(free))
            back = linear.T
            return value, back.dot(gradient), back @ (back @ hessian).swapaxes(0, 1)
        jets = self.unit.outputs(jet.variables(free))
        outputs, jacobian = jet.stacked(jets, *free.shape)
        value, gradient, hessian = self.likelihood.evaluate(outputs)
        gradient, bent = jet.differentiate(zip(jets, gradient[..., None], strict=True), *free.shape)
        half = np.einsum("pqb,qjb->pjb", hessian, jacobian)
        value[(outputs < 0).any(0)] = np.nan
        return value, gradient, bent + np.einsum("pib,pjb->ijb", jacobian, half)


class PlainParametrisation(NamedTuple):
    """A `Parametrisation` of the free shapes in a `unit` of time; `loc` is a float or (B, 1)."""

    unit: WorkingUnit
    coordinates: Coordinates
    loc: Real
    lower: Array | None

    @property
    def model(self) -> Model:
        return self.unit.model

    def estimates(self, x: Array) -> Array:
        shapes = self.unit.to_scale(self.coordinates.each(list(x)))
        if self.model.loc is None:
            shapes.append(np.broadcast_to(self.loc, x.shape[1:]))
        return np.array(shapes).reshape(len(shapes), *x.shape[1:])

    def external(self, x: Array) -> tuple[Array, Array]:
        return self.unit.to_scale_linearised(*self.coordinates.shapes(x)[:2])

    def internal(self, estimates: Array) -> Array:
        return self.coordinates.locate(self.unit.from_scale(estimates))

    def law(self, x: Array, covariates: Array | None = None) -> Law:
        outputs = self.unit.outputs(self.coordinates.each(list(x)))
        return self.model.spec.law(outputs, self.loc, self.unit.length)

    def directions(self, covariates: Array | None) -> None:
        return None

    def take(self, samples: Array) -> "PlainParametrisation":
        unit, loc = self.unit.take(samples), of_samples(self.loc, samples)
        lower = None if self.lower is None else self.lower[:, samples]
        return PlainParametrisation(unit, self.coordinates.take(samples), loc, lower)


class PlainSurface(ShapeLikelihood, Surface):
    """A `Surface` over a `PlainParametrisation`.

    A rate may reach 0, and a share 0 or 1, unless that rules out a failure that the data show, or
    the shape is among the `positive`. A coordinate has one bound, so a share that may reach both
    ends gets the one at 1, unless it is `near` an estimate below a half.
    """

    parametrisation: PlainParametrisation

    def __init__(
        self,
        model: Model,
        rows: Rows,
        loc: Real,
        positive: Array | None = None,
        near: Array | None = None,
    ) -> None:
        rows = watched(rows, loc)
        super().__init__(WorkingUnit.of(model, rows, loc), rows, loc)
        self.pairs, self.width = rows.pairs(), self.likelihood.width
        self.counts, self.required = self.likelihood.counts, self.likelihood.required()
        spec = model.spec
        convex = spec.linear is not None or model.theory.convex
        self.single_peak = self.likelihood.concave and convex
        self.shapes, self.rate, self.exact = self.likelihood.start(rows, self.outputs_at)
        to_low = ((spec.dimensions > 0) | spec.ranges.bounded)[:, None]
        to_low = to_low & ~spec.silences.T.dot(self.required)
        if positive is not None:
            to_low &= ~positive[:, None]
        to_top = (spec.ranges.high < np.inf)[:, None] & ~spec.silences_at_top.T.dot(self.required)
        if near is not None:
            to_top &= ~(to_low & (near[: len(model.free)] < 0.5))
        coordinates = Coordinates.of(spec, to_low | to_top, to_top, self.rate, self.pairs)
        self.parametrisation = PlainParametrisation(self.unit, coordinates, loc, coordinates.lower)

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        free, slope, curvature = self.parametrisation.coordinates.shapes(x)
        value, gradient, hessian = self.in_shapes(free)
        gradient *= slope
        hessian *= slope * slope[:, None]
        diagonal(hessian)[...] += gradient * curvature
        return value, gradient, hessian

    def closed_form(self) -> Array | None:
        return self.parametrisation.coordinates.locate(self.shapes) if self.exact else None

    def rough(self) -> Array:
        locate = self.parametrisation.coordinates.locate
        x = locate(self.shapes)
        if not self.exact:
            return x
        return np.where(np.isfinite(x), x, locate(self.rate ** self.model.spec.dimensions[:, None]))

    def on_rows(self, rows: Rows) -> Self:
        other, loc = copy(self), self.parametrisation.loc
        other.likelihood = ShapeLikelihood(self.unit, watched(rows, loc), loc).likelihood
        other.width = other.likelihood.width
        return other

    def take(self, samples: Array) -> Self:
        taken = with_samples(self, samples)
        taken.parametrisation = self.parametrisation.take(samples)
        taken.unit, taken.likelihood = taken.parametrisation.unit, self.likelihood.take(samples)
        return taken
