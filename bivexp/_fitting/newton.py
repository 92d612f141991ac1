"""Newton–Raphson in a trust region, with lower bounds, for a batch of problems.

Points have shape (k, B). Every problem takes its own steps and stops on its own, so
its result does not depend on the others in the batch.
"""

from functools import cache
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from scipy.linalg import lapack

from bivexp._base.types import Array

MAX_ITERATIONS = 300

#: The coordinates are logs, so this is a relative error in the parameters.
_TOLERANCE = 1e-8
#: Beyond this, the squares of the parameters leave the range of floats.
_FARTHEST = 330.0


class Problem(Protocol):
    """A function to maximise."""

    @property
    def lower(self) -> Array | None:
        """The lower bounds, 0 or −inf; None if all are −inf."""

    @property
    def pairs(self) -> Array:
        """The number of terms in each function, which sets its rounding error."""

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        """The value, gradient and Hessian."""

    def take(self, samples: Array) -> Self:
        """Some of the problems, which may repeat."""


class Optimum(NamedTuple):
    """Where the iteration stopped."""

    x: Array
    value: Array
    gradient: Array
    hessian: Array
    converged: Array
    iterations: Array

    def take(self, samples: Any) -> "Optimum":
        """The results of some of the problems."""
        return Optimum._make(field[..., samples] for field in self)

    def put(self, samples: Any, other: "Optimum") -> None:
        """Overwrite the results of some of the problems."""
        for field, values in zip(self, other, strict=True):
            field[..., samples] = values


_identity = cache(np.eye)


def inverse(matrix: Array) -> Array:
    """The inverses of symmetric (k, k, B) matrices; NaN unless positive definite."""
    size, _, samples = matrix.shape
    if samples == 1 and size:
        _, solution, info = lapack.dposv(matrix[..., 0], _identity(size))
        return np.full(matrix.shape, np.nan) if info else solution[..., None]
    # The sweep operator: numpy's own routines are slow on many small matrices, and
    # raise for the whole batch if one of them fails.
    swept = matrix.copy()
    for i in range(size):
        column = swept[i].copy()
        pivot = np.where(column[i] > 0, 1 / column[i], np.nan)
        row = column * pivot
        swept -= column[:, None] * row
        swept[i] = swept[:, i] = row
        swept[i, i] = -pivot
    return -swept


def diagonal(matrix: Array) -> Array:
    """A writable view, (k, B), of the diagonals of (k, k, B) matrices."""
    view = matrix.diagonal().T
    view.setflags(write=matrix.flags.writeable)
    return view


def isolated(matrix: Array, mask: Array, values: Any) -> Array:
    """The matrices with the masked rows and columns 0 but for `values` on the diagonal."""
    result = np.where(mask | mask[:, None], 0.0, matrix)
    diagonal(result)[...] = np.where(mask, values, diagonal(result))
    return result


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
    step = (inverse(curvature) * pull).sum(1)
    size = np.abs(step).max(0, initial=0.0)
    pure = size <= radius
    if pure.all() and pinned is None:
        return step, size, pure
    if not pure.all():
        rest = ~pure
        step[:, rest] = _damped(curvature[..., rest], pull[:, rest], radius[rest])
    if pinned is not None:
        step = np.where(pinned, -np.minimum(room, radius), step)
    return step, np.abs(step).max(0, initial=0.0), pure


def maximize(problem: Problem, start: Array) -> Optimum:
    """Climb from `start` to a maximum, or until the function is flat."""
    x, samples = start, start.shape[1]
    value, gradient, hessian = problem(x)
    valid = np.isfinite(value + hessian.sum((0, 1)))
    if not valid.all():  # a flat function stops at once
        value = np.where(valid, value, -np.inf)
        gradient, hessian = np.where(valid, gradient, 0), np.where(valid, hessian, 0)
    radius, previous = np.full(samples, 2.0), np.full(samples, np.inf)
    stalls = np.zeros(samples, dtype=int)
    result, live = None, np.arange(samples)
    for iteration in range(1, MAX_ITERATIONS + 1):
        lower = problem.lower
        step, size, pure = _step(x, gradient, hessian, lower, radius)
        noise = 1e-13 * (problem.pairs + np.abs(value))
        gain = (gradient * step).sum(0)
        trial = x + step if lower is None else np.maximum(x + step, lower)
        slight = gain <= 10 * noise
        if slight.any() or iteration % 10 == 0:
            # Steps that gain nothing and do not shrink: a ridge, or rounding error.
            stalls += slight & (size >= previous / 2)
            done = (slight & (size <= _TOLERANCE)) | (stalls > 2) | (radius < 1e-12)
            done |= (np.abs(x) > _FARTHEST).any(0) | (iteration == MAX_ITERATIONS)
            if done.any():
                converged = pure & slight & (size <= 1e-5)
                counts = np.full(len(live), iteration)
                final = np.where(converged, trial, x)
                state = Optimum(final, value, gradient, hessian, converged, counts)
                if result is None:
                    result = state
                else:
                    result.put(live[done], state.take(done))
                if done.all():
                    break
                keep = np.flatnonzero(~done)
                problem, live = problem.take(keep), live[keep]
                (x, value, gradient, hessian, trial, radius, stalls, size, noise, pure) = (
                    array[..., keep]
                    for array in (
                        *(x, value, gradient, hessian, trial),
                        *(radius, stalls, size, noise, pure),
                    )
                )
        new = problem(trial)
        better = (new[0] >= value - noise) & np.isfinite(new[0] + new[2].sum((0, 1)))
        previous = size
        if better.all():
            x, (value, gradient, hessian) = trial, new
            if pure.all():
                continue
        else:
            x, value, gradient, hessian = (
                np.where(better, one, other)
                for one, other in zip((trial, *new), (x, value, gradient, hessian), strict=True)
            )
        wider = np.where(pure, radius, np.clip(3 * size, radius, 20.0))
        radius = np.where(better, wider, np.minimum(size, radius) / 4)
    assert result is not None
    return result
