"""The covariance at a maximum, and whether the point is a proper maximum at all."""

import numpy as np

from bivexp._base.masks import some
from bivexp._base.matrices import diagonal, inverse, isolated
from bivexp._base.types import Array
from bivexp._fitting.newton import Optimum

#: A log with a larger variance than this is not estimated, but on its way to infinity.
_ABSURD_VARIANCE = 1e7
#: Collinearity inflates a variance. Beyond this factor, rounding decides the inverse.
_ABSURD_INFLATION = 1e11
#: A slope that is smaller than this is rounding error, and holds nothing on its bound.
NO_SLOPE = 1e-7
#: On its bound a coordinate's unit is below one standard error, by at most √pairs. A
#: variance this many times beyond that comes from a matrix that is as good as singular.
_BOUND_INFLATION = 1e3


def on_bound(optimum: Optimum, lower: Array | None, weight: Array | float) -> Array:
    """Which coordinates the likelihood presses against their lower bounds."""
    if lower is None:
        return np.zeros(optimum.x.shape, dtype=bool)
    pressed: Array = (optimum.x == lower) & (optimum.gradient < -NO_SLOPE * weight)
    return pressed


def _identified(information: Array, cov: Array, weight: Array | float) -> Array:
    """Whether no log has an absurd variance and no two shapes are collinear."""
    variance = diagonal(cov)
    inflation = variance * diagonal(information)
    sane = ((variance * weight < _ABSURD_VARIANCE) & (inflation < _ABSURD_INFLATION)).all(0)
    return np.asarray(sane)


def covariance(
    optimum: Optimum, lower: Array | None, pairs: Array, weight: Array | float
) -> tuple[Array, Array]:
    """The covariance of x, and whether each point is a strict maximum.

    `weight` is the smallest weight of a row. A shape on its bound keeps its row of the
    observed information. Where that leaves the matrix singular, as when the likelihood
    is exp(−rate·exposure), the shape gets that exponential's variance instead.
    """
    information = -optimum.hessian
    if lower is None:
        cov = inverse(information)
        return cov, optimum.converged & _identified(information, cov, weight)
    gradient, held = optimum.gradient, on_bound(optimum, lower, weight)
    diagonal(information)[...] += gradient  # the curvature in the shapes, not their logs
    cov = inverse(information)
    usable = _identified(information, cov, weight)
    if not some(held):
        return cov, optimum.converged & usable
    reduced = isolated(information, held, gradient**2 + np.abs(diagonal(information)))
    reduced_cov = inverse(reduced)
    strict = _identified(reduced, np.where(held, 0.0, reduced_cov), weight)
    usable &= (diagonal(cov) * held < _BOUND_INFLATION * np.maximum(pairs, 1 / pairs)).all(0)
    return np.where(usable, cov, reduced_cov), optimum.converged & strict
