"""The default interval: the widest of the profile limits of some penalised likelihoods.

docs/default-limits.md states the method, and this file is its step 5. The region is the same for
every estimand, which is why limits keep the order of their quantities.
"""

from weakref import WeakKeyDictionary

import numpy as np

from bivexp._base.masks import subset
from bivexp._base.types import Array
from bivexp._fitting.enclosing import enclosing
from bivexp._fitting.model import Model
from bivexp._fitting.solution import Solution
from bivexp._fitting.solve import maximum_likelihood, solve
from bivexp._intervals import log_wald, pivots
from bivexp._intervals.default.fallbacks import leaves_the_floats, long_life_is_open
from bivexp._intervals.default.region import Region, region_of
from bivexp._intervals.estimands import Estimand, OnSurface
from bivexp._intervals.problem import InferenceProblem, either
from bivexp._intervals.request import Request
from bivexp._intervals.search.extremes import Extremes, Starts
from bivexp._intervals.search.region import greatest_heights

#: Where there is a fit, a limit is searched for from the best so many starting values. Calibrated
#: on small samples of every family and design, against a search from all and from random ones.
_MOST_STARTS = 8
#: The work grows as the fourth power of the number of coefficients, and takes seconds here.
MOST_COEFFICIENTS = 30
#: The regions found so far, for each solution that is still in use, by their level.
_REGIONS: WeakKeyDictionary[Solution, dict[float, Region]] = WeakKeyDictionary()


def has_too_many_coefficients(model: Model) -> bool:
    """Whether a regression is too large for this method, so that `log_wald` stands in."""
    return len(model.coefficients) > MOST_COEFFICIENTS


def limits(problem: InferenceProblem, request: Request) -> Array:
    """See `Method`. Pivots, and the limits with an estimated loc, are those of `log_wald`."""
    solution = problem.solution
    if has_too_many_coefficients(solution.model):
        return log_wald.limits(problem, request)
    if solution.model.loc is None:
        return either(solution.success, log_wald.limits, _whole_range, problem, request)
    exact = pivots.covered(problem) & solution.success
    return either(exact, pivots.limits, _if_possible, problem, request)


def _whole_range(problem: InferenceProblem, request: Request) -> Array:
    """Without an estimate of loc, nothing bounds it."""
    ends, link = problem.blank(), problem.estimand.link
    ends[0], ends[1] = link.smallest, link.largest
    return np.where(problem.solution.impossible[:, None], np.nan, ends)


def _if_possible(problem: InferenceProblem, request: Request) -> Array:
    impossible = problem.solution.impossible
    return either(impossible, lambda asked, _: asked.blank(), _if_in_range, problem, request)


def _region(solution: Solution, request: Request) -> Region:
    regions = _REGIONS.setdefault(solution, {})
    if request.tail not in regions:
        regions[request.tail] = region_of(maximum_likelihood(solution), request)
    return regions[request.tail]


@np.errstate(all="ignore")
def _if_in_range(problem: InferenceProblem, request: Request) -> Array:
    solution = problem.solution
    beyond = leaves_the_floats(solution, problem.estimand, _region(solution, request))
    return either(beyond, _of_the_enclosing_model, _over_the_region, problem, request)


def _of_the_enclosing_model(problem: InferenceProblem, request: Request) -> Array:
    wider = solve(enclosing(problem.solution.model), problem.solution.rows)
    return _over_the_region(InferenceProblem(wider, problem.estimand), request)


def _over_the_region(problem: InferenceProblem, request: Request) -> Array:
    solution, estimand, wanted = problem.solution, problem.estimand, np.array(request.wanted)
    region, sides = _region(solution, request), np.array([-1, 1])[wanted]
    shape = (len(sides), solution.rows.samples, estimand.size)
    side, sample, which = np.indices(shape).reshape(3, -1)
    top = np.zeros(len(side))
    extremes = Extremes(sample, which, sides[side], top, top + region.half_deviance)
    at_starts = extremes.side[:, None] * _at_the_starts(region, estimand)[sample, which]

    trusted = region.usable.any(1) & ~long_life_is_open(solution, estimand, sides)
    beyond = at_starts >= estimand.end_of_range(which, extremes.side)[:, None]
    at_end = (beyond & region.usable[sample]).any(1)
    index = np.flatnonzero(trusted[side, sample] & ~at_end)
    # The others are put at the end of the range, unless the law plays no part in their values.
    heights = np.fmax.reduce(at_starts, axis=1)
    heights[heights > -np.inf] = np.inf
    extremes = subset(extremes, index)
    starts = _best_starts(region, extremes, at_starts[index])
    heights[index] = greatest_heights(region.objective, estimand, extremes, starts, region.doubts)

    ends = np.zeros(problem.blank().shape)
    ends[wanted] = estimand.link.values((sides[side] * heights).reshape(shape))
    return ends


def _at_the_starts(region: Region, estimand: Estimand) -> Array:
    """The linked values, (B, m, S), at the region's starting values."""
    _, samples, count = region.starts.shape
    points = OnSurface(region.objective.parametrisation, np.tile(region.starts, estimand.size))
    linked = estimand.linked(points, np.repeat(np.arange(estimand.size), count))
    return np.broadcast_to(linked, (samples, estimand.size * count)).reshape(samples, -1, count)


def _best_starts(region: Region, extremes: Extremes, heights: Array) -> Starts:
    """The starting values that favour each extreme most."""
    usable, slight = region.usable[extremes.sample], region.slight[extremes.sample]
    heights = np.fmax(heights, np.finfo(float).min)
    ranks = np.argsort(np.where(usable, -heights, np.inf), kind="stable").argsort()
    most = np.where(region.has_maximum[extremes.sample, None], _MOST_STARTS, np.inf)
    extreme, start = np.nonzero(usable & (ranks < np.where(slight, 1, most)))
    return extreme, region.starts[:, extremes.sample[extreme], start]
