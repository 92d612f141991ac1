"""Climbs where a Weibull shape may be unidentified, or may make the likelihood degenerate.

A shape is unidentified once the rates that it acts on are 0. And the likelihood of a sum of
Weibull hazards has no bound, since one of them can put all its mass on the last failure. A shape
with no failure of its own to prevent that is *unsupported*, and a maximum is degenerate if such
a shape has left the others far behind.
"""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.matrices import isolated
from bivexp._base.types import Array
from bivexp._fitting.model import UNIDENTIFIED_SHAPE
from bivexp._fitting.newton import Optimum, maximize
from bivexp._fitting.surface import Surface

#: An unsupported shape is degenerate above the first of these, if it is also above all others.
#: Below the second it puts its mass at birth.
_STEEP, _FLAT = 10.0, 0.01
#: A climb ends once it is this many times beyond those.
_GIVE_UP = 2.0
#: An unsupported shape is tried from each of these.
_TRIED = np.array([0.4, 1.5, 5.0])
#: The curvature that holds a coordinate still, and leaves it no variance to speak of.
_HOLD = 1e8
#: What a climb that ends degenerate counts for: less than any other, but not impossible.
DEGENERATE = -1e300


def unidentified_at(surface: Surface, x: Array) -> Array:
    """The coordinates, (k, B), that have no effect at x."""
    unidentified_by, unidentified = (
        surface.model.spec.unidentified_by,
        np.zeros(x.shape, dtype=bool),
    )
    if surface.lower is not None:
        unidentified[: len(unidentified_by)] = (
            unidentified_by @ (x <= surface.lower)[: len(unidentified_by)]
        )
    return unidentified


def unsupported_shapes(surface: Surface) -> Array:
    """Which Weibull shapes, (S, B), are in a sum of hazards and have no failure of their own."""
    spec = surface.model.spec
    unsupported: Array = (spec.in_sums & spec.moves_c.any(1))[:, None] & ~(
        spec.owns @ surface.required()
    )
    return unsupported


class _Restrained(NamedTuple):
    """A surface on which unidentified shapes, `held` rates and degenerate points stay still."""

    surface: Surface
    unsupported: Array
    held: Array

    @property
    def lower(self) -> Array | None:
        return self.surface.lower

    @property
    def pairs(self) -> Array:
        return self.surface.pairs

    def is_degenerate(self, x: Array, margin: float = 1.0) -> Any:
        if not self.unsupported.any():
            return np.zeros(x.shape[1], dtype=bool)
        law = self.surface.parametrisation.law(x[..., None])
        cs = np.array(np.broadcast_arrays(*law.steepness(-np.inf, np.inf), x[0, :, None]))[
            :-1, :, 0
        ]
        acting = ~(self.surface.model.spec.moves_c @ unidentified_at(self.surface, x)[: self._size])
        steepest = (cs >= np.where(acting, cs, 0.0).max(0)) & (cs > margin * _STEEP)
        return (self.unsupported & acting & (steepest | (cs < _FLAT / margin))).any(0)

    @property
    def _size(self) -> int:
        return len(self.surface.model.free)

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        value, gradient, hessian = self.surface(x)
        still = self.held | unidentified_at(self.surface, x) | self.is_degenerate(x, _GIVE_UP)
        # A slope downwards keeps a held rate exactly on its bound.
        gradient = np.where(self.held, -1.0, np.where(still, 0.0, gradient))
        return value, gradient, isolated(hessian, still, -_HOLD)

    def take(self, samples: Array) -> "_Restrained":
        return _Restrained(
            self.surface.take(samples), self.unsupported[:, samples], self.held[:, samples]
        )


def climb(surface: Surface, start: Array, held: Array | None = None) -> Optimum:
    """`maximize`, which may end with the value `DEGENERATE`, or with shapes unidentified."""
    spec = surface.model.spec
    if not (spec.may_be_unidentified or spec.may_degenerate):
        return maximize(surface, start)
    nothing = np.zeros(start.shape, dtype=bool)
    restrained = _Restrained(
        surface, unsupported_shapes(surface), nothing if held is None else held
    )
    optimum = maximize(restrained, start)
    degenerate, unidentified = (
        restrained.is_degenerate(optimum.x),
        unidentified_at(surface, optimum.x),
    )
    if unidentified.any():
        x = np.where(unidentified, np.log(UNIDENTIFIED_SHAPE), optimum.x)
        _, gradient, hessian = restrained._replace(held=nothing)(x)
        # Whichever way the likelihood slopes at this one shape, the rate stays at 0.
        zeros = nothing.copy()
        zeros[: len(spec.unidentified_by)] = (
            spec.unidentified_by.T @ unidentified[: len(spec.unidentified_by)]
        )
        gradient = np.where(zeros & (x <= surface.lower), -np.abs(gradient), gradient)
        optimum = optimum._replace(x=x, gradient=gradient, hessian=hessian)
    value = np.where(degenerate, DEGENERATE, optimum.value)
    return optimum._replace(value=value, converged=optimum.converged & ~degenerate)


def starts_for(surface: Surface, shape: int) -> tuple[Array, Array]:
    """Points, (k, B, S), that try an unsupported Weibull shape, and which coordinates each holds.

    At the last of them its rates are held at 0, if they may be.
    """
    spec, rough = surface.model.spec, surface.rough()
    coordinate, points = spec.moves_c[shape].argmax(), np.dstack([rough] * (len(_TRIED) + 1))
    points[coordinate] = np.log([*_TRIED, UNIDENTIFIED_SHAPE])
    held = np.zeros(points.shape, dtype=bool)
    if surface.lower is not None:
        rates = np.flatnonzero(spec.unidentified_by[coordinate])
        held[rates, :, -1] = surface.lower[rates] == 0
    return np.where(held, 0.0, points), held
