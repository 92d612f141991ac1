"""The coverage of intervals, and the level and power of tests, by simulation.

Run as ``nox -s calibration -- [coverage] [tests]``.
"""

import multiprocessing
import sys
import zlib
from functools import partial

import numpy as np
from scipy import stats

import bivexp

COVERAGE, LEVEL = (0.935, 1.0), (0.03, 0.07)

_LOADED = bivexp.freund(1, 1.2, 1.4, 1.6)
_WEIBULL_SHOCKS = bivexp.marshall_olkin_weibull(1.8, 1.8, 1.3, 2)
_RANDOM = bivexp.RandomCensoring(stats.weibull_min(2), stats.weibull_min(2))
_VISITS = bivexp.IntervalCensoring([0.15, 0.3, 0.5, 0.8, 1.2, 2])


def _hong(theta_prime, sizes, **options):
    return bivexp.freund_symmetric(10, theta_prime, loc=5), None, options, 6, sizes


#: The truth, the pattern, options of fit, the mission time and the sample sizes.
DESIGNS = {
    "Cho & Kim, type I": (
        bivexp.marshall_olkin(0.08, 0.2, 0.03),
        bivexp.TypeI(16.5, 9.5),
        {},
        0.5,
        (30, 100),
    ),
    "Cho 2004, c known": (_WEIBULL_SHOCKS, _RANDOM, {"fix_c": 2}, 0.3, (30, 100)),
    "Cho 2004, c free": (_WEIBULL_SHOCKS, _RANDOM, {}, 0.3, (30, 100)),
    **{
        f"Cho & Kim 2003, {kind}": (_LOADED, bivexp.SystemTest(1, partial=kind), {}, 1, (30, 100))
        for kind in ("timed", "untimed", "unseen")
    },
    "Hong, loc known": _hong(5, (30, 100)),
    "Hong, θ′ = 2.5": _hong(2.5, (10, 30), floc=None),
    "Hong, θ′ = 5": _hong(5, (10, 30, 100), floc=None),
    "Hong, θ′ = 7.5": _hong(7.5, (10, 30), floc=None),
    "Hong, load factor 2": _hong(5, (10, 30), floc=None, load_factor=2),
}


def _seed(*labels):
    return zlib.crc32(repr(labels).encode())


def coverage(design, n, repetitions, workers=1):
    """The performance on each parameter, the parallel mean life and both reliabilities."""
    dist, pattern, options, t, _ = DESIGNS[design]
    targets = {
        "mean life": bivexp.MTTF("parallel"),
        "series": bivexp.Reliability(t, "series"),
        "parallel": bivexp.Reliability(t, "parallel"),
    }
    seed, estimators = _seed(design, n), {"": options}
    study = bivexp.simulate(
        dist, n, pattern, repetitions, seed, workers, False, estimators, targets
    )
    return {target: result for (_, target), result in study.items()}


def _on_fit(test, family, data, rng, **options):
    return test(family.fit(data, **options))


def _goodness(family, data, rng, **options):
    # Made anew from the bounds, the pairs no longer know their law of censoring.
    if isinstance(data.censoring, bivexp.RandomCensoring):
        data = bivexp.CensoredPairs.interval_censored(data.low, data.high)
    return bivexp.goodness_of_fit(family.fit(data, **options), n_mc_samples=99, rng=rng)


class OwnVisits:
    """Each pair has three to six inspections of its own, about 0.25 apart; they go unrecorded."""

    def apply(self, lifetimes, rng):
        shape, times = (len(lifetimes), 1, 6), lifetimes[..., None]
        visits = rng.gamma(3, 0.25 / 3, shape).cumsum(-1)
        visits[np.arange(6) >= rng.integers(3, 7, (len(lifetimes), 1, 1))] = np.inf
        low = np.where(visits < times, visits, 0).max(-1)
        high = np.where(visits >= times, visits, np.inf).min(-1)
        return bivexp.CensoredPairs.interval_censored(low, high)


class FirstFailures:
    """Series systems, suspended at exponential times of mean 2."""

    def apply(self, lifetimes, rng):
        times = np.minimum(lifetimes.min(1), rng.exponential(2, len(lifetimes)))
        causes = (lifetimes == times[:, None]) @ [1, 2]
        return bivexp.CensoredPairs.first_failures(times, causes, x=1, y=2, both=3, censored=0)


class UnequalShapes:
    """Independent Weibull lives of shapes 1 and 2.5."""

    def rvs(self, size, rng):
        return rng.weibull([1, 2.5], (size, 2))


def _ratio(null, alternative, data, rng):
    return bivexp.likelihood_ratio_test(null.fit(data), alternative.fit(data))


_independence = partial(_on_fit, bivexp.independence_test)
_symmetry = partial(_on_fit, bivexp.symmetry_test)
_APART, _ALL, _STOP = bivexp.freund(1, 1.2, 1, 1.2), bivexp.Complete(), bivexp.SystemTest(1)
_SHOCKS = bivexp.marshall_olkin(1, 1, 0.5)
_LOAD_5 = bivexp.freund(1, 1, 5, 5)

