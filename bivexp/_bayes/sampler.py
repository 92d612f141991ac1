"""Adaptive importance sampling from scrambled Sobol points, for a standard normal prior.

A mixture is fitted in turn to the prior times ever higher powers of the likelihood, up to 1. It
then proposes a large sample, whose weights correct whatever it has got wrong.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from bivexp._base.types import Array
from bivexp._bayes.mixture import Mixture, effective_size

#: The points that each mixture is fitted to: several for each of its numbers, with eight shapes.
_PILOT = 2**12
#: A higher power of the likelihood may leave this share of the sample's effective size.
_KEPT = 0.4
#: The least power that is tried, as a log: a prior may reach log-likelihoods near the least float.
_LEAST_LOG_POWER = -700.0
#: At the full power, the fitting ends once two rounds have not raised the effective size by this.
_GAIN = 1.05
#: Far more rounds than a billion failures need, each of which narrows the mixture by about half.
_MOST_ROUNDS = 300
#: The final sample grows until it is worth this many times the draws, or holds that many times.
_WORTH, _MOST = 2, 16


class Weighted(NamedTuple):
    """`points`, (n, k), with the log of the prior's density over the proposal's, and `logliks`."""

    points: Array
    log_ratios: Array
    logliks: Array

    @np.errstate(invalid="ignore")
    def weights(self, power: float = 1.0) -> Any:
        """The weights for the prior times a `power` of the likelihood; the largest is 1."""
        logs = self.log_ratios + power * (self.logliks - self.logliks.max())
        return np.nan_to_num(np.exp(logs - logs.max()))


def _next_power(sample: Weighted, power: float) -> float:
    """The highest power, up to 1, that keeps enough of the effective size at the present one."""
    wanted = _KEPT * effective_size(sample.weights(power))
    if effective_size(sample.weights()) >= wanted:
        return 1.0

    def excess(log_power: float) -> float:
        return effective_size(sample.weights(np.exp(log_power))) - wanted

    return float(np.exp(optimize.bisect(excess, np.log(power), 0.0, xtol=0.01)))


def importance_sample(
    loglik: Callable[[Array], Array], k: int, size: int, rng: np.random.Generator
) -> Weighted | None:
    """A sample for `size` draws of `k` variables; None if the likelihood is 0 wherever tried."""

    def uniforms(sobol: qmc.Sobol, n: int) -> Array:
        points: Array = sobol.random(n) + 2.0 ** -(sobol.bits + 1)  # never exactly 0
        return points

    def drawn(proposal: Mixture, uniforms: Array) -> Weighted:
        points = proposal.at(uniforms)
        log_ratios = prior.log_density(points) - proposal.log_density(points)
        return Weighted(points, log_ratios, loglik(points))

    prior = mixture = proposal = best = Mixture.standard(k)
    power, sizes = np.exp(_LEAST_LOG_POWER), [0.0, 0.0]
    for _ in range(_MOST_ROUNDS):
        sample = drawn(proposal, uniforms(qmc.Sobol(k + 1, rng=rng), _PILOT))
        if sample.logliks.max() == -np.inf:
            return None
        if (power := _next_power(sample, power)) == 1:
            sizes.append(effective_size(sample.weights()))
            if sizes[-1] == max(sizes):
                best = proposal
            if max(sizes[-2:]) < _GAIN * max(sizes[:-2]):
                break
        mixture = mixture.refitted(sample.points, sample.weights(power), rng)
        proposal = mixture.defensive()

    # Sobol points are spread most evenly where their number is a power of 2.
    sobol = qmc.Sobol(k + 1, rng=rng)
    parts: list[Weighted] = []
    while True:
        for _ in range(len(parts) or 1):
            parts.append(drawn(best, uniforms(sobol, _PILOT)))
        sample = Weighted(*map(np.concatenate, zip(*parts, strict=True)))
        if effective_size(sample.weights()) >= _WORTH * size or len(sample.points) >= _MOST * size:
            return sample
