"""Maximum likelihood for a known guarantee time: the one place that picks a solver."""

from typing import Any

import numpy as np

from bivexp._base.types import Array, Numeric
from bivexp._censoring.rows import Rows
from bivexp._fitting import closed_form, starts
from bivexp._fitting.curvature import covariance, flat_direction
from bivexp._fitting.fits import Cause, Fits
from bivexp._fitting.model import Model
from bivexp._fitting.newton import Optimum, Problem, diagonal, maximize
from bivexp._fitting.objective import Objective

#: Above this variance of a log, the data are too few to rule out a second maximum.
WEAK = 0.1

#: A sample of more rows than this starts from the fit to its `THINNED` rows, which saves
#: the first few passes over all of them.
LARGE = 2**16
THINNED = slice(None, None, 16)


def fit_shapes(
    model: Model, rows: Rows, loc: Numeric, guess: Array | None = None, *, trust_guess: bool = False
) -> Fits:
    """Estimate the free shapes.

    `guess`, (k, B), is one more point to start from where there may be several
    maxima; with `trust_guess` it is the first.
    """
    with np.errstate(all="ignore"):
        objective = Objective(model, rows, loc)
        weight = smallest_weight(rows)
        if closed_form.exists(objective):
            solver = "closed-form"
            optimum, trend = _closed_form(objective)
            cov, found = covariance(optimum, objective.lower, objective.pairs, weight)
        else:
            solver = "newton"
            optimum, cov, found, trend = _newton(objective, rows, loc, weight, guess, trust_guess)
        estimates, jacobian = objective.external(optimum.x)
        half = (jacobian[:, :, None] * cov).sum(1)
        cov = (half[:, None] * jacobian).sum(2)
        cause = np.zeros(rows.samples, dtype=int)
        fits = Fits(
            model, rows, estimates, cov, optimum.value, optimum.iterations, cause, trend, solver
        )
        _mark_failures(fits, objective, optimum, found)
    return fits


def smallest_weight(rows: Rows) -> Array | float:
    """The smallest positive weight in each sample."""
    if rows.weights is None:
        return 1.0
    weight: Array = np.where(rows.weights > 0, rows.weights, np.inf).min(-1)
    return weight


def _closed_form(objective: Objective) -> tuple[Optimum, Array]:
    sums = objective.likelihood.sums
    shapes = closed_form.estimate(objective, sums.counts, sums.exposure)
    trend = np.zeros(shapes.shape)
    found: Any = np.ones(shapes.shape[1], dtype=bool)
    if not (shapes.min(initial=1) > 0 and shapes.max(initial=1) < np.inf):
        objective.allow_zeros(np.maximum(sums.failures, 1) / sums.exposure[1:].sum(0))
        may_vanish = objective.model.structure.dimensions[:, None] > 0
        trend = np.where(shapes < np.inf, -1.0 * ((shapes == 0) & ~may_vanish), 1.0)
        trend[np.isnan(shapes)] = np.nan
        found = ~trend.any(0)
        # The supremum is approached as the rates with no failures vanish.
        shapes = np.where(trend == 0, shapes, np.exp(100 * np.nan_to_num(trend)))
    x = objective.coordinates.locate(shapes)
    return Optimum(x, *objective(x), found, np.zeros(len(found), dtype=int)), trend


