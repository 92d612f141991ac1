"""Standard errors of functions of the parameters, by the delta method."""

from collections.abc import Callable

import numpy as np

from bivexp._base.matrices import diagonal, square_root
from bivexp._base.types import Array
from bivexp._fitting.solution import Solution

#: The relative step of a central difference, at which truncation and rounding are both small.
_STEP = 1e-4


def effects(function: Callable[[Array], Array], center: Array, solution: Solution) -> Array:
    """Independent sources of error, (k, B, m), in `function`, which is `center` at the estimates.

    Differences are taken along the columns of the covariance's square root, whose effects add up
    in squares: strongly correlated parameters then cause no cancellation.
    """
    x, cov, inward = solution.estimates, solution.cov, solution.inward
    with np.errstate(all="ignore"):
        root, signed = square_root(cov), solution.model.signed[:, None]
        at_end = (inward != 0) | solution.unidentified
        relative = np.where((signed | at_end)[:, None], 0.0, root / x[:, None])
        step = _STEP / np.maximum(np.abs(relative).max(0), 0.1)
        moves = np.array([step, -step])[:, None] * np.where(signed[:, None], root, relative)
        moves, origin = moves.swapaxes(0, 1), x[:, None, None]
        points = np.where(signed[:, None, None], origin + moves, origin * np.exp(moves))
    ahead, behind = function(points)
    with np.errstate(invalid="ignore"):
        changes = (ahead - behind) / (2 * step[..., None])
    for i in np.flatnonzero(inward.any(1)):  # from the end of its range, it can only move one way
        samples = np.flatnonzero(inward[i])
        size = _STEP / 10 * (inward * np.sqrt(diagonal(cov)))[i, samples]
        points = np.repeat(x[:, None, samples], 2, axis=1)
        points[i] += size, 2 * size
        near, far = function(points)
        with np.errstate(invalid="ignore"):
            slope = (4 * near - far - 3 * center[samples]) / (2 * size[:, None])
            changes[:, samples] += root[i][:, samples, None] * slope
    return np.where(np.isinf(center), 0.0, changes)


def combined(effects: Array) -> Array:
    """The standard error that independent `effects` add up to."""
    errors: Array = np.hypot.reduce(np.abs(effects), axis=0)
    return errors
