"""How far a target can go while the log-likelihood stays above a level, for many searches."""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.parallel import chunk_size
from bivexp._base.types import Array
from bivexp._fitting.surface import Terrain
from bivexp._intervals.estimands import OnSurface, Target
from bivexp._intervals.search.differences import derivatives, stencil_size
from bivexp._intervals.search.step import Point, Step, next_step

#: A coordinate that goes this far from its start, as a log, is on its way to infinity.
REACH = 40.0
#: But while a log target only creeps up, the search goes on to this distance. A shape that is
#: raised to a small Weibull shape needs it.
_LONG_REACH = 160.0

_MAX_ITERATIONS = 200
#: Where the level is never met, the multiplier goes to 0, or to infinity if bounds stop the
#: target. It is taken to do so once it has moved by this factor.
_TAU_RANGE = 1e6
#: A rise by this much, as a log, is no estimate any more.
_CORNERED = 5.0
#: A search ends when a step would change the target by less than this share of its size.
_TOLERANCE = 1e-10
#: So it does at a Newton step that is short and gains this share of the drop at most, since
#: where that leads is known to third order.
_SHORT, _LAST_GAIN = 3e-2, 1e-4
#: A search that had to cut its step to this share has met the rounding error.
_NO_STEP = 1e-5
#: A search that ends this share of the drop below the level still counts, and no step leads
#: further below it than that other share.
_FEASIBLE, _OVERSHOOT = 1e-4, 1.0
#: A target is unbounded if, at the end of a coordinate, it still rises at this share of its
#: mean rate so far, and noticeably: by this share of its size, or by that much if it is a log.
#: Otherwise it is taken to near its limit no faster than 1/x does, and the rest is added.
_STILL_RISING, _NOTICEABLE, _NOTICEABLE_LOG = 0.25, 4e-3, 0.5
#: Every search starts this far above a bound, where the log of a hazard may be infinite.
_INSIDE = 1e-3


class Searches(NamedTuple):
    """P searches, each for the largest (`side` 1) or smallest (−1) of one of a target's values.

    The region is that in which the log-likelihood of `sample` is within `drop` of `top`.
    `start`, (k, P), need not lie in it.
    """

    sample: Array
    which: Array
    side: Array
    top: Array
    drop: Array
    start: Array

    def take(self, index: Any) -> "Searches":
        """Some of the searches."""
        return Searches._make(field[..., index] for field in self)


class Found(NamedTuple):
    """The greatest linked value times its side that each search reached, and about where.

    The height is −inf for a search that never got into its region.
    """

    heights: Array
    x: Array


def _point_at(x: Array, surface: Terrain, target: Target, searches: Searches) -> Point:
    which = searches.which[:, None]

    def heights(points: Array) -> Any:
        linked = target.linked(OnSurface(surface.chart, points), which)
        return searches.side[:, None] * linked

    loglik, score, curvature = surface(x)
    room = loglik - searches.top + searches.drop
    return Point(
        x,
        room,
        score,
        curvature,
        *derivatives(heights, x, surface.chart, target.covariates_of(which)),
    )


def _is_smooth(point: Point) -> Any:
    return np.isfinite(point.room + point.height + (point.curvature + point.bend).sum((0, 1)))


class _Runs(NamedTuple):
    """What the searches that still go on remember; `live` are their places in the batch.

    Each stays within `reach` of its `origin`, and takes a `share` of its next step.
    """

    live: Array
    origin: Array
    reach: Array
    first_height: Array
    first_tau: Array
    tau: Array
    share: Array

    @property
    def low(self) -> Any:
        return self.origin - self.reach

    @property
    def high(self) -> Any:
        return self.origin + self.reach

    @property
    def least_tau(self) -> Array:
        return self.first_tau / _TAU_RANGE

    @property
    def most_tau(self) -> Array:
        return self.first_tau * _TAU_RANGE


def _still_to_come(point: Point, step: Step, runs: _Runs) -> Any:
    """How much more the target would gain beyond the reach of the search."""
    # What a unit more of each coordinate would gain, with the others following.
    worth = point.slope + point.score * point.steepness / step.tau
    at_end = np.where(worth > 0, point.x >= runs.high, point.x <= runs.low)
    return np.where(at_end, np.abs(worth * point.x), 0.0).sum(0)


def _is_endless(point: Point, step: Step, runs: _Runs, drop: Array, more: Array, log: bool) -> Any:
    """Whether the target, which may be a `log`, has no bound; `more` is still to come."""
    risen = np.abs(point.height - runs.first_height)
    noticeable = _NOTICEABLE_LOG if log else _NOTICEABLE * np.abs(point.height)
    # A log that runs up with room to spare, in ever shorter steps, is heading for a corner
    # at which the family has no law.
    cornered = (risen > _CORNERED) & (point.room > _SHORT * drop) & (step.tau > runs.most_tau)
    return (more > np.maximum(_STILL_RISING * risen, noticeable)) | (cornered & log)