#: The truth, the pattern, the test, and the range in which its rejection rate must lie.
TESTS = {
    "independence, freund, system test": (
        _APART,
        _STOP,
        partial(_independence, bivexp.freund),
        LEVEL,
    ),
    "independence, proschan_sullo": (
        _APART,
        _ALL,
        partial(_independence, bivexp.proschan_sullo),
        LEVEL,
    ),
    "independence, block_basu": (_APART, _ALL, partial(_independence, bivexp.block_basu), LEVEL),
    "independence, marshall_olkin, inspections": (
        _APART,
        _VISITS,
        partial(_independence, bivexp.marshall_olkin),
        LEVEL,
    ),
    "independence, marshall_olkin, timed": (
        _APART,
        _STOP,
        partial(_independence, bivexp.marshall_olkin),
        (0, 0.07),
    ),
    "symmetry, freund, system test": (_LOAD_5, _STOP, partial(_symmetry, bivexp.freund), LEVEL),
    "symmetry, marshall_olkin_weibull, random": (
        _WEIBULL_SHOCKS,
        _RANDOM,
        partial(_symmetry, bivexp.marshall_olkin_weibull),
        LEVEL,
    ),
    "likelihood ratio, freund in freund_weibull": (
        _LOADED,
        _STOP,
        partial(_ratio, bivexp.freund, bivexp.freund_weibull),
        LEVEL,
    ),
    "likelihood ratio, marshall_olkin in proschan_sullo": (
        _SHOCKS,
        _STOP,
        partial(_ratio, bivexp.marshall_olkin, bivexp.proschan_sullo),
        LEVEL,
    ),
    "goodness, freund, system test": (_LOADED, _STOP, partial(_goodness, bivexp.freund), LEVEL),
    "goodness, marshall_olkin_weibull, unknown censoring": (
        _WEIBULL_SHOCKS,
        _RANDOM,
        partial(_goodness, bivexp.marshall_olkin_weibull),
        LEVEL,
    ),
    "goodness, marshall_olkin_weibull, first failures": (
        _WEIBULL_SHOCKS,
        FirstFailures(),
        partial(_goodness, bivexp.marshall_olkin_weibull),
        LEVEL,
    ),
    "goodness, freund, unknown inspections": (
        _LOADED,
        OwnVisits(),
        partial(_goodness, bivexp.freund),
        LEVEL,
    ),
    "goodness, one shape fit to shapes 1 and 2.5, first failures": (
        UnequalShapes(),
        FirstFailures(),
        partial(_goodness, bivexp.marshall_olkin_weibull),
        (0.8, 1),
    ),
    "goodness, exponential fit to shape 2": (
        _WEIBULL_SHOCKS,
        _ALL,
        partial(_goodness, bivexp.marshall_olkin),
        (0.8, 1),
    ),
    "goodness, independent fit to load factor 5": (
        _LOAD_5,
        _ALL,
        partial(_goodness, bivexp.marshall_olkin, fix_lambda3=0),
        (0.8, 1),
    ),
}


def pvalue(name, repetition):
    """The p-value of a test on one sample of 100 pairs."""
    dist, pattern, test, _ = TESTS[name]
    rng = np.random.default_rng([_seed(name), repetition])
    return test(pattern.apply(dist.rvs(100, rng=rng), rng), rng).pvalue


REGRESSIONS = {
    "right": bivexp.RandomCensoring(stats.expon(scale=2), stats.expon(scale=2)),
    "interval": _VISITS,
}
_BASELINE = {"alpha": 1, "beta": 1.2, "alpha_prime": 2, "beta_prime": 2.5, "c": 1.5}
COEFFICIENTS = {f"{k}:intercept": np.log(v) for k, v in _BASELINE.items()} | {
    "load": 0.5,
    "site[b]": -0.4,
}


def regression(censoring, repetition):
    """Each coefficient's error on one sample of 200 pairs, and its distance to each limit."""
    rng = np.random.default_rng([_seed(censoring), repetition])
    load, site = rng.normal(size=200), rng.choice(["a", "b"], 200)
    factor = np.exp(COEFFICIENTS["load"] * load + COEFFICIENTS["site[b]"] * (site == "b"))
    shapes = {name: value * (1 if name == "c" else factor) for name, value in _BASELINE.items()}
    data = REGRESSIONS[censoring].apply(bivexp.freund_weibull(**shapes).rvs(rng=rng), rng)
    fit = bivexp.freund_weibull.regress(data, {"load": load, "site": site})
    coef, (low, high) = fit.coef, fit.confidence_interval()
    return [
        (coef[k] - truth, coef[k] - low[k], high[k] - coef[k]) for k, truth in COEFFICIENTS.items()
    ]


def _cell(share, band):
    """A share in percent; in bold if it is outside its band."""
    return f"{100 * share:.1f}" if band[0] <= share <= band[1] else f"**{100 * share:.1f}**"


def main(parts):
    with multiprocessing.Pool() as pool:
        for design, (*_, sizes) in DESIGNS.items() if "coverage" in parts else ():
            for n in sizes:
                results = coverage(design, n, 4000, pool.imap)
                cells = [_cell(result.coverage, COVERAGE) for result in results.values()]
                row = [design, n, ", ".join(cells[:-3]), *cells[-3:], results["series"].failed]
                print("|", " | ".join(map(str, row)), "|", flush=True)
        for name, (*_, band) in TESTS.items() if "tests" in parts else ():
            count = 400 if band[1] == 1 else 2000
            share = np.mean(np.less_equal(pool.map(partial(pvalue, name), range(count)), 0.05))
            print(f"| {name} | {count} | {_cell(share, band)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or ("coverage", "tests"))
