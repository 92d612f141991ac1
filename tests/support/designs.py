"""One design of each kind, for lifetimes of the order of 1."""

import numpy as np
from scipy import stats

import bivexp

_PATTERNS = {
    "complete": lambda n, rng: bivexp.Complete(),
    "type I": lambda n, rng: bivexp.TypeI(1.3, 0.8),
    "type I per pair": lambda n, rng: bivexp.TypeI(*rng.uniform(0.4, 2, (2, n))),
    "type II": lambda n, rng: bivexp.TypeII(2 * n // 3),
    "hybrid": lambda n, rng: bivexp.SystemTest(1.2, failures=2 * n // 3),
    "untimed": lambda n, rng: bivexp.SystemTest(1.2, partial="untimed"),
    "unseen": lambda n, rng: bivexp.SystemTest(1.4, partial="unseen"),
    "random": lambda n, rng: bivexp.RandomCensoring(stats.expon(0, 2), stats.uniform(0, 3)),
    "random common": lambda n, rng: bivexp.RandomCensoring(common=stats.expon(0, 2)),
    "inspections": lambda n, rng: bivexp.IntervalCensoring([0.15, 0.3, 0.5, 0.75, 1, 1.5]),
}
DESIGNS = (*_PATTERNS, "rounded", "late entry")


def record(design, dist, n, seed):
    """What a design records of n pairs from `dist`."""
    rng = np.random.default_rng(seed)
    if design == "late entry":
        lifetimes, entry = dist.rvs(4 * n, rng=rng), rng.uniform(0, 0.4, 4 * n)
        kept = np.flatnonzero(lifetimes.min(1) > entry)[:n]
        times = np.minimum(lifetimes[kept], [1.5, 1.0])
        return bivexp.CensoredPairs.right_censored(
            times, lifetimes[kept] > times, entry=entry[kept]
        )
    lifetimes = dist.rvs(n, rng=rng)
    if design == "rounded":
        return bivexp.CensoredPairs.rounded(np.round(lifetimes, 1), 0.1)
    return _PATTERNS[design](n, rng).apply(lifetimes, rng)


def rebuilt(data, unit=1.0, parts=slice(None)):
    """The same records in another unit of time, or with the parts in another order."""
    pattern = None
    if np.isnan(data.low).any():
        pattern = bivexp.SystemTest(data.censoring.t * unit, partial="unseen")
    low, high = data.low[:, parts] * unit, data.high[:, parts] * unit
    return bivexp.CensoredPairs(low, high, entry=data.entry * unit, censoring=pattern)
