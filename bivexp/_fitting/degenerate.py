"""Climbs where a shape may be unidentified, or may make the likelihood degenerate.

A Weibull shape is unidentified once the rates that it acts on are 0. So is a share or a load in
which the likelihood is flat, such as the load of parts that were never seen alone.

The likelihood of a sum of Weibull hazards has no bound, since one of them can put all its mass on
the last failure. A shape with no failure of its own to prevent that is *unsupported*, and a maximum
is degenerate if such a shape has left the others far behind.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bivexp._base.matrices import diagonal, isolated
from bivexp._base.types import Array
from bivexp._fitting.curvature import NO_SLOPE
from bivexp._fitting.model import UNIDENTIFIED_SHAPE
from bivexp._fitting.newton import Optimum, maximize
from bivexp._fitting.surface import Modified, Objective, Surface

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


def unidentified_at(surface: Objective, x: Array) -> Array:
    """The coordinates, (k, B), that have no effect at x."""
    if surface.lower is None:
        return np.zeros(x.shape, dtype=bool)
    return surface.model.spec.unidentified(x <= surface.lower)


def without_effect(surface: Objective, optimum: Optimum) -> Array:
    """The coordinates, (k, B), that have no effect where a `climb` ended."""
    bounded, held = surface.model.ranges.bounded[: len(optimum.x), None], diagonal(optimum.hessian)
    return np.asarray(unidentified_at(surface, optimum.x) | (bounded & (held == -_HOLD)))


def unsupported_shapes(surface: Surface) -> Array:
    """Which Weibull shapes, (S, B), are in a sum of hazards and have no failure of their own."""
    spec = surface.model.spec
    in_sums, supported = spec.in_sums & spec.moves_c.any(1), spec.owns @ surface.required
    return np.asarray(in_sums[:, None] & ~supported)


def weibull_shapes_at(surface: Objective, x: Array) -> Array:
    """The Weibull shapes, (S, B), at x."""
    cs = surface.parametrisation.law(x[..., None]).steepness(-np.inf, np.inf)
    return np.array([np.broadcast_to(c, (x.shape[1], 1))[:, 0] for c in cs])


@dataclass(eq=False)
class _Restrained(Modified):
    """A surface on which unidentified shapes, `held` rates and degenerate points stay still."""

    unsupported: Array
    held: Array

    def is_degenerate(self, x: Array, margin: float = 1.0) -> Any:
        if not self.unsupported.any():
            return np.zeros(x.shape[1], dtype=bool)
        cs, size = weibull_shapes_at(self, x), len(self.model.free)
        acting = ~(self.model.spec.moves_c @ unidentified_at(self, x)[:size])
        steepest = (cs >= np.where(acting, cs, 0.0).max(0)) & (cs > margin * _STEEP)
        return (self.unsupported & acting & (steepest | (cs < _FLAT / margin))).any(0)

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        value, gradient, hessian = self.loglik(x)
        still = self.held | unidentified_at(self, x) | self.is_degenerate(x, _GIVE_UP)
        if self.model.spec.any_bounded:
            # On its bound, a slope within rounding error is none.
            least = (x <= self.lower) * 2 * NO_SLOPE * np.minimum(self.pairs, 1.0)
            flat = np.abs(gradient) + np.abs(diagonal(hessian)) <= least
            still |= flat & self.model.ranges.bounded[: len(x), None]
        # A slope downwards keeps a held rate exactly on its bound.
        gradient = np.where(self.held, -1.0, np.where(still, 0.0, gradient))
        return value, gradient, isolated(hessian, still, -_HOLD)


def climb(surface: Surface, start: Array, held: Array | None = None) -> Optimum:
    """`maximize`, which may end with the value `DEGENERATE`, or with shapes unidentified."""
    spec, size = surface.model.spec, len(surface.model.free)
    if not (spec.may_be_unidentified or spec.may_degenerate):
        return maximize(surface, start)
    nothing, zeros = np.zeros((2, *start.shape), dtype=bool)
    held = nothing if held is None else held
    restrained = _Restrained(surface, unsupported_shapes(surface), held)
    optimum = maximize(restrained, start)
    degenerate = restrained.is_degenerate(optimum.x)
    if (unidentified := without_effect(surface, optimum)).any():
        x = np.where(unidentified, np.log(UNIDENTIFIED_SHAPE), optimum.x)
        _, gradient, hessian = replace(restrained, held=nothing)(x)
        # Whichever way the likelihood slopes at this one shape, the rate stays at 0.
        zeros[:size] = spec.unidentified_by.T @ unidentified[:size]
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
