"""Estimating the guarantee time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bivexp
from support.families import BUILT_IN

EXPONENTIAL = [family for family in BUILT_IN if "c" not in family.parameters]
WEIBULL = [family for family in BUILT_IN if "c" in family.parameters]


def polished(fit):
    """The log-likelihood that Nelder–Mead reaches from the fit."""

    def cost(x):
        return -fit.dist.family(*np.abs(x[:-1]), loc=x[-1]).loglik(fit.data)

    return -optimize.minimize(cost, fit[:-1], method="Nelder-Mead", options={"maxfev": 250}).fun


@pytest.mark.parametrize("family", EXPONENTIAL, ids=lambda family: family.name)
def test_exponential_estimate_is_the_first_failure(family):
    times = family(*BUILT_IN[family], loc=5).rvs(40, rng=1)
    fit = family.fit(times, censoring=bivexp.TypeI(6.5, 6), floc=None)
    assert fit.params.loc == times.min()
    assert fit.free[-1] == "loc"
    assert_allclose(fit, family.fit(fit.data, floc=times.min()))
    assert fit.standard_error.loc == pytest.approx((fit.mttf("series").value - times.min()) / 40)


def test_pairs_censored_before_the_first_failure_add_nothing():
    times = bivexp.freund(1, 1, 2, 2, loc=5).rvs(20, rng=2)
    flags = np.arange(23)[:, None] >= [20, 20]
    data = bivexp.CensoredPairs.right_censored([*times, [1, 1], [2, 4], [0, 0]], flags)
    fit, expected = bivexp.freund.fit(data, floc=None), bivexp.freund.fit(times, floc=None)
    assert_allclose(fit, expected)
    assert_allclose(fit.cov, expected.cov, atol=1e-14)


@pytest.mark.parametrize("family", WEIBULL, ids=lambda family: family.name)
def test_weibull_estimate_is_a_local_maximum(family):
    times = family(*BUILT_IN[family][:-1], 3, loc=5).rvs(150, rng=3)
    fit = family.fit(times, floc=None)
    assert fit.params.c > 1
    assert fit.params.loc < times.min()
    assert polished(fit) < fit.loglik + 1e-8
    moved = family.fit(1e6 * (times + 10), floc=None, fscale=1e6)
    assert_allclose(moved[:-1], [*fit[:-2], 1e6 * (fit.params.loc + 10)], rtol=1e-5)


def test_independent_equal_parts_give_scipy_s_three_parameter_weibull():
    class twins_gen(bivexp.rv_bivariate):
        parameters = {"life": "time", "c": "factor"}

        def chain(self, life, c):
            return life**-c, life**-c, 0, life**-c, life**-c, c

    times = stats.weibull_min(2.5, 4, 3).rvs((100, 2), random_state=4)
    c, loc, life = stats.weibull_min.fit(times.ravel(), 2.5, loc=4, scale=3)
    assert_allclose(twins_gen().fit(times, floc=None)[:3], [life, c, loc], rtol=1e-4)


def test_weibull_covariance_is_the_inverse_information():
    fit = bivexp.freund_weibull.fit(
        bivexp.freund_weibull(1, 1, 2, 2, 4, loc=5).rvs(300, rng=5), floc=None
    )
    x, steps = np.array(fit[:-1]), 1e-3 * np.diag(fit.standard_error[:-1])
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    hessian = sum(
        p * q * bivexp.freund_weibull(*(x + p * steps[:, None] + q * steps).T).loglik(fit.data)
        for p, q in signs
    ) / (4 * np.outer(np.diag(steps), np.diag(steps)))
    assert_allclose(np.diag(fit.cov), np.diag(np.linalg.inv(-hessian)), rtol=2e-3)


def test_inspections_put_loc_inside_the_first_interval():
    times = bivexp.marshall_olkin(1, 1, 1, loc=1.2).rvs(400, rng=6)
    pattern = bivexp.IntervalCensoring([1, 1.4, 1.7, 2, 3])
    fit = bivexp.marshall_olkin.fit(times, censoring=pattern, floc=None)
    assert abs(fit.params.loc - 1.2) < 4 * fit.standard_error.loc < 0.1
    assert polished(fit) < fit.loglik + 1e-8


@pytest.mark.parametrize("options", [{}, {"fix_c": 0.6}])
def test_a_falling_hazard_has_no_guarantee_time(options):
    times = bivexp.freund_weibull(1, 1, 2, 2, 0.6, loc=5).rvs(100, rng=7)
    with pytest.raises(stats.FitError, match=r"loc.*floc="):
        bivexp.freund_weibull.fit(times, floc=None, **options)


def test_a_profile_that_does_not_close_has_no_limit():
    # As loc goes to minus infinity the law tends to a Gumbel, which fits 12 pairs as well.
    fit = bivexp.freund_weibull.fit(
        bivexp.freund_weibull(1, 1, 2, 2, 6, loc=5).rvs(12, rng=8), floc=None
    )
    far = bivexp.freund_weibull.fit(fit.data, floc=-500, fscale=506)
    assert fit.loglik - far.loglik < stats.chi2.ppf(0.95, 1) / 2
    low, high = fit.confidence_interval()
    assert (low.loc, high.c) == (-np.inf, np.inf)
    life = fit.mttf("parallel")
    assert 5 < life.confidence_interval().low < life.value < life.confidence_interval().high < 7
