"""The law of a censoring time: one of scipy's distributions, or an estimated step curve."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import elementwise

from bivexp._base.types import Array
from bivexp._censoring.outcomes import probability_nodes


def is_frozen(dist: Any) -> bool:
    """Whether `dist` is a continuous distribution of scipy's classic kind."""
    return isinstance(getattr(dist, "dist", None), stats.rv_continuous)


def _is_random_variable(dist: Any) -> bool:
    """Whether `dist` is a continuous distribution of the kind of `scipy.stats.Normal`."""
    # scipy does not export their base class.
    bases = [base.__name__ for base in type(dist).__mro__]
    return "ContinuousDistribution" in bases or isinstance(dist, stats.Mixture)


def is_continuous(dist: Any) -> bool:
    """Whether `dist` is a continuous scipy distribution of either kind."""
    return is_frozen(dist) or _is_random_variable(dist)


def check_single(dist: Any, name: str) -> None:
    """Refuse an array of distributions, and one whose parameters are not valid."""
    with np.errstate(all="ignore"):
        if np.ndim(median := dist.median()) or np.isnan(median):
            raise ValueError(f"{name} must be one distribution; give it valid scalar parameters.")


def check_distribution(dist: Any, name: str) -> None:
    """Refuse what is not one continuous scipy distribution of positive times."""
    if not is_continuous(dist):
        raise ValueError(
            f"{name} must be a frozen continuous scipy distribution, such as "
            f"stats.expon(scale=10) or stats.Uniform(a=0, b=10); got {dist!r}. Call a "
            "family with its parameters to freeze it. For a fixed time, use TypeI."
        )
    check_single(dist, name)
    with np.errstate(all="ignore"):
        negative = dist.cdf(0.0)
    if negative > 1e-6:  # less is harmless: those few pairs are censored at 0
        raise ValueError(
            f"{name} must be one distribution of positive times, but a share of "
            f"{negative:.2g} is negative. Truncate it at 0, as in "
            "stats.truncate(stats.Normal(mu=2, sigma=1), lb=0); stats.make_distribution "
            "turns a classic family into one that stats.truncate takes."
        )


def _inverse(function: Any, of_components: list[Any], shares: Any) -> Any:
    """Where a mixture's cdf or ccdf has some `shares`: between the components' own quantiles.

    The mixture's own inverses fail for arrays in scipy 1.15.
    """
    ends = np.sort([inverse(shares) for inverse in of_components], axis=0)[[0, -1]]
    with np.errstate(all="ignore"):
        found = elementwise.find_root(lambda t, p: function(t) - p, tuple(ends), args=(shares,))
    nearer = np.where(np.less_equal(*np.abs(function(ends) - shares)), *ends)
    return np.where(found.success, found.x, nearer)


class ContinuousLaw:
    """A scipy distribution of either kind, with the classic `sf`, `isf` and `ppf`."""

    def __init__(self, dist: Any) -> None:
        if is_frozen(dist):
            self.sf, self.isf, self.ppf = dist.sf, dist.isf, dist.ppf
            return
        self.sf, self.isf, self.ppf = dist.ccdf, dist.iccdf, dist.icdf
        if isinstance(dist, stats.Mixture):
            self.isf = partial(_inverse, dist.ccdf, [each.iccdf for each in dist.components])
            self.ppf = partial(_inverse, dist.cdf, [each.icdf for each in dist.components])

    def atoms(self, entry: float) -> tuple[Array, Array]:
        """Times and chances that stand for the law beyond `entry`: a quadrature rule."""
        shares, chances = probability_nodes()
        return np.maximum(self.isf(shares * self.sf(entry)), entry), chances


class StepLaw(NamedTuple):
    """A survival curve that steps down at `times`, with scipy's `sf` and `isf`."""

    times: Array
    survival: Array

    def sf(self, t: Any) -> Any:
        """The chance that censoring comes at `t` or later."""
        return np.append(1.0, self.survival)[np.searchsorted(self.times, t)]

    def isf(self, share: Array) -> Array:
        """The first time after which less than `share` is left."""
        index = np.searchsorted(-self.survival, -share, side="right")
        return np.append(self.times, np.inf)[index]

    def atoms(self, entry: float) -> tuple[Array, Array]:
        """The possible times from `entry` on, and their chances."""
        later, reached = self.times >= entry, self.sf(entry)
        left = self.survival[later] / (reached or 1.0)
        return np.append(self.times[later], np.inf), -np.diff(left, prepend=1.0, append=0.0)


TimeLaw = ContinuousLaw | StepLaw


def draw_times(
    law: TimeLaw | None, shape: tuple[int, ...], entry: Array | None, rng: np.random.Generator
) -> Array:
    """Censoring times of pairs that reached their `entry`; with no law, infinite."""
    if law is None:
        return np.full(shape, np.inf)
    shares = 1 - rng.random(shape)
    if entry is None:
        return np.maximum(law.isf(shares), 0.0)
    return np.maximum(law.isf(shares * law.sf(entry)), entry)
