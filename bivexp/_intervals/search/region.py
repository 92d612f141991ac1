"""The extremes of a target where the log-likelihood is within a drop of a solution's maximum."""

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.curvature import covariance
from bivexp._fitting.newton import Optimum
from bivexp._fitting.restarts import is_weak, other_starts
from bivexp._fitting.surface import Surface
from bivexp._intervals.estimands import Target
from bivexp._intervals.search.extremes import Searches, best_of, farthest


def in_doubt(surface: Surface, peak: Optimum, weight: Array | float) -> Array:
    """Which samples may have a region with more than the one `peak`."""
    if surface.single_peak or not surface.model.free:
        return np.zeros(len(peak.value), dtype=bool)
    cov, found = covariance(peak, surface.lower, surface.pairs, weight)
    doubt: Array = ~found | is_weak(surface, cov, weight)
    return doubt


def peak_at(surface: Surface, x: Array) -> Optimum:
    """The maxima of a surface, which are known to lie at x."""
    size = x.shape[1]
    return Optimum(x, *surface(x), np.ones(size, dtype=bool), np.zeros(size, dtype=int))


def extremes(
    surface: Surface, x: Array, weight: Array | float, target: Target, drops: Array, sides: Array
) -> Array:
    """The linked extremes, (ends, B, m), around the maxima at x.

    Each of the ends has one of `sides`, and `drops` has the shape of the result. Where a
    drop is not positive, nothing is searched and the result is NaN.
    """
    wanted = np.nonzero(drops > 0)
    ends, samples, which = wanted
    with np.errstate(all="ignore"):
        peak = peak_at(surface, x)
        doubt = in_doubt(surface, peak, weight)
    searches = Searches(
        samples, which, sides[ends], peak.value[samples], drops[wanted], x[:, samples]
    )
    heights = farthest(surface, target, searches).heights
    again = np.flatnonzero(doubt[samples])
    if again.size:
        points = other_starts(surface, x)[:, samples[again]]
        again = np.repeat(again, points.shape[-1])
        rivals = searches.take(again)._replace(start=points.reshape(len(x), -1))
        heights = np.maximum(
            heights, best_of(farthest(surface, target, rivals).heights, again, len(heights))
        )
    result = np.full(drops.shape, np.nan)
    result[wanted] = searches.side * heights
    return result