def _outcome(
    point: Point, step: Step, runs: _Runs, drop: Array, infinite: float
) -> tuple[Array, Array, Array]:
    """Which searches have ended, the height that each would report, and which need more reach.

    A height counts as `infinite` from that value on, if the target is a log.
    """
    steepness, rise = point.steepness, (point.slope * step.move).sum(0)
    gain = np.abs(step.tau * rise / steepness + (point.score * step.move).sum(0))
    slack = (step.tau <= runs.least_tau) | (step.tau > runs.most_tau)
    converged = step.pure & (np.abs(step.move).max(0) < _SHORT) & (gain < _LAST_GAIN * drop)
    converged &= (np.abs(point.room) < _SHORT * drop) & (np.abs(step.tau / runs.tau - 1) < 0.5)
    inside = point.room > -_FEASIBLE * drop
    size = np.abs(point.height) + np.abs(point.height - runs.first_height)
    on_level = point.room < _FEASIBLE * drop
    flat = steepness < _TOLERANCE * size
    settled = inside & (flat | ((np.abs(rise) <= _TOLERANCE * size) & (on_level | slack)))
    more, log = _still_to_come(point, step, runs), infinite < np.inf
    creeping = (more > _FEASIBLE) & (more < _CORNERED) & (runs.reach < _LONG_REACH) & log
    done = ((converged | settled) & ~creeping) | ~(runs.share > _NO_STEP)
    endless = _is_endless(point, step, runs, drop, more, log) & ~creeping
    unbounded = inside & (endless | (point.height > infinite))
    room, height = point.predicted(step.move)
    on_the_level = height + room * steepness / step.tau
    height = np.where(converged, on_the_level, np.where(inside, point.height, -np.inf))
    height = np.where(done & inside, height + more, height)
    return done | unbounded, np.where(unbounded, np.inf, height), creeping


def _improves(trial: Point, point: Point, tau: Array, drop: Array) -> Any:
    """Whether `trial` is higher inside the region, or raises the augmented Lagrangian."""
    rise = trial.height - point.height
    eased = (trial.room - point.room) * (1 - (trial.room + point.room) / (2 * drop))
    merit = tau * rise / point.steepness + eased
    near = trial.room >= np.minimum(point.room, -_OVERSHOOT * drop)
    return _is_smooth(trial) & (((trial.room >= 0) & (rise > 0)) | (near & (merit >= 0)))


def _climb(surface: Terrain, target: Target, searches: Searches) -> Found:
    lower = -np.inf if surface.lower is None else surface.lower
    start = np.maximum(searches.start, lower + _INSIDE)
    point = _point_at(start, surface, target, searches)
    best = np.where((point.room >= 0) | np.isnan(point.height), point.height, -np.inf)
    places = start.copy()
    tau, size = point.first_multiplier(searches.drop), len(best)
    ones = np.ones(size)
    runs = _Runs(np.arange(size), start, REACH * ones, point.height, tau, tau, ones)
    going = _is_smooth(point) & (tau > 0)
    for _ in range(_MAX_ITERATIONS):
        if not going.all():
            keep = np.flatnonzero(going)
            if not keep.size:
                break
            point = Point._make(field[..., keep] for field in point)
            runs = _Runs._make(field[..., keep] for field in runs)
            surface, searches = surface.take(keep), searches.take(keep)
        low = runs.low if surface.lower is None else np.maximum(runs.low, surface.lower)
        step = next_step(point, runs.tau, runs.least_tau, low, runs.high)
        done, height, creeping = _outcome(point, step, runs, searches.drop, target.link.reach)
        # Until a search ends, only a point that is truly inside may set its record.
        record = (done | (point.room >= 0)) & (height > best[runs.live])
        best[runs.live[record]], places[:, runs.live[record]] = height[record], point.x[:, record]
        if done.all():
            break
        x = np.clip(point.x + runs.share * step.move, low, runs.high)
        trial = _point_at(x, surface, target, searches)
        at_bottom = (searches.side < 0) & (-trial.height < target.bottom(searches.which))
        endless = (trial.room >= 0) & ((trial.height == np.inf) | at_bottom)
        best[runs.live[endless]] = np.inf
        better = _improves(trial, point, step.tau, searches.drop)
        if not better.all():
            trial = Point._make(np.where(better, *both) for both in zip(trial, point, strict=True))
        point, going = trial, ~(done | endless)
        share = np.where(better, np.minimum(3 * runs.share, 1.0), runs.share / 4)
        runs = runs._replace(
            tau=step.tau, share=share, reach=np.where(creeping, _LONG_REACH, runs.reach)
        )
    return Found(best, places)


def farthest(surface: Terrain, target: Target, searches: Searches) -> Found:
    """Carry out the searches, as many at a time as suit the processor's cache."""
    found = Found(np.empty(len(searches.sample)), np.empty(searches.start.shape))
    size = batch_size(surface)
    for first in range(0, len(found.heights), size):
        index = slice(first, first + size)
        part = searches.take(index)
        with np.errstate(all="ignore"):
            found.heights[index], found.x[:, index] = _climb(
                surface.take(part.sample), target, part
            )
    return found


def batch_size(surface: Terrain) -> int:
    """How many points of a surface to work on at once."""
    return chunk_size(max(surface.width, stencil_size(len(surface.chart.model.free))))


def best_of(heights: Array, groups: Array, size: int) -> Array:
    """The greatest of the `heights` in each of `size` groups."""
    best = np.full(size, -np.inf)
    with np.errstate(invalid="ignore"):
        np.maximum.at(best, groups, heights)
    return best
