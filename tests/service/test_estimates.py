"""Estimates and limits of the conditional and the safety quantities."""

import numpy as np
import pandas as pd
import pytest
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivexp
from bivexp import MTTF, BetaFactor, CensoredPairs, FailureRate, Life, PFDavg, Reliability
from support.marks import every_family

ONE_DOWN = CensoredPairs.at_age(0.4, y=0.15)
LIVES = bivexp.freund(1, 1.2, 1.9, 2.6).rvs(60, rng=0)
#: Each with the ends of its range.
QUANTITIES = {
    "reliability": (Reliability(0.7, "parallel", ONE_DOWN), 0, 1),
    "mean": (MTTF("parallel", ONE_DOWN), 0.4, inf),
    "life": (Life(0.1, "parallel", ONE_DOWN), 0.4, inf),
    "rate": (FailureRate(0.3, "parallel"), 0, inf),
    "PFD": (PFDavg(0.3, "series"), 0, 1),
    "beta": (BetaFactor(), 0, 1),
}
each_quantity = pytest.mark.parametrize(
    ("quantity", "least", "most"), QUANTITIES.values(), ids=QUANTITIES
)


@every_family
def test_every_family_has_limits_around_its_estimates(dist):
    fit = dist.family.fit(dist.rvs(150, rng=1))
    for quantity, least, most in QUANTITIES.values():
        estimate = fit.estimate(quantity)
        assert_allclose(estimate.value, quantity(fit.dist), 1e-9)
        low, high = estimate.confidence_interval(method="log-wald")
        assert least <= low <= estimate.value <= high <= most
        assert abs(estimate.value - quantity(dist)) <= 4 * estimate.standard_error


@each_quantity
@pytest.mark.sweep
def test_a_quantity_has_the_limits_of_the_same_function_by_hand(quantity, least, most):
    method = "profile" if isinstance(quantity, MTTF | Life) else None  # which is quicker by hand
    fit = bivexp.marshall_olkin.fit(bivexp.marshall_olkin(0.7, 1, 0.5).rvs(60, rng=1))
    own, by_hand = fit.estimate(quantity), fit.estimate(lambda dist: quantity(dist))
    assert_allclose(own.standard_error, by_hand.standard_error, 1e-6)
    assert_allclose(*(e.confidence_interval(method=method) for e in (own, by_hand)), 2e-4)
    assert own.confidence_interval(alternative="less").low == least
    assert own.confidence_interval(alternative="greater").high == most


@each_quantity
@pytest.mark.parametrize(
    ("family", "first"),
    [(bivexp.marshall_olkin_weibull, inf), (bivexp.freund, 0.2)],
    ids=["no failure", "one failure"],
)
@pytest.mark.sweep
def test_limits_need_no_fit(family, first, quantity, least, most):
    data = bivexp.TypeI(1).apply([[first, inf]] + [[inf, inf]] * 19)
    low, high = family.confidence_interval(data, quantity)
    assert least <= low <= high <= most
    sturdy = family(*[0.01] * 3, 1 if family is not bivexp.freund else 0.01)
    assert low <= quantity(sturdy) <= high


def test_the_quantities_work_in_simulate():
    truth = bivexp.marshall_olkin(0.7, 1, 0.5)
    targets = {name: quantity for name, (quantity, _, _) in QUANTITIES.items()}
    study = bivexp.simulate(truth, 80, bivexp.TypeI(1), 100, rng=1, targets=targets)
    for name, quantity in targets.items():
        assert study["mle", name].truth == quantity(truth)
        assert study["mle", name].coverage >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / 100)


def test_a_survivors_limits_are_those_of_its_rate():
    fit = bivexp.freund.fit(LIVES)
    rates = np.array([end.alpha_prime for end in fit.confidence_interval()])[::-1]
    reliability = fit.reliability(0.7, "parallel", given=ONE_DOWN).confidence_interval()
    assert_allclose(reliability, np.exp(-0.3 * rates), 1e-5)
    assert_allclose(fit.mttf("x", given=ONE_DOWN).confidence_interval(), 0.4 + 1 / rates, 1e-5)


@pytest.mark.parametrize("method", [None, "log-wald", "wald", "profile"])
def test_what_is_known_has_no_uncertainty(method):
    fit = bivexp.freund.fit(LIVES)
    for estimate, value in (
        (fit.reliability(0.3, "parallel", given=ONE_DOWN), 1),
        (fit.reliability(0.3, "series", given=ONE_DOWN), 0),
        (fit.mttf("y", given=ONE_DOWN), 0.15),
        (fit.life(0.5, "series", given=ONE_DOWN), 0.15),
        (fit.estimate(BetaFactor()), 0),
    ):
        assert (estimate.value, estimate.standard_error) == (value, 0)
        assert estimate.confidence_interval(method=method) == (value, value)


def test_a_new_pair_keeps_the_unbiased_estimate_and_its_exact_limits():
    fit = bivexp.freund_symmetric.fit(LIVES, method="umvue")
    plain, new = (
        fit.reliability(0.5, "series", given) for given in (None, CensoredPairs.at_age(0))
    )
    assert (new.value, new.confidence_interval()) == (plain.value, plain.confidence_interval())
    used = fit.reliability(0.9, "series", CensoredPairs.at_age(0.4))
    assert_allclose(used.value, fit.dist.series().sf(0.5))


