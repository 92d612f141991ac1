"""Families ranked by AIC."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bivexp
from support import real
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
