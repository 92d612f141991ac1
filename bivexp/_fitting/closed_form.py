"""Estimates that are a count over an exposure."""

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.objective import Objective


def exists(objective: Objective) -> bool:
    """Whether the likelihood is a product of one Poisson factor for each free shape."""
    separable = objective.model.structure.exponents is not None
    return separable and not objective.likelihood.terms


def totals(objective: Objective, counts: Array, exposure: Array) -> tuple[Array, Array]:
    """Each free shape's count and exposure, (k, B), from those of the five rates."""
    model = objective.model
    governed = model.structure.affects[:5].T.astype(float)
    if model.structure.linear is not None:
        return governed @ counts, model.structure.linear[:5].T @ exposure
    factors = objective.chain_at(np.ones((len(governed), counts.shape[1])))[:5]
    return governed @ counts, governed @ (factors * exposure)


def estimate(objective: Objective, counts: Array, exposure: Array) -> Array:
    """The free shapes that maximise Σ count·log(rate) − Σ rate·exposure."""
    exponents = objective.model.structure.exponents
    assert exponents is not None
    count, time = totals(objective, counts, exposure)
    power = exponents.sum(0) / (exponents != 0).sum(0)
    shapes: Array = (count / time) ** (1 / power[:, None])
    return shapes
