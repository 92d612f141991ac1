"""The covariance at a maximum, and whether the point is a proper maximum at all."""

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.newton import Optimum, diagonal, inverse, isolated


def _identified(information: Array, cov: Array, weight: Array | float) -> Array:
    """Whether no log has an absurd variance and no two shapes are collinear."""
    variance = diagonal(cov)
    sane = (variance * weight < 1e7) & (variance * diagonal(information) < 1e11)
    return np.asarray(sane.all(0))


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
    gradient = optimum.gradient
    diagonal(information)[...] += gradient  # the curvature in the shapes, not their logs
    cov = inverse(information)
    held = (optimum.x == lower) & (gradient < -1e-7 * weight)
    reduced = isolated(information, held, gradient**2 + np.abs(diagonal(information)))
    reduced_cov = inverse(reduced)
    strict = _identified(reduced, np.where(held, 0.0, reduced_cov), weight)
    usable = _identified(information, cov, weight)
    usable &= (diagonal(cov) * held < 1e3 * np.maximum(pairs, 1 / pairs)).all(0)
    return np.where(usable, cov, reduced_cov), optimum.converged & strict


def flat_direction(optimum: Optimum, lower: Array | None, start: Array) -> Array:
    """How each coordinate is involved where there is no strict maximum, (k, B).

    It is 1 or −1 if it runs off upwards or downwards, NaN if it is merely undetermined,
    and 0 if it is not involved.
    """
    information = np.nan_to_num(-optimum.hessian, posinf=0.0, neginf=0.0)
    moved = optimum.x - start
    held = np.zeros(moved.shape, dtype=bool)
    if lower is not None:
        held = (optimum.x == lower) & (optimum.gradient < -1e-7)
    top = np.abs(information).max((0, 1)) + 1
    values, vectors = np.linalg.eigh(isolated(information, held, top).T)
    flat = values <= np.maximum(values[:, :1], 1e-6)
    share = np.sqrt((vectors**2 * flat[:, None]).sum(-1)).T
    involved = ((share > 0.3 * share.max(0)) | (np.abs(moved) > 15)) & ~held
    runs = (np.abs(moved) > 1.5) & ~optimum.converged
    return np.where(involved, np.where(runs, np.sign(moved), np.nan), 0.0)
