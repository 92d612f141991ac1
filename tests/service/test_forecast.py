"""Forecasts of a fleet's failures, and their prediction intervals."""

import numpy as np
import pandas as pd
import pytest
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import bivexp
from bivexp import CensoredPairs, Reliability, TypeI
from bivexp._forecasts import expected as expected_failures
from bivexp._forecasts.counts import Pools
from support import service
from support.marks import every_family
from support.states import STATES

DATA = TypeI(0.6).apply(bivexp.freund(1, 1.2, 1.9, 2.6).rvs(60, rng=0))
FIT = bivexp.freund.fit(DATA)


def test_each_row_has_the_probability_of_its_state():
    a, b, a_alone, b_alone, *_ = FIT
    fleet = CensoredPairs.at_age(
        [0, 3, 2, 2, 2], x=[inf, inf, inf, 1, 1], y=[inf, inf, 1, inf, 2], weights=[1, 2, 3, 4.5, 5]
    )
    new, x, y = FIT.dist.parallel().cdf(0.1), *-np.expm1(-0.1 * np.array([a_alone, b_alone]))
    first, own = -np.expm1(-0.1 * (a + b)), FIT.dist.marginal(0).cdf(0.1)
    for system, expected in {
        "parallel": [new, new, x, y, 0],
        "series": [first, first, 0, 0, 0],
        "x": [own, own, x, 0, 0],
    }.items():
        forecast = FIT.forecast(0.1, system, fleet)
        assert_allclose(forecast.probability, expected, 1e-12)
        assert_allclose(float(forecast), fleet.weights @ expected, 1e-12)


def test_a_tiny_probability_keeps_its_digits():
    forecast = FIT.forecast(2.0**-40, "parallel", CensoredPairs.at_age([1, 1], y=[inf, 0.5]))
    a, b, a_alone, b_alone, *_ = FIT
    expected = [(a * b_alone + b * a_alone) / 2 * 2.0**-80, a_alone * 2.0**-40]
    assert_allclose(forecast.probability, expected, 1e-9)


@pytest.mark.parametrize(
    ("name", "system", "seen"),
    [
        ("seen at different ages", "series", 0.1),
        ("seen at different ages", "parallel", 0.4),
        ("Y failed between visits", "x", 0.45),
        ("unseen since entry", "parallel", 0.4),
        ("unseen", "series", None),
        ("both failed in ranges", "parallel", None),
    ],
)
def test_the_horizon_runs_from_when_the_system_was_last_seen_working(name, system, seen):
    pairs = STATES[name].pairs()
    expected = 1 - Reliability(seen + 0.2, system, pairs)(FIT.dist) if seen else 0
    assert_allclose(FIT.forecast(0.2, system, pairs).probability, [expected], 1e-12)


@every_family
@pytest.mark.sweep
def test_every_family_forecasts_the_fitted_pairs(dist):
    lives = dist.rvs(200, rng=2)
    forecast = dist.family.fit(TypeI(0.7).apply(lives)).forecast(0.2, "series")
    assert_array_equal(forecast.probability > 0, lives.min(1) > 0.7)
    low, high = forecast.prediction_interval(0.999)
    assert (type(low), type(high)) == (int, int)
    assert low < forecast.value < high
    assert low <= np.count_nonzero((lives.min(1) > 0.7) & (lives.min(1) <= 0.9)) <= high


@pytest.mark.parametrize("level", [0.8, 0.95, 0.99])
@pytest.mark.parametrize(("seen", "ratio"), [(1, 1), (5, 0.3), (5, 20), (100, 1), (100, 50)])
@pytest.mark.sweep
def test_rare_failures_have_the_exact_limits_of_two_poisson_counts(seen, ratio, level):
    """Given their sum, the counts are binomial, which leads to these negative binomial laws."""
    data = CensoredPairs.at_age(1, x=[0.5, inf], weights=[seen, 1e8])
    fit = bivexp.marshall_olkin.fit(data, fix_lambda2=1e-30, fix_lambda3=0)
    tail, share = (1 - level) / 2, 1 / (1 + ratio)
    exact = stats.nbinom.ppf(tail, seen, share), stats.nbinom.isf(tail, seen + 1, share)
    got = fit.forecast(ratio, "x").prediction_interval(level)
    assert_allclose(got, exact, atol=0.02 * (exact[1] - exact[0]) + 0.5)


