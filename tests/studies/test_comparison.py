"""Families ranked by AIC."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import FitError

import bivexp
from support import choice, real
from support.families import BUILT_IN, equal_shocks

PAIRS = bivexp.freund(1, 1.2, 1.9, 2.6).rvs(50, rng=0)


def names(ranking):
    return [fit.dist.family.name for fit in ranking]


def test_diabetic():
    ranking = bivexp.compare(real.pairs("real/diabetic.csv"))
    assert {*names(ranking), *ranking.failed} == {family.name for family in BUILT_IN}
    assert all(name.startswith(("marshall_olkin", "proschan_sullo")) for name in names(ranking))
    assert len(ranking.failed) == 5
    assert all("ties" in reason for reason in ranking.failed.values())
    assert (np.diff([fit.aic for fit in ranking]) > 0).all()
    fit = ranking[names(ranking).index("marshall_olkin_weibull")]
    assert_allclose([fit.aic, fit.bic], 2 * 827.135059 + 4 * np.array([2, np.log(197)]))
    assert all(name in str(ranking) for name in [*names(ranking), *ranking.failed, "-827.14"])


def test_chosen_families_under_a_pattern():
    pattern = bivexp.TypeI(1)
    ranking = bivexp.compare(PAIRS, iter([equal_shocks, bivexp.freund]), censoring=pattern)
    assert set(ranking) == {
        equal_shocks.fit(pattern.apply(PAIRS)),
        bivexp.freund.fit(pattern.apply(PAIRS)),
    }
    assert ranking.failed == {}


def test_failure_at_time_zero_rules_out_only_the_weibull_families():
    ranking = bivexp.compare([*PAIRS, [0, 1]], [bivexp.freund, bivexp.freund_weibull])
    assert names(ranking) == ["freund"]
    assert "rounded" in ranking.failed["freund_weibull"]
    copy = pickle.loads(pickle.dumps(ranking))
    assert (copy, copy.failed) == (ranking, ranking.failed)


def test_no_family_fits():
    ranking = bivexp.compare(PAIRS, censoring=bivexp.TypeI(1e-9))
    assert (len(ranking), len(ranking.failed)) == (0, 9)
    assert "no failures" in str(ranking)


def test_bad_input_is_an_error_and_not_a_failed_family():
    with pytest.raises(ValueError, match="row 1"):
        bivexp.compare([[1, 2], [-1, 2]])
    with pytest.raises(ValueError, match="family itself"):
        bivexp.compare(PAIRS, ["freund"])


SHORT = bivexp.Reliability(0.02, "parallel")


def limits_of(families, data, quantity):
    return np.array([family.confidence_interval(data, quantity) for family in families])


def test_the_interval_allows_for_a_shock_that_aic_drops():
    data = bivexp.TypeI(1).apply(bivexp.freund(0.2, 0.2, 0.6, 0.6).rvs(60, rng=1))
    families = [bivexp.freund, bivexp.proschan_sullo]
    ranking, each = bivexp.compare(data, families), limits_of(families, data, SHORT)
    assert names(ranking)[0] == "freund"
    assert_allclose(ranking.confidence_interval(SHORT), [each[:, 0].min(), each[:, 1].max()])
    assert 1 - each[1, 0] > 5 * (1 - each[0, 0])


def test_a_family_with_no_fit_counts_and_is_stored():
    lives = np.full((40, 2), 2.0)
    lives[:3, 0], lives[3:6, 1] = (0.15, 0.42, 0.78), (0.26, 0.59, 0.91)
    data, mission = bivexp.TypeI(1).apply(lives), bivexp.Reliability([1, 2], "parallel")
    ranking = bivexp.compare(data, [bivexp.marshall_olkin, bivexp.freund_weibull])
    assert list(ranking.failed) == ["freund_weibull"]
    each = limits_of([bivexp.marshall_olkin, bivexp.freund_weibull], data, mission)
    assert each[1, 0, 1] < each[0, 0, 1]
    for stored in (ranking, pickle.loads(pickle.dumps(ranking))):
        assert_allclose(stored.confidence_interval(mission).low, each[:, 0].min(0))


def test_with_no_failure_the_bound_is_the_success_run_formula():
    ranking = bivexp.compare(PAIRS, censoring=bivexp.TypeI(1e-9))
    low, high = ranking.confidence_interval(bivexp.Reliability(1e-9, "x"), alternative="greater")
    assert_allclose([low, high], [0.05 ** (1 / 50), 1], 1e-3)


@pytest.mark.parametrize(
    ("dist", "wrong"),
    [
        (bivexp.freund_weibull(1, 1, 2, 2, 3), bivexp.freund),  # by its likelihood
        (bivexp.marshall_olkin(1, 1, 1), bivexp.freund),  # by the ties
    ],
)
def test_a_family_that_the_data_rule_out_does_not_widen_the_interval(dist, wrong):
    data = dist.rvs(100, rng=0)
    ranking = bivexp.compare(data, [wrong, dist.family])
    assert_allclose(ranking.confidence_interval(SHORT), limits_of([dist.family], data, SHORT)[0])


def test_there_is_no_interval_if_no_family_can_have_produced_the_data():
    with pytest.raises(FitError, match="ties"):
        bivexp.compare([*PAIRS, [1, 1]], [bivexp.freund]).confidence_interval(SHORT)


def test_the_interval_covers_where_the_best_fit_does_not():
    """The calibration page's first cell. `nox -s choice` has enough samples to show 93.5%."""
    best, allowed, width = choice.figures(choice.CELLS[0], range(24))
    assert best[0] < 0.7
    assert allowed.min() >= 0.87
    assert width < 1.5


def test_a_result_says_when_it_assumes_no_common_cause():
    without, with_shocks = bivexp.freund.fit(PAIRS), bivexp.proschan_sullo.fit(PAIRS)
    fixed = bivexp.proschan_sullo.fit(PAIRS, fix_gamma=0)
    for ask in (
        lambda fit: fit.estimate(SHORT),
        lambda fit: fit.mttf("parallel"),
        lambda fit: fit.estimate(bivexp.BetaFactor()),
        lambda fit: fit.estimate(bivexp.PFDavg(1, "parallel")),
        lambda fit: fit.forecast(1, "parallel", bivexp.CensoredPairs.at_age(0)),
    ):
        said = ["assumes no common cause" in str(ask(f)) for f in (without, fixed, with_shocks)]
        assert said == [True, True, False]
    assert "common cause" not in str(without.mttf("series"))
