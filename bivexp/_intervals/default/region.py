"""The region of the default limits, and points from which to search it: step 4."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.degenerate import climb, unidentified_at, weibull_shapes_at
from bivexp._fitting.events import EventSummary
from bivexp._fitting.newton import FARTHEST, Optimum, maximize
from bivexp._fitting.restarts import OFF_BOUND
from bivexp._fitting.solution import Solution
from bivexp._fitting.surface import Surface
from bivexp._intervals.default.groups import group_means
from bivexp._intervals.default.large_samples import lightened
from bivexp._intervals.default.penalised import Penalised
from bivexp._intervals.default.penalties import WeibullShapes, penalties_for, pseudo_count
from bivexp._intervals.estimands import Estimand, OnSurface, Points
from bivexp._intervals.problem import surface_at
from bivexp._intervals.request import Request
from bivexp._intervals.search.extremes import Extremes, Found, batch_size, search
from bivexp._intervals.search.region import Doubts, peak_at

#: At the level of 50% the half deviance is 0. This stands for it, so that a region has an inside.
_LEAST_HALF_DEVIANCE = 1e-4
#: A penalised maximum is found to within this gain, which leaves an error of about its square.
_ENOUGH = 1e-3
#: A penalty is slight if it moves no parameter by this share, as for a count of 13 or more.
#: The maxima under all such penalties serve as one starting value.
_SLIGHT = 0.05
#: A Weibull shape has no estimate if the likelihood drives its log this far up, to 3,000 times
#: its starting value.
_RUNS_OFF = 8.0


class Region(NamedTuple):
    """For each of B samples, the parameters at which `objective` is above −`half_deviance`.

    Attributes
    ----------
    starts : (k, B, S) array
        The maximum under each penalty, and then any ends of the vague coordinates.
    usable, slight : (B, S) array of bool
        Which of them exist, and which are those of slight penalties.
    has_maximum : (B,) array of bool
        Whether the likelihood itself has one.
    """

    objective: Penalised
    half_deviance: float
    starts: Array
    usable: Array
    slight: Array
    has_maximum: Array
    doubts: Doubts


def region_of(solution: Solution, request: Request) -> Region:
    """The region at the level of `request`; the samples need not have a fit."""
    rows, model, (surface, peak) = solution.rows, solution.model, _supremum(solution)
    half_deviance = request.half_deviance if request.z > 0 else 0.0
    half_deviance = max(half_deviance, _LEAST_HALF_DEVIANCE * min(-np.log(request.tail), 1.0))
    events, groups = EventSummary.of(rows, surface), group_means(rows, model.factors)
    shapes = None if model.c is not None else _weibull_shapes(surface, peak, events)
    kappa, weight = pseudo_count(request.tail, half_deviance), rows.unit_weight()
    weights, applies = penalties_for(events, model, shapes, kappa)
    offsets = np.where([applies] * (1 if groups is None else groups.shape[1]), 0.0, np.inf)
    loglik = lightened(surface, rows, peak)
    objective = Penalised(loglik, events.start, events.end, events.alone, weights, groups, offsets)

    origin = np.where(peak.converged, peak.x, surface.rough())
    maxima, heights = _penalised_maxima(objective, _off_bounds(origin, peak, surface.lower))
    usable, slight = _listed(heights < np.inf), _listed(_are_slight(maxima, peak, surface.lower))
    union, doubts = replace(objective, offsets=heights), Doubts.of(surface, peak, weight)
    region = Region(union, half_deviance, _listed(maxima), usable, slight, peak.converged, doubts)
    return _with_ends(region) if doubts.vague.any() else region


def _supremum(solution: Solution) -> tuple[Surface, Optimum]:
    """The surface and its maximum, or the end of a climb where it has none."""
    surface, x = surface_at(solution)
    found = solution.success & np.isfinite(x).all(0)
    if found.all():
        return surface, peak_at(surface, x)
    peak = climb(surface, np.where(found, x, surface.rough()))
    return surface, peak._replace(converged=found)


def _weibull_shapes(surface: Surface, peak: Optimum, events: EventSummary) -> WeibullShapes:
    spec, size = surface.model.spec, len(surface.model.free)
    unsupported = ~(spec.owns @ (events.counts > 0))
    runs_off = spec.moves_c @ (peak.x - surface.rough() > _RUNS_OFF)[:size]
    # A restarted clock has no natural unit, so its rate overflows before its shape gets that far.
    runs_off |= spec.owns @ spec.governs @ (peak.x > FARTHEST)[:size] & (not spec.one_clock)
    unidentified = spec.moves_c @ unidentified_at(surface, peak.x)[:size]
    open_ = unidentified | (~peak.converged & (unsupported | runs_off))
    open_ &= spec.moves_c.any(1, keepdims=True)
    return WeibullShapes(weibull_shapes_at(surface, peak.x), open_, unsupported)


def _off_bounds(x: Array, peak: Optimum, lower: Array | None) -> Array:
    """The points with each rate of 0 raised to about where half a failure would put it."""
    if lower is None:
        return x
    return np.where(x <= lower, lower + np.fmin(0.5 / np.abs(peak.gradient), OFF_BOUND), x)


def _penalised_maxima(objective: Penalised, start: Array) -> tuple[Array, Array]:
    """The maximum under each penalty in each group, (k, G, J, B), and its height."""
    shape, size = objective.offsets.shape, batch_size(objective)
    maxima = np.broadcast_to(start[:, None, None], (len(start), *shape)).copy()
    heights, wanted = np.full(shape, np.inf), np.argwhere(objective.offsets == 0)
    for first in range(0, len(wanted), size):
        index = tuple(wanted[first : first + size].T)
        found = maximize(objective.only(*index), maxima[:, *index], _ENOUGH)
        maxima[:, *index], heights[index] = found.x, found.value
    # Without one of its regions the union would be too small, so such a sample gets none.
    lost = ((objective.offsets == 0) & ~np.isfinite(heights)).any((0, 1))
    return maxima, np.where(lost, np.inf, heights)


def _listed(values: Array) -> Array:
    """The `values`, (..., G, J, B), as (..., B, G·J)."""
    return values.reshape(*values.shape[:-3], -1, values.shape[-1]).swapaxes(-1, -2)


def _are_slight(maxima: Array, peak: Optimum, lower: Array | None) -> Any:
    # Near its bound a coordinate is no log, so a move is measured against the distance to it.
    unit = np.minimum(peak.x - (-np.inf if lower is None else lower), 1.0)[:, None, None]
    return peak.converged & (np.abs(maxima - peak.x[:, None, None]) <= _SLIGHT * unit).all(0)


class _Coordinates(Estimand):
    """The coordinates themselves."""

    def linked(self, points: Points, which: Array) -> Any:
        assert isinstance(points, OnSurface)
        return points.x[which[:, 0], np.arange(len(which))]


def _with_ends(region: Region) -> Region:
    """The region with more starting values: its points at both ends of each vague coordinate."""
    wanted = region.doubts.vague.T.repeat(2, axis=1) & region.usable.any(1, keepdims=True)
    sample, end = np.nonzero(wanted)
    (which, upper), top = np.divmod(end, 2), np.zeros(len(sample))
    extremes = Extremes(sample, which, 2 * upper - 1, top, top + region.half_deviance)
    first = region.starts[:, np.arange(len(wanted)), region.usable.argmax(1)]
    found = Found.nothing(len(first), len(sample))
    each = np.arange(len(sample))
    search(region.objective, _Coordinates(), extremes, (each, first[:, sample]), found)
    ends = first[..., None].repeat(wanted.shape[1], axis=-1)
    ends[:, sample, end] = found.x
    return region._replace(
        starts=np.dstack([region.starts, ends]),
        usable=np.hstack([region.usable, wanted]),
        slight=np.hstack([region.slight, np.zeros_like(wanted)]),
    )
