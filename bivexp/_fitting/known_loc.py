"""Maximum likelihood for a known guarantee time, with or without covariates."""

import numpy as np

from bivexp._base.masks import every, some
from bivexp._base.matrices import diagonal, transformed
from bivexp._base.types import Array, Real
from bivexp._fitting.covariate_model import CovariateModel
from bivexp._fitting.degenerate import without_effect
from bivexp._fitting.model import Model
from bivexp._fitting.plain_surface import PlainSurface
from bivexp._fitting.regression_surface import RegressionSurface
from bivexp._fitting.search import Guess, Peak, find_peak
from bivexp._fitting.solution import Cause, Solution
from bivexp._fitting.surface import Surface
from bivexp._laws.rows import Rows, Transition

#: A fit that passes over more rows than this in each step starts from the fit to its
#: `_THINNED` rows, which saves the first few passes.
_LARGE = 2**16
_THINNED = slice(None, None, 16)
#: A surface is kept for the limits unless it holds more rows than this, about 100 MB.
_KEPT = 2**21
#: Below this, floats begin to lose digits.
_SMALLEST = 1e-300


def surface_of(model: Model, rows: Rows, loc: Real, near: Array | None = None) -> Surface:
    """The likelihood surface, with `loc` a float or of shape (B, 1); see `PlainSurface`."""
    if isinstance(model, CovariateModel) and model.coefficients:
        return RegressionSurface(model, rows, loc, near)
    return PlainSurface(model, rows, loc, near=near)


def solve_at(
    model: Model, rows: Rows, loc: Real, guess: Guess | None = None, near: Array | None = None
) -> Solution:
    """Estimate all but loc."""
    with np.errstate(all="ignore"):
        surface = surface_of(model, rows, loc, near)
        if rows.size > _LARGE and surface.width and not (guess and guess.first):
            guess = Guess(solve_at(model, rows.select(_THINNED), loc).estimates, first=True)
        peak = find_peak(surface, rows.unit_weight(), guess)
        optimum = peak.optimum
        estimates, jacobian = surface.parametrisation.external(optimum.x)
        mirrored = diagonal(jacobian) < 0
        if near is None and some(mirrored) and some(mirrored & (estimates < 0.5) & ~peak.found):
            return solve_at(model, rows, loc, guess, estimates)  # the share may end at 0
        solution = Solution(
            model,
            rows,
            estimates,
            transformed(peak.cov, jacobian),
            optimum.value,
            optimum.iterations,
            cause=np.zeros(rows.samples, dtype=int),
            trend=np.where(mirrored, -peak.trend, peak.trend),
            solver=peak.solver,
        )
        _mark_failures(solution, surface, peak)
    solution.surface = surface if surface.width * rows.samples <= _KEPT else None
    return solution


def _mark_failures(solution: Solution, surface: Surface, peak: Peak) -> None:
    """Give each sample that has no fit the first cause that applies."""
    model, rows, optimum = solution.model, solution.rows, peak.optimum
    size, variances = len(model.free), diagonal(solution.cov)
    in_range = (variances > _SMALLEST) & (variances < np.inf)
    at_zero = False if surface.lower is None else (optimum.x == surface.lower)[:size]
    in_range[:size] &= (solution.estimates[:size] > _SMALLEST) | at_zero
    if model.spec.may_be_unidentified:
        in_range |= without_effect(surface, optimum)
    counts = surface.counts
    if not every(counts.sum(0)):
        solution.fail(rows.total(rows.failed().any(0)) == 0, Cause.NO_FAILURES)
    if not model.spec.possible[Transition.TOGETHER]:
        solution.fail(counts[Transition.TOGETHER] > 0, Cause.TIES)
    if not (every(in_range) and every(peak.found & (optimum.value > -np.inf))):
        solution.fail(~(optimum.value > -np.inf) & ~peak.trend.any(0), Cause.IMPOSSIBLE)
        solution.fail(~peak.found, Cause.NO_MAXIMUM)
        solution.trend = np.where(solution.success & ~in_range, np.nan, solution.trend)
        solution.fail(~in_range.all(0), Cause.OUT_OF_RANGE)
