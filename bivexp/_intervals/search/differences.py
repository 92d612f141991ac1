"""The gradient and Hessian of a function of a surface's coordinates, by differences."""

from collections.abc import Callable
from functools import cache

import numpy as np

from bivexp._base.matrices import diagonal, transformed
from bivexp._base.types import Array
from bivexp._fitting.surface import Parametrisation

#: At this step the gradient is good to 1e-8, and the Hessian to what Newton's method needs.
_STEP = 1e-4
#: Near a bound, where a log is steep, the step is at most this share of the room, but at
#: least what rounding allows.
_SHARE_OF_ROOM, _SMALLEST_STEP = 1e-3, 1e-7


@cache
def _stencil(size: int) -> tuple[Array, Array, Array]:
    """The moves, (k, S): none, up each axis, down each, and up each of the pairs returned."""
    axes, (rows, columns) = np.eye(size), np.triu_indices(size, 1)
    moves = np.hstack([np.zeros((size, 1)), axes, -axes, axes[:, rows] + axes[:, columns]])
    return moves, rows, columns


def stencil_size(size: int) -> int:
    """How many points a function of `size` coordinates is evaluated at."""
    return 2 + size * (size + 3) // 2


def derivatives(
    function: Callable[[Array], Array],
    x: Array,
    parametrisation: Parametrisation,
    covariates: Array | None,
) -> tuple[Array, Array, Array]:
    """The value (P,), gradient and Hessian at x, (k, P), of a function of the law at `covariates`.

    `function` takes points of shape (k, P, S), none of them out of bounds, and gives (P, S).
    """
    directions, lower = parametrisation.directions(covariates), parametrisation.lower
    if directions is None:
        return _along_axes(function, x, lower)
    size, shapes = directions.shape[1], len(parametrisation.model.free)
    origin = np.zeros((size, x.shape[1]))
    origin[:shapes] = x[:shapes]

    def along_directions(points: Array) -> Array:
        moved = np.einsum("kdp,dps->kps", directions[shapes:], points)
        return function(np.concatenate([points[:shapes], x[shapes:, :, None] + moved]))

    value, gradient, hessian = _along_axes(
        along_directions, origin, None if lower is None else lower[:size]
    )
    return value, (directions * gradient).sum(1), transformed(hessian, directions)


def _along_axes(
    function: Callable[[Array], Array], x: Array, lower: Array | None
) -> tuple[Array, Array, Array]:
    size = len(x)
    moves, rows, columns = _stencil(size)
    step, middle = np.full(x.shape, _STEP), x
    if lower is not None:
        step = np.clip(_SHARE_OF_ROOM * (x - lower), _SMALLEST_STEP, _STEP)
        middle = np.maximum(x, lower + 2 * step)
    points = middle[..., None] + step[..., None] * moves[:, None]
    if middle is not x:
        points = np.dstack([points, x])
    values = np.full(points.shape[1:], function(points)).T
    changes = values[1:] - values[0]
    up, down, both = changes[:size], changes[size : 2 * size], changes[2 * size :][: len(rows)]
    hessian = np.empty((size, *x.shape))
    diagonal(hessian)[...] = (up + down) / step**2
    cross = (both - up[rows] - up[columns]) / (step[rows] * step[columns])
    hessian[rows, columns] = hessian[columns, rows] = cross
    return values[0 if middle is x else -1], (up - down) / (2 * step), hessian