def test_with_ample_data_only_chance_is_left():
    fit = bivexp.freund.fit(DATA.with_weights(1e8))
    fleet = CensoredPairs.at_age(1, y=[inf, 0.5], weights=[300, 40])
    forecast = fit.forecast(0.1, "parallel", fleet)
    laws = [
        stats.binom.pmf(np.arange(341), n, p)
        for n, p in zip([300, 40], forecast.probability, strict=True)
    ]
    cdf = np.convolve(*laws).cumsum()
    assert forecast.prediction_interval() == tuple(np.searchsorted(cdf, [0.025, 0.975]))
    assert forecast.prediction_interval(0.3, alternative="less") == (0, np.searchsorted(cdf, 0.3))
    assert forecast.prediction_interval(alternative="greater") == (np.searchsorted(cdf, 0.05), 340)


@pytest.mark.parametrize(
    ("sizes", "chances"),
    [([1], [0.5]), ([3, 40], [0.999, 0.01]), ([50, 20], [0.4, 0.9]), ([9000, 500], [0.3, 1e-9])],
)
def test_the_law_of_a_count_is_the_convolution_of_binomials(sizes, chances):
    pmf = [1.0]
    for n, p in zip(sizes, chances, strict=True):
        pmf = signal.convolve(pmf, stats.binom.pmf(np.arange(n + 1), n, p))
    pools = Pools.of(np.array(sizes, dtype=float), np.array(chances))
    law = pools.with_means(np.array([np.dot(sizes, chances)]))
    counts = np.unique(np.searchsorted(np.cumsum(pmf), [0, 1e-6, 0.02, 0.5, 0.98, 1 - 1e-6]))
    assert_allclose([law.cdf(n)[0] for n in counts], np.cumsum(pmf)[counts], atol=1e-9)


def test_weights_stand_for_repeated_rows():
    fleet = CensoredPairs.at_age([0.5, 0.7, 1], y=[inf, 0.5, inf], weights=[300, 40, 0])
    repeated = fleet[np.repeat([0, 1], [300, 40])].with_weights(None)
    one, other = (FIT.forecast(0.1, "parallel", pairs) for pairs in (fleet, repeated))
    assert_allclose(one.value, other.value)
    assert one.prediction_interval() == other.prediction_interval()


def test_a_few_rows_give_the_interval_of_all(monkeypatch):
    rng = np.random.default_rng(0)
    fit = bivexp.freund_weibull.fit(
        TypeI(0.6).apply(bivexp.freund_weibull(1, 1, 2, 2, 2).rvs(80, rng=rng))
    )
    ages = rng.lognormal(-1, 0.8, 400)
    y = np.where(rng.random(400) < 0.2, ages * rng.random(400), inf)
    fleet = CensoredPairs.at_age(ages, y=y, weights=rng.exponential(1e4, 400))
    thinned = fit.forecast(0.1, "parallel", fleet).prediction_interval()
    monkeypatch.setattr(expected_failures, "_ROWS_OF_A_KIND", 400)
    whole = fit.forecast(0.1, "parallel", fleet).prediction_interval()
    assert_allclose(thinned, whole, atol=0.02 * (whole.high - whole.low))


def test_intervals_cover_in_a_short_study():
    """`nox -s service` has the long one."""
    shares = np.nanmean([service.predicted(service.OUTLOOKS[6], seed) for seed in range(30)], 0)
    assert 0.935 < shares[-1] < 0.995


def test_nothing_to_come():
    for forecast in (
        FIT.forecast(0, "parallel"),
        FIT.forecast(1, "series", CensoredPairs.at_age(1, x=0.5)),
        FIT.forecast(1, "series", DATA[:0]),
    ):
        assert (forecast.value, forecast.prediction_interval()) == (0, (0, 0))
    fleet = CensoredPairs.at_age(0, weights=50)
    guaranteed = bivexp.freund.fit(FIT.dist.rvs(30, rng=0) + 1, floc=1).forecast(0.5, "x", fleet)
    assert (guaranteed.value, guaranteed.prediction_interval()) == (0, (0, 0))
    assert FIT.forecast(1e3, "parallel", fleet).prediction_interval() == (50, 50)


