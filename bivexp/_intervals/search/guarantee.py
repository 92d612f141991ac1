"""The same extremes as in `region`, for a single solution that also estimates loc.

The likelihood is not smooth in loc, so loc is not a coordinate. Each value of it gives a
surface with its own extreme, and the best of those is found on ever finer grids.
"""

import numpy as np
from scipy import optimize

from bivexp._base.parallel import chunk_size
from bivexp._base.types import Array
from bivexp._fitting.degenerate import weibull_shapes_at
from bivexp._fitting.guarantee import first_failure
from bivexp._fitting.newton import Optimum, maximize
from bivexp._fitting.plain_surface import PlainSurface
from bivexp._fitting.solution import Solution
from bivexp._intervals.estimands import Estimand
from bivexp._intervals.search.extremes import Extremes, Found, search

#: A loc this many times the oldest age below its estimate is on its way to minus infinity.
_LOC_REACH = 10.0
#: The latest loc falls short of the first failure by this share of the estimate's gap.
_SHORT_OF_FAILURE = 1e-9
#: Each round keeps two of its eight cells, so these place loc to 1e-4 of its range.
_GRID, _ROUNDS = np.linspace(0, 1, 9), 6
#: At the ends of loc's range no half deviance is left, but a search needs some.
_LEAST_HALF_DEVIANCE = 1e-12


class GuaranteeRegion:
    """The region of a single `solution`. A *position* is log(gap to the first failure + error)."""

    def __init__(self, solution: Solution) -> None:
        self.solution, self.top = solution, solution.loglik[0]
        (self.first,), (self.timed,) = first_failure(solution.rows)
        loc, self.error = solution.estimates[-1, 0], solution.errors()[-1, 0]
        gap = self.first - loc
        gaps = [_SHORT_OF_FAILURE * gap, gap, gap + _LOC_REACH * (solution.rows.low.max() - loc)]
        self.latest, self.estimate, self.earliest = np.log1p(np.divide(gaps, self.error))

    def _peaks(self, positions: Array) -> tuple[PlainSurface, Optimum]:
        """The surface for the loc at each position, and its maximum."""
        model, loc = self.solution.model, self.first - self.error * np.expm1(positions)
        rows = self.solution.rows.take(np.zeros(len(loc), dtype=int))
        surface = PlainSurface(model, rows, loc[:, None], near=self.solution.estimates)
        start = surface.start()
        if self.timed and model.c is None:
            # Below c = 1 the likelihood is unbounded, so the region stops there. The first
            # shape that sets c is taken to be proportional to it.
            setter = model.spec.sets_c.argmax()
            (c,) = weibull_shapes_at(surface, start)
            lower = np.full(start.shape, -np.inf) if surface.lower is None else surface.lower
            lower[setter] = start[setter] - np.log(c)
            surface.parametrisation = surface.parametrisation._replace(lower=lower)
            start = np.maximum(start, lower)
        return surface, maximize(surface, start)

    def _end(self, last: float, half_deviance: float) -> float:
        """The position towards `last` at which the profile of loc has fallen by `half_deviance`."""

        def room(positions: Array) -> Array:
            values = self._peaks(np.atleast_1d(positions))[1].value
            rooms: Array = np.maximum(values - self.top + half_deviance, -half_deviance)
            return rooms

        positions = self.estimate + (last - self.estimate) * _GRID
        outside = np.flatnonzero(room(positions[1:]) < 0)
        if not outside.size:
            return last
        bracket = positions[outside[0] : outside[0] + 2]
        inside: float = optimize.brentq(lambda at: room(at)[0], *bracket, xtol=1e-10)
        return inside

    def _heights(
        self, positions: Array, estimand: Estimand, which: Array, side: Array, half_deviance: Array
    ) -> Array:
        """The extreme, times its side, with loc at each of the flat `positions`."""
        heights, size = np.empty(len(positions)), chunk_size(self.solution.rows.size)
        for first in range(0, len(positions), size):
            part = slice(first, first + size)
            surface, peak = self._peaks(positions[part])
            left = np.maximum(peak.value - self.top + half_deviance[part], _LEAST_HALF_DEVIANCE)
            samples = np.arange(len(left))
            extremes = Extremes(samples, which[part], side[part], peak.value, left)
            found = Found.nothing(*peak.x.shape)
            search(surface, estimand, extremes, (samples, peak.x), found)
            heights[part] = found.heights
        return heights

    def extremes(self, estimand: Estimand, half_deviances: Array, sides: Array) -> Array:
        """The linked extremes, (ends, m); the arguments are as in `region.profile_limits`."""
        wanted = np.nonzero(half_deviances > 0)
        which, side, half_deviance = wanted[1], sides[wanted[0]], half_deviances[wanted]
        with np.errstate(all="ignore"):
            lasts = self.latest, self.earliest
            ranges = {d: [self._end(last, d) for last in lasts] for d in set(half_deviance)}
            low, high = np.reshape([ranges[d] for d in half_deviance], (-1, 2)).T
            each = [np.repeat(v, len(_GRID)) for v in (which, side, half_deviance)]
            for _ in range(_ROUNDS):
                positions = low[:, None] * (1 - _GRID) + high[:, None] * _GRID
                heights = self._heights(positions.ravel(), estimand, *each).reshape(positions.shape)
                best, lines = np.fmax(heights, -np.inf).argmax(1), np.arange(len(half_deviance))
                low = positions[lines, np.maximum(best - 1, 0)]
                high = positions[lines, np.minimum(best + 1, len(_GRID) - 1)]
        found = heights[lines, best]
        if estimand.lists_estimates:
            # As loc goes to minus infinity, a free c and the rates go with it.
            follows = self.solution.model.signed[which] | (self.solution.model.c is None)
            found[follows & (high == self.earliest)] = np.inf
        result = np.full(half_deviances.shape, np.nan)
        result[wanted] = side * found
        return result
