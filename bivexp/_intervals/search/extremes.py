"""How far an estimand can go while the log-likelihood stays above a level, by local searches.

A *height* is the estimand on the scale of its link, times the side, so that each search climbs.
The *room* is how far the log-likelihood is above the level. The constants that end a search
are calibrated on the tests of the profile, which hold to 1e-6, and of invariance.
"""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.masks import subset
from bivexp._base.parallel import chunk_size
from bivexp._base.progress import count_step
from bivexp._base.types import Array
from bivexp._fitting.surface import Objective
from bivexp._intervals.estimands import Estimand, OnSurface
from bivexp._intervals.search.differences import derivatives, stencil_size
from bivexp._intervals.search.step import Point, Step, next_step

#: The accuracy that limits keep, on the scale of the link.
ACCURACY = 1e-3
#: A coordinate that goes this far beyond 0 and its start, as a log, is on its way to infinity.
_REACH = 40.0
#: Every search starts this far above a bound, where the log of a hazard may be infinite.
_INSIDE = 1e-3
#: A regular search takes about five steps, and one that runs to its reach some thirty.
_MAX_ITERATIONS = 150
#: A search has converged at a Newton step that is this short and gains this share of the half
#: deviance, since where that leads is known to third order.
_SHORT, _LAST_GAIN = 3e-2, 1e-4
#: A step counts as Newton's within this share of the half deviance from the level, if it changes
#: the multiplier by less than that share.
_NEAR_LEVEL, _STEADY = 3e-2, 0.5
#: A step that succeeds lets the next be this much longer, and one that fails is cut by that.
_GROWTH, _CUT = 3, 4
#: It has settled when a step would change the height by this share of its size.
_TOLERANCE = 1e-7
#: It has met the rounding error when it had to cut its step to this share.
_NO_STEP = 1e-5
#: A point counts as on the level within this share of the half deviance.
_ON_LEVEL = 1e-4
#: A search is given up if this many more Newton steps like its last would not make it the best.
_HOPELESS = 10.0
#: Where the level is never met, the multiplier goes to 0, or to infinity if bounds stop the
#: estimand. It is taken to do so once it has moved by this factor.
_TAU_RANGE = 1e6
#: An estimand has no bound if more than this share of its rise so far is still to come at the
#: reach. One that is linear in a coordinate has all of it to come; a bounded one, about 1/40.
_STILL_RISING = 0.25
#: But not if what is to come is below this share of its size, or that much if it is a log.
_NOTICEABLE, _NOTICEABLE_LOG = 4e-3, 0.5
#: Nor has a log a bound that rises by this much with room to spare, until bounds stop it.
_CORNERED = 5.0


class Extremes(NamedTuple):
    """P extremes: the largest (`side` 1) or smallest (−1) of the value `which` of an estimand.

    The region of each is that in which the log-likelihood of `sample` is within `half_deviance` of
    `top`.
    """

    sample: Array
    which: Array
    side: Array
    top: Array
    half_deviance: Array


#: Starting values: the extreme that each is for, and the points, (k, N).
Starts = tuple[Array, Array]


class Found(NamedTuple):
    """The greatest height found for each extreme, and about where; NaN until one is found."""

    heights: Array
    x: Array

    @classmethod
    def nothing(cls, coordinates: int, extremes: int) -> "Found":
        """The state before any search."""
        return cls(np.full(extremes, np.nan), np.zeros((coordinates, extremes)))

    def record(self, extreme: Array, heights: Array, x: Array) -> None:
        """Keep those of the `heights` at `x` that are the best so far for their `extreme`."""
        np.fmax.at(self.heights, extreme, heights)
        best = heights == self.heights[extreme]
        self.x[:, extreme[best]] = x[:, best]


class _Runs(NamedTuple):
    """The searches that still go on, each for an `extreme`.

    Each stays between `low` and `high`, and takes a `share` of its next step.
    """

    extreme: Array
    low: Array
    high: Array
    first_height: Array
    first_tau: Array
    tau: Array
    share: Array


