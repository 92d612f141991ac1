"""The default interval: the widest profile limits of the samples that might have been seen.

A profile limit takes a count of failures for a continuous measurement, and a Weibull shape
for unbiased. With few failures both make it too optimistic. So the log-likelihood is nudged
by a share of one failure of each kind in turn (see `nudges`), each nudge has its own
profile region, and a limit is the extreme over all of them.

The regions are the same for every quantity. That is why limits keep the order of their
quantities. They need a supremum of the likelihood, but no maximum.
"""

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.model import Model
from bivexp._fitting.solve import maximum_likelihood
from bivexp._intervals import log_wald, pivots
from bivexp._intervals.default.region import Regions, regions_of
from bivexp._intervals.estimands import OnSurface, Target
from bivexp._intervals.problem import Question, either
from bivexp._intervals.request import Request
from bivexp._intervals.search.extremes import Searches, best_of, farthest

#: A limit is searched for from the half of the landmarks that favour it most, but from no
#: more than this many.
_MOST_STARTS = 12
#: The work grows as the fourth power of the number of coefficients, and takes seconds here.
MOST_COEFFICIENTS = 30


def has_too_many_coefficients(model: Model) -> bool:
    """Whether a regression is too large for this method, so that `log_wald` stands in."""
    return len(model.coefficients) > MOST_COEFFICIENTS


def limits(question: Question, request: Request) -> Array:
    """See `Method`. Pivots, and the limits with an estimated loc, are those of `log_wald`."""
    solution = question.solution
    if has_too_many_coefficients(solution.model):
        return log_wald.limits(question, request)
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
    solution, target, wanted = question.solution, question.target, np.array(request.wanted)
    sides, ends = np.array([-1, 1])[wanted], np.zeros(question.blank().shape)
    with np.errstate(all="ignore"):
        if request.tail not in solution.regions:
            solution.regions[request.tail] = regions_of(maximum_likelihood(solution), request)
        regions = solution.regions[request.tail]
        found = target.link.values(_extremes(regions, target, sides))
        if regions.rugged.any():
            _put_in_order(found, regions, target, sides)
    ends[wanted] = found
    return ends


def _put_in_order(found: Array, regions: Regions, target: Target, sides: Array) -> None:
    """Widen the limits in rugged regions to those of the targets that this one bounds.

    A search there may stop at a lesser extreme, and theirs may have found a better one.
    """
    samples = np.flatnonzero(regions.rugged)
    rugged = regions.take(samples)
    for limits, side in zip(found, sides, strict=True):
        for other in target.bounded(side):
            (theirs,) = other.link.values(_extremes(rugged, other, np.array([side])))
            limits[samples] = side * np.fmax(side * limits[samples], side * theirs)


def _starts(regions: Regions, target: Target, sides: Array) -> tuple[Array, Array, Array, Array]:
    """For each search, the index of its side, its sample, its value and its landmark."""
    _, samples, count = regions.landmarks.shape
    points = OnSurface(regions.surface.chart, np.tile(regions.landmarks, target.size))
    heights = target.linked(points, np.repeat(np.arange(target.size), count))
    heights = np.broadcast_to(heights, (samples, target.size * count)).reshape(samples, -1, count)
    heights = np.fmax(sides[:, None, None, None] * heights, np.finfo(float).min)
    ranked = np.argsort(np.where(regions.usable[:, None], -heights, np.inf), kind="stable")
    ranked = ranked[..., :_MOST_STARTS]
    side, sample, which, rank = np.indices(ranked.shape).reshape(4, -1)
    landmark, half = ranked.ravel(), (regions.usable.sum(1) + 1) // 2
    keep = (rank < half[sample]) & ((rank == 0) | ~regions.slight[sample, landmark])
    return side[keep], sample[keep], which[keep], landmark[keep]


def _extremes(regions: Regions, target: Target, sides: Array) -> Array:
    """The linked limits, (sides, B, m)."""
    side, sample, which, landmark = _starts(regions, target, sides)
    surface, problem, turn = regions.surface, sample, np.where(regions.beyond[sample], -1, 1)
    if regions.beyond.any():
        # Beyond the estimate, each region has its own limit, and the most cautious is taken.
        alone = surface.only(sample, *np.divmod(landmark, surface.offsets.shape[1]))
        offsets = np.where(turn < 0, alone.offsets, surface.offsets[..., sample])
        surface, problem = alone._replace(offsets=offsets), np.arange(len(sample))
    top, start = np.zeros(len(sample)), regions.landmarks[:, sample, landmark]
    searches = Searches(problem, which, turn * sides[side], top, regions.drop[sample], start)
    heights = turn * farthest(surface, target, searches).heights
    shape = (len(sides), len(regions.drop), target.size)
    found = best_of(
        heights, np.ravel_multi_index((side, sample, which), shape), int(np.prod(shape))
    )
    # A sample with no region has no limits.
    found = np.where(regions.usable.any(1, keepdims=True), found.reshape(shape), np.inf)
    linked: Array = sides[:, None, None] * found
    return linked
