"""The penalised log-likelihoods, and the union of their regions: step 4."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.surface import Modified
from bivexp._intervals.default.penalties import terms
from bivexp._intervals.search.differences import derivatives


@dataclass(eq=False)
class Penalised(Modified):
    """The largest over the penalties of loglik + penalty − offset, for B samples.

    With each offset the maximum under its penalty, a level set is the union of theirs.

    Attributes
    ----------
    start, end, alone : array
        See `EventSummary`.
    weights : (J, terms, B) array
    groups : (p, G) array or None
        The covariates at which each penalty is tried.
    offsets : (G, J, B) array
        Infinite for a penalty that does not apply.
    """

    start: Array
    end: Array
    alone: Array
    weights: Array
    groups: Array | None
    offsets: Array
    shared = ("groups",)

    def _terms(self, x: Array, covariates: Array | None) -> Array:
        """The terms, (terms, B, points), at x of shape (k, B, points)."""
        law, used = self.parametrisation.law(x, covariates), np.asarray(self.weights.any((0, 2)))
        return terms(law, self.start[:, None], self.end[:, None], self.alone[..., None], used)

    def _best_group(self, x: Array) -> Array:
        """The group whose penalties favour each point most."""
        if self.groups is None:
            return np.zeros(x.shape[1], dtype=int)
        values = self._terms(x[..., None], self.groups[:, None])
        gains = np.einsum("jtb,tbg->gjb", self.weights, values) - self.offsets
        best: Array = gains.max(1).argmax(0)
        return best

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        group, samples = self._best_group(x), np.arange(x.shape[1])
        at = None if self.groups is None else self.groups[:, group, None]
        offsets, best = self.offsets[group, :, samples], np.empty(len(samples), dtype=int)

        def penalty(points: Array) -> Any:
            """Choose the `best` penalty at the first of each sample's points; give it at all."""
            values = self._terms(points, at)
            best[:] = (np.einsum("jtb,tb->bj", self.weights, values[..., 0]) - offsets).argmax(1)
            return np.einsum("bt,tbs->bs", self.weights[best, :, samples], values)

        added = derivatives(penalty, x, self.parametrisation, at)
        value, gradient, hessian = (a + b for a, b in zip(self.loglik(x), added, strict=True))
        return value - offsets[samples, best], gradient, hessian

    def only(self, group: Array, penalty: Array, samples: Array) -> "Penalised":
        """Some of the samples, each with a single penalty and no offset."""
        taken = replace(self, weights=self.weights[:1], offsets=self.offsets[:, :1]).take(samples)
        offsets = np.where(np.arange(len(self.offsets))[:, None, None] == group, 0.0, np.inf)
        return replace(taken, weights=self.weights[penalty, :, samples].T[None], offsets=offsets)
