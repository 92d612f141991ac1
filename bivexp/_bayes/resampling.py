"""Equally weighted draws from a weighted sample, with little noise added."""

import numpy as np
from scipy import spatial

from bivexp._base.types import Array

#: The draws are made in so many runs, each the best of that many tries.
_RUNS, _TRIES = 64, 16
#: The shares below the quantiles that the draws should keep.
_QUANTILES = [0.025, 0.05, 0.95, 0.975]


def _balancing_variables(values: Array, weights: Array) -> Array:
    """Each of the `values`, (k, n), and its side of each quantile, as standardised columns."""
    quantiles = np.quantile(values, _QUANTILES, axis=1, weights=weights, method="inverted_cdf")
    below = (values <= quantiles[..., None]).reshape(-1, len(weights))
    columns = np.vstack([values / np.abs(values).max(1, keepdims=True), below]).T
    columns -= weights @ columns
    spreads = np.sqrt(weights @ columns**2)
    standardised: Array = columns / np.where(spreads > 0, spreads, 1.0)
    return standardised


def resample(
    points: Array, values: Array, weights: Array, size: int, rng: np.random.Generator
) -> Array:
    """Which of the `points`, (n, k), make up `size` draws, in random order.

    This is systematic resampling in the order of a k-d tree, so that a point that is left out has
    a neighbour that is drawn. It is balanced: each run takes the random start that keeps the means
    and quantiles of the `values`, (k, n), nearest to the weighted ones.
    """
    (kept,) = np.nonzero(weights)
    order = kept[spatial.KDTree(points[kept], leafsize=1).indices]
    weights = weights[order] / weights.sum()
    variables, totals = _balancing_variables(values[:, order], weights), np.cumsum(weights)
    # What the points up to each should add to the sums of those variables.
    due = size * np.cumsum(weights[:, None] * variables, axis=0)
    sums, draws = np.zeros(variables.shape[1]), []
    for run in np.array_split(np.arange(size), min(_RUNS, size)):
        tries = np.searchsorted(totals[:-1], (run + rng.random((_TRIES, 1))) / size)
        each = sums + variables[tries].sum(1)
        target = due[np.searchsorted(totals[:-1], (run[-1] + 1) / size)]
        best = np.argmin(((each - target) ** 2).sum(1))
        sums = each[best]
        draws.append(order[tries[best]])
    return rng.permutation(np.concatenate(draws))
