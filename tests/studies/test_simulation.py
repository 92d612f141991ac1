"""What a simulation study measures."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bivexp

DIST = bivexp.freund_symmetric(10, 4)
QUICK = {"method": "log-wald"}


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
        interval=QUICK,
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
    study = bivexp.simulate(DIST, 10, repetitions=8, rng=4, targets=targets)
    assert_allclose(study["mle", "own"][:3], study["mle", "built in"][:3])


def test_failed_fits_are_counted_and_shown():
    # With n = 3, a Freund fit needs both orders of failure, which 3 in 4 samples have.
    study = bivexp.simulate(bivexp.freund(1, 1, 2, 2), 3, repetitions=5000, rng=5, interval=QUICK)
    result = study["mle", "alpha"]
    assert abs(result.failed - 1250) < 4 * np.sqrt(5000 * 3 / 16)
    assert str(study).splitlines()[2].split()[-1] == str(result.failed)
    # The mean count is still 3/2, and the exposure is Gamma(3)/2.
    assert_within_error(result, bias=0.5)


def test_every_fit_may_fail():
    study = bivexp.simulate(DIST, 3, bivexp.TypeI(1e-9), 10, rng=6, interval=QUICK)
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
@pytest.mark.parametrize("method", [None, "log-wald"])
def test_every_pattern(pattern, method):
    result = bivexp.simulate(DIST, 100, pattern, 200, rng=7, interval={"method": method})[
        "mle", "theta"
    ]
    assert result.failed == 0
    assert abs(result.coverage - 0.95) < 4 * np.sqrt(0.95 * 0.05 / 200)


class TestInterval:
    @pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
    def test_the_level_of_an_exact_interval_is_its_coverage(self, alternative):
        interval = {"confidence_level": 0.7, "alternative": alternative}
        study = bivexp.simulate(DIST, 8, repetitions=4000, rng=9, interval=interval)
        assert_within_error(study["mle", "theta"], coverage=0.7)

    @pytest.mark.parametrize(("alternative", "sign"), [("greater", -1), ("less", 1)])
    def test_each_side_of_a_wald_interval_has_its_own_coverage(self, alternative, sign):
        # The limit is the estimate times 1 ± z/√n, and n·estimate/θ is Gamma(n).
        interval = {"method": "wald", "alternative": alternative}
        study = bivexp.simulate(DIST, 8, repetitions=4000, rng=10, interval=interval)
        above = stats.gamma(8).sf(8 / (1 + sign * stats.norm.ppf(0.95) / np.sqrt(8)))
        assert_within_error(study["mle", "theta"], coverage=above if sign > 0 else 1 - above)

    def test_only_the_default_counts_samples_with_no_fit(self):
        # 0.3 failures are expected. With none, a mean life has no upper limit. With any, its
        # exact 60% upper limit is at most 0.3/0.51 of the truth.
        dist, count = bivexp.freund_symmetric(200, 100), 1000
        options = {"rng": 11, "estimators": {"": {"load_factor": 2}}}
        default, other = (
            bivexp.simulate(
                dist,
                30,
                bivexp.TypeI(1),
                count,
                **options,
                interval={"confidence_level": 0.6, "alternative": "less", "method": method},
            )["", "theta"]
            for method in (None, "log-wald")
        )
        assert abs(default.failed / count - np.exp(-0.3)) < 4 * default.coverage_se
        assert default.coverage == default.failed / count
        assert default.coverage_se == pytest.approx(
            np.sqrt(default.coverage * (1 - default.coverage) / (count - 1))
        )
        assert other.coverage == 0
        assert (other.bias, other.mse, other.failed) == (default.bias, default.mse, default.failed)

    def test_the_default_has_a_coverage_even_if_every_fit_fails(self):
        result = bivexp.simulate(DIST, 3, bivexp.TypeI(1e-9), 10, rng=6)["mle", "theta"]
        assert (result.failed, result.coverage) == (10, 1)
        assert np.isnan([result.bias, result.mse]).all()

    def test_a_sample_that_the_family_cannot_produce_is_not_covered(self):
        ties, life = bivexp.marshall_olkin(0.1, 0.1, 50), {"life": bivexp.MTTF("series")}
        estimators = {"": {"family": bivexp.freund}}
        result = bivexp.simulate(ties, 5, None, 10, 12, estimators=estimators, targets=life)
        assert (result["", "life"].failed, result["", "life"].coverage) == (10, 0)

    @pytest.mark.parametrize(
        ("interval", "heading"),
        [
            (None, "95% coverage"),
            ({"alternative": "greater"}, "95% lower bound coverage"),
            ({"confidence_level": 0.9, "method": "profile"}, "90% profile coverage"),
        ],
    )
    def test_the_table_names_it_even_after_pickling(self, interval, heading):
        study = bivexp.simulate(DIST, 5, repetitions=5, rng=8, interval=interval)
        stored = pickle.loads(pickle.dumps(study))
        assert stored == study
        assert heading in str(stored)


def test_survives_pickling():
    targets = {"": lambda dist: dist.mean()}
    study = bivexp.simulate(DIST, 5, repetitions=5, rng=8, targets=targets, interval=QUICK)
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
        ({"interval": "profile"}, "interval is a dict"),
        ({"interval": {"level": 0.9}}, "confidence_level"),
        ({"interval": {"confidence_level": 95}}, "between 0 and 1"),
        ({"interval": {"alternative": "lower"}}, "'less', 'greater'"),
        ({"interval": {"method": "logwald"}}, "Did you mean 'log-wald'"),
        ({"interval": {"method": "bootstrap"}}, "cannot bootstrap"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        bivexp.simulate(**{"dist": DIST, "n": 5, "repetitions": 5} | options)
