"""A surface with the most favourable of several nudges added to it at each point."""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.surface import Chart, Terrain
from bivexp._intervals.default.penalties import features
from bivexp._intervals.search.differences import derivatives


class NudgedSurface(NamedTuple):
    """A `Terrain`: the largest over nudges of loglik + nudge − offset, for P problems.

    With each offset the maximum under that nudge, a level set of it is the union of theirs.

    Attributes
    ----------
    start, end : (P,) array
        The ages between which features are taken.
    alone : (2, P) array
        See `Evidence`.
    weights : (K, features, P) array
    places : (p, L) array or None
        The covariates at which each nudge is tried.
    offsets : (L, K, P) array
        Infinite for a nudge that does not apply.
    """

    plain: Terrain
    start: Array
    end: Array
    alone: Array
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

    def _features(self, x: Array, covariates: Array | None) -> Array:
        """The features, (features, P, S), at x of shape (k, P, S)."""
        law, weighed = self.chart.law(x, covariates), np.asarray(self.weights.any((0, 2)))
        return features(law, self.start[:, None], self.end[:, None], self.alone[..., None], weighed)

    def _best_place(self, x: Array) -> Array:
        """The place whose nudges favour each point most."""
        if self.places is None:
            return np.zeros(x.shape[1], dtype=int)
        values = self._features(x[..., None], self.places[:, None])
        gains = np.einsum("kfp,fpl->lkp", self.weights, values) - self.offsets
        best: Array = gains.max(1).argmax(0)
        return best

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        place, problems = self._best_place(x), np.arange(x.shape[1])
        at = None if self.places is None else self.places[:, place, None]
        offsets, nudge = self.offsets[place, :, problems], np.empty(len(problems), dtype=int)

        def best_nudge(points: Array) -> Any:
            """Choose the `nudge` at the first of each problem's points, and give it at all."""
            values = self._features(points, at)
            nudge[:] = (np.einsum("kfp,fp->pk", self.weights, values[..., 0]) - offsets).argmax(1)
            return np.einsum("pf,fps->ps", self.weights[nudge, :, problems], values)

        added = derivatives(best_nudge, x, self.chart, at)
        value, gradient, hessian = (a + b for a, b in zip(self.plain(x), added, strict=True))
        return value - offsets[problems, nudge], gradient, hessian

    def take(self, samples: Array) -> "NudgedSurface":
        start, end, weights = self.start[samples], self.end[samples], self.weights[..., samples]
        plain, offsets = self.plain.take(samples), self.offsets[..., samples]
        return NudgedSurface(
            plain, start, end, self.alone[:, samples], weights, self.places, offsets
        )

    def only(self, samples: Array, place: Array, nudge: Array) -> "NudgedSurface":
        """The problems of some samples, each with a single nudge."""
        offsets = np.full((*self.offsets.shape[:2], len(samples)), np.inf)
        offsets[place, nudge, np.arange(len(samples))] = self.offsets[place, nudge, samples]
        return self.take(samples)._replace(offsets=offsets)
