"""The default interval: the widest of the profile limits of some penalised likelihoods.

docs/default-limits.md states the method, and this file is its step 5. The region is the same for
every target, which is why limits keep the order of their quantities.
"""

from weakref import WeakKeyDictionary

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.enclosing import enclosing
from bivexp._fitting.model import Model
from bivexp._fitting.solution import Solution
from bivexp._fitting.solve import maximum_likelihood, solve
from bivexp._intervals import log_wald, pivots
from bivexp._intervals.default.fallbacks import leaves_the_floats, long_life_is_open
from bivexp._intervals.default.region import Region, region_of
from bivexp._intervals.estimands import OnSurface, Target
from bivexp._intervals.problem import Question, either
from bivexp._intervals.request import Request
from bivexp._intervals.search.extremes import Extremes
from bivexp._intervals.search.region import greatest_heights

#: A limit is searched for from this many penalised maxima. Calibrated: more found no other limit.
_MOST_STARTS = 8
#: The work grows as the fourth power of the number of coefficients, and takes seconds here.
MOST_COEFFICIENTS = 30
#: The regions found so far, for each solution that is still in use, by their level.
_REGIONS: WeakKeyDictionary[Solution, dict[float, Region]] = WeakKeyDictionary()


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
    return either(impossible, lambda asked, _: asked.blank(), _if_in_range, question, request)


def _region(solution: Solution, request: Request) -> Region:
    regions = _REGIONS.setdefault(solution, {})
    if request.tail not in regions:
        regions[request.tail] = region_of(maximum_likelihood(solution), request)
    return regions[request.tail]


@np.errstate(all="ignore")
def _if_in_range(question: Question, request: Request) -> Array:
    solution = question.solution
    beyond = leaves_the_floats(solution, question.target, _region(solution, request))
    return either(beyond, _of_the_enclosing_model, _over_the_region, question, request)


def _of_the_enclosing_model(question: Question, request: Request) -> Array:
    wider = solve(enclosing(question.solution.model), question.solution.rows)
    return _over_the_region(Question(wider, question.target), request)


def _over_the_region(question: Question, request: Request) -> Array:
    solution, target, wanted = question.solution, question.target, np.array(request.wanted)
    region, sides = _region(solution, request), np.array([-1, 1])[wanted]
    shape = (len(sides), solution.rows.samples, target.size)
    side, sample, which = np.indices(shape).reshape(3, -1)
    linked = _at_the_starts(region, target)[sample, which]

    # An extreme that is not searched for is at the end of the range, which is certain to be safe.
    heights = np.where(np.isnan(linked).all(1), np.nan, np.inf)
    searched = region.usable.any(1) & ~long_life_is_open(solution, target, sides)
    index = np.flatnonzero(searched[side, sample])
    top = np.zeros(len(side))
    extremes = Extremes(sample, which, sides[side], top, top + region.drop).take(index)
    starts = _best_starts(region, extremes, linked[index])
    heights[index] = greatest_heights(region.objective, target, extremes, starts, region.doubts)

    ends = np.zeros(question.blank().shape)
    ends[wanted] = target.link.values((sides[side] * heights).reshape(shape))
    return ends


def _at_the_starts(region: Region, target: Target) -> Array:
    """The linked values, (B, m, S), at the region's starting values."""
    _, samples, count = region.starts.shape
    points = OnSurface(region.objective.chart, np.tile(region.starts, target.size))
    linked = target.linked(points, np.repeat(np.arange(target.size), count))
    return np.broadcast_to(linked, (samples, target.size * count)).reshape(samples, -1, count)


def _best_starts(region: Region, extremes: Extremes, linked: Array) -> tuple[Array, Array]:
    """The starting values that favour each extreme most: the extreme of each, and the points."""
    usable, slight = region.usable[extremes.sample], region.slight[extremes.sample]
    heights = np.fmax(extremes.side[:, None] * linked, np.finfo(float).min)
    ranks = np.argsort(np.where(usable, -heights, np.inf), kind="stable").argsort()
    extreme, start = np.nonzero(usable & (ranks < np.where(slight, 1, _MOST_STARTS)))
    return extreme, region.starts[:, extremes.sample[extreme], start]
