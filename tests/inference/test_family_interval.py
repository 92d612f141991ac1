"""A family's `confidence_interval`, which gives the default limits with or without a fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivexp
from bivexp import MTTF, CensoredPairs, Life, Reliability
from support.designs import record
from support.families import equal_shocks, loaded_weibull
from support.marks import chains_and

MISSION = Reliability(10, "parallel")
QUANTITIES = {
    "reliability": Reliability([[0.2], [0.9]], "parallel"),
    "life": Life(0.1, "x"),
    "mttf": MTTF("series"),
    "function": lambda dist: dist.sf([[0.2, 0.5], [0.6, 0.1]]),
}


def stopped_at_ten(*failures):
    """Twenty pairs, of which all but these outlast the test."""
    return bivexp.TypeI(10).apply([*failures] + [(10, 10)] * (20 - len(failures)))


class TestWithAFit:
    @staticmethod
    def check(family, data, quantity, level=0.95, alternative="two-sided", **options):
        found = family.confidence_interval(
            data, quantity, level, alternative=alternative, **options
        )
        estimate = family.fit(data, **options).estimate(quantity)
        expected = estimate.confidence_interval(level, alternative=alternative)
        assert type(found) is type(expected)
        assert type(found.low) is type(expected.low)
        assert_array_equal(found, expected, strict=True)

    @chains_and(bivexp.marshall_olkin_shapes)
    @pytest.mark.sweep
    def test_every_family(self, dist):
        self.check(dist.family, record("type I", dist, 30, 0), Reliability(0.5, "parallel"))

    @pytest.mark.parametrize("quantity", QUANTITIES.values(), ids=QUANTITIES)
    @pytest.mark.parametrize(
        ("level", "alternative"), [(0.95, "two-sided"), (0.8, "greater"), (0.3, "less")]
    )
    def test_every_quantity_and_request(self, quantity, level, alternative):
        data = record("random", equal_shocks(0.8, 0.5), 30, 1)
        self.check(equal_shocks, data, quantity, level, alternative)

    @pytest.mark.parametrize(
        ("family", "options"),
        [
            (bivexp.freund_weibull, {"fix_c": 2}),
            (bivexp.freund_weibull, {"f0": 1.0, "fscale": 3}),
            (bivexp.marshall_olkin, {"fix_lambda3": 0}),
            (bivexp.freund, {"floc": 0.5}),
            (bivexp.freund, {"floc": None}),
            (bivexp.freund_symmetric, {}),
            (bivexp.freund_symmetric, {"load_factor": 2}),
            (bivexp.freund, {"censoring": bivexp.TypeI(1.5)}),
        ],
    )
    def test_options(self, family, options):
        lifetimes = bivexp.freund(1, 1.2, 1.9, 2.6, loc=0.5).rvs(25, rng=2)
        self.check(family, lifetimes, Reliability(1, "parallel"), **options)


NO_FIT = {
    "no failure": (bivexp.marshall_olkin, stopped_at_ten()),
    "no failure, a user's family": (loaded_weibull, stopped_at_ten()),
    "no second failure": (bivexp.freund, stopped_at_ten((2, 10), (10, 5), (7, 10))),
    "Y never first": (bivexp.freund, stopped_at_ten((2, 6), (5, 10))),
    "one failure and a free shape": (
        bivexp.marshall_olkin_weibull,
        bivexp.TypeII(1).apply([(10, 10)] + [(11, 12)] * 19),
    ),
    "all in the first interval": (
        bivexp.marshall_olkin,
        CensoredPairs(np.zeros((6, 2)), np.full((6, 2), 40.0)),
    ),
}


class TestWithNoFit:
    @pytest.mark.parametrize(("family", "data"), NO_FIT.values(), ids=NO_FIT)
    def test_the_message_of_fit_points_to_a_bound(self, family, data):
        with pytest.raises(stats.FitError, match=r"confidence_interval\(data, quantity\)"):
            family.fit(data)
        low, high = family.confidence_interval(data, MISSION)
        assert 0 <= low < high <= 1
        assert high - low < 0.9

    def test_the_message_offers_no_bound_where_there_is_none(self):
        for call in (
            lambda: bivexp.freund.fit([(1, 1), (2, 3), (3, 2)]),
            lambda: bivexp.freund.fit(stopped_at_ten(), floc=None),
            lambda: bivexp.freund.regress(stopped_at_ten(), {"load": np.arange(20.0)}),
        ):
            with pytest.raises(stats.FitError) as caught:
                call()
            assert "confidence_interval" not in str(caught.value)

    def test_a_rate_with_no_failure_has_the_poisson_limit(self):
        # Y was left alone for 8 + 3 hours, and X for 5.
        family, data = NO_FIT["no second failure"]
        rates = family.confidence_interval(data, lambda dist: dist.params[2:4], 0.9)
        assert_allclose(rates.low, 0, atol=1e-6)
        assert_allclose(rates.high, -np.log(0.05) / np.array([5, 11]), rtol=1e-3)

    def test_a_rate_that_was_never_at_work_is_open(self):
        family, data = NO_FIT["Y never first"]
        low, high = family.confidence_interval(data, lambda dist: dist.params.alpha_prime)
        assert low == pytest.approx(0, abs=1e-6)
        assert high == np.inf

    @pytest.mark.parametrize("family", [bivexp.freund, bivexp.marshall_olkin, equal_shocks])
    def test_with_no_failure_a_life_has_no_upper_limit(self, family):
        for quantity, per_mean in [(MTTF("series"), 1), (Life(0.1, "series"), -np.log(0.9))]:
            low, high = family.confidence_interval(stopped_at_ten(), quantity, 0.9)
            assert low == pytest.approx(per_mean * 200 / -np.log(0.05), rel=1e-3)
            assert high == np.inf

    def test_a_function_has_the_limits_of_the_quantity_that_it_computes(self):
        family, data = bivexp.freund_symmetric, NO_FIT["no second failure"][1]
        own = family.confidence_interval(data, lambda dist: dist.parallel().sf(10))
        assert_allclose(own, family.confidence_interval(data, MISSION), atol=1e-4)

    def test_one_failure_at_the_end_says_nothing_of_later_ages(self):
        family, data = NO_FIT["one failure and a free shape"]
        low, _ = family.confidence_interval(data, Reliability([9, 11], "parallel"))
        assert 0.5 < low[0] < 0.025 ** (1 / 20)
        assert low[1] == pytest.approx(0, abs=1e-9)

    def test_a_known_guarantee_time_shifts_the_ages_and_a_scale_changes_nothing(self):
        family, data = NO_FIT["no second failure"]
        later = bivexp.TypeI(110).apply(data.low + 100)
        found = family.confidence_interval(later, Reliability(110, "parallel"), floc=100, fscale=7)
        assert_allclose(found, family.confidence_interval(data, MISSION), rtol=1e-4)

    def test_an_open_guarantee_time_leaves_the_whole_range(self):
        assert bivexp.freund.confidence_interval(stopped_at_ten(), MISSION, floc=None) == (0, 1)

    def test_the_end_that_is_not_asked_for_is_that_of_the_range(self):
        family, data = NO_FIT["Y never first"]
        low, high = family.confidence_interval(data, MISSION, 0.9)
        greater, less = (
            family.confidence_interval(data, MISSION, alternative=side)
            for side in ("greater", "less")
        )
        assert_allclose([greater, less], [[low, 1], [0, high]], rtol=1e-6)

    def test_ends_of_the_range(self):
        ages = Reliability([-1, 0, np.inf, np.nan], "parallel")
        ends = bivexp.freund.confidence_interval(NO_FIT["no second failure"][1], ages)
        assert_allclose(ends, [[1, 1, 0, np.nan]] * 2)


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        (bivexp.freund, {}, "same time"),
        (bivexp.block_basu_weibull, {}, "same time"),
        (bivexp.marshall_olkin, {"fix_lambda3": 0}, "same time"),
        (bivexp.marshall_olkin, {"fix_lambda1": 0}, "impossible"),
        (bivexp.freund, {"floc": None}, "same time"),
    ],
)
def test_data_that_the_family_cannot_produce(family, options, message):
    with pytest.raises(stats.FitError, match=message):
        family.confidence_interval(stopped_at_ten((3, 3), (4, 10)), MISSION, **options)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"confidence_level": 95}, ValueError, "between 0 and 1"),
        ({"alternative": "lower"}, ValueError, "'less', 'greater'"),
        ({"quantity": 0.9}, ValueError, "function of a frozen distribution"),
        ({"quantity": Reliability}, ValueError, "Reliability"),
        ({"data": [1, 2, 3]}, ValueError, r"\(n, 2\)"),
        ({"method": "profile"}, TypeError, "method"),
        ({"level": 0.9}, TypeError, "confidence_level"),
        ({"fix_alpah": 1}, TypeError, "fix_alpha"),
        ({"fix_alpha": -1}, ValueError, "alpha"),
        ({"fscale": 0}, ValueError, "fscale"),
        ({"floc": 5}, ValueError, "guarantee time"),
        ({"f0": 1, "f1": 1, "f2": 1, "f3": 1}, ValueError, "fixed"),
    ],
)
def test_bad_arguments(options, error, message):
    arguments = {"data": stopped_at_ten((2, 10)), "quantity": MISSION} | options
    with pytest.raises(error, match=message):
        bivexp.freund.confidence_interval(**arguments)
