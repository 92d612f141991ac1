"""A surface with the most favourable of several nudges added to it at each point."""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.surface import Chart, Terrain
from bivexp._intervals.differences import derivatives
from bivexp._intervals.nudges import features


class NudgedSurface(NamedTuple):
    """A `Terrain`: the largest over nudges of loglik + nudge − offset, for P problems.

    With each offset the maximum under that nudge, a level set of it is the union of theirs.

    Attributes
    ----------
    start, end : (P,) array
        The ages between which features are taken.
    weights : (K, features, P) array
    places : (p, L) array or None
        The covariates at which each nudge is tried.
    offsets : (L, K, P) array
        Infinite for a nudge that does not apply.
    """

    plain: Terrain
    start: Array
    end: Array
    weights: Array
    places: Array | None
    offsets: Array

    @property
    def chart(self) -> Chart:
        return self.plain.chart

    @property
    def width(self) -> int:
        return self.plain.width

    @property
    def lower(self) -> Array | None:
        return self.plain.lower

    @property
    def pairs(self) -> Array:
        return self.plain.pairs

    def _weighed(self, x: Array, covariates: Array | None, weights: Array) -> Any:
        """Σ weight·feature at x, (k, P, S); `weights` have the shape (..., features, P)."""
        used = weights.any(tuple(i for i in range(weights.ndim) if i != weights.ndim - 2))
        law = self.chart.law(x, covariates)
        values, total = features(law, self.start[:, None], self.end[:, None], used), 0.0
        for i in np.flatnonzero(used):
            # The log of a hazard of 0 must not spoil the nudges that give it no weight.
            total = total + weights[..., i, :, None] * np.fmax(values[i], _NO_HAZARD)
        return total

    def _chosen(self, x: Array) -> tuple[Array, Array]:
        """The place and the nudge that favour each point most."""
        places, nudges, problems = self.offsets.shape
        if np.count_nonzero(self.offsets < np.inf) > problems:
            at = None if self.places is None else self.places[:, None]
            gains = np.moveaxis(self._weighed(x[..., None], at, self.weights), -1, 0) - self.offsets
        else:
            gains = -self.offsets
        best = np.nan_to_num(gains, nan=-np.inf).reshape(places * nudges, problems).argmax(0)
        return np.divmod(best, nudges)

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        (place, nudge), problems = self._chosen(x), np.arange(x.shape[1])
        weights = self.weights[nudge, :, problems].T
        at = None if self.places is None else self.places[:, place, None]
        added = derivatives(lambda points: self._weighed(points, at, weights), x, self.chart, at)
        value, gradient, hessian = (a + b for a, b in zip(self.plain(x), added, strict=True))
        return value - self.offsets[place, nudge, problems], gradient, hessian

    def take(self, samples: Array) -> "NudgedSurface":
        start, end, weights = self.start[samples], self.end[samples], self.weights[..., samples]
        plain, offsets = self.plain.take(samples), self.offsets[..., samples]
        return NudgedSurface(plain, start, end, weights, self.places, offsets)

    def only(self, samples: Array, place: Array, nudge: Array) -> "NudgedSurface":
        """The problems of some samples, each with a single nudge."""
        offsets = np.full((*self.offsets.shape[:2], len(samples)), np.inf)
        offsets[place, nudge, np.arange(len(samples))] = self.offsets[place, nudge, samples]
        return self.take(samples)._replace(offsets=offsets)


#: The log of a hazard of 0, as a number that a weight of 0 cancels.
_NO_HAZARD = -1e100