def _point_at(x: Array, surface: Objective, estimand: Estimand, extremes: Extremes) -> Point:
    which = extremes.which[:, None]

    def heights(points: Array) -> Any:
        linked = estimand.linked(OnSurface(surface.parametrisation, points), which)
        return extremes.side[:, None] * linked

    loglik, score, loglik_hessian = surface(x)
    height = derivatives(heights, x, surface.parametrisation, estimand.covariates_of(which))
    return Point(x, loglik - extremes.top + extremes.half_deviance, score, loglik_hessian, *height)


def _is_smooth(point: Point) -> Any:
    curvature = (point.loglik_hessian + point.hessian).sum((0, 1))
    return np.isfinite(point.room + point.height + curvature)


def _still_to_come(point: Point, step: Step, runs: _Runs) -> Any:
    """What the height gains beyond the reach, if it nears its limit no faster than 1/x does.

    A bound is at x = 0, so nothing is added there.
    """
    # What a unit more of each coordinate would gain, with the others following.
    worth = point.gradient + point.score * point.steepness / step.tau
    at_reach = np.where(worth > 0, point.x >= runs.high, point.x <= runs.low)
    return np.where(at_reach, np.abs(worth * point.x), 0.0).sum(0)


def _is_unbounded(point: Point, step: Step, runs: _Runs, half_deviance: Array, is_log: bool) -> Any:
    risen = np.abs(point.height - runs.first_height)
    noticeable = _NOTICEABLE_LOG if is_log else _NOTICEABLE * np.abs(point.height)
    rising = _still_to_come(point, step, runs) > np.maximum(_STILL_RISING * risen, noticeable)
    stopped = (point.room > _NEAR_LEVEL * half_deviance) & (step.tau > runs.first_tau * _TAU_RANGE)
    stopped &= (point.x < runs.low + _INSIDE).any(0)
    return rising | (stopped & (risen > _CORNERED) & is_log)


def _outcome(
    point: Point, step: Step, runs: _Runs, half_deviance: Array, best: Array, is_log: bool
) -> tuple[Array, Array]:
    """Which searches have ended, and the height that each can vouch for."""
    steepness, rise = point.steepness, (point.gradient * step.move).sum(0)
    room, height = point.predicted(step.move)
    at_level = height + room * steepness / step.tau

    gain = np.abs(step.tau * rise / steepness + (point.score * step.move).sum(0))
    newton = step.pure & (np.abs(point.room) < _NEAR_LEVEL * half_deviance)
    newton &= abs(step.tau / runs.tau - 1) < _STEADY
    converged = newton & (np.abs(step.move).max(0) < _SHORT) & (gain < _LAST_GAIN * half_deviance)
    hopeless = (best == np.inf) | (newton & (at_level + _HOPELESS * np.abs(rise) < best))

    inside = point.room > -_ON_LEVEL * half_deviance
    on_level = point.room < _ON_LEVEL * half_deviance
    slack = (step.tau <= runs.first_tau / _TAU_RANGE) | (step.tau > runs.first_tau * _TAU_RANGE)
    least = _TOLERANCE * (np.abs(point.height) + np.abs(point.height - runs.first_height))
    settled = inside & ((steepness < least) | ((np.abs(rise) <= least) & (on_level | slack)))
    settled |= ~(runs.share > _NO_STEP)
    unbounded = inside & _is_unbounded(point, step, runs, half_deviance, is_log)

    vouched = np.where((settled & inside) | (point.room >= 0), point.height, np.nan)
    vouched = np.where(unbounded, np.inf, np.where(converged, at_level, vouched))
    vouched += np.where((converged | settled) & inside, _still_to_come(point, step, runs), 0.0)
    return unbounded | converged | settled | hopeless, vouched


