"""Posteriors against exact ones, and their calibration with truths from the prior.

Run as ``nox -s posteriors -- [exact] [ranks]``.
"""

import itertools
import multiprocessing
import sys
import warnings

import numpy as np
from scipy import stats

import bivexp
from bivexp import CensoredPairs, IntervalCensoring, Repair, RepairLog, TypeI

NAMES = list(bivexp.proschan_sullo.parameters)
RATES = np.array([0.7, 1.0, 0.1, 1.8, 2.5])
#: The shapes of gamma priors whose central 95% span a factor of 1.5, of 23, and 12 decades.
WIDTHS = {"narrow": 100, "usual": 2, "twelve decades": 0.14}
#: The pairs in a test, and its length. The first sees no failure.
TESTS = [(20, 1e-3), (10, 0.5), (1000, 1), (1_000_000, 1)]
SHARES = [0.025, 0.05, 0.95, 0.975]


def conjugate(shape, n, end):
    """A sample, gamma priors for `proschan_sullo`, and the five exact posteriors."""
    lives = bivexp.proschan_sullo(*RATES).rvs(n, rng=n)
    (x, y), (x_failed, y_failed) = np.minimum(lives, end).T, (lives < end).T
    kinds = [x < y, y < x, (x == y) & x_failed, (x > y) & x_failed, (y > x) & y_failed]
    exposures = np.sum([*[np.minimum(x, y)] * 3, np.fmax(x - y, 0), np.fmax(y - x, 0)], axis=1)
    rates = shape / (1.1 * RATES)
    prior = {k: stats.gamma(shape, scale=1 / r) for k, r in zip(NAMES, rates, strict=True)}
    exact = stats.gamma(shape + np.sum(kinds, axis=1), scale=1 / (rates + exposures))
    return TypeI(end).apply(lives), prior, exact


def errors(data, prior, exact, seed):
    """The largest relative error of a mean and of a 95% quantile, and of a share below one."""
    draws = np.array(bivexp.proschan_sullo.posterior(data, prior, rng=seed).draws[:5])
    shares = np.array(SHARES)[:, None]
    quantiles = np.quantile(draws, SHARES, axis=1)
    return [
        np.abs(draws.mean(1) / exact.mean() - 1).max(),
        np.abs(quantiles[2] / exact.ppf(0.95) - 1).max(),
        np.abs(exact.cdf(quantiles) - shares).max(),
    ]


def report_exact(case, pool):
    """Print a row of the manual's table of errors."""
    width, (n, end) = case
    problem = conjugate(WIDTHS[width], n, end)
    worst = 100 * np.max(pool.starmap(errors, [(*problem, seed) for seed in range(20)], 10), axis=0)
    figures = " | ".join(f"{error:.2f}" for error in worst)
    print(f"| {width} | {n:,} | {sum(problem[0].counts):,.0f} | {figures} |", flush=True)


TWINS = {
    "rate": stats.lognorm(0.7, scale=0.3),
    "beta": stats.beta(2, 10),
    "load": stats.lognorm(0.8, loc=1),
}
CREW, FLEET = Repair(0.1), 30


def _pairs(pattern, n):
    return lambda dist, rng: pattern.apply(dist.rvs(n, rng=rng))


#: A family, its prior, and what draws the data.
DESIGNS = {
    "`twins`, 5 pairs under `TypeI(1)`": (bivexp.twins, TWINS, _pairs(TypeI(1), 5)),
    "`twins_weibull`, 20 pairs under `TypeI(2)`": (
        bivexp.twins_weibull,
        TWINS | {"c": stats.lognorm(0.4, scale=1.5)},
        _pairs(TypeI(2), 20),
    ),
    "`freund`, 50 pairs inspected at 1 and 2": (
        bivexp.freund,
        dict.fromkeys(bivexp.freund.parameters, stats.gamma(2, scale=0.25)),
        _pairs(IntervalCensoring([1, 2]), 50),
    ),
    "`twins`, a log of 10 systems for 10": (
        bivexp.twins,
        TWINS,
        lambda dist, rng: RepairLog.simulate(dist, CREW, 10, 10, rng=rng),
    ),
}


def calibrated(name, seed, size=2000):
    """For one truth from the prior: its ranks, whether a forecast covers, and any conflict."""
    (family, prior, draw), rng = DESIGNS[name], np.random.default_rng([21, seed])
    truth = {k: dist.rvs(random_state=rng) for k, dist in prior.items()}
    dist = family(**truth)
    with warnings.catch_warnings(record=True, action="always") as caught:
        posterior = family.posterior(data := draw(dist, rng), prior, size=size, rng=rng)
    ranks = [np.mean(getattr(posterior.draws, k) < value) for k, value in truth.items()]
    forecast = posterior.forecast(2, "parallel", CensoredPairs.at_age(0, weights=FLEET))
    if isinstance(data, RepairLog):
        outages = RepairLog.simulate(dist, CREW, 200 * FLEET, 2, rng=rng).to_dict()["both down"]
        futures = np.reshape(outages, (200, FLEET)).sum(1)
    else:
        futures = rng.binomial(FLEET, dist.parallel().cdf(2), 200)
    low, high = forecast.prediction_interval()
    covered = np.mean((low <= futures) & (futures <= high))
    return *ranks, covered, any("conflicts" in str(each.message) for each in caught)


def report_ranks(name, pool):
    """Print a row of the manual's table of calibration."""
    *ranks, covered, conflict = np.transpose(
        pool.starmap(calibrated, [(name, seed) for seed in range(500)], 10)
    )
    pvalues = ", ".join(f"{stats.kstest(each, 'uniform').pvalue:.2f}" for each in ranks)
    print(f"| {name} | {pvalues} | {100 * covered.mean():.1f} | {100 * conflict.mean():.1f} |")


PARTS = {
    "exact": (report_exact, list(itertools.product(WIDTHS, TESTS))),
    "ranks": (report_ranks, DESIGNS),
}

if __name__ == "__main__":
    with multiprocessing.Pool() as pool:
        for report, rows in map(PARTS.get, sys.argv[1:] or PARTS):
            for row in rows:
                report(row, pool)
