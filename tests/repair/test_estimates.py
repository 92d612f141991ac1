"""Limits, forecasts and plans under repair."""

import pickle

import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose
from scipy import stats

import bivexp
from bivexp import MTTF, Availability, CensoredPairs, Outages, PFDavg, Reliability, Repair
from support import bounds
from support import repair as study
from support import repair_oracle as oracle

TRUTH, CREW = bivexp.twins(1, 0.1, 3), Repair(0.05)
DATA = bivexp.TypeI(1).apply(TRUTH.rvs(200, rng=1))


@pytest.fixture(scope="module")
def fit():
    return bivexp.twins.fit(DATA)


@pytest.mark.parametrize("method", ["log-wald", "wald", "profile", "bootstrap"])
def test_every_method_is_near_the_default_in_a_large_sample(fit, method):
    options = {"n_resamples": 399, "rng": 0} if method == "bootstrap" else {}
    for estimate in (
        fit.reliability(1, "parallel", repair=CREW),
        fit.life(0.1, "x", CensoredPairs.at_age(1, y=0.5), CREW),
        fit.availability(inf, "parallel", CREW),
        fit.outages(2, "x", repair=CREW),
    ):
        default = estimate.confidence_interval()
        assert_allclose(
            estimate.confidence_interval(method=method, **options),
            default,
            atol=0.2 * np.ptp(default),
        )


@pytest.mark.parametrize("family", [bivexp.twins, bivexp.twins_weibull])
def test_limits_with_very_slow_repair_are_those_with_none(family):
    few = bivexp.TypeI(0.2).apply(TRUTH.rvs(20, rng=0))
    slow, none = (
        family.confidence_interval(few, PFDavg(0.2, "parallel", r)) for r in (Repair(1e9), None)
    )
    assert_allclose(slow, none, 2e-3)


def test_no_failure_bounds_the_outages_as_a_poisson_count():
    survivors = bivexp.TypeI(5).apply(np.full((20, 2), inf))
    high = bivexp.twins.confidence_interval(
        survivors, Outages(1, "parallel", Repair(0)), alternative="less"
    ).high
    assert high == pytest.approx(-np.log(0.05) / 100, rel=1e-3)


def test_exact_pivots_and_unbiased_estimates_are_not_those_of_a_repaired_life():
    lives = bivexp.freund_symmetric(2, 0.5).rvs(15, rng=0)
    fit = bivexp.freund_symmetric.fit(lives, method="umvue")
    assert fit.reliability(1, "parallel", repair=CREW).value == pytest.approx(
        fit.dist.parallel(CREW).sf(1)
    )
    mle = bivexp.freund_symmetric.fit(lives)
    for repair, exact in ((None, True), (CREW, False)):
        estimate = mle.availability(3, "series", repair)
        assert (
            estimate.confidence_interval() == estimate.confidence_interval(method="log-wald")
        ) == exact


def test_a_regression():
    load = np.repeat([0.0, 1.0], 100)
    fit = bivexp.twins.regress(bivexp.twins(np.exp(load), 0.1, 3).rvs(rng=0), {"duty": load})
    there = {"duty": [0, 1]}
    for estimate, quantity in [
        (
            fit.reliability(1, "parallel", there, repair=CREW),
            Reliability(1, "parallel", repair=CREW),
        ),
        (fit.mttf("parallel", there, repair=CREW), MTTF("parallel", repair=CREW)),
        (fit.availability(1, "parallel", there, CREW), Availability(1, "parallel", CREW)),
        (fit.outages(1, "x", there, CREW), Outages(1, "x", CREW)),
    ]:
        low, high = estimate.confidence_interval()
        assert_allclose(estimate.value, quantity(fit.predict(there)))
        assert np.all((low < estimate.value) & (estimate.value < high))
    forecast = fit.forecast(1, "x", CensoredPairs.at_age([0, 0]), there, repair=CREW)
    assert forecast.value == pytest.approx(estimate.value.sum())
    assert forecast.prediction_interval().high > forecast.value


