"""The profile regions of a solution under each nudge, and points from which to search them."""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.matrices import diagonal, inverse
from bivexp._base.types import Array
from bivexp._fitting.events import Evidence
from bivexp._fitting.newton import Optimum, maximize
from bivexp._fitting.restarts import OFF_BOUND, other_starts
from bivexp._fitting.solution import Solution
from bivexp._fitting.spikes import climb, idle_at
from bivexp._fitting.surface import Surface
from bivexp._intervals.default.large_samples import lightened, quadratic
from bivexp._intervals.default.penalised import NudgedSurface
from bivexp._intervals.default.penalties import nudges_of, places_of, share_of_a_failure
from bivexp._intervals.estimands import OnSurface, Points, Target
from bivexp._intervals.problem import surface_at
from bivexp._intervals.request import Request
from bivexp._intervals.search.extremes import Searches, batch_size, farthest
from bivexp._intervals.search.region import in_doubt, peak_at

#: Even at the level of 50% a region has this drop, so that it takes in flat directions.
_LEAST_DROP = 1e-4
#: A nudge is slight if it changes no parameter by more than this share, as for a count of 13
#: or more. All such maxima lead to one limit.
_SLIGHT = 0.05
#: A quadratic is trusted to give the height of a maximum if its error is below this, and a
#: start if the move to it is below that.
_TOP_ERROR, _TRUSTED = 1e-4, 0.5
#: A climb to a nudge's maximum stops at this gain, which leaves an error of about 1e-6.
_ENOUGH = 1e-3
#: Over more rows than this in all, the rows and not the steps take the time, so it pays to
#: try each nudge on a quadratic first.
_COSTLY = 2**15
#: Added to the information, this lets a flat direction pass for a very wide one.
_RIDGE = 1e-9
#: A Weibull shape that the likelihood drives this far up, as a log, has no bound.
_RUNS_OFF = 8.0
#: With this variance of its log, from some 30 failures or fewer, a Weibull shape bends the
#: region so much that a quantity can have several extremes in it.
_VAGUE_SHAPE = 0.02


class Regions(NamedTuple):
    """For each of B samples, the union of the regions: where `surface` is above −`drop`.

    Attributes
    ----------
    beyond : (B,) array of bool
        Whether limits lie beyond the estimates, as at levels below 50%.
    rugged : (B,) array of bool
        Whether there are failures but no fit, and the likelihood may have several peaks.
    landmarks : (k, B, S) array
        Points in the union: the maximum under each nudge at each place, and then perhaps
        some on its edge.
    usable, slight : (B, S) array of bool
        Which of them exist, and which are the maxima of slight nudges.
    """

    surface: NudgedSurface
    drop: Array
    beyond: Array
    rugged: Array
    landmarks: Array
    usable: Array
    slight: Array

    def take(self, samples: Array) -> "Regions":
        """The regions of some of the samples."""
        flags = (self.drop[samples], self.beyond[samples], self.rugged[samples])
        points = (self.landmarks[:, samples], self.usable[samples], self.slight[samples])
        return Regions(self.surface.take(samples), *flags, *points)


def regions_of(solution: Solution, request: Request) -> Regions:
    """The regions at the level of `request`; the samples need not have a fit."""
    rows, (surface, peak) = solution.rows, _supremum(solution)
    evidence, rough = Evidence.of(rows, surface), surface.rough()
    # With no failure there is no estimate for a limit to lie beyond.
    beyond = (request.z < 0) & (evidence.failures > 0)
    drop, share = np.where(beyond, _level(request, request.z < 0), _level(request, False))
    moves_c, size = solution.model.form.moves_c, len(solution.model.free)
    runs_off = (moves_c @ (peak.x - rough > _RUNS_OFF)[:size]) & ~peak.converged
    idle = moves_c @ idle_at(surface, peak.x)[:size]
    weights, applies = nudges_of(evidence, surface, share, runs_off, idle)

    places = places_of(rows, solution.model)
    offsets = np.where([applies] * (1 if places is None else places.shape[1]), 0.0, np.inf)
    plain = lightened(surface, rows, peak)
    nudged = NudgedSurface(
        plain, evidence.start, evidence.end, evidence.alone, weights, places, offsets
    )
    origin = np.where(peak.converged, peak.x, rough)
    centres, tops = _centres(nudged, peak, origin)
    landmarks = map(_listed, (centres, tops < np.inf, _are_slight(centres, peak, nudged.lower)))

    doubt = in_doubt(surface, peak, rows.smallest_weight())
    rugged = doubt & ~peak.converged & (evidence.failures > 0) & ~beyond
    regions = Regions(nudged._replace(offsets=tops), drop, beyond, rugged, *landmarks)
    bent = (doubt | ~peak.converged | _has_vague_shape(surface, peak)) & ~beyond
    return _with_edges(regions, surface, origin, bent, doubt) if bent.any() else regions


def _listed(values: Array) -> Array:
    """The `values`, (..., places, nudges, B), as (..., B, S)."""
    return values.reshape(*values.shape[:-3], -1, values.shape[-1]).swapaxes(-1, -2)


def _level(request: Request, beyond: bool) -> Array:
    """The drop of the regions, and the share of a failure that goes with it, as (2, 1)."""
    drop = max(request.drop, _LEAST_DROP)
    if request.z < 0 and not beyond:
        drop = _LEAST_DROP * min(-np.log(request.tail), 1.0)
    return np.array([[drop], [share_of_a_failure(request.tail, drop, beyond)]])


