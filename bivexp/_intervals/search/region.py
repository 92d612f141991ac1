"""The extremes of an estimand over a likelihood region that may hold several local ones."""

from typing import NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.curvature import covariance
from bivexp._fitting.newton import Optimum
from bivexp._fitting.restarts import other_starts, vague_shapes
from bivexp._fitting.surface import Objective, Surface
from bivexp._intervals.estimands import Estimand
from bivexp._intervals.search.extremes import ACCURACY, Extremes, Found, Starts, search

#: A vague Weibull shape is tried at these logs: early failures, no ageing, and sharp wear-out.
_LOG_SHAPES = np.array([-2.5, 0.0, 2.5])
#: An extreme that still gains after so many rounds cannot be trusted, and counts as unbounded.
_ROUNDS = 6


class Doubts(NamedTuple):
    """Where the regions of B samples may hold other local extremes than those near the maximum.

    Attributes
    ----------
    multimodal : (B,) array of bool
        Whether the likelihood may have another maximum.
    rivals : (k, B, S) array
        Starting values that lead to any such maxima.
    vague : (k, B) array of bool
        The coordinates of which little is known.
    vague_cs : (k, B) array of bool
        Those among them that are Weibull shapes.
    """

    multimodal: Array
    rivals: Array
    vague: Array
    vague_cs: Array

    @classmethod
    def of(cls, surface: Surface, peak: Optimum, weight: Array | float) -> "Doubts":
        """The doubts around the `peak`; `weight` is that of one failure."""
        size, (vague, sets_c) = len(surface.model.free), np.zeros((2, *peak.x.shape), dtype=bool)
        if size:
            cov, found = covariance(peak, surface.lower, surface.pairs, weight)
            vague[:size] = vague_shapes(surface, cov, weight) | ~found
            sets_c[:size] = surface.model.spec.sets_c[:, None]
        multimodal, rivals = vague.any(0) & (not surface.single_peak), peak.x[..., None][..., :0]
        if multimodal.any():
            rivals = other_starts(surface, np.where(peak.converged, peak.x, surface.rough()))
        return cls(multimodal, rivals, vague, vague & sets_c)


def greatest_heights(
    surface: Objective, estimand: Estimand, extremes: Extremes, starts: Starts, doubts: Doubts
) -> Array:
    """The height of each extreme, from the `starts` and from more wherever there are `doubts`."""
    found = Found.nothing(len(doubts.vague), len(extremes.sample))
    search(surface, estimand, extremes, starts, found)

    again = np.flatnonzero(doubts.multimodal[extremes.sample])
    rivals = doubts.rivals[:, extremes.sample[again]]
    owners = again.repeat(rivals.shape[-1])
    search(surface, estimand, extremes, (owners, rivals.reshape(len(rivals), len(owners))), found)

    gaining = np.isfinite(found.heights) & doubts.vague_cs[:, extremes.sample].any(0)
    for _ in range(_ROUNDS):
        if not gaining.any():
            break
        before, vague = found.heights.copy(), doubts.vague_cs[:, extremes.sample] & gaining
        search(surface, estimand, extremes, _with_other_shapes(found.x, vague), found)
        gaining = np.isfinite(found.heights) & (found.heights > before + ACCURACY)
    return np.where(gaining, np.inf, found.heights)


def _with_other_shapes(x: Array, vague: Array) -> Starts:
    """Starting values: the points `x` with each `vague` shape in turn at each other trial value."""
    elsewhere = np.abs(x[..., None] - _LOG_SHAPES) > 1
    extreme, shape, trial = np.nonzero((vague[..., None] & elsewhere).swapaxes(0, 1))
    moved = x[:, extreme]
    moved[shape, np.arange(len(shape))] = _LOG_SHAPES[trial]
    return extreme, moved


def peak_at(surface: Surface, x: Array) -> Optimum:
    """The maxima of a surface, which are known to lie at x."""
    size = x.shape[1]
    return Optimum(x, *surface(x), np.ones(size, dtype=bool), np.zeros(size, dtype=int))


def profile_limits(
    surface: Surface,
    x: Array,
    weight: Array | float,
    estimand: Estimand,
    half_deviances: Array,
    sides: Array,
) -> Array:
    """The linked extremes, (ends, B, m), around the maxima at x.

    Each of the ends has one of `sides`, and `half_deviances` has the shape of the result. Where a
    half deviance is not positive, nothing is searched and the result is NaN.
    """
    ends, samples, which = wanted = np.nonzero(half_deviances > 0)
    result = np.full(half_deviances.shape, np.nan)
    with np.errstate(all="ignore"):
        peak = peak_at(surface, x)
        falls = half_deviances[wanted]
        extremes = Extremes(samples, which, sides[ends], peak.value[samples], falls)
        starts, doubts = (np.arange(len(samples)), x[:, samples]), Doubts.of(surface, peak, weight)
        result[wanted] = sides[ends] * greatest_heights(surface, estimand, extremes, starts, doubts)
    return result
