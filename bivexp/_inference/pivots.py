"""Intervals from pivots: exact ones, and those for an estimated guarantee time."""

from functools import cache
from typing import Any

import numpy as np
from scipy import special, stats

from bivexp._base.types import Array
from bivexp._chain.clock import is_linear
from bivexp._fitting.fits import Fits
from bivexp._fitting.guarantee import first_failure, pairs_at_risk
from bivexp._fitting.unbiased import Statistics
from bivexp._inference.delta import square_root
from bivexp._inference.estimator import is_hongs
from bivexp._inference.quantities import Target

_DRAWS = 2**12
_SCORES = np.linspace(-5, 5, 81)


def has_exact(fits: Fits) -> bool:
    """Whether total/shape is exactly gamma distributed for each free shape."""
    model, rows = fits.model, fits.rows
    plain = is_hongs(model.family) and not model.fixed and rows.entry is None
    return plain and fits.complete and bool(rows.timed.all())


def exact_shapes(fits: Fits, shares: Array) -> Array:
    """The exact confidence limits, (len(shares), k, B), of Hong's model."""
    counts, totals = Statistics.of(fits.model, fits.rows).pivots()
    limits = totals / special.gammainccinv(counts, shares[:, None, None])
    return np.where(fits.success, limits, np.nan)


def at_first_failure(fits: Fits) -> Any:
    """Which samples estimate loc by a first failure that is exponentially late."""
    if fits.model.loc is not None or not is_linear(fits.model.known_c()):
        return np.zeros(fits.rows.samples, dtype=bool)
    first, timed = first_failure(fits.rows)
    return timed & fits.success & (fits.unbiased | (fits.estimates[-1] == first))


class Fiducial:
    """A law for the parameters given the data, whose quantiles are confidence limits.

    Each rate has the gamma law with its estimate and variance, which is
    Gamma(count)/exposure for a closed form, and the reciprocal of a time likewise. The
    first failures give up one count between them, for the one that estimates loc.
    Given the rates, n·s·(first failure − loc) is standard exponential.
    """

    def __init__(self, fits: Fits) -> None:
        self.fits = fits
        size = len(fits.model.free)
        shapes, errors = fits.estimates[:size], fits.errors()[:size]
        self.power = np.where(fits.model.structure.dimensions < 0, -1.0, 1.0)[:, None]
        self.first = first_failure(fits.rows)[0]
        self.exposed = pairs_at_risk(fits.rows, self.first) / fits.model.scale
        self.total = fits.law().rates.total * np.ones(fits.rows.samples)
        moved = fits.estimates[:, None] * (1 + 1e-6 * np.eye(size + 1, size))[..., None]
        self.share = (fits.law(moved).rates.total / self.total - 1) / 1e-6 * self.power
        self.share = np.round(self.share * np.ones(shapes.shape), 5)
        zero = shapes == 0  # no failures: Jeffreys' half count
        count = np.where(zero, 0.5, (shapes / errors) ** 2)
        self.unit = np.where(zero, errors, shapes**self.power / count)
        self.count = count if fits.unbiased else np.maximum(count - self.share, count / 4)
        sign = self.power * self.power.T
        self.correlation = fits.cov[:size, :size] / errors / errors[:, None] * sign[..., None]

    def shapes(self, shares: Array) -> Array:
        """The quantiles, (len(shares), k, B), of the free shapes."""
        below = np.where(self.power > 0, shares[:, None, None], 1 - shares[:, None, None])
        limits: Array = (self.unit * special.gammaincinv(self.count, below)) ** self.power
        return limits

    def loc(self, shares: Array) -> Array:
        """The quantiles, (len(shares), B), of loc: Lomax, if s has a gamma law."""
        fits, size = self.fits, len(self.count)
        spread = self.share * np.where(self.share, fits.errors()[:size] / fits.estimates[:size], 0)
        variance = np.einsum("ib,ijb,jb->b", spread, self.correlation, spread)
        count = np.maximum(1 / variance - (not fits.unbiased), 0.25 / variance)
        hazard = -np.log(shares[:, None])
        delay = np.where(variance > 0, np.expm1(hazard / count) / variance, hazard)
        limits: Array = self.first - delay / (self.exposed * self.total)
        return limits

    def quantiles(self, target: Target, shares: Array) -> Array:
        """The quantiles, (len(shares), B, m), of a target over fixed quasi-random draws."""
        size, samples = self.count.shape
        normal = _normal_draws(size + 1)
        delays = -special.log_ndtr(normal[-1])
        root = square_root(self.correlation)
        # The cube root of a gamma quantile is nearly linear in the normal score.
        table = np.cbrt(special.gammaincinv(self.count[..., None], special.ndtr(_SCORES)))
        limits = np.empty((len(shares), samples, target.size))
        for b in range(samples):
            scores = root[..., b] @ normal[:-1]
            draws = np.zeros((size + 1, _DRAWS))
            for i in range(size):
                gamma = np.interp(scores[i], _SCORES, table[i, b]) ** 3
                draws[i] = (self.unit[i, b] * gamma) ** self.power[i]
            total = self.fits.law(draws).rates.total
            draws[-1] = self.first[b] - delays / (self.exposed[b] * total)
            limits[:, b] = np.quantile(target.values(draws), shares, axis=0, method="hazen")
        return limits


@cache
def _normal_draws(dimensions: int) -> Array:
    points = stats.qmc.Sobol(dimensions, scramble=False).random(_DRAWS)
    draws: Array = special.ndtri(points.T + 0.5 / _DRAWS)
    return draws
