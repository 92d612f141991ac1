"""Maximum likelihood with an unknown guarantee time."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import elementwise

from bivexp._base.parallel import chunk_size
from bivexp._base.types import Array
from bivexp._censoring.rows import Rows
from bivexp._chain.clock import is_linear
from bivexp._fitting.fits import Cause, Fits
from bivexp._fitting.model import Model, law_of
from bivexp._fitting.shapes import fit_shapes

#: Logs of the distance from loc to the first failure, in ranges of the data.
_GRID = np.concatenate([np.linspace(-23, -9, 8), np.linspace(-8, 6, 57)])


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


def fit_guarantee_time(model: Model, rows: Rows) -> Fits:
    """Estimate loc with the free shapes."""
    with np.errstate(all="ignore"):
        profile = _Profile(model, rows)
        c, first = model.known_c(), profile.first
        # With a constant hazard, and no failure that may have come sooner, the
        # likelihood rises with loc all the way to the first failure.
        straddles = rows.failed().any(0) & (rows.low.min(0) < first[:, None])
        at_first = profile.timed & is_linear(c) & (rows.total(straddles) == 0)
        gap, found = np.zeros(rows.samples), at_first.copy()
        search = np.flatnonzero(~at_first & profile.any_failure)
        if search.size:
            gap[search], found[search] = profile.search(search)
        fits = profile.fit(np.arange(rows.samples), gap)
        size = len(model.free)
        variance, slopes = (np.full(rows.samples, np.nan), np.zeros((size + 1, rows.samples)))
        slopes[size] = 1.0
        law = law_of(model.family, [*model.shapes(fits.estimates), 0.0, model.scale])
        edge = found & (gap == 0)
        # n·s·(first failure − loc) is standard exponential.
        variance[edge] = ((law.scale / law.rates.total / pairs_at_risk(rows, first)) ** 2)[edge]
        inner = np.flatnonzero(found & ~edge & fits.success)
        if inner.size:
            variance[inner], slopes[:size, inner] = profile.curvature(inner, gap[inner])
        cov = variance * slopes * slopes[:, None]
        cov[:size, :size] += fits.cov
    result = replace(
        fits,
        model=model,
        estimates=np.vstack([fits.estimates, np.where(fits.success, first - gap, np.nan)]),
        cov=cov,
        trend=np.vstack([fits.trend, np.zeros(rows.samples)]),
        solver=fits.solver if at_first.all() else "newton",
    )
    result.fail(~(variance > 0) | ~np.isfinite(cov).all((0, 1)), Cause.NO_GUARANTEE_TIME)
    return result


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

    def fit(self, samples: Array, gap: Array) -> Fits:
        """The fits with loc at `gap` before the first failure."""
        loc = (self.first[samples] - gap)[:, None]
        return fit_shapes(self.model.take(samples), self.rows.take(samples), loc)

    def evaluate(self, samples: Array, gap: Array) -> tuple[Array, Array]:
        """The log-likelihood, NaN where it is no maximum, and the free shapes."""
        samples, gap = np.broadcast_arrays(samples, gap)
        shape, size = gap.shape, chunk_size(self.rows.size)
        samples, gap = samples.ravel(), gap.ravel()
        loglik, shapes = np.empty(gap.size), np.empty((len(self.model.free), gap.size))
        for start in range(0, gap.size, size):
            part = slice(start, start + size)
            fits = self.fit(samples[part], gap[part])
            reached = fits.success | (fits.cause == Cause.OUT_OF_RANGE)
            loglik[part] = np.where(reached, fits.loglik, np.nan)
            shapes[:, part] = fits.estimates
        return loglik.reshape(shape), shapes.reshape(len(shapes), *shape)

    def search(self, samples: Array) -> tuple[Array, Any]:
        """The gap at the highest local maximum, and whether there is one."""
        scale, timed = self.range[samples], self.timed[samples]
        values, shapes = self.evaluate(samples[:, None], scale[:, None] * np.exp(_GRID))
        middle, noise = values[:, 1:-1], 1e-12 * np.abs(values[:, 1:-1])
        peaks = (middle > values[:, :-2] + noise) & (middle > values[:, 2:] + noise)
        c = self.model.known_c()
        if c is None:
            # At c ≤ 1 the density of a timed failure is unbounded as loc nears it.
            c = law_of(self.model.family, self.model.params(shapes)).c[:, 1:-1]
            peaks &= ~(timed[:, None] & (c <= 1))
        elif not is_linear(c):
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
        if is_linear(c):
            at_first = timed & (values[:, 0] >= heights.max(1))
            gap[at_first], found = 0.0, found | at_first
        return gap, found

    def curvature(self, samples: Array, gap: Array) -> tuple[Array, Array]:
        """The variance of loc, and the derivatives of the shapes along the profile."""
        wide = np.minimum(gap / 2, self.range[samples] / np.sqrt(self.rows.pairs()[samples]))
        steps = np.array([1e-3 * gap, 2e-3 * gap, wide])
        points = gap + np.vstack([0 * gap, steps, -steps])
        values, shapes = self.evaluate(samples, points)
        drops = 2 * values[0] - values[1:4] - values[4:]
        # At a kink, which the end of an interval makes, only a wide step has meaning.
        pick = np.where(drops[1] > 3 * drops[0], 0, 2), np.arange(len(gap))
        before, after = shapes[:, 1:4][:, *pick], shapes[:, 4:][:, *pick]
        change = np.where(before * after > 0, shapes[:, 0] * np.log(after / before), after - before)
        return steps[pick] ** 2 / drops[pick], change / (2 * steps[pick])
