"""The law of the number of failures among independent pairs, whose mean is uncertain."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from bivexp._base.types import Array

#: Pairs are pooled in bins of this width in their log odds, which overstates the variance of the
#: count by under 0.6%. Beyond that reach a probability is 0 or 1 in floats.
_BIN, _REACH = 0.5, 36.0
#: A count stays within so many standard deviations of its mean, plus that many failures.
_DEVIATIONS, _MARGIN = 8, 12
#: On such a window, these many terms of a Fourier series leave an error below 1e-10.
_TERMS = 40
#: A sum of weights this far above a whole number is that number.
_ROUNDING = 1e-13
#: Outages that are more regular than a Poisson count are taken as overdispersed by this, which is
#: as good as Poisson and errs on the safe side.
_POISSON = 1e-6
#: More outages than any fleet has.
ENDLESS = 10**12


class Pools(NamedTuple):
    """Whole numbers of `pairs`, and the log odds that each of them fails."""

    pairs: Array
    log_odds: Array

    @classmethod
    def of(cls, weights: Array, probabilities: Array) -> "Pools":
        """The pools of weighted rows. Shares of pairs add up to whole ones with the next pool."""
        bins = ((_log_odds(probabilities) + _REACH) / _BIN).astype(int)
        totals, failures = np.bincount(bins, weights), np.bincount(bins, weights * probabilities)
        pairs = np.diff(np.ceil(totals.cumsum() * (1 - _ROUNDING)), prepend=0.0)
        return cls(pairs[pairs > 0], _log_odds(failures[pairs > 0] / totals[pairs > 0]))

    @property
    def size(self) -> int:
        """The number of pairs."""
        return int(self.pairs.sum())

    def _probabilities(self, shift: Array) -> Any:
        return special.expit(self.log_odds + shift[..., None])

    def with_means(self, means: Array) -> "CountLaws":
        """The counts with these `means`, to which one factor on all the odds leads."""
        far = 4 * _REACH
        root = elementwise.find_root(
            lambda shift, mean: self._probabilities(shift) @ self.pairs - mean,
            (-far, far),
            args=(means,),
        )
        shifts = np.where(np.isnan(root.x), np.where(means < self.size / 2, -far, far), root.x)
        return CountLaws.of(self.pairs, self._probabilities(shifts))


def _log_odds(probabilities: Array) -> Any:
    return np.clip(special.logit(probabilities), -_REACH, _REACH)


class CountLaws(NamedTuple):
    """Several sums of binomials, each as a Fourier series on `width` counts from `first` on.

    `terms` holds the characteristic function of count − first at each of the `angles`.
    """

    first: Array
    width: Array
    angles: Array
    terms: Array

    @classmethod
    def of(cls, pairs: Array, probabilities: Array) -> "CountLaws":
        """The counts among pools of `pairs`, for each line of `probabilities`."""
        deviation = np.sqrt((probabilities * (1 - probabilities)) @ pairs)
        half = np.ceil(_DEVIATIONS * deviation)[:, None] + _MARGIN
        first, width = np.round(probabilities @ pairs)[:, None] - half, 2 * half + 1
        orders = np.arange(1, _TERMS + 1)
        angles = 2 * np.pi * np.minimum(orders, half) / width
        logs = 1j * angles * first
        for size, chance in zip(pairs, probabilities.T, strict=True):
            logs += size * special.log1p(chance[:, None] * np.expm1(-1j * angles))
        return cls(first, width, angles, np.where(orders <= half, np.exp(logs), 0.0))

    def cdf(self, count: int) -> Any:
        """The probability of at most `count` failures, for each."""
        places = np.clip(count - self.first + 1, 0, self.width)
        waves = self.terms * np.expm1(1j * self.angles * places) / np.expm1(1j * self.angles)
        return (places[:, 0] + 2 * waves.real.sum(1)) / self.width[:, 0]


class Recurrences(NamedTuple):
    """A number of outages, as a negative binomial with this variance over its mean.

    It has the methods of `Pools`, and with its `means` that of `CountLaws`.
    """

    dispersion: float
    means: Any = None

    @property
    def size(self) -> int:
        """A count that stands for no limit."""
        return ENDLESS

    def with_means(self, means: Array) -> "Recurrences":
        """The counts with these `means`."""
        return self._replace(means=means)

    def cdf(self, count: int) -> Any:
        """The probability of at most `count` outages, for each."""
        excess = max(self.dispersion - 1, _POISSON)
        shapes = np.maximum(self.means / excess, np.finfo(float).tiny)
        return special.betaincc(count + 1, shapes, excess / (1 + excess))
