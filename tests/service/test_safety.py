"""`FailureRate`, `PFDavg` and `BetaFactor`."""

import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate

import bivexp
from bivexp import BetaFactor, FailureRate, PFDavg
from support.hazard_oracle import mp
from support.marks import every_family, hazards_only
from support.oracle import error
from support.states import SYSTEMS, exact_law


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_values_agree_with_mpmath(dist, system):
    law = exact_law(dist)
    for t in (1e-7, 0.6, 25.0):
        rate = law.life_pdf(system, t) / law.life_sf(system, t)
        assert error(FailureRate(t, system)(dist), rate) < 1e-9
    t = {"series": 25.0, "parallel": 1e-7}.get(system, 0.6)
    with mp.workdps(15):
        end = 1 - law.life_sf(system, t)
        mean = mp.quad(lambda u: mp.mpf((1 - law.life_sf(system, t * float(u))) / end), [0, 0.1, 1])
    assert error(PFDavg(t, system)(dist), mean * end) < 1e-9


@hazards_only
def test_the_values_under_hazards(dist):
    law = exact_law(dist)
    rate = law.life_pdf("parallel", 0.6) / law.life_sf("parallel", 0.6)
    assert error(FailureRate(0.6, "parallel")(dist), rate) < 1e-9
    area, _ = integrate.quad(dist.parallel().cdf, 0, 2, epsabs=0, epsrel=1e-11)
    assert_allclose(PFDavg(2, "parallel")(dist), area / 2, 1e-9)


@every_family
def test_the_beta_factor_is_the_share_of_first_failures_that_are_tied(dist):
    x, y = dist.rvs(200_000, rng=1).T
    tied = np.count_nonzero(x == y)
    assert_allclose(BetaFactor()(dist), 2 * tied / (len(x) + tied), atol=0.006)
    assert (BetaFactor()(dist) == 0) == (tied == 0)


def test_the_beta_factor_of_twins_is_the_shocks_share_of_a_parts_rate():
    shocks = np.array([0, 1e-30, 0.1, 1e12])
    assert_allclose(BetaFactor()(bivexp.marshall_olkin(1, 1, shocks)), shocks / (1 + shocks), 1e-13)


@pytest.mark.parametrize("x", [1e-3, 1e-8, 1e-100])
def test_pfd_of_independent_parts_tends_to_a_third_of_the_square(x):
    got = PFDavg(8760, "parallel")(bivexp.marshall_olkin(x / 8760, x / 8760, 0))
    assert_allclose(got, x**2 / 3 - x**3 / 4 + 7 * x**4 / 60, 1e-9)


@pytest.mark.parametrize("loc", [-1, 0, 2])
def test_pfd_counts_from_age_0_whatever_the_guarantee_time(loc):
    t, start = np.array([2.5, 40, 1e9]), max(loc, 0)
    works = start + (np.exp(-3 * (start - loc)) - np.exp(-3 * (t - loc))) / 3
    assert_allclose(PFDavg(t, "series")(bivexp.freund(1, 2, 3, 4, loc)), 1 - works / t, 1e-12)


def test_nothing_fails_within_the_guarantee_time():
    dist = bivexp.freund_weibull(1, 2, 3, 4, 2, loc=2)
    assert_array_equal(PFDavg([0, 1, 2], "x")(dist), 0)
    assert_array_equal(FailureRate([0, 1, 2], "x")(dist), 0)


def test_the_failure_rate_keeps_its_digits_where_reliability_underflows():
    t = np.array([3, 1e2, 1e5, 1e20])
    assert_allclose(FailureRate(t, "series")(bivexp.freund_weibull(1, 2, 3, 4, 3)), 9 * t**2, 1e-9)


@pytest.mark.parametrize("quantity", [FailureRate, PFDavg])
def test_arguments(quantity):
    assert quantity([[1], [2]], "x")(bivexp.freund([1, 2, 3], 1, 2, 2)).shape == (3, 2, 1)
    assert np.isnan(quantity(np.nan, "x")(bivexp.freund(1, 1, 2, 2)))
    for t in (-1, [1, inf]):
        with pytest.raises(ValueError, match="finite and not negative"):
            quantity(t, "x")
    with pytest.raises(ValueError, match="parallel"):
        quantity(1, "1oo2")


def test_the_beta_factor_by_an_age_counts_only_the_failures_until_then():
    dist = bivexp.marshall_olkin_shapes(0.001, 0.001, 0.01, 3, 3, 1)

    def incidence(hazard, t):
        return mp.quad(lambda u: hazard(u) * mp.exp(-0.002 * u**3 - 0.01 * u), [0, t / 4, t])

    for t in (1e-9, 1, 8, inf):
        shocks = incidence(lambda u: 0.01, min(t, 40))
        wear = incidence(lambda u: 0.003 * u**2, min(t, 40))
        assert error(BetaFactor(t)(dist), shocks / (shocks + wear)) < 1e-9
    assert BetaFactor(inf)(dist) == BetaFactor()(dist)
    assert_allclose(BetaFactor([0.1, 10])(bivexp.marshall_olkin_weibull(9, 9, 1, 2)), 0.1)
    with pytest.raises(ValueError, match="positive"):
        BetaFactor(0)
