"""Exact intervals in the symmetric model, and those for an estimated guarantee time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bivexp

N = 12
PAIRS = bivexp.freund_symmetric(10, 4, loc=5).rvs(N, rng=0)
FIRST, GAPS = PAIRS.min(), np.ptp(PAIRS, axis=1).sum()
SHARES = np.array([0.025, 0.975])
each_method = pytest.mark.parametrize("method", ["mle", "umvue"])


def mean_limits(total, count):
    """The interval for an exponential mean, from the sum of `count` draws."""
    return 2 * total / stats.chi2(2 * count).isf(SHARES)


@each_method
@pytest.mark.parametrize(("floc", "origin", "count"), [(5, 5, N), (None, FIRST, N - 1)])
def test_mean_lives(method, floc, origin, count):
    fit = bivexp.freund_symmetric.fit(PAIRS, floc=floc, method=method)
    ends, firsts = np.array(fit.confidence_interval()), (PAIRS.min(1) - origin).sum()
    assert_allclose(ends[:, 0], mean_limits(2 * firsts, count), rtol=1e-6)
    assert_allclose(ends[:, 1], mean_limits(GAPS, N), rtol=1e-6)


@each_method
def test_known_load_factor(method):
    fit = bivexp.freund_symmetric.fit(PAIRS, floc=5, load_factor=2, method=method)
    theta = mean_limits(2 * (PAIRS.max(1) - 5).sum(), 2 * N)
    assert_allclose(np.array(fit.confidence_interval())[:, :2], np.outer(theta, [1, 0.5]))
    erlang = stats.gamma(2, loc=5, scale=theta / 2)
    assert_allclose(fit.reliability(8, "parallel").confidence_interval(), erlang.sf(8))
    assert_allclose(fit.mttf("parallel").confidence_interval(), erlang.mean())


def test_series_life():
    fit = bivexp.freund_symmetric.fit(PAIRS, floc=5)
    mean = mean_limits((PAIRS.min(1) - 5).sum(), N)
    assert_allclose(fit.reliability(8, "series").confidence_interval(), np.exp(-3 / mean))
    bound = fit.mttf("series").confidence_interval(0.975, alternative="greater")
    assert_allclose(bound, [5 + mean[0], np.inf])


@each_method
def test_guarantee_time_has_an_f_pivot(method):
    fit = bivexp.freund_symmetric.fit(PAIRS, floc=None, method=method)
    mean = (PAIRS.min(1) - FIRST).sum() / (N - 1)
    expected = FIRST - mean / N * stats.f(2, 2 * (N - 1)).isf(SHARES)
    assert_allclose([end.loc for end in fit.confidence_interval()], expected, rtol=1e-6)


def test_quantities_are_quantiles_over_the_pivots():
    rng, draws = np.random.default_rng(1), 200_000
    first = rng.gamma(N - 1, size=draws) / (PAIRS.min(1) - FIRST).sum()
    second = rng.gamma(N, size=draws) / GAPS
    loc = FIRST - rng.exponential(size=draws) / (N * first)
    age, fit = 9 - loc, bivexp.freund_symmetric.fit(PAIRS, floc=None)
    works = (first * np.exp(-second * age) - second * np.exp(-first * age)) / (first - second)
    for estimate, values in [
        (fit.mttf("parallel"), loc + 1 / first + 1 / second),
        (fit.reliability(9, "parallel"), works),
        (fit.estimate(lambda dist: dist.params.loc), loc),
    ]:
        shares = [(values < end).mean() for end in estimate.confidence_interval()]
        assert_allclose(shares, SHARES, atol=0.003)


def test_reliability_before_the_first_failure_is_not_certain():
    fit = bivexp.freund_symmetric.fit(PAIRS, floc=None)
    estimate = fit.reliability(FIRST - 0.1, "series")
    for method in (None, "log-wald", "profile"):
        low, high = estimate.confidence_interval(method=method)
        assert 0.5 < low < estimate.value == high == 1


@pytest.mark.parametrize("pattern", [bivexp.Complete(), bivexp.TypeI(3.0)], ids=repr)
@pytest.mark.parametrize(
    "dist",
    [bivexp.freund(1, 1.2, 1.9, 2.6, loc=2), bivexp.marshall_olkin(0.7, 1, 0.5, loc=2)],
    ids=lambda dist: dist.family.name,
)
def test_guarantee_time_is_covered_in_other_families(dist, pattern):
    study = bivexp.simulate(dist, 30, pattern, 2000, rng=2, estimators={"": {"floc": None}})
    assert abs(study["", "loc"].coverage - 0.95) < 4 * np.sqrt(0.95 * 0.05 / 2000)


def test_weibull_guarantee_time_uses_the_profile():
    pairs = bivexp.freund_weibull(1, 1.2, 1.9, 2.6, 2.5, loc=2).rvs(150, rng=3)
    fit = bivexp.freund_weibull.fit(pairs, floc=None)
    for end in fit.confidence_interval():
        for held in ({"floc": end.loc}, {"floc": None, "fix_c": end.c}):
            fall = fit.loglik - bivexp.freund_weibull.fit(pairs, **held).loglik
            assert_allclose(2 * fall, stats.chi2(1).ppf(0.95), rtol=1e-4)


def test_bootstrap_of_an_estimated_guarantee_time_is_refused():
    fit = bivexp.freund_symmetric.fit(PAIRS, floc=None)
    for result in (fit, fit.mttf("series")):
        with pytest.raises(ValueError, match="never covers"):
            result.confidence_interval(method="bootstrap")
