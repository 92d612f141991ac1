"""Tiny, uniform, heavily censored or oddly scaled data give a sound fit or a true FitError."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import FitError

import bivexp
from bivexp import CensoredPairs
from support.marks import both_laws

right = CensoredPairs.right_censored
SAMPLES = {
    "one pair": right([[1, 2]], [[0, 0]]),
    "one tie": right([[2, 2]], [[0, 0]]),
    "one failure": right([[1, 5]] + [[5, 5]] * 9, [[0, 1]] + [[1, 1]] * 9),
    "one failure, the last time": right([[1, 1], [2, 2], [3, 3]], [[1, 1], [1, 1], [1, 0]]),
    "no failure": right([[5, 5]] * 4, [[1, 1]] * 4),
    "all alike": right([[1, 2]] * 20, [[0, 0]] * 20),
    "all one tie": right([[2, 2]] * 20, [[0, 0]] * 20),
    "nothing watched": right([[0, 0]] * 3, [[1, 1]] * 3),
}

#: Where a maximum plainly exists, with the shapes worked out as count / exposure.
SOLVED = [
    ("one pair", bivexp.freund_symmetric, (2, 1)),
    ("all alike", bivexp.freund_symmetric, (2, 1)),
    ("one tie", bivexp.marshall_olkin, (0, 0, 1 / 2)),
    ("all one tie", bivexp.marshall_olkin, (0, 0, 1 / 2)),
]


def assert_sound(fit):
    """The numbers are finite, and no step from the estimate raises the likelihood."""
    for method in (None, "log-wald"):
        low, high = fit.confidence_interval(method=method)
        assert np.isfinite([*fit, *fit.standard_error, *low, *high]).all()
        assert np.all((np.array(low) <= fit) & (np.array(high) >= fit))
    assert_allclose(fit.dist.loglik(fit.data), fit.loglik, rtol=1e-9, atol=1e-9)
    size = len(fit.free)
    steps = np.exp(np.random.default_rng(0).normal(size=(size, 60)) * np.geomspace(1e-3, 1, 60))
    nearby = fit.dist.family(*np.array(fit[:size])[:, None] * steps, *fit[size:])
    assert nearby.loglik(fit.data).max() <= fit.loglik + 1e-7


def fit_or_reason(family, data):
    try:
        return family.fit(data)
    except FitError as error:
        return str(error)


@pytest.mark.parametrize("data", SAMPLES.values(), ids=SAMPLES)
@both_laws
@pytest.mark.sweep
def test_a_degenerate_sample_gives_a_sound_fit_or_a_reason(family, data):
    result = fit_or_reason(family, data)
    if isinstance(result, str):
        assert any(name in result for name in family.parameters) or "ties" in result
    else:
        assert_sound(result)


def test_failures_all_in_one_interval():
    data = CensoredPairs.rounded([[2, 2]] * 20, 1)
    # Shocks alone are best: exp(−1.5 g) − exp(−2.5 g) is largest at g = log(5/3).
    assert_allclose(bivexp.marshall_olkin.fit(data)[:3], [0, 0, np.log(5 / 3)], atol=1e-9)
    for family in (bivexp.freund, bivexp.block_basu, bivexp.marshall_olkin_weibull):
        with pytest.raises(FitError, match="no maximum"):
            family.fit(data)


@pytest.mark.parametrize(("name", "family", "shapes"), SOLVED)
def test_a_maximum_that_exists_is_found(name, family, shapes):
    assert_allclose(family.fit(SAMPLES[name])[:-2], shapes, atol=1e-9)


@pytest.mark.parametrize("name", ["one failure", "no failure", "nothing watched"])
def test_no_family_fits_where_a_part_never_fails(name):
    comparison = bivexp.compare(SAMPLES[name])
    assert (len(comparison), len(comparison.failed)) == (0, 9)


@pytest.mark.parametrize("name", ["one tie", "all one tie", "one failure, the last time"])
def test_one_failure_time_with_nothing_later_sets_no_weibull_shape(name):
    with pytest.raises(FitError, match=r"\bc\b"):
        bivexp.marshall_olkin_weibull.fit(SAMPLES[name])


def test_99_percent_censoring(dist):
    lives = dist.rvs(100_000, rng=0)
    limit = np.quantile(lives, 0.01)
    # The pairs that outlast the test are all alike, so one weighted row stands for them.
    early = lives[lives.min(1) < limit]
    rows, weights = [*early, [2 * limit] * 2], [1] * len(early) + [len(lives) - len(early)]
    data = bivexp.TypeI(limit).apply(CensoredPairs(rows, rows, weights=weights))
    fit = dist.family.fit(data)
    assert fit.loglik >= dist.loglik(data)
    assert np.all(np.abs(np.subtract(fit, dist.params)) <= 4 * np.array(fit.standard_error))


@pytest.mark.parametrize("unit", [3.6e12, 1 / 876_600], ids=["nanoseconds", "centuries"])
def test_hours_in_another_unit_give_the_same_reliability(dist, unit):
    lives = dist.rvs(200, rng=0)
    hours, other = (dist.family.fit(lives * u, censoring=bivexp.TypeI(1.5 * u)) for u in (1, unit))
    expected, found = hours.reliability(1, "parallel"), other.reliability(unit, "parallel")
    for method in (None, "log-wald"):
        assert_allclose(*(e.confidence_interval(method=method) for e in (found, expected)), 1e-6)
    assert_allclose(other.mttf("series").value, unit * hours.mttf("series").value, rtol=1e-6)


def test_integer_nanoseconds_do_not_overflow():
    years = np.array([[100, 200], [250, 50], [280, 290]])
    nanoseconds = 365 * 86_400 * 10**9
    fit = bivexp.freund_symmetric.fit(years * nanoseconds)
    assert_allclose(np.divide(fit[:2], float(nanoseconds)), [2 * 430 / 3, 310 / 3])
