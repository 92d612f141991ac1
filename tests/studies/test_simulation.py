"""What a simulation study measures."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bivexp

DIST = bivexp.freund_symmetric(10, 4)


def assert_within_error(result, **expected):
    for name, value in expected.items():
        assert np.all(np.abs(getattr(result, name) - value) < 4 * getattr(result, f"{name}_se"))


def test_against_the_exact_law_of_the_estimate():
    # n·estimate/θ is Gamma(n), and the interval is exact.
    n, repetitions, t = 8, 10_000, np.array([1.0, 6.0])
    targets = {"R": bivexp.Reliability(t, "series")}
    study = bivexp.simulate(DIST, n, repetitions=repetitions, rng=0, targets=targets)
    law, result = stats.gamma(n, scale=10 / n), study["mle", "theta"]
    assert list(study) == [("mle", "theta"), ("mle", "theta_prime"), ("mle", "R")]
    assert (result.truth, result.failed) == (10, 0)
    assert_within_error(result, bias=0, mse=law.var(), coverage=0.95)
    variances = [law.var(), law.var() ** 2 * (law.stats("k") + 2), 0.95 * 0.05]
    assert_allclose(result[4:7], np.sqrt(np.divide(variances, repetitions)), rtol=0.1)
    means = [law.expect(lambda theta, age=age: np.exp(-2 * age / theta)) for age in t]
    assert_allclose(study["mle", "R"].truth, np.exp(-t / 5))
    assert_within_error(study["mle", "R"], bias=means - np.exp(-t / 5), coverage=0.95)


def test_unbiased_estimator_reports_unbiased_targets():
    study = bivexp.simulate(
        DIST,
        5,
        repetitions=4000,
        rng=1,
        estimators={"mle": {}, "umvue": {"method": "umvue"}},
        targets={"R": bivexp.Reliability(6, "parallel")},
    )
    assert_within_error(study["umvue", "R"], bias=0)
    assert study["mle", "R"].bias < -4 * study["mle", "R"].bias_se


def test_every_estimator_sees_the_same_lifetimes_and_censoring_times():
    random = {"censoring": bivexp.RandomCensoring(common=stats.expon(scale=20))}
    estimators = {
        "one": random,
        "two": random,
        "full": {},
        "late": {"censoring": bivexp.TypeI(1e9)},
    }
    study = bivexp.simulate(DIST, 20, repetitions=200, rng=2, estimators=estimators)
    assert study["one", "theta"] == study["two", "theta"]
    assert_allclose(study["full", "theta"][:3], study["late", "theta"][:3])
    assert study["one", "theta"].mse > study["full", "theta"].mse
    assert (
        bivexp.simulate(DIST, 20, repetitions=200, rng=2)["mle", "theta"] == study["full", "theta"]
    )


def test_an_estimator_may_have_its_own_family():
    estimators = {
        "larger": {"family": bivexp.proschan_sullo_weibull},
        "scaled": {"fscale": 2},
        "wrong": {"family": bivexp.marshall_olkin},
    }
    targets = {"life": bivexp.MTTF("parallel")}
    study = bivexp.simulate(DIST, 50, None, 20, 3, estimators=estimators, targets=targets)
    truths = [study["larger", name].truth for name in bivexp.proschan_sullo_weibull.parameters]
    assert_allclose(truths, [0.1, 0.1, 0, 0.25, 0.25, 1], rtol=1e-6)
    assert_allclose(study["scaled", "theta"].truth, 5)
    assert np.isnan(study["wrong", "lambda1"][:7]).all()
    assert_allclose(study["wrong", "life"].truth, 9)
    assert np.isfinite(study["wrong", "life"]).all()


def test_a_function_is_measured_like_the_built_in_quantity():
    targets = {"built in": bivexp.MTTF("series"), "own": lambda dist: dist.params.theta / 2}
    study = bivexp.simulate(DIST, 10, repetitions=50, rng=4, targets=targets)
    assert_allclose(study["mle", "own"][:3], study["mle", "built in"][:3])


def test_failed_fits_are_counted_and_shown():
    # With n = 3, a Freund fit needs both orders of failure, which 3 in 4 samples have.
    study = bivexp.simulate(bivexp.freund(1, 1, 2, 2), 3, repetitions=5000, rng=5)
    result = study["mle", "alpha"]
    assert abs(result.failed - 1250) < 4 * np.sqrt(5000 * 3 / 16)
    assert str(study).splitlines()[2].split()[-1] == str(result.failed)
    # The mean count is still 3/2, and the exposure is Gamma(3)/2.
    assert_within_error(result, bias=0.5)


def test_every_fit_may_fail():
    study = bivexp.simulate(DIST, 3, bivexp.TypeI(1e-9), 10, rng=6)
    assert study["mle", "theta"].failed == 10
    assert np.isnan(study["mle", "theta"][1:7]).all()
    assert "nan" in str(study)


@pytest.mark.parametrize(
    "pattern",
    [
        bivexp.TypeI(12, 8),
        bivexp.TypeII(60),
        bivexp.SystemTest(12, partial="untimed"),
        bivexp.SystemTest(12, failures=70, partial="unseen"),
        bivexp.RandomCensoring(stats.expon(scale=30), stats.expon(scale=20)),
        bivexp.IntervalCensoring([2, 5, 10, 20]),
    ],
    ids=lambda pattern: type(pattern).__name__,
)
def test_every_pattern(pattern):
    result = bivexp.simulate(DIST, 100, pattern, 200, rng=7)["mle", "theta"]
    assert result.failed == 0
    assert abs(result.coverage - 0.95) < 4 * np.sqrt(0.95 * 0.05 / 200)


def test_survives_pickling():
    study = bivexp.simulate(DIST, 5, repetitions=5, rng=8, targets={"": lambda dist: dist.mean()})
    assert pickle.loads(pickle.dumps(study)) == study
    with pytest.raises(KeyError, match="theta_prime"):
        study["mle", "thet"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dist": bivexp.freund}, "frozen distribution"),
        ({"dist": bivexp.freund_symmetric([1, 2], 1)}, "scalar parameters"),
        ({"n": 2.5}, "n must be a whole number"),
        ({"repetitions": 0}, "repetitions"),
        ({"workers": 0}, "workers"),
        ({"censoring": bivexp.RandomCensoring()}, "unknown"),
        ({"censoring": bivexp.TypeII(6)}, "only n = 5"),
        ({"estimators": {"method": "umvue"}}, "dicts by name"),
        ({"targets": {"theta": bivexp.MTTF("x")}}, "parameter's name"),
        ({"targets": {"R": 0.5}}, "function of a frozen distribution"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        bivexp.simulate(**{"dist": DIST, "n": 5, "repetitions": 5} | options)
