"""The cumulative incidence of a cause, and forecasts by cause."""

import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose
from scipy import stats

import bivexp
from bivexp import CensoredPairs, Incidence, Reliability
from support.hazard_oracle import mp
from support.marks import chains_and, every_family
from support.states import STATES

CAUSES = ("x", "y", "both")


@pytest.mark.parametrize("t", [1e-30, 0.7, 1e3, inf])
def test_constant_rates_share_the_first_failures(t):
    dist = bivexp.proschan_sullo(0.3, 0.6, 0.1, 2, 5)
    found = [Incidence(t, cause)(dist) for cause in CAUSES]
    assert_allclose(found, np.array([0.3, 0.6, 0.1]) * -np.expm1(-t), 1e-12)


@pytest.mark.parametrize(("age", "t"), [(0, 1e-6), (0, 0.8), (0, inf), (0.5, 0.9), (3, inf)])
def test_causes_that_age_differently_agree_with_mpmath(age, t):
    rates, shapes = (0.4, 0.6, 0.3), (1.5, 3, 0.6)
    dist, start = bivexp.marshall_olkin_shapes(*rates, *shapes), mp.mpf(age)

    def survival(u):
        return mp.exp(-sum(r * (u**c - start**c) for r, c in zip(rates, shapes, strict=True)))

    for cause, rate, c in zip(CAUSES, rates, shapes, strict=True):
        edges = mp.linspace(start**c, mp.mpf(min(t, age + 6)) ** c, 8)
        with mp.workdps(15):
            exact = rate * mp.quad(lambda v, c=c: survival(v ** (1 / mp.mpf(c))), edges)
        assert_allclose(Incidence(t, cause, CensoredPairs.at_age(age))(dist), float(exact), 1e-9)


@every_family
@pytest.mark.sweep
def test_the_causes_add_up_to_the_series_unreliability_in_every_state(dist):
    t = np.array([0.05, 0.2, 0.3, 0.42, 0.8, inf])
    for state in STATES.values():
        total = sum(Incidence(t, cause, state.pairs())(dist) for cause in CAUSES)
        assert_allclose(total, 1 - Reliability(t, "series", state.pairs())(dist), atol=1e-8)


@chains_and(bivexp.marshall_olkin_shapes, bivexp.freund_restart)
@pytest.mark.sweep
def test_the_shares_are_those_of_simulated_pairs_with_the_same_record(dist):
    x, y = dist.rvs(200_000, rng=1).T
    for state in STATES.values():
        if state.x[0] == state.x[1] or state.y[0] == state.y[1]:
            continue
        like = (state.x[0] < x) & (x <= state.x[1]) & (state.y[0] < y) & (y <= state.y[1])
        like &= np.maximum(x, y) > (state.stop or 0)
        for cause, first in zip(CAUSES, (x < y, y < x, x == y), strict=True):
            count = np.count_nonzero(like & first & (np.minimum(x, y) <= 0.5))
            share = Incidence(0.5, cause, state.pairs())(dist)
            assert stats.binomtest(count, like.sum(), share).pvalue > 1e-5


def test_a_partner_that_was_not_watched_may_have_failed_first():
    """Y fails at 0.35, and X was last seen at 0.1. Either X went first, or both did, or Y."""
    a, b, g, alone = 0.3, 0.6, 0.1, 5
    both_last = np.exp(-0.25)
    x_first = a * alone * (both_last - np.exp(-alone * 0.25)) / (alone - 1)
    weights = np.array([x_first, b * both_last, g * both_last])
    dist, given = bivexp.proschan_sullo(a, b, g, 2, alone), STATES["X unwatched when Y failed"]
    found = [Incidence(inf, cause, given.pairs())(dist) for cause in CAUSES]
    assert_allclose(found, weights / weights.sum(), 1e-10)


@pytest.fixture(scope="module")
def devices():
    x, y = bivexp.marshall_olkin(1e-3, 3e-3, 0).rvs(200, rng=0).T
    causes = np.select([np.minimum(x, y) > 300, x < y], ["none", "x"], "y")
    times = np.minimum(x, y).clip(max=300)
    return CensoredPairs.first_failures(times, causes, x="x", y="y", censored="none")


def test_the_forecasts_of_the_causes_add_up(devices):
    for fit in (
        bivexp.marshall_olkin.fit(devices),
        bivexp.marshall_olkin_shapes.regress(devices, {"lot": np.arange(200) % 2}, fix_lambda3=0),
    ):
        total, parts = fit.forecast(500, "series"), []
        for cause in CAUSES:
            parts.append(fit.forecast(500, "series", cause=cause))
            low, high = parts[-1].prediction_interval()
            assert low <= parts[-1].value <= high < total.prediction_interval().high
        assert_allclose(sum(part.probability for part in parts), total.probability, 1e-8)


def test_the_forecast_of_a_part_warns_where_its_partner_ends_the_record(devices):
    with pytest.warns(UserWarning, match=r"forecast\(horizon, 'series', cause=") as caught:
        bivexp.marshall_olkin.fit(devices).forecast(500, "x")
    assert caught[0].filename == __file__
    assert "Incidence" in str(bivexp.marshall_olkin.fit(devices).reliability(500, "x"))


def test_a_rare_cause_has_the_poisson_limits():
    times, causes = [0.5] * 3 + [1], ["x"] * 3 + ["none"]
    data = CensoredPairs.first_failures(
        times, causes, x="x", y="y", censored="none", weights=[1, 1, 1, 10**4]
    )
    ends = bivexp.marshall_olkin.confidence_interval(data, Incidence(1, "x"))
    exact = stats.gamma.ppf([0.025, 0.975], [3, 4]) / 10**4
    assert_allclose(ends.high, exact[1], 0.01)
    assert 0.9 * exact[0] < ends.low < exact[0]  # a lower limit errs on the safe side


def test_bad_causes_are_refused(devices):
    with pytest.raises(ValueError, match="both"):
        Incidence(1, "series")
    with pytest.raises(ValueError, match="needs system='series'"):
        bivexp.marshall_olkin.fit(devices).forecast(1, "parallel", cause="x")
