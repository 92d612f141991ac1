"""Intervals when a shock rate is estimated at 0."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bivexp

#: Negatively dependent and free of ties, so that no family finds a shock.
PAIRS = bivexp.freund(1, 1.2, 0.6, 0.7).rvs(60, rng=0)
FITS = {
    "marshall_olkin": (bivexp.marshall_olkin, {}),
    "expected": (bivexp.marshall_olkin, {"information": "expected"}),
    "weibull": (bivexp.marshall_olkin_weibull, {"censoring": bivexp.TypeI(2, 1.5)}),
    "proschan_sullo": (bivexp.proschan_sullo, {}),
    "block_basu": (bivexp.block_basu, {}),
    "inspections": (bivexp.marshall_olkin, {"censoring": bivexp.IntervalCensoring([0.5, 1, 2])}),
}


@pytest.mark.parametrize("method", [None, "log-wald", "wald", "profile", "bootstrap"])
@pytest.mark.parametrize(("family", "options"), FITS.values(), ids=FITS)
def test_every_interval_is_proper(family, options, method):
    fit = family.fit(PAIRS, **options)
    request = {"method": method} | ({"n_resamples": 99, "rng": 1} if method == "bootstrap" else {})
    assert fit.at_boundary == (fit.free[2],)
    low, high = np.array(fit.confidence_interval(**request))[:, :-2]
    assert low[2] == 0
    assert ((low >= 0) & (low < high) & (high < np.inf)).all()
    for estimate, top in [(fit.reliability(1, "parallel"), 1), (fit.mttf("series"), np.inf)]:
        low, high = estimate.confidence_interval(**request)
        assert 0 < low < estimate.value < high < top


@pytest.mark.parametrize(("alternative", "tail"), [("two-sided", 0.025), ("less", 0.05)])
def test_log_wald_limit_is_that_for_a_count_of_zero(alternative, tail):
    fit = bivexp.proschan_sullo.fit(PAIRS)
    high = fit.confidence_interval(method="log-wald", alternative=alternative).high
    assert_allclose(high.gamma, -np.log(tail) / PAIRS.min(1).sum(), rtol=1e-6)


def test_default_limit_is_that_for_no_tie_among_all_first_failures():
    # The rate of first failures is Gamma(n)/exposure, and the share of ties is Beta(1, n).
    limit = bivexp.proschan_sullo.fit(PAIRS).confidence_interval().high.gamma
    first = stats.gamma(60, scale=1 / PAIRS.min(1).sum())
    tail = first.expect(lambda rate: stats.beta.sf(limit / rate, 1, 60))
    assert tail == pytest.approx(0.025, rel=0.03)


def test_marshall_olkin_log_wald_limit_is_on_the_profile():
    x_first, y_first = (PAIRS[:, 0] < PAIRS[:, 1]).sum(), (PAIRS[:, 0] > PAIRS[:, 1]).sum()

    def profile(shock):
        def part(first, second, exposure):
            def cost(rate):
                return rate * exposure - first * np.log(rate) - second * np.log(rate + shock)

            return optimize.minimize_scalar(cost, bounds=(0.01, 5), options={"xatol": 1e-9}).fun

        x, y = PAIRS.sum(0)
        return -part(x_first, y_first, x) - part(y_first, x_first, y) - shock * PAIRS.max(1).sum()

    limit = bivexp.marshall_olkin.fit(PAIRS).confidence_interval(method="log-wald").high.lambda3
    assert_allclose(profile(0) - profile(limit), -np.log(0.025), rtol=1e-6)


@pytest.mark.parametrize("name", ["block_basu", "inspections"])
def test_log_wald_limit_has_the_chi_square_drop_where_shocks_are_not_counted(name):
    family, options = FITS[name]
    fit = family.fit(PAIRS, **options)
    limit = fit.confidence_interval(method="log-wald").high.lambda3
    held = family.fit(PAIRS, fix_lambda3=limit, **options)
    assert_allclose(2 * (fit.loglik - held.loglik), stats.chi2(1).ppf(0.95), rtol=1e-6)


@pytest.mark.parametrize("information", ["observed", "expected"])
def test_estimates_use_the_full_observed_information(information):
    rates = 60 / PAIRS.sum(0)
    x, y = (
        np.array([(PAIRS[:, 0] > PAIRS[:, 1]).sum(), (PAIRS[:, 0] < PAIRS[:, 1]).sum()]) / rates**2
    )
    own = 60 / rates**2
    cov = np.linalg.inv([[own[0], 0, x], [0, own[1], y], [x, y, x + y]])
    fit = bivexp.marshall_olkin.fit(PAIRS, information=information)
    assert_allclose(fit.cov, cov, rtol=1e-6)
    error = np.sqrt(cov.sum()) / rates.sum() ** 2
    assert_allclose(fit.mttf("series").standard_error, error, rtol=1e-6)