def _newton(
    objective: Objective,
    rows: Rows,
    loc: Numeric,
    weight: Numeric,
    guess: Array | None,
    trust_guess: bool,
) -> tuple[Optimum, Array, Array, Array]:
    shapes = starts.first_start(objective, rows, loc)
    start, lower = objective.coordinates.locate(shapes), objective.lower
    if (
        rows.size > LARGE
        and (objective.likelihood.terms or objective.c is None)
        and not trust_guess
    ):
        guess, trust_guess = fit_shapes(objective.model, rows.select(THINNED), loc).estimates, True
    second = None
    if guess is not None:
        guessed = objective.internal(guess)
        guessed = np.where(np.isfinite(guessed), guessed, start)
        start, second = (guessed, start) if trust_guess else (start, guessed)
    optimum = maximize(objective, start)
    cov, found = covariance(optimum, lower, objective.pairs, weight)
    if second is not None and not found.all():
        lost = np.flatnonzero(~found)
        restart(objective, optimum, lost, second[:, lost, None])
        cov, found = covariance(optimum, lower, objective.pairs, weight)
    if len(start) and (objective.likelihood.terms or objective.model.structure.linear is None):
        # Only sums of an affine family are known to have a single maximum.
        slopes = 1.0 if lower is None else 1 + (lower == 0) * np.sqrt(objective.pairs)
        weak = ~found | (diagonal(cov) * weight > WEAK * slopes).any(0)
        weak = np.flatnonzero(weak & (optimum.value > -np.inf))
        if weak.size:
            others = starts.other_starts(objective, start)
            if second is not None:
                others = np.dstack([others, second])
            restart(objective, optimum, weak, others[:, weak])
            cov, found = covariance(optimum, lower, objective.pairs, weight)
    trend = np.zeros(start.shape)
    if len(start) and not found.all():
        lost = ~found
        bounds = None if lower is None else lower[:, lost]
        trend[:, lost] = flat_direction(optimum.take(lost), bounds, start[:, lost])
        # On their logs the rates outrun a runaway c, but it is the cause.
        moved = (optimum.x - start) * objective.model.structure.affects[5, :, None]
        drags_all = (trend != 0).sum(0) >= max(len(trend) - 1, 2)
        runaway = (np.abs(moved) > np.where(drags_all, 0.7, 2.5)) & ~optimum.converged
        trend = np.where(runaway, np.sign(moved), trend)
    return optimum, cov, found, trend


def restart(problem: Problem, optimum: Optimum, samples: Array, points: Array) -> None:
    """Improve `optimum` for some `samples` by climbing from more `points`, (k, B, S)."""
    size, count, each = points.shape
    rivals = maximize(problem.take(np.repeat(samples, each)), points.reshape(size, count * each))

    def merit(result: Optimum) -> Array:
        # A run that only levels off must be clearly higher to displace a maximum.
        merits: Array = result.value + 2e-7 * result.converged
        return merits

    best = rivals.take(merit(rivals).reshape(count, each).argmax(1) + each * np.arange(count))
    better = merit(best) > merit(optimum.take(samples)) + 1e-9
    optimum.put(samples[better], best.take(better))


def improper_zeros(objective: Objective, x: Array) -> Array:
    """The shapes, (k, B), whose 0 leaves the law undefined, or a part that never fails."""
    coordinates = objective.coordinates
    chain = objective.chain_at(coordinates.shapes(x)[0])
    stuck = (chain[3:5] == 0) & (chain[1::-1] > 0)
    culprits: Array = objective.model.structure.affects[3:5].T @ stuck
    if objective.model.structure.linear is None:
        # Steps towards an undefined corner shrink with the distance, as if converging.
        tiny = (x < 1e-6) & (coordinates.shift == 1)
        corner = objective.chain_at(coordinates.shapes(np.where(tiny, 0.0, x))[0])
        culprits |= tiny & np.isnan(corner).any(0)
    return culprits


def _mark_failures(fits: Fits, objective: Objective, optimum: Optimum, found: Array) -> None:
    rows, structure = fits.rows, fits.model.structure
    estimates, variances = fits.estimates, diagonal(fits.cov)
    zero = np.False_ if objective.lower is None else optimum.x == objective.lower
    in_range = ((estimates > 1e-300) | zero) & (variances > 1e-300) & (variances < np.inf)
    sums = objective.likelihood.sums
    if not sums.failures.all():
        fits.fail(rows.total(rows.failed().any(0)) == 0, Cause.NO_FAILURES)
    if not structure.has_shock:
        fits.fail(sums.counts[2] > 0, Cause.TIES)
    fits.fail(~(optimum.value > -np.inf) & ~fits.trend.any(0), Cause.IMPOSSIBLE)
    fits.fail(~(optimum.value > -np.inf) & ~optimum.hessian.any((0, 1)), Cause.IMPOSSIBLE)
    if objective.lower is not None:
        culprits = improper_zeros(objective, optimum.x) & found
        fits.trend = np.where(culprits, -1.0, fits.trend)
        found = found & ~culprits.any(0)
    fits.fail(~found, Cause.NO_MAXIMUM)
    if not in_range.all():
        fits.trend = np.where(fits.success & ~in_range, np.nan, fits.trend)
        fits.fail(~in_range.all(0), Cause.OUT_OF_RANGE)
