"""The unbiased estimators of the symmetric Freund model."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import bivexp
from bivexp._data.sample import as_batch
from bivexp._fitting import unbiased
from bivexp._fitting.options import FitOptions

SYSTEMS = ("series", "parallel", "x", "y")
THETA, LOC = 10.0, 5.0
each_loc = pytest.mark.parametrize("floc", [LOC, None])
each_load = pytest.mark.parametrize("load", [None, 2, 0.7, 5])


def true_reliability(theta, theta_prime, age):
    """The reliability of each of `SYSTEMS`."""
    first, second = 2 / theta, 1 / theta_prime
    series = np.exp(-first * age)
    alone = first * age * series * special.exprel((first - second) * age)
    return np.array([series, series + alone, series + alone / 2, series + alone / 2])


@each_loc
@each_load
@pytest.mark.parametrize("n", [3, 10])
def test_expectation_is_the_truth(n, load, floc):
    theta_prime, ages, draws = THETA / (load or 3), np.array([1.0, 9.0]), 8000
    samples = bivexp.freund_symmetric(THETA, theta_prime, LOC).rvs((draws, n), rng=n)
    options = {"method": "umvue", "floc": floc, "load_factor": load}
    fits = FitOptions.read(bivexp.freund_symmetric, options).fit(*as_batch(samples, None, None))
    fitted = bivexp.freund_symmetric(*fits.params())
    means = LOC + THETA / 2 + theta_prime * np.array([0, 1, 0.5, 0.5])
    checks = [*zip(fits.params()[:3], (THETA, theta_prime, LOC), strict=True)]
    for system, mean, truth in zip(
        SYSTEMS, means, true_reliability(THETA, theta_prime, ages), strict=True
    ):
        checks.append((unbiased.reliability(fits, LOC + ages, system), truth))
        checks.append((bivexp.MTTF(system)(fitted), mean))
    for values, truth in checks:
        assert (np.abs(values.mean(0) - truth) <= 4 * values.std(0) / np.sqrt(draws)).all()


@each_loc
@each_load
def test_standard_errors_are_the_spread_of_the_estimates(load, floc):
    samples = bivexp.freund_symmetric(THETA, THETA / (load or 3), LOC).rvs((20_000, 8), rng=0)
    fits = bivexp.freund_symmetric.fit_many(samples, method="umvue", floc=floc, load_factor=load)
    # Each standard error is a multiple of an unbiased estimate.
    assert_allclose(np.mean(fits.standard_error, axis=1), np.std(fits.params, axis=1), rtol=0.04)


@pytest.mark.parametrize("n", [2, 3, 30, 1000, 1_000_000])
@pytest.mark.parametrize(("first", "gap"), [(1.0, 1.0), (1.0, 0.01), (0.02, 3.0)])
@pytest.mark.sweep
def test_parallel_reliability_against_mpmath(n, first, gap):
    pairs = bivexp.CensoredPairs.right_censored([[first, first + gap]], [[0, 0]], weights=[n])
    ages = (first + gap) * np.array([0.01, 0.6, 1.5, 20.0])
    found = bivexp.freund_symmetric.fit(pairs, method="umvue").reliability(ages, "parallel").value

    def exceeds(value, mean):
        return max(1 - value / (n * mpmath.mpf(mean)), 0) ** (n - 1)

    def exact(age):
        def integrand(u):
            density = (n - 1) / (n * first) * (1 - u / (n * first)) ** (n - 2)
            return density * exceeds(age - u, gap)

        low, high = max(age - n * gap, 0), min(age, n * first)
        inside = mpmath.quad(integrand, mpmath.linspace(low, high, 6)) if low < high else 0
        return float(exceeds(age, first) + inside)

    with mpmath.workdps(30):
        assert_allclose(found, [exact(mpmath.mpf(age)) for age in ages], rtol=1e-9)


@each_loc
@each_load
def test_large_samples_agree_with_the_plug_in(load, floc):
    times, weights = [[5.0, 8.0], [14.0, 12.0], [9.0, 15.0]], [1, 500_000, 499_999]
    pairs = bivexp.CensoredPairs.right_censored(times, np.zeros((3, 2), bool), weights=weights)
    fit = bivexp.freund_symmetric.fit(pairs, method="umvue", floc=floc, load_factor=load)
    ages = np.array([1e-3, 1.0, 10.0, 40.0])
    found = [fit.reliability(fit.params.loc + ages, system).value for system in SYSTEMS]
    assert_allclose(found, true_reliability(*fit[:2], ages), rtol=1e-4)


@each_loc
@each_load
def test_unit_of_time_and_range(load, floc):
    pairs = bivexp.freund_symmetric(THETA, 4, LOC).rvs(5, rng=1)
    options = {"method": "umvue", "floc": floc, "load_factor": load}
    one, other = (bivexp.freund_symmetric.fit(pairs, fscale=unit, **options) for unit in (1, 50))
    assert_allclose(np.multiply(other[:3], [50, 50, 1]), one[:3])
    assert_allclose([one.loglik, other.loglik], one.dist.loglik(pairs))
    t = [-np.inf, 0, LOC, 12, 1e6, np.inf, np.nan]
    for system in SYSTEMS:
        values = one.reliability(t, system).value
        assert_allclose(other.reliability(t, system).value, values)
        assert_allclose(np.delete(values, 3), [1, 1, 1, 0, 0, np.nan])


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        (bivexp.freund, {}, "freund_symmetric only"),
        (bivexp.freund_symmetric, {"censoring": bivexp.TypeI(3.5)}, "complete data"),
        (bivexp.freund_symmetric, {"fix_theta": 1}, "load_factor"),
        (bivexp.freund_symmetric, {"floc": None}, "at least 3 pairs"),
    ],
)
def test_refusals(family, options, message):
    with pytest.raises(ValueError, match=message):
        family.fit([[1, 2], [4, 3]], method="umvue", **options)
