"""Hong's (2014) unbiased estimators, for complete data from the symmetric Freund model.

The first failures, less loc, are exponential with mean θ/2, and the gaps to the second
failures are independent exponentials with mean θ′. An estimate of a probability is that
probability for one pair, given the sufficient statistics.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Real
from bivexp._fitting.model import Model
from bivexp._fitting.solution import Solution
from bivexp._laws.rows import Rows

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


class Statistics(NamedTuple):
    """The sufficient statistics, in the model's units of time, with shape (B, 1).

    Attributes
    ----------
    origin
        loc, or the first failure if loc is estimated.
    firsts, gaps
        The sums of the first failures since the origin, and of the gaps.
    lost
        1 if loc is estimated, which takes one first failure; else 0.
    load
        θ/θ′ if it is known, else None.
    """

    n: Array
    origin: Any
    firsts: Array
    gaps: Array
    lost: int
    load: float | None

    @classmethod
    def of(cls, model: Model, rows: Rows) -> "Statistics":
        """The statistics of complete `rows`."""
        first, last = rows.low.min(0), rows.low.max(0)
        origin = first.min(-1, keepdims=True) if model.loc is None else model.loc
        firsts, gaps = (
            rows.total(times)[:, None] / model.scale for times in (first - origin, last - first)
        )
        load = 1 / model.ties["theta_prime"][1] if model.ties else None
        return cls(rows.pairs()[:, None], origin, firsts, gaps, int(model.loc is None), load)

    def pivots(self) -> tuple[Array, Array]:
        """Counts and totals, (k, B): total/shape is Gamma(count) for each free shape."""
        n, _, firsts, gaps, lost, load = self
        if load is None:
            return np.hstack([n - lost, n]).T, np.hstack([2 * firsts, gaps]).T
        return (2 * n - lost).T, (2 * firsts + load * gaps).T


def check(model: Model, rows: Rows) -> None:
    """Refuse a model or data for which the estimators are not unbiased."""
    whole = rows.weights is None or (rows.weights % 1 == 0).all()
    if not rows.timed.all() or rows.entry is not None or not whole:
        raise ValueError(
            "method='umvue' needs complete data, with no entry times and only whole "
            "weights. Use method='mle'."
        )
    if model.fixed:
        raise ValueError(
            "method='umvue' cannot fix theta or theta_prime. Give their ratio as "
            "load_factor=, or use method='mle'."
        )
    least = 3 if model.loc is None and not model.ties else 2
    if rows.pairs().min() < least:
        raise ValueError(f"method='umvue' needs at least {least} pairs; use method='mle'.")


def unbiased(solution: Solution) -> Solution:
    """The unbiased estimates, with their estimated covariance, from those of `solution`."""
    model = solution.model
    statistics = Statistics.of(model, solution.rows)
    counts, totals = statistics.pivots()
    estimates = np.where(solution.success, totals / counts, np.nan)
    cov = np.eye(len(counts))[..., None] * estimates**2 / counts
    n, firsts, gaps = (v[:, 0] for v in (statistics.n, statistics.firsts, statistics.gaps))
    theta, theta_prime = model.shapes(estimates)
    if model.loc is None:
        # The first failure is late by an independent exponential with this mean.
        delay = model.scale * theta / (2 * n)
        estimates = np.vstack([estimates, statistics.origin[:, 0] - delay])
        cov = np.pad(cov, ((0, 1), (0, 1), (0, 0)))
        cov[-1, -1] = delay**2 * (1 + 1 / counts[0])
        cov[0, -1] = cov[-1, 0] = -delay * theta / counts[0]
        firsts = firsts + theta / 2
    loglik = -n * np.log(theta * theta_prime * model.scale**2)
    loglik -= 2 * firsts / theta + gaps / theta_prime
    return replace(solution, estimates=estimates, cov=cov, loglik=loglik, unbiased=True)


def _power(share: Real, exponent: Real) -> Array:
    """(1 − share)^exponent, or 0 for a share of 1 or more: P(Beta(1, exponent) > share)."""
    return np.where(share < 1, np.exp(exponent * np.log1p(-share)), 0.0)


def reliability(solution: Solution, t: Array, system: str) -> Array:
    """The unbiased estimates, (B, m), of the reliability at m times."""
    statistics = Statistics.of(solution.model, solution.rows)
    n, origin, firsts, gaps, lost, load = statistics
    age = np.maximum(t - origin, 0) / solution.model.scale
    with np.errstate(all="ignore"):
        if load is None:
            series = _power(age / firsts, n - lost - 1)
            alone = _power(age / gaps, n - 1)
            both = alone + _two_betas(age, firsts, n - lost - 1, gaps, n - 1)
        else:
            total, exponent = 2 * firsts + load * gaps, 2 * n - lost - 1
            p, q = 2 * age / total, load * age / total
            series, alone = _power(p, exponent), _power(q, exponent)
            both = _dirichlet(np.minimum(p, q), np.maximum(p, q), exponent)
    # If loc is estimated, a pair is the one that failed first with probability 1/n.
    earliest = lost / n
    series, parallel = (1 - earliest) * series, (1 - earliest) * both + earliest * alone
    value = {"series": series, "parallel": parallel}.get(system, (series + parallel) / 2)
    value = np.where(t < origin, 1.0, np.minimum(value, 1))
    return np.where(solution.success[:, None] & ~np.isnan(t), value, np.nan)


def _dirichlet(p: Array, q: Array, exponent: Array) -> Array:
    """P(U/p + W/q > 1) for p ≤ q and (U, W) ~ Dirichlet(1, 1, exponent − 1)."""
    fall = (q - p) / (1 - p)
    slope = -np.expm1(exponent * np.log1p(-np.minimum(fall, 1.0))) / fall
    slope = np.where(fall > 0, slope, exponent)
    return np.where(p < 1, _power(p, exponent) + p * _power(p, exponent - 1) * slope, 0.0)


def _two_betas(age: Array, firsts: Array, m: Array, gaps: Array, k: Array) -> Array:
    """P(W ≤ age < U + W), for U = firsts·Beta(1, m) and W = gaps·Beta(1, k).

    The integrand over W is log-concave and, in large samples, sharply peaked. The
    quadrature covers only the range where it is above exp(−45) of its peak.
    """
    low, high = np.maximum(age - firsts, 0.0), np.minimum(age, gaps)
    age, firsts, m, gaps, k, low, high = (
        v[..., None] for v in np.broadcast_arrays(age, firsts, m, gaps, k, low, high)
    )

    def log_integrand(w: Array) -> Any:
        density = np.where(k > 1, (k - 1) * np.log1p(-np.minimum(w / gaps, 1.0)), 0.0)
        return density + m * np.log1p(-np.minimum((age - w) / firsts, 1.0))

    peak = np.clip((m * gaps - (k - 1) * (firsts - age)) / (m + k - 1), low, high)
    floor, ends = log_integrand(peak) - 45, []
    for outside in (low, high):
        inside = peak
        for _ in range(60):
            middle = (inside + outside) / 2
            above = log_integrand(middle) > floor
            inside, outside = (np.where(above, middle, inside), np.where(above, outside, middle))
        ends.append(outside)
    half = (ends[1] - ends[0]) / 2
    values = np.exp(log_integrand(ends[0] + half * (_NODES + 1))) * half * k / gaps
    return np.where(high[..., 0] > low[..., 0], values @ _WEIGHTS, 0.0)