@pytest.mark.parametrize(("index", "widest"), [(0, 3), (2, 1.4), (6, 1.2)])
def test_a_slice_of_the_coverage_study(index, widest):
    assert study.coverage(study.limits(index, 0, 300)).min() >= bounds.LEAST
    assert study.width(index, 6) < widest


def test_simulate_and_plan_test():
    need = Availability(inf, "parallel", CREW)
    result = bivexp.simulate(TRUTH, 100, repetitions=100, rng=0, targets={"A": need})["mle", "A"]
    assert result.truth == need(TRUTH)
    assert abs(result.bias) < 4 * result.bias_se
    # With no failure, the outages are bounded as a Poisson count: -log(0.05)/0.1 = 29.96.
    rare = bivexp.twins(1e-9, 0.1, 1)
    plan = bivexp.plan_test(
        rare, bivexp.TypeI(1), Outages(1, "parallel", Repair(0)), at_most=0.1, rng=0, fix_load=1
    )
    assert plan.n == 30


class TestForecast:
    FLEET = CensoredPairs.at_age([0, 2, 3], x=[inf, 1, 2], y=[inf, inf, 3], weights=[4, 3, 2])

    def test_it_agrees_with_an_event_simulation(self, fit):
        repair, rng = Repair(0.3), np.random.default_rng(0)
        forecast = fit.forecast(2, "parallel", self.FLEET, repair=repair)
        counts = np.array(
            [
                [
                    oracle.summary(
                        oracle.history(*oracle.rates_of(fit.dist), repair, 2, rng, down=down),
                        "parallel",
                        2,
                    )[2]
                    for _ in range(3000)
                ]
                for down in ((False, False), (True, False), (True, True))
            ]
        )
        assert_allclose(forecast.probability, (counts > 0).mean(1), atol=4 * np.sqrt(0.25 / 3000))
        assert_allclose(forecast.value, self.FLEET.weights @ counts.mean(1), 0.04)

    def test_with_a_known_law_the_interval_is_that_of_the_count(self):
        """Outages come in bursts here, so a Poisson count would be too narrow."""
        dist, repair, rng = bivexp.twins(0.2, 0.1, 100), Repair(0.1), np.random.default_rng(0)
        fit = bivexp.twins.fit(CensoredPairs(*[dist.rvs(300, rng=0)] * 2, weights=1e6))
        forecast = fit.forecast(10, "parallel", CensoredPairs.at_age(0, weights=20), repair=repair)
        histories = (
            oracle.history(*oracle.rates_of(fit.dist), repair, 10, rng) for _ in range(4000)
        )
        totals = rng.choice(
            [oracle.summary(h, "parallel", 10)[2] for h in histories], (20_000, 20)
        ).sum(1)
        expected = np.quantile(totals, [0.025, 0.975])
        assert_allclose(forecast.prediction_interval(), expected, 0.04)
        assert np.ptp(expected) > 1.3 * np.ptp(stats.poisson.interval(0.95, forecast.value))

    def test_it_prints_pickles_and_has_an_open_end(self, fit):
        forecast = fit.forecast(2, "x", self.FLEET, repair=CREW)
        assert "Outages of 'x' within 2, under Repair(mean_time=0.05)" in repr(forecast)
        assert repr(pickle.loads(pickle.dumps(forecast))) == repr(forecast)
        assert forecast.prediction_interval(alternative="greater").high == inf
        assert fit.forecast(0, "x", repair=CREW).prediction_interval() == (0, 0)

    def test_refusals(self, fit):
        with pytest.raises(ValueError, match="Leave repair= out"):
            fit.forecast(1, "series", cause="x", repair=CREW)
        with pytest.raises(ValueError, match="Row 0 of fleet"):
            fit.forecast(1, "x", CensoredPairs.right_censored([[1, 2]], [[1, 1]]), repair=CREW)
