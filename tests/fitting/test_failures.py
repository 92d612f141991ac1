"""Fits that do not exist, and fits on a boundary."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bivexp
from bivexp import CensoredPairs
from support import stress
from support.marks import every_family

X_ALWAYS_FIRST = [[1, 2], [2, 5], [1.5, 4]]
X_NEVER_SECOND = CensoredPairs.right_censored([[1, 2], [5, 3], [2, 4]], [[0, 0], [1, 0], [0, 0]])
SAME_INTERVAL = CensoredPairs.rounded([[1, 1], [2, 2], [4, 4], [3, 3]], 1)
STRONG = bivexp.freund(1, 1, 30, 30).rvs(50, rng=1)


@pytest.mark.parametrize(
    ("family", "data", "message"),
    [
        (bivexp.freund, X_ALWAYS_FIRST, "not identify alpha_prime.*fix_alpha_prime="),
        (bivexp.freund, X_NEVER_SECOND, "alpha_prime goes to 0.*no X failure.*after a Y"),
        (bivexp.freund_weibull, X_NEVER_SECOND, "alpha_prime goes to 0"),
        (
            bivexp.freund_symmetric,
            bivexp.TypeI(3).apply([[1, 4], [5, 2]]),
            "theta_prime goes to infinity",
        ),
        (bivexp.freund_symmetric, SAME_INTERVAL, "theta_prime goes to 0.*same interval"),
        (bivexp.marshall_olkin, X_ALWAYS_FIRST, "not identify lambda2 and lambda3"),
        (bivexp.block_basu, STRONG, "lambda1 and lambda2 go to 0.*too strong.*freund"),
        (bivexp.block_basu, CensoredPairs.rounded([[2, 2]] * 20, 1), "too strong"),
        (bivexp.block_basu_weibull, STRONG, "too strong"),
        (bivexp.freund, [[1, 1], [2, 3], [4, 2]], "ties.*marshall_olkin.*proschan_sullo.*rounded"),
        (bivexp.freund_weibull, [[1, 2], [2, 1]], "c goes to infinity.*fix_c="),
        (bivexp.marshall_olkin_weibull, [[2, 2]] * 3, "c goes to infinity"),
        (bivexp.freund, STRONG * 1e200, "range of floats.*fscale="),
        (bivexp.freund_weibull, (STRONG + 5) * 1e-60, "range of floats.*fscale="),
    ],
)
def test_error_names_parameter_cause_and_remedy(family, data, message):
    with pytest.raises(stats.FitError, match=message):
        family.fit(data)


@pytest.mark.parametrize("floc", [0, None])
def test_no_failures(family, floc):
    with pytest.raises(stats.FitError, match=r"no failures.*flags"):
        family.fit([[3, 4], [5, 6]], censoring=bivexp.TypeI(2), floc=floc)


def test_fixed_values_that_the_data_rule_out():
    for family in (bivexp.proschan_sullo, bivexp.proschan_sullo_weibull):
        with pytest.raises(stats.FitError, match=r"impossible.*alpha"):
            family.fit(STRONG, fix_alpha=0)
    with pytest.raises(ValueError, match="alpha_prime"):
        bivexp.freund.fit(STRONG, fix_alpha_prime=0)


def test_the_remedies_work():
    fit = bivexp.freund.fit(X_ALWAYS_FIRST, fix_alpha_prime=1)
    assert_allclose(fit, [3 / 4.5, 0, 1, 3 / 6.5, 0, 1])
    assert fit.at_boundary == ("beta",)
    assert_allclose(
        bivexp.freund.fit(STRONG * 1e200, fscale=1e200)[:4], bivexp.freund.fit(STRONG)[:4]
    )


@pytest.mark.parametrize("family", [bivexp.marshall_olkin, bivexp.block_basu])
def test_negative_dependence_puts_the_shock_rate_at_exactly_zero(family):
    times = bivexp.freund(1, 1, 0.3, 0.3).rvs(60, rng=2)
    fit = family.fit(times)
    assert fit.at_boundary == ("lambda3",)
    assert_allclose(fit, [*(1 / times.mean(0)), 0, 0, 1], rtol=1e-10)
    assert np.linalg.eigvalsh(fit.cov).min() > 0


def test_failures_within_the_guarantee_time():
    with pytest.raises(ValueError, match=r"row 1: Y .*guarantee time.*floc"):
        bivexp.freund.fit([[3, 4], [5, 1]], floc=2)
    with pytest.raises(ValueError, match=r"row 0: X .*exactly loc.*rounded"):
        bivexp.freund_weibull.fit([[0, 4], [5, 1]])


@every_family
def test_a_life_censored_at_loc_is_ordinary(dist):
    times = dist.rvs(40, rng=3)
    data = CensoredPairs.right_censored([*times, [0, 0]], np.arange(41)[:, None] >= [40, 40])
    assert_allclose(dist.family.fit(data), dist.family.fit(times), rtol=1e-9)


@pytest.mark.parametrize("seed", range(0, 126 * 3, 23))
@pytest.mark.sweep
def test_a_general_optimiser_does_no_better(seed):
    assert stress.verdict(seed) not in stress.FAULTS


def test_the_optimiser_can_tell():
    rng, dist = np.random.default_rng(0), bivexp.block_basu(1, 1, 1)
    for times, proper in ((dist.rvs(200, rng=4), True), (STRONG, False)):
        shapes, _ = stress.optimise(dist, times, rng, starts=1)
        assert stress.is_proper_maximum(dist.family, times, shapes) == proper
