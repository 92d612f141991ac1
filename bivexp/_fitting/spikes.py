"""Climbs where a Weibull shape may have no effect, or may run up a spike.

A shape has no effect once the rates that it acts on are 0. And the likelihood of a sum of
Weibull hazards has no bound: one of them can shrink to a spike on the last failure. A shape
with no failure of its own to hold it is therefore suspect, and a maximum is *proper* only if
no such shape has left the others far behind.
"""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.matrices import isolated
from bivexp._base.types import Array
from bivexp._fitting.model import IDLE
from bivexp._fitting.newton import Optimum, maximize
from bivexp._fitting.surface import Surface

#: A suspect shape makes a spike above the first of these, if it is also above all others.
#: Below the second it makes one at birth.
_STEEP, _FLAT = 10.0, 0.01
#: A climb ends once it is this many times beyond those.
_GIVE_UP = 2.0
#: A suspect shape is tried from each of these.
_TRIED = np.array([0.4, 1.5, 5.0])
#: The curvature that holds a coordinate still, and leaves it no variance to speak of.
_HOLD = 1e8
#: What a climb that ends on a spike counts for: less than any other, but not impossible.
ON_A_SPIKE = -1e300


def idle_at(surface: Surface, x: Array) -> Array:
    """The coordinates, (k, B), that have no effect at x."""
    idles, idle = surface.model.form.idles, np.zeros(x.shape, dtype=bool)
    if surface.lower is not None:
        idle[: len(idles)] = idles @ (x <= surface.lower)[: len(idles)]
    return idle


def suspects_of(surface: Surface) -> Array:
    """Which Weibull shapes, (S, B), are in a sum of hazards and have no failure of their own."""
    form = surface.model.form
    suspects: Array = (form.in_sums & form.moves_c.any(1))[:, None] & ~(
        form.owns @ surface.required()
    )
    return suspects


class _Tamed(NamedTuple):
    """A surface on which idle shapes and rates `held` at 0 stay still, and all do on a spike."""

    surface: Surface
    suspects: Array
    held: Array

    @property
    def lower(self) -> Array | None:
        return self.surface.lower

    @property
    def pairs(self) -> Array:
        return self.surface.pairs

    def on_spike(self, x: Array, margin: float = 1.0) -> Any:
        if not self.suspects.any():
            return np.zeros(x.shape[1], dtype=bool)
        law = self.surface.chart.law(x[..., None])
        cs = np.array(np.broadcast_arrays(*law.steepness(-np.inf, np.inf), x[0, :, None]))[
            :-1, :, 0
        ]
        acting = ~(self.surface.model.form.moves_c @ idle_at(self.surface, x)[: self._size])
        steepest = (cs >= np.where(acting, cs, 0.0).max(0)) & (cs > margin * _STEEP)
        return (self.suspects & acting & (steepest | (cs < _FLAT / margin))).any(0)

    @property
    def _size(self) -> int:
        return len(self.surface.model.free)

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        value, gradient, hessian = self.surface(x)
        still = self.held | idle_at(self.surface, x) | self.on_spike(x, _GIVE_UP)
        # A slope downwards keeps a held rate exactly on its bound.
        gradient = np.where(self.held, -1.0, np.where(still, 0.0, gradient))
        return value, gradient, isolated(hessian, still, -_HOLD)

    def take(self, samples: Array) -> "_Tamed":
        return _Tamed(self.surface.take(samples), self.suspects[:, samples], self.held[:, samples])


def climb(surface: Surface, start: Array, held: Array | None = None) -> Optimum:
    """`maximize`, with the value `ON_A_SPIKE` where it ends on one, and idle shapes at `IDLE`."""
    form = surface.model.form
    if not (form.may_idle or form.may_spike):
        return maximize(surface, start)
    nothing = np.zeros(start.shape, dtype=bool)
    tamed = _Tamed(surface, suspects_of(surface), nothing if held is None else held)
    optimum = maximize(tamed, start)
    spikes, idle = tamed.on_spike(optimum.x), idle_at(surface, optimum.x)
    if idle.any():
        x = np.where(idle, np.log(IDLE), optimum.x)
        _, gradient, hessian = tamed._replace(held=nothing)(x)
        # Whichever way the likelihood slopes at this one shape, the rate stays at 0.
        zeros = nothing.copy()
        zeros[: len(form.idles)] = form.idles.T @ idle[: len(form.idles)]
        gradient = np.where(zeros & (x <= surface.lower), -np.abs(gradient), gradient)
        optimum = optimum._replace(x=x, gradient=gradient, hessian=hessian)
    value = np.where(spikes, ON_A_SPIKE, optimum.value)
    return optimum._replace(value=value, converged=optimum.converged & ~spikes)


def starts_for(surface: Surface, shape: int) -> tuple[Array, Array]:
    """Points, (k, B, S), that try a suspect Weibull shape, and which coordinates each holds.

    At the last of them its rates are held at 0, if they may be.
    """
    form, rough = surface.model.form, surface.rough()
    coordinate, points = form.moves_c[shape].argmax(), np.dstack([rough] * (len(_TRIED) + 1))
    points[coordinate] = np.log([*_TRIED, IDLE])
    held = np.zeros(points.shape, dtype=bool)
    if surface.lower is not None:
        rates = np.flatnonzero(form.idles[coordinate])
        held[rates, :, -1] = surface.lower[rates] == 0
    return np.where(held, 0.0, points), held
