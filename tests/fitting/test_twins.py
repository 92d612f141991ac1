"""Parameters whose range has ends: the twins' share and load, and a user's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivexp
from bivexp import CensoredPairs, Reliability, TypeI, twins

SURVIVORS = [[inf, inf]] * 9


def test_the_estimates_by_hand():
    # Both work for 15, with 2 single failures and a tie; one part is alone for 3, and fails twice.
    fit = twins.fit([[1, 2], [5, 3], [4, 4], [9, 9]], censoring=TypeI(7))
    own, shock, alone = 2 / 30, 1 / 15, 2 / 3
    assert_allclose(fit[:3], [own + shock, 0.5, (alone - shock) / own])
    assert fit.at_boundary == ()


@pytest.mark.parametrize(
    ("row", "params", "at_boundary", "free"),
    [
        ([0.3, inf], (1 / 19.3, 0, 1), ("beta", "load"), ("rate", "beta", "load")),
        ([0.3, 0.4], (1 / 18.6, 0, 186), ("beta",), ("rate", "beta", "load")),
        ([0.3, 0.3], (1 / 9.3, 1, 1), ("beta",), ("rate", "beta")),
        ([1 - 1e-10, inf], (1 / 20, 0, 1), ("beta",), ("rate", "beta")),
    ],
)
def test_one_failure_has_a_fit(row, params, at_boundary, free):
    fit = twins.fit([row, *SURVIVORS], censoring=TypeI(1))
    assert_allclose(fit[:3], params, 1e-7)
    assert (fit.at_boundary, fit.free) == (at_boundary, free)
    for method in (None, "log-wald", "profile"):
        low, high = fit.confidence_interval(method=method)
        assert 0 <= low.beta <= fit.params.beta <= high.beta <= 1
        assert high.beta - low.beta > 0.5
        assert 1 <= low.load <= fit.params.load < high.load


@given(st.integers(0, 2**32), st.integers(1, 6))
def test_so_has_any_right_censored_sample_with_a_failure(seed, n):
    rng = np.random.default_rng(seed)
    times, censored = rng.integers(1, 4, (n, 2)), rng.random((n, 2)) < 0.6
    censored[0, 0] = False
    data = CensoredPairs.right_censored(times, censored)
    fit = twins.fit(data)
    others = twins(
        fit[0] * np.exp(rng.normal(size=200)), rng.random(200), 1 + rng.exponential(3, 200)
    )
    assert others.loglik(data).max() <= fit.loglik + 1e-9


def test_a_load_that_was_never_seen_is_left_open():
    data = CensoredPairs.first_failures(
        [1, 2, 3, 4], list("xybc"), x="x", y="y", both="b", censored="c"
    )
    fit = twins.fit(data)
    assert (fit.params.load, fit.free, fit.at_boundary) == (1, ("rate", "beta"), ())
    assert "The data say nothing of load" in repr(fit)
    parallel, series = (
        fit.reliability(1, s).confidence_interval().low for s in ("parallel", "series")
    )
    assert parallel == pytest.approx(series, rel=1e-3)
    assert (
        twins.fit(data, fix_load=1).reliability(1, "parallel").confidence_interval().low
        > 1.05 * series
    )


def test_errors_at_the_ends_take_no_step_outside_the_range():
    for row in ([0.3, inf], [0.3, 0.3]):
        fit, mission = twins.fit([row, *SURVIVORS], censoring=TypeI(1)), Reliability(1, "parallel")
        by_hand = fit.estimate(lambda dist, mission=mission: mission(dist))
        assert_allclose(by_hand.standard_error, fit.estimate(mission).standard_error, 1e-3)


def test_a_cold_standby_and_the_beta_factor():
    assert_allclose(
        twins(1.5, 0, 2).parallel().sf([0.2, 1]), stats.gamma(2, scale=1 / 3).sf([0.2, 1])
    )
    assert bivexp.BetaFactor()(twins(2, 0.07, 3)) == pytest.approx(0.07)


def test_tests_on_the_boundary():
    data = bivexp.freund(1, 1, 1.5, 1.5).rvs(80, rng=2)
    fit, null = twins.fit(data), twins.fit(data, fix_load=1)
    test = bivexp.likelihood_ratio_test(null, fit)
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 1) / 2)
    assert bivexp.independence_test(fit).pvalue == pytest.approx(test.pvalue)
    assert bivexp.likelihood_ratio_test(fit, bivexp.proschan_sullo.fit(data)).df == 2
    with pytest.raises(ValueError, match="not nested"):  # in which a lone part may be safer
        bivexp.likelihood_ratio_test(bivexp.freund_symmetric.fit(data), fit)


class boosted_gen(bivexp.rv_bivariate):
    """Neither end of this share rules out any failure."""

    parameters = {"own": "rate", "boost": "share"}

    def chain(self, own, boost):
        return own, own, 0, own * (1 + boost), own * (1 + boost), 1


def test_a_users_share_may_end_at_either_end():
    samples = [bivexp.freund(1, 1, alone, alone).rvs(300, rng=0) for alone in (0.5, 1.5, 4)]
    low, inside, high = boosted_gen().fit_many(samples).params.boost
    assert_array_equal([low, high], [0, 1])
    means = bivexp.freund_symmetric.fit(samples[1])
    assert inside == pytest.approx(means[0] / means[1] - 1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: twins(1, 5, 1), "beta must be between 0 and 1, such as 0.05 for 5%"),
        (lambda: twins(1, 0.1, 0.9), "load must be finite and at least 1"),
        (lambda: twins.fit([[1, 2]], fix_beta=-0.1), "between 0 and 1"),
        (lambda: twins.regress([[1, 2], [3, 1]], {"beta": {"z": [0, 1]}}), "Leave it out"),
    ],
)
def test_a_value_out_of_range_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_compare_keeps_its_lists():
    ranking = bivexp.compare(bivexp.datasets.system_test(), "all")
    assert not [
        name
        for name in (*ranking.failed, *(fit.dist.family.name for fit in ranking))
        if "twins" in name
    ]
