"""The default interval: the widest profile limits of the samples that might have been seen.

A profile limit takes a count of failures for a continuous measurement, and a Weibull shape
for unbiased. With few failures both make it too optimistic. So the log-likelihood is nudged
by a share of one failure of each kind in turn (see `nudges`), each nudge has its own
profile region, and a limit is the extreme over all of them.

The regions are the same for every quantity. That is why limits keep the order of their
quantities. They need a supremum of the likelihood, but no maximum.
"""

from typing import NamedTuple

import numpy as np

from bivexp._base.parallel import chunk_size
from bivexp._base.types import Array
from bivexp._fitting.newton import Optimum, maximize
from bivexp._fitting.restarts import OFF_BOUND, other_starts
from bivexp._fitting.solution import Solution
from bivexp._fitting.solve import maximum_likelihood
from bivexp._fitting.surface import Surface
from bivexp._intervals import log_wald, pivots
from bivexp._intervals.approximations import lightened, quadratic
from bivexp._intervals.differences import stencil_size
from bivexp._intervals.extremes import Searches, best_of, farthest
from bivexp._intervals.nudged_surface import NudgedSurface
from bivexp._intervals.nudges import Evidence, nudges_of, places_of, share_of_a_failure
from bivexp._intervals.question import Question, either, surface_at
from bivexp._intervals.region import in_doubt, peak_at
from bivexp._intervals.request import Request
from bivexp._intervals.targets import OnSurface, Target

#: Even at the level of 50% a region has this drop, so that it takes in flat directions.
_LEAST_DROP = 1e-4
#: A nudge whose maximum lies less than this below the likelihood's own is slight: it adds to
#: a count of 20 or more. A quadratic places such a maximum, and all of them lead to one limit.
_SLIGHT = 0.01
#: A limit is searched for from the maxima of this many nudges, those that favour it most.
_STARTS = int(__import__("os").environ.get("STARTS", 3))
RIVALS = int(__import__("os").environ.get("RIVALS", 0))
#: A Weibull shape that the likelihood drives this far up, as a log, has no bound.
_RUNS_OFF = 8.0


class _Regions(NamedTuple):
    """The regions of B samples, in which `surface` is above −`drop`.

    Attributes
    ----------
    centres : (k, L, K, B) array
        The maximum under each nudge at each place.
    slight : (L, K, B) array of bool
    beyond : (B,) array of bool
        Whether limits lie beyond the estimates.
    rivals : (k, B, S) array
        More points to start from; NaN unless there may be several maxima.
    """

    surface: NudgedSurface
    drop: Array
    beyond: Array
    centres: Array
    slight: Array
    rivals: Array


def limits(question: Question, request: Request) -> Array:
    """See `Method`. Pivots, and the limits with an estimated loc, are those of `log_wald`."""
    solution = question.solution
    if solution.model.loc is None:
        return either(solution.success, log_wald.limits, _whole_range, question, request)
    exact = pivots.covered(question) & solution.success
    return either(exact, pivots.limits, _if_possible, question, request)


def _whole_range(question: Question, request: Request) -> Array:
    """Without an estimate of loc, nothing bounds it."""
    ends, link = question.blank(), question.target.link
    ends[0], ends[1] = link.smallest, link.largest
    return np.where(question.solution.impossible[:, None], np.nan, ends)


def _if_possible(question: Question, request: Request) -> Array:
    impossible = question.solution.impossible
    return either(impossible, lambda asked, _: asked.blank(), _over_regions, question, request)


def _over_regions(question: Question, request: Request) -> Array:
    solution, target, ends = question.solution, question.target, question.blank()
    with np.errstate(all="ignore"):
        if request.tail not in solution.regions:
            solution.regions[request.tail] = _regions(maximum_likelihood(solution), request)
        wanted = np.flatnonzero(request.wanted)
        ends[wanted] = _extremes(solution.regions[request.tail], target, np.array([-1, 1])[wanted])
    ends[~np.array(request.wanted)] = 0.0
    return target.link.values(ends)


def _supremum(solution: Solution) -> tuple[Surface, Optimum]:
    """The surface and its maximum, or the end of a climb where it has none."""
    surface, x = surface_at(solution)
    found = solution.success & np.isfinite(x).all(0)
    if found.all():
        return surface, peak_at(surface, x)
    peak = maximize(surface, np.where(found, x, surface.rough()))
    return surface, peak._replace(converged=found)


def _regions(solution: Solution, request: Request) -> _Regions:
    rows, (surface, peak) = solution.rows, _supremum(solution)
    evidence, rough, size = Evidence.of(rows, surface), surface.rough(), len(solution.model.free)
    # With no failure there is no estimate for a limit to lie beyond.
    beyond = (request.z < 0) & (evidence.failures > 0)
    drop = np.where(beyond | (request.z > 0), max(request.drop, _LEAST_DROP), _LEAST_DROP)
    drop = (
        np.where(beyond, drop, np.minimum(drop, -np.log(request.tail) / 2))
        if request.z < 0
        else drop
    )
    share = np.array(
        [
            share_of_a_failure(request.tail, *each)
            for each in zip(drop.tolist(), beyond.tolist(), strict=True)
        ]
    )
    runs_off = ((peak.x - rough)[:size][solution.model.form.sets_c] > _RUNS_OFF).any(0)
    weights, applies = nudges_of(evidence, surface, share, runs_off & ~peak.converged)
    places = places_of(rows)
    offsets = np.where(applies, 0.0, np.inf) * np.ones(
        (1 if places is None else places.shape[1], 1, 1)
    )
    plain = lightened(surface, rows, peak)
    nudged = NudgedSurface(plain, evidence.start, evidence.end, weights, places, offsets)
    origin = np.where(peak.converged, peak.x, rough)
    centres, tops, slight = _centres(nudged, peak, origin)
    rivals = np.empty((len(origin), rows.samples, 0))
    doubt = in_doubt(surface, peak, rows.smallest_weight())
    if doubt.any() and RIVALS:
        rivals = np.where(doubt[:, None], other_starts(surface, origin), np.nan)
    return _Regions(nudged._replace(offsets=tops), drop, beyond, centres, slight, rivals)