def _improves(trial: Point, point: Point, tau: Array, half_deviance: Array) -> Any:
    """Whether `trial` is higher inside the region, or raises the augmented Lagrangian.

    That is τ·height + room − room²/(2·half deviance), with the height in units of its gradient. No
    step may lead more than a half deviance below the level.
    """
    rise = trial.height - point.height
    eased = (trial.room - point.room) * (1 - (trial.room + point.room) / (2 * half_deviance))
    merit = tau * rise / point.steepness + eased
    near = trial.room >= np.minimum(point.room, -half_deviance)
    return _is_smooth(trial) & (((trial.room >= 0) & (rise > 0)) | (near & (merit >= 0)))


def _climb(
    surface: Objective, estimand: Estimand, extremes: Extremes, starts: Starts, found: Found
) -> None:
    """Search from each of the `starts`; `surface` and `extremes` have a sample for each."""

    def evaluated(x: Array, extreme: Array) -> Point:
        count_step()
        point = _point_at(x, surface, estimand, extremes)
        at_end = point.height >= estimand.end_of_range(extremes.which, extremes.side)
        heights = np.where(at_end, np.inf, point.height)
        found.record(extreme, np.where(point.room >= 0, heights, np.nan), x)
        return point

    lower = -np.inf if surface.lower is None else surface.lower
    extreme, x = starts[0], np.maximum(starts[1], lower + _INSIDE)
    point = evaluated(x, extreme)
    tau = point.first_multiplier(extremes.half_deviance)
    low, high = np.maximum(np.minimum(x, 0) - _REACH, lower), np.maximum(x, 0) + _REACH
    runs = _Runs(extreme, low, high, point.height, tau, tau, np.ones(len(tau)))
    going = _is_smooth(point) & (tau > 0)
    for _ in range(_MAX_ITERATIONS):
        if not going.all():
            keep = np.flatnonzero(going)
            if not keep.size:
                return
            point, runs = subset(point, ..., keep), subset(runs, ..., keep)
            surface, extremes = surface.take(keep), subset(extremes, keep)
        step = next_step(point, runs.tau, runs.first_tau / _TAU_RANGE, runs.low, runs.high)
        best, is_log = found.heights[runs.extreme], estimand.link.is_log
        done, heights = _outcome(point, step, runs, extremes.half_deviance, best, is_log)
        found.record(runs.extreme, heights, point.x)
        if done.all():
            return
        moved = np.clip(point.x + runs.share * step.move, runs.low, runs.high)
        trial = evaluated(moved, runs.extreme)
        better = _improves(trial, point, step.tau, extremes.half_deviance)
        if not better.all():
            trial = Point._make(np.where(better, *both) for both in zip(trial, point, strict=True))
        point, going = trial, ~done
        share = np.where(better, np.minimum(_GROWTH * runs.share, 1.0), runs.share / _CUT)
        runs = runs._replace(tau=step.tau, share=share)
    # A search that is ahead of all others, and still moving, at its last step has found no limit.
    leading = going & (point.height >= found.heights[runs.extreme])
    gaining = np.abs((point.gradient * step.move).sum(0)) > ACCURACY
    found.record(runs.extreme, np.where(leading & gaining, np.inf, np.nan), point.x)


def search(
    surface: Objective, estimand: Estimand, extremes: Extremes, starts: Starts, found: Found
) -> None:
    """Improve what was `found`, by a search from each of the `starts`, in its region or not."""
    (extreme, x), size = starts, batch_size(surface)
    for first in range(0, len(extreme), size):
        index = slice(first, first + size)
        part = subset(extremes, extreme[index])
        with np.errstate(all="ignore"):
            _climb(surface.take(part.sample), estimand, part, (extreme[index], x[:, index]), found)


def batch_size(surface: Objective) -> int:
    """How many points of a surface to work on at once, so that they stay in cache."""
    return chunk_size(max(surface.width, stencil_size(len(surface.parametrisation.model.free))))