def test_an_exact_pivot_serves_a_quantity_that_falls_with_life():
    fit = bivexp.freund_symmetric.fit(LIVES)
    x = 0.3 * stats.gamma.ppf([0.025, 0.975], 60) / LIVES.min(1).sum()
    assert_allclose(fit.estimate(PFDavg(0.3, "series")).confidence_interval(), 1 + np.expm1(-x) / x)


@pytest.mark.parametrize("method", [None, "log-wald", "profile", "bootstrap"])
def test_with_no_tie_the_beta_factor_is_0_but_not_certain(method):
    """None of 60 first failures is tied, so p is below about 1 − 0.025^(1/60)."""
    estimate = bivexp.proschan_sullo.fit(LIVES).estimate(BetaFactor())
    assert estimate.value == 0 < estimate.standard_error
    options = {"n_resamples": 19, "rng": 0} if method == "bootstrap" else {}
    low, high = estimate.confidence_interval(method=method, **options)
    p = 1 - 0.025 ** (1 / 60)
    assert low == 0
    assert_allclose(high, 2 * p / (1 + p), 0.55 if method == "profile" else 0.03)


@pytest.mark.parametrize(
    ("c", "ends"),
    [(0.4, (inf, inf)), (0.8, (inf, inf)), (1, (0, inf)), (1.15, (0, inf)), (2, (0, 0))],
)
def test_the_rate_at_birth_is_open_if_the_shape_may_lie_on_either_side_of_1(c, ends):
    fit = bivexp.freund_weibull.fit(LIVES ** (1 / c))
    low, high = (end.c for end in fit.confidence_interval())
    assert ends == (0 if high > 1 else inf, inf if low < 1 else 0)
    estimate = fit.estimate(FailureRate(0, "series"))
    assert estimate.value == (0 if fit.params.c > 1 else inf)
    assert estimate.confidence_interval() == ends


def test_a_record_that_only_the_estimates_rule_out_is_answered():
    """No X failed first, so lambda1 is 0; and loc is estimated after this pair's failure."""
    lives = np.c_[LIVES.max(1), LIVES.min(1)]
    lives[:20, 0] = lives[:20, 1]
    fit = bivexp.marshall_olkin.fit(lives)
    assert fit.params.lambda1 == 0
    estimate = fit.reliability(0.7, "parallel", CensoredPairs.at_age(0.4, x=0.15))
    assert_allclose(estimate.value, np.exp(-0.3 * sum(fit[1:3])))
    late = bivexp.freund.fit(LIVES + 0.3, floc=None)
    estimate = late.reliability(0.7, "parallel", ONE_DOWN)
    assert_allclose(estimate.value, np.exp(-0.3 * late.params.alpha_prime))
    low, high = estimate.confidence_interval()
    assert 0 < low < estimate.value < high < 1


def test_a_record_that_the_family_rules_out_is_refused():
    tied = CensoredPairs.at_age([1, 1, 1], x=[inf, 0.2, 0.5], y=[inf, 0.3, 0.5])
    with pytest.raises(ValueError, match=r"freund cannot produce row 2 of given.*common shock"):
        bivexp.freund.fit(LIVES).mttf("x", given=tied)
    with pytest.raises(ValueError, match="marshall_olkin cannot produce row 2"):
        bivexp.marshall_olkin.confidence_interval(LIVES, MTTF("x", tied), fix_lambda3=0)
    with pytest.raises(ValueError, match=r"row 0 of given.*lower loc"):
        bivexp.freund.fit(LIVES + 1, floc=1).mttf("x", given=ONE_DOWN)


class TestRegressions:
    LOAD = np.linspace(0, 1, 60)

    def fit(self):
        return bivexp.freund.regress(LIVES / np.exp(self.LOAD)[:, None], {"load": self.LOAD})

    def test_rows_broadcast_against_covariates(self):
        fit, given = self.fit(), CensoredPairs.at_age([0.2, 0.4], y=[inf, 0.1])
        estimate = fit.reliability([[0.5], [0.6], [0.7]], "parallel", {"load": [0, 1]}, given)
        assert estimate.value.shape == (3, 2)
        one = fit.reliability(0.6, "parallel", {"load": 1}, given=given[1])
        assert_allclose(one.value, np.exp(-0.2 * fit.predict({"load": 1}).params.alpha_prime))
        assert_allclose(
            np.array(estimate.confidence_interval())[:, 1, 1], one.confidence_interval()
        )
        assert fit.mttf("x", {"load": 0.5}, given=given).value.shape == (2,)
        assert fit.life(0.1, "x", {"load": [0, 1, 2]}, given=given[0]).value.shape == (3,)
        with pytest.raises(ValueError, match="3 rows of covariates"):
            fit.mttf("x", {"load": [0, 1, 2]}, given=given)

    def test_covariates_are_matched_to_named_pairs(self):
        fit, units = self.fit(), pd.Index(["a", "b", "c"], name="id")
        frame = pd.DataFrame({"age": [0.1, 0.2, 0.3], "load": [0, 0.5, 1]}, units)
        given = CensoredPairs.at_age(frame.age[:2])
        expected = fit.mttf("x", {"load": [0, 0.5]}, given).value
        for table in (frame[::-1], frame[::-1].reset_index()):
            assert_array_equal(fit.mttf("x", table, given).value, expected)