def _maxima(nudged: NudgedSurface, index: tuple[Array, ...], start: Array) -> tuple[Array, Array]:
    """The maximum, and its height, for each (place, nudge, sample) of `index`."""
    place, nudge, sample = index
    x, tops = start[:, sample], np.empty(len(sample))
    size = chunk_size(max(nudged.width, stencil_size(len(nudged.chart.model.free))))
    for first in range(0, len(sample), size):
        part = slice(first, first + size)
        found = maximize(nudged.only(sample[part], place[part], nudge[part]), x[:, part], _CLOSE)
        x[:, part], tops[part] = found.x, found.value
    return x, tops


_CLOSE = 1e-6


def _centres(nudged: NudgedSurface, peak: Optimum, origin: Array) -> tuple[Array, Array, Array]:
    """The maximum under each nudge, its height, and whether the nudge is slight."""
    shape, lower = nudged.offsets.shape, nudged.lower
    centres = np.broadcast_to(origin[:, None, None], (len(origin), *shape)).copy()
    tops, pending = np.full(shape, np.inf), nudged.offsets == 0
    interior = peak.converged & (True if lower is None else (origin > lower + OFF_BOUND).all(0))
    origin = (
        origin
        if lower is None
        else np.where(interior, origin, np.maximum(origin, lower + OFF_BOUND))
    )

    def are_slight() -> Array:
        moves = centres - peak.x[:, None, None]
        falls = -np.einsum("ilkb,ijb,jlkb->lkb", moves, peak.hessian, moves) / 2
        slight: Array = interior & (falls < _SLIGHT)
        return slight

    if nudged.width and interior.any():
        index = np.nonzero(pending & interior)
        cheap = nudged._replace(plain=quadratic(nudged.plain, peak))
        centres[:, *index], tops[index] = _maxima(cheap, index, origin)
        pending &= ~are_slight()
    index = np.nonzero(pending)
    centres[:, *index], tops[index] = _maxima(nudged, index, origin)
    return centres, np.where(np.isfinite(tops), tops, np.inf), are_slight()


def _extremes(regions: _Regions, target: Target, sides: Array) -> Array:
    """The linked limits, (sides, B, m)."""
    surface, size = regions.surface, target.size
    places, nudges, samples = surface.offsets.shape
    centres = regions.centres.reshape(-1, places * nudges, samples).swapaxes(1, 2)
    applies, slight = (v.reshape(-1, samples).T for v in (surface.offsets < np.inf, regions.slight))
    # How far each centre is on the side of each limit, (sides, B, m, centres).
    which = np.repeat(np.arange(size), places * nudges)
    points = OnSurface(surface.chart, np.tile(centres, size))
    heights = np.broadcast_to(target.linked(points, which), (samples, len(which)))
    heights = sides[:, None, None, None] * heights.reshape(samples, size, -1)
    heights = np.where(applies[:, None], np.fmax(heights, -1e300), -np.inf)
    ranked = np.argsort(-heights, kind="stable")[..., :_STARTS]
    side, sample, item, rank = np.indices(ranked.shape).reshape(4, -1)
    centre = ranked.ravel()
    keep = applies[sample, centre] & ((rank == 0) | ~slight[sample, centre])
    side, sample, item, centre = side[keep], sample[keep], item[keep], centre[keep]
    start = centres[:, sample, centre]
    if regions.rivals.size:
        more = np.nonzero(
            np.isfinite(regions.rivals[0])[None, :, None] & np.ones((len(sides), 1, size, 1), bool)
        )
        start = np.hstack([start, regions.rivals[:, more[1], more[3]]])
        side, sample, item, centre = map(
            np.append, (side, sample, item, centre), (*more[:3], 0 * more[0])
        )
    # Beyond the estimate, each region gives its own nearest point, and the worst is taken.
    turn = np.where(regions.beyond[sample], -1, 1)
    searches = Searches(sample, item, turn * sides[side], 0.0 * sample, regions.drop[sample], start)
    if regions.beyond.any():
        alone = surface.only(sample, *np.divmod(centre, nudges))
        offsets = np.where(turn < 0, alone.offsets, surface.offsets[..., sample])
        surface, searches = (
            alone._replace(offsets=offsets),
            searches._replace(sample=np.arange(len(sample))),
        )
    groups = np.ravel_multi_index((side, sample, item), ranked.shape[:-1])
    found = best_of(turn * farthest(surface, target, searches), groups, ranked[..., 0].size)
    # A sample with no region has no limits.
    found = np.where(applies.any(1)[:, None], found.reshape(ranked.shape[:-1]), np.inf)
    linked: Array = sides[:, None, None] * found
    return linked