@pytest.mark.parametrize("family", [bivexp.freund, bivexp.freund_weibull])
def test_an_estimated_guarantee_time_adds_little_to_an_old_fleet(family):
    lives, fleet = (
        bivexp.freund(1, 1, 2, 2, 1).rvs(80, rng=1),
        CensoredPairs.at_age(1.5, weights=200),
    )
    fixed = {} if family is bivexp.freund else {"fix_c": 1.1}
    known, free = (
        family.fit(lives, floc=loc, **fixed).forecast(0.2, "series", fleet).prediction_interval()
        for loc in (1, None)
    )
    assert_allclose(free, known, atol=4)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((-1, "x"), "cannot be negative"),
        (([1, 2], "x"), "one finite number"),
        ((inf, "x"), "one finite number"),
        ((1, "both"), "parallel"),
        ((1, "x", [[1, 2]]), r"fleet must be CensoredPairs.*at_age"),
        ((1, "x", CensoredPairs.at_age(1, 1, 1)), "cannot produce row 0 of fleet"),
    ],
)
def test_bad_input_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        FIT.forecast(*arguments)


class TestRegressions:
    LOAD = np.linspace(0, 1, 60)

    def test_each_pair_has_its_own_covariates(self):
        fit = bivexp.freund.regress(DATA, {"load": self.LOAD})
        forecast, working = fit.forecast(0.1, "series"), np.isinf(DATA.high).all(1)
        expected = fit.predict({"load": self.LOAD}).series().cdf(0.1)
        assert_allclose(forecast.probability, expected * working)
        low, high = forecast.prediction_interval()
        assert low < forecast.value < high

    def test_the_interval_grows_away_from_the_fitted_covariates(self):
        fit, fleet = (
            bivexp.freund.regress(DATA, {"load": self.LOAD}),
            CensoredPairs.at_age(0, weights=1e9),
        )
        for load in (0.5, 3):
            got = fit.forecast(0.1, "series", fleet, {"load": load}).prediction_interval()
            high, low = fit.reliability(0.1, "series", {"load": load}).confidence_interval()
            assert_allclose(got, 1e9 * (1 - np.array([low, high])), 0.03)

    def test_with_no_columns_it_is_the_fit(self):
        plain, empty = (f.forecast(0.1, "parallel") for f in (FIT, bivexp.freund.regress(DATA, {})))
        assert_allclose(empty.value, plain.value)
        assert empty.prediction_interval() == plain.prediction_interval()

    def test_a_fleet_needs_covariates_that_match_it(self):
        fit = bivexp.freund.regress(DATA, {"load": self.LOAD})
        frame = pd.DataFrame({"age": [1, 2], "load": [0, 1]}, pd.Index([7, 8], name="id"))
        fleet = CensoredPairs.at_age(frame.age)
        one, other = (
            fit.forecast(0.1, "x", fleet, table) for table in ({"load": [0, 1]}, frame[::-1])
        )
        assert_array_equal(one.probability, other.probability)
        with pytest.raises(ValueError, match="needs covariates="):
            fit.forecast(0.1, "x", fleet)
        with pytest.raises(ValueError, match="2 pairs but 3 rows"):
            fit.forecast(0.1, "x", fleet, {"load": [0, 1, 2]})


@pytest.mark.parametrize(("weight", "total"), [(0.5, 50), (0.1, 10), (2.5, 250)])
def test_shares_of_pairs_that_are_sure_to_fail_add_up(weight, total):
    fit = bivexp.marshall_olkin.fit(bivexp.datasets.parallel_type1())
    fleet = bivexp.CensoredPairs.at_age(np.arange(100.0), weights=np.full(100, weight))
    assert fit.forecast(1e4, "series", fleet).prediction_interval() == (total, total)
