"""Standard errors of functions of the parameters, by the delta method."""

from collections.abc import Callable

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.newton import diagonal

_STEP = 1e-4


def square_root(cov: Array) -> Array:
    """The lower Cholesky factors of (k, k, B) matrices; NaN passes through."""
    root, rest = np.zeros(cov.shape), cov.copy()
    for i in range(len(cov)):
        pivot = np.maximum(rest[i, i], 1e-15 * cov[i, i])
        root[i:, i] = np.where(pivot == 0, 0.0, rest[i:, i] / np.sqrt(pivot))
        rest -= root[:, None, i] * root[:, i]
    return root


def effects(
    function: Callable[[Array], Array], center: Array, x: Array, cov: Array, signed: Array
) -> Array:
    """Independent sources of error, (k, B, m), in `function`, which is `center` at `x`.

    The variables are positive or 0, but for those that are `signed`. Differences are
    taken along the columns of the covariance's square root, whose effects add up in
    squares: strongly correlated parameters then cause no cancellation.
    """
    with np.errstate(all="ignore"):
        root = square_root(cov)
        signed = signed[:, None]
        zero = (x == 0) & ~signed
        relative = np.where((signed | zero)[:, None], 0.0, root / x[:, None])
        step = _STEP / np.maximum(np.abs(relative).max(0), 0.1)
        moves = np.array([step, -step])[:, None] * np.where(signed[:, None], root, relative)
        moves, origin = moves.swapaxes(0, 1), x[:, None, None]
        points = np.where(signed[:, None, None], origin + moves, origin * np.exp(moves))
    ahead, behind = function(points)
    with np.errstate(invalid="ignore"):
        changes = (ahead - behind) / (2 * step[..., None])
    moving = zero & (diagonal(cov) > 0)
    for i in np.flatnonzero(moving.any(1)):  # a rate of 0 can only move up
        samples = np.flatnonzero(moving[i])
        size = _STEP / 10 * np.sqrt(diagonal(cov)[i, samples])
        points = np.repeat(x[:, None, samples], 2, axis=1)
        points[i] = size, 2 * size
        near, far = function(points)
        with np.errstate(invalid="ignore"):
            slope = (4 * near - far - 3 * center[samples]) / (2 * size[:, None])
            changes[:, samples] += root[i][:, samples, None] * slope
    return np.where(np.isinf(center), 0.0, changes)


def combined(effects: Array) -> Array:
    """The standard error that independent `effects` add up to."""
    errors: Array = np.hypot.reduce(np.abs(effects), axis=0)
    return errors


def lower_at_zero(center: Array, error: Array, inner_error: Array, z: float) -> Array:
    """The lower limit of −log(cumulative hazard) from a fit that has a rate at 0.

    Such a rate adds to the hazard, where the log scale would multiply it, and a short
    mission's reliability would have a limit of 0. So the hazard's limit is at most that
    from `inner_error`, which holds those rates still, raised by what a count of zero
    allows: less than 2z standard errors.
    """
    limit: Array = center - np.minimum(z * error, z * inner_error + np.log1p(2 * z * error))
    return limit
