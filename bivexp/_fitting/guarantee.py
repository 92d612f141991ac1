"""Maximum likelihood with an unknown guarantee time."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import elementwise

from bivexp._base.parallel import chunk_size
from bivexp._base.types import Array
from bivexp._fitting.known_loc import solve_at
from bivexp._fitting.model import Model
from bivexp._fitting.solution import Cause, Solution
from bivexp._laws.rows import Rows

#: Logs of the distance from loc to the first failure, in ranges of the data.
_GRID = np.concatenate([np.linspace(-23, -9, 8), np.linspace(-8, 6, 57)])
#: The relative rounding error of the profile, above which a peak must stand out.
_ROUNDING = 1e-12
#: The step of the profile's second difference, as a share of the gap.
_STEP = 1e-3


def first_failure(rows: Rows) -> tuple[Array, Array]:
    """The earliest time by which a part had failed, and whether it was timed."""
    high = rows.upper()
    if rows.weights is not None:
        high = np.where(rows.weights > 0, high, np.inf)
    first = high.min((0, 2))
    return first, ((high == first[:, None]) & rows.timed).any((0, 2))


def pairs_at_risk(rows: Rows, t: Array) -> Any:
    """How many pairs were under observation when each sample reached age `t`."""
    watched = rows.low.max(0) >= t[:, None]
    if rows.entry is not None:
        watched &= rows.entry <= t[:, None]
    return rows.total(watched)


def solve_with_loc(model: Model, rows: Rows) -> Solution:
    """Estimate loc with the free shapes."""
    with np.errstate(all="ignore"):
        profile = _Profile(model, rows)
        first = profile.first
        # With a constant hazard, and no failure that may have come sooner, the
        # likelihood rises with loc all the way to the first failure.
        straddles = rows.failed().any(0) & (rows.low.min(0) < first[:, None])
        at_first = profile.timed & model.exponential & (rows.total(straddles) == 0)
        gap, found = np.zeros(rows.samples), at_first.copy()
        search = np.flatnonzero(~at_first & profile.any_failure)
        if search.size:
            gap[search], found[search] = profile.search(search)
        shapes = profile.fit(np.arange(rows.samples), gap)
        cov = _covariance(profile, shapes, gap, found)
    result = replace(
        shapes,
        model=model,
        estimates=np.vstack([shapes.estimates, np.where(shapes.success, first - gap, np.nan)]),
        cov=cov,
        trend=np.vstack([shapes.trend, np.zeros(rows.samples)]),
        solver=shapes.solver if at_first.all() else "newton",
    )
    result.fail(~(cov[-1, -1] > 0) | ~np.isfinite(cov).all((0, 1)), Cause.NO_GUARANTEE_TIME)
    return result


def _covariance(profile: "_Profile", shapes: Solution, gap: Array, found: Array) -> Array:
    """The covariance of the shapes given loc, plus what the error of loc passes on to them."""
    size, samples = shapes.estimates.shape
    variance, slopes = np.full(samples, np.nan), np.zeros((size + 1, samples))
    slopes[size] = 1.0
    law, edge = shapes.law(), found & (gap == 0)
    # n·s·(first failure − loc) is standard exponential.
    delay = law.scale / law.clock.first_rate / pairs_at_risk(profile.rows, profile.first)
    variance[edge] = delay[edge] ** 2
    inner = np.flatnonzero(found & ~edge & shapes.success)
    if inner.size:
        variance[inner], slopes[:size, inner] = profile.curvature(inner, gap[inner])
    cov: Array = variance * slopes * slopes[:, None]
    cov[:size, :size] += shapes.cov
    return cov


class _Profile:
    """The log-likelihood, maximised over the shapes, as loc moves below the first failure."""

    def __init__(self, model: Model, rows: Rows) -> None:
        self.model = model.with_loc(0.0)
        self.rows = rows
        first, self.timed = first_failure(rows)
        self.any_failure = first < np.inf
        self.first = np.where(self.any_failure, first, 0.0)
        last = np.where(rows.failed(), rows.upper(), 0.0).max((0, 2))
        self.range = np.where(last > self.first, last - self.first, np.abs(self.first) + 1e-300)

    def fit(self, samples: Array, gap: Array) -> Solution:
        """The fits with loc at `gap` before the first failure."""
        loc = (self.first[samples] - gap)[:, None]
        return solve_at(self.model.take(samples), self.rows.take(samples), loc)

    def evaluate(self, samples: Array, gap: Array) -> tuple[Array, Array]:
        """The log-likelihood, NaN where it is no maximum, and the free shapes."""
        samples, gap = np.broadcast_arrays(samples, gap)
        shape, size = gap.shape, chunk_size(self.rows.size)
        samples, gap = samples.ravel(), gap.ravel()
        loglik, shapes = np.empty(gap.size), np.empty((len(self.model.free), gap.size))
        for start in range(0, gap.size, size):
            part = slice(start, start + size)
            solution = self.fit(samples[part], gap[part])
            reached = solution.success | (solution.cause == Cause.OUT_OF_RANGE)
            loglik[part] = np.where(reached, solution.loglik, np.nan)
            shapes[:, part] = solution.estimates
        return loglik.reshape(shape), shapes.reshape(len(shapes), *shape)

    def search(self, samples: Array) -> tuple[Array, Any]:
        """The gap at the highest local maximum, and whether there is one."""
        scale, timed = self.range[samples], self.timed[samples]
        values, shapes = self.evaluate(samples[:, None], scale[:, None] * np.exp(_GRID))
        middle, noise = values[:, 1:-1], _ROUNDING * np.abs(values[:, 1:-1])
        peaks = (middle > values[:, :-2] + noise) & (middle > values[:, 2:] + noise)
        c = self.model.c
        if c is None:
            # At c ≤ 1 the density of a timed failure is unbounded as loc nears it.
            c = np.asarray(self.model.law(shapes).c)[:, 1:-1]
            peaks &= ~(timed[:, None] & (c <= 1))
        elif not self.model.exponential:
            peaks &= ~(timed & (c < 1))[:, None]
        heights = np.where(peaks, middle, -np.inf)
        best, found = heights.argmax(1), peaks.any(1)
        # Without a maximum, any loc serves to find out if the shapes are at fault.
        gap = scale * 0.1
        if found.any():
            peak = elementwise.find_minimum(
                lambda z, samples, scale: -self.evaluate(samples, scale * np.exp(z))[0],
                tuple(_GRID[best[found] + i] for i in range(3)),
                args=(samples[found], scale[found]),
                tolerances={"xatol": 1e-7, "xrtol": 0.0},
            )
            gap[found] = scale[found] * np.exp(
                np.where(peak.success, peak.x, _GRID[best[found] + 1])
            )
        if self.model.exponential:
            at_first = timed & (values[:, 0] >= heights.max(1))
            gap[at_first], found = 0.0, found | at_first
        return gap, found

    def curvature(self, samples: Array, gap: Array) -> tuple[Array, Array]:
        """The variance of loc, and the derivatives of the shapes along the profile."""
        wide = np.minimum(gap / 2, self.range[samples] / np.sqrt(self.rows.pairs()[samples]))
        steps = np.array([_STEP * gap, 2 * _STEP * gap, wide])
        points = gap + np.vstack([0 * gap, steps, -steps])
        values, shapes = self.evaluate(samples, points)
        drops = 2 * values[0] - values[1:4] - values[4:]
        # Twice the step gives four times the drop on a smooth peak, and twice at a kink, which
        # the end of an interval makes. There, only a wide step has meaning.
        pick = np.where(drops[1] > 3 * drops[0], 0, 2), np.arange(len(gap))
        before, after = shapes[:, 1:4][:, *pick], shapes[:, 4:][:, *pick]
        change = np.where(before * after > 0, shapes[:, 0] * np.log(after / before), after - before)
        return steps[pick] ** 2 / drops[pick], change / (2 * steps[pick])