def _supremum(solution: Solution) -> tuple[Surface, Optimum]:
    """The surface and its maximum, or the end of a climb where it has none."""
    surface, x = surface_at(solution)
    found = solution.success & np.isfinite(x).all(0)
    if found.all():
        return surface, peak_at(surface, x)
    peak = climb(surface, np.where(found, x, surface.rough()))
    return surface, peak._replace(converged=found)


def _climb(nudged: NudgedSurface, wanted: Array, centres: Array, tops: Array) -> None:
    """Move the `wanted` centres, (places, nudges, B), to their maxima, and note their `tops`."""
    indices, size = np.transpose(np.nonzero(wanted)), batch_size(nudged)
    for first in range(0, len(indices), size):
        place, nudge, sample = indices[first : first + size].T
        start = centres[:, place, nudge, sample]
        found = maximize(nudged.only(sample, place, nudge), start, _ENOUGH)
        centres[:, place, nudge, sample], tops[place, nudge, sample] = found.x, found.value


def _centres(nudged: NudgedSurface, peak: Optimum, origin: Array) -> tuple[Array, Array]:
    """The maximum under each nudge, and its height."""
    shape, interior = nudged.offsets.shape, peak.converged
    if nudged.lower is not None:
        # One failure more lifts a rate of 0 to about 1 over the slope that holds it there.
        lifted = nudged.lower + np.fmin(1 / np.abs(2 * peak.gradient), OFF_BOUND)
        at_bound = origin <= nudged.lower
        origin, interior = np.where(at_bound, lifted, origin), interior & ~at_bound.any(0)
    starts = np.broadcast_to(origin[:, None, None], (len(origin), *shape))
    centres, tops, pending = starts.copy(), np.full(shape, np.inf), nudged.offsets == 0
    if pending.sum() * nudged.width > _COSTLY and interior.any():
        cheap = nudged._replace(plain=quadratic(nudged.plain, peak))
        _climb(cheap, pending & interior, centres, tops)
        moves = centres - starts
        falls = -np.einsum("ilkb,ijb,jlkb->lkb", moves, peak.hessian, moves) / 2
        # The coordinates are logs, so the curvature changes by about the share that they move.
        lengths = np.abs(moves).max(0)
        pending &= ~(interior & (falls * lengths / 3 < _TOP_ERROR))
        centres = np.where(lengths < _TRUSTED, centres, starts)
    _climb(nudged, pending, centres, tops)
    return centres, np.where(np.isfinite(tops), tops, np.inf)


def _are_slight(centres: Array, peak: Optimum, lower: Array | None) -> Any:
    """Whether each nudge moves the maximum but little, and lifts no rate from 0."""
    moves = centres - peak.x[:, None, None]
    slight = peak.converged & (np.abs(moves).max(0) < _SLIGHT)
    if lower is None:
        return slight
    # Near its bound a coordinate is no log, so a move is measured against the room as well.
    return slight & (np.abs(moves) <= _SLIGHT * (peak.x - lower)[:, None, None]).all(0)


def _has_vague_shape(surface: Surface, peak: Optimum) -> Any:
    shapes = np.flatnonzero(surface.model.form.sets_c)
    variances = diagonal(inverse(_RIDGE * np.eye(len(peak.x))[..., None] - peak.hessian))
    return ~(peak.converged & (variances[shapes] < _VAGUE_SHAPE)).all(0)


class _Coordinates(Target):
    """The coordinates of a chart themselves."""

    def linked(self, points: Points, which: Array) -> Any:
        assert isinstance(points, OnSurface)
        return points.x[which[:, 0], np.arange(len(which))]


def _with_edges(
    regions: Regions, surface: Surface, origin: Array, bent: Array, doubt: Array
) -> Regions:
    """The regions with more landmarks: for the `bent` samples, the ends of each shape.

    Where another maximum is in `doubt`, each end is also sought from the rival starts.
    """
    size, target = len(surface.model.free), _Coordinates()
    rivals = other_starts(surface, origin) if doubt.any() else np.empty((*origin.shape, 0))
    first = regions.landmarks[:, np.arange(len(bent)), regions.usable.argmax(1)]
    starts = np.dstack([first, rivals])
    wanted = np.hstack([bent[:, None], np.repeat((bent & doubt)[:, None], rivals.shape[-1], 1)])
    sample, end, start = np.nonzero(np.repeat(wanted[:, None], 2 * size, 1))
    which, side = np.divmod(end, 2)
    top, drop = np.zeros(len(sample)), regions.drop[sample]
    searches = Searches(sample, which, 2 * side - 1, top, drop, starts[:, sample, start])
    heights = np.full((len(bent), 2 * size, starts.shape[-1]), -np.inf)
    points = np.broadcast_to(first[..., None, None], (len(first), *heights.shape)).copy()
    heights[sample, end, start], points[:, sample, end, start] = farthest(
        regions.surface, target, searches
    )
    edges = np.take_along_axis(points, heights.argmax(-1)[None, ..., None], -1)[..., 0]
    usable = heights.max(-1) > -np.inf
    return regions._replace(
        landmarks=np.dstack([regions.landmarks, edges]),
        usable=np.hstack([regions.usable, usable]),
        slight=np.hstack([regions.slight, np.zeros_like(usable)]),
    )
