"""A mixture of normal distributions, which proposes the points of an importance sample."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bivexp._base.types import Array

#: Enough components for several maxima, skew and a curved ridge.
_COMPONENTS = 8
#: A share of the points comes from copies of the components that are so much wider, and another
#: share from the prior. They keep a tail that the fit has missed from getting huge weights.
_WIDE_SHARE, _WIDER, _PRIOR_SHARE = 0.15, 2.0, 0.02
#: Each component also gets this many points' worth of the whole sample's mean and covariance, so
#: that none collapses, and one that has lost its points starts again.
_PSEUDO_POINTS = 0.1
#: Steps of the EM algorithm on one sample; the next sample goes on from there.
_STEPS = 4


def effective_size(weights: Array) -> float:
    """How many equally weighted points a sample is worth (Kish)."""
    return float(weights.sum() ** 2 / np.sum(weights**2))


def _moments(points: Array, weights: Array) -> tuple[Array, Array]:
    """The mean, (..., k), and the covariance for each line of `weights`, (..., n)."""
    weights = weights / weights.sum(-1, keepdims=True)
    means = weights @ points
    offsets = points - means[..., None, :]
    return means, (offsets * weights[..., None]).mT @ offsets


class Mixture(NamedTuple):
    """Components with `shares`, (K,), `means`, (K, k), and Cholesky `roots` of covariances."""

    shares: Array
    means: Array
    roots: Array

    @classmethod
    def standard(cls, k: int) -> "Mixture":
        """The standard normal distribution, which is the prior."""
        return cls(np.ones(1), np.zeros((1, k)), np.eye(k)[None])

    def at(self, uniforms: Array) -> Array:
        """The points, (n, k), for `uniforms`, (n, k + 1), whose first column picks a component."""
        picked = np.searchsorted(np.cumsum(self.shares)[:-1], uniforms[:, 0])
        normals = special.ndtri(uniforms[:, 1:])
        points: Array = self.means[picked] + np.einsum("nij,nj->ni", self.roots[picked], normals)
        return points

    def _log_terms(self, points: Array) -> Any:
        """The log of each component's share times its density, (K, n), without the 2π."""
        whitened = (points - self.means[:, None]) @ np.linalg.inv(self.roots).mT
        constants = np.log(self.shares) - np.linalg.slogdet(self.roots).logabsdet
        return constants[:, None] - np.einsum("cnk,cnk->cn", whitened, whitened) / 2

    def log_density(self, points: Array) -> Any:
        """The log of the density, likewise."""
        terms = self._log_terms(points)
        top = terms.max(0)
        return top + np.log(np.exp(terms - top).sum(0))

    def defensive(self) -> "Mixture":
        """The mixture with the wider components added."""
        prior, own = self.standard(self.means.shape[1]), 1 - _WIDE_SHARE - _PRIOR_SHARE
        shares = np.hstack([own * self.shares, _WIDE_SHARE * self.shares, _PRIOR_SHARE])
        means = np.vstack([self.means, self.means, prior.means])
        return Mixture(shares, means, np.vstack([self.roots, _WIDER * self.roots, prior.roots]))

    def refitted(self, points: Array, weights: Array, rng: np.random.Generator) -> "Mixture":
        """The mixture moved towards the best fit to a weighted sample."""
        mixture, weights = self, weights / weights.sum()
        if len(self.shares) == 1:  # start from like components around random points
            means = points[rng.choice(len(points), _COMPONENTS, p=weights)]
            roots = self.roots.repeat(_COMPONENTS, axis=0)
            mixture = Mixture(np.full(_COMPONENTS, 1 / _COMPONENTS), means, roots)
        pseudo = _PSEUDO_POINTS / effective_size(weights) * weights
        # The last covariance keeps the new one positive where few points have any weight.
        least = _PSEUDO_POINTS**2 / len(points) * (mixture.roots @ mixture.roots.mT)
        for _ in range(_STEPS):
            parts = special.softmax(mixture._log_terms(points), axis=0) * weights + pseudo
            means, covariances = _moments(points, parts)
            roots = np.linalg.cholesky(covariances + least)
            mixture = Mixture(parts.sum(1) / parts.sum(), means, roots)
        return mixture
