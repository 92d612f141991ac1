"""Newton–Raphson in a trust region, with lower bounds, for a batch of problems.

Points have shape (k, B). Every problem takes its own steps and stops on its own, so
its result does not depend on the others in the batch.
"""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.masks import every, some, subset
from bivexp._base.matrices import diagonal, isolated, solved
from bivexp._base.types import Array
from bivexp._fitting.surface import Objective

MAX_ITERATIONS = 300

#: The coordinates are logs, so a step of this size is a relative error in the parameters.
_TOLERANCE = 1e-8
#: A run that rounding error stops has still converged if its last step is below this.
_LOOSE_TOLERANCE = 1e-5
#: Over a step this short, a log-likelihood is quadratic to within a percent.
_SHORT = 0.03
#: Beyond this, the squares of the parameters leave the range of floats.
FARTHEST = 330.0
#: The rounding error of a log-likelihood, relative to its size and its number of terms.
_ROUNDING = 1e-13
#: The trust radius: at the start, at most, and where it is too small to move a float.
_FIRST_RADIUS, _WIDEST_RADIUS, _NO_RADIUS = 2.0, 20.0, 1e-12
#: Steps that gain nothing and do not shrink, on a ridge or in noise, before a run is ended.
_STALLS = 3
#: Runs that still gain are checked for having gone too far only this often, to save time.
_CHECK_EVERY = 10


class Optimum(NamedTuple):
    """Where the iteration stopped."""

    x: Array
    value: Array
    gradient: Array
    hessian: Array
    converged: Array
    iterations: Array

    def put(self, samples: Any, other: "Optimum") -> None:
        """Overwrite the results of some of the problems."""
        for field, values in zip(self, other, strict=True):
            field[..., samples] = values


def _damped(curvature: Array, gradient: Array, radius: Array) -> Array:
    """A step uphill that is at most `radius` along each principal direction."""
    values, vectors = np.linalg.eigh(curvature.T)
    slopes, radius = np.einsum("bij,ib->bj", vectors, gradient), radius[:, None]
    lengths = np.abs(slopes) / (np.abs(values) + np.abs(slopes) / radius + 1e-300)
    # A saddle has no slope to follow, but any move along such a direction gains.
    convex = values < -1e-9 * np.abs(values).max(1, keepdims=True)
    lengths = np.where(convex, np.maximum(lengths, radius / 8), lengths)
    step: Array = np.einsum("bij,bj->ib", vectors, np.copysign(lengths, slopes))
    return step


def _step(
    x: Array, gradient: Array, hessian: Array, lower: Array | None, radius: Array
) -> tuple[Array, Array, Array]:
    """The next step, its largest component, and whether it is Newton's own."""
    curvature, pull, pinned = -hessian, gradient, None
    if lower is not None:
        # A coordinate whose own Newton step would cross its bound goes there alone.
        room = x - lower
        pinned = (gradient < 0) & (room * np.abs(diagonal(curvature)) <= -gradient)
        curvature = isolated(curvature, pinned, 1.0)
        pull = np.where(pinned, 0.0, gradient)
    step = solved(curvature, pull)
    size = np.abs(step).max(0, initial=0.0)
    pure = size <= radius
    if every(pure) and pinned is None:
        return step, size, pure
    if not every(pure):
        rest = ~pure
        step[:, rest] = _damped(curvature[..., rest], pull[:, rest], radius[rest])
    if pinned is not None:
        step = np.where(pinned, -np.minimum(room, radius), step)
    return step, np.abs(step).max(0, initial=0.0), pure


class _Runs(NamedTuple):
    """The problems that are still climbing; `live` are their places in the batch."""

    live: Array
    x: Array
    value: Array
    gradient: Array
    hessian: Array
    radius: Array
    last_size: Array
    stalls: Array

    @classmethod
    def starting(cls, function: Objective, x: Array) -> "_Runs":
        value, gradient, hessian = function(x)
        valid = np.isfinite(value + hessian.sum((0, 1)))
        if not every(valid):  # a flat function stops at once
            value = np.where(valid, value, -np.inf)
            gradient, hessian = np.where(valid, gradient, 0), np.where(valid, hessian, 0)
        zeros = np.zeros(len(value))
        history = (zeros + _FIRST_RADIUS, zeros + np.inf, zeros)
        return cls(np.arange(len(value)), x, value, gradient, hessian, *history)

    def moved(
        self, function: Objective, trial: Array, size: Array, pure: Array, noise: Array
    ) -> "_Runs":
        """The runs at `trial` where that is no lower, with the trust radius adjusted."""
        value, gradient, hessian = function(trial)
        better = (value >= self.value - noise) & np.isfinite(value + hessian.sum((0, 1)))
        if every(better & pure):
            return _Runs(self.live, trial, value, gradient, hessian, self.radius, size, self.stalls)
        wider = np.where(pure, self.radius, np.clip(3 * size, self.radius, _WIDEST_RADIUS))
        return self._replace(
            x=np.where(better, trial, self.x),
            value=np.where(better, value, self.value),
            gradient=np.where(better, gradient, self.gradient),
            hessian=np.where(better, hessian, self.hessian),
            radius=np.where(better, wider, np.minimum(size, self.radius) / 4),
            last_size=size,
        )


def maximize(function: Objective, start: Array, enough: float = 0.0) -> Optimum:
    """Climb from `start` to a maximum, or until the function is flat.

    If only the height matters, a short Newton step that gains less than `enough` ends a run,
    and its gain is added to the value.
    """
    runs, result = _Runs.starting(function, start), None
    for iteration in range(1, MAX_ITERATIONS + 1):
        live, x, value, gradient, hessian, radius, last_size, stalls = runs
        lower = function.lower
        step, size, pure = _step(x, gradient, hessian, lower, radius)
        trial = x + step if lower is None else np.maximum(x + step, lower)
        noise = _ROUNDING * (function.pairs + np.abs(value))
        gain = (gradient * step).sum(0)
        slight = gain <= 10 * noise
        done = slight & (size <= _TOLERANCE)
        if enough:
            close = pure & (gain < enough) & (size < _SHORT)
            done, value = done | close, value + np.where(close, gain / 2, 0.0)
        if not every(done) and (some(slight) or iteration % _CHECK_EVERY == 0):
            stalls += slight & (size >= last_size / 2)
            done |= (stalls >= _STALLS) | (radius < _NO_RADIUS) | (iteration == MAX_ITERATIONS)
            done |= (np.abs(x) > FARTHEST).any(0)
        if some(done):
            converged = pure & slight & (size <= _LOOSE_TOLERANCE)
            final, counts = np.where(converged, trial, x), np.full(len(live), iteration)
            state = Optimum(final, value, gradient, hessian, converged, counts)
            if result is None:
                result = state
            else:
                result.put(live[done], subset(state, ..., done))
            if every(done):
                break
            keep = np.flatnonzero(~done)
            function, runs = function.take(keep), subset(runs, ..., keep)
            trial, size, pure, noise = trial[:, keep], size[keep], pure[keep], noise[keep]
        runs = runs.moved(function, trial, size, pure, noise)
    assert result is not None
    return result
