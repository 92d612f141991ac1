"""Reliability estimated without a model."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bivexp
from bivexp import CensoredPairs, empirical_reliability
from support import real

SYSTEMS = ("series", "parallel", "x", "y")
TIMES = np.transpose(
    [[1, 2, 5, 3, 7, 4, 6, 2.5, 8, 3.5, 9, 5.5], [4, 6, 2, 3, 1.5, 7.5, 6, 5, 4.5, 1, 10, 2]]
)
CENSORED = np.transpose([np.isin(range(12), [4, 5, 6]), np.isin(range(12), [1, 6, 9])])
ENTRY = np.array([0, 0, 1.2, 2.2, 0, 3.2, 1.7, 0, 0, 0, 4.2, 0])
AGES = [3, 5, 8]
DIST = bivexp.proschan_sullo(0.7, 1.0, 0.4, 3.0, 4.0)
SEPARATE = bivexp.RandomCensoring(stats.expon(scale=1), stats.expon(scale=2))


def figures(estimate):
    return np.array([estimate.value, estimate.standard_error, *estimate.confidence_interval()])


def test_kaplan_meier_of_r_survival():
    estimate = empirical_reliability(real.pairs("real/diabetic.csv"), [12, 24, 48], "series")
    expected = [
        [0.7169679, 0.03233746, 0.6479246, 0.7748446],
        [0.5579750, 0.03591363, 0.4846785, 0.6250049],
        [0.3842630, 0.03789415, 0.3101731, 0.4577537],
    ]
    assert_allclose(figures(estimate).T, expected, rtol=2e-7)


@pytest.mark.parametrize(("system", "part"), [("x", 0), ("y", 1)])
def test_kaplan_meier_of_scipy(system, part):
    curve = stats.ecdf(stats.CensoredData.right_censored(TIMES[:, part], CENSORED[:, part])).sf
    estimate = empirical_reliability(CensoredPairs.right_censored(TIMES, CENSORED), AGES, system)
    assert_allclose(estimate.value, curve.evaluate(AGES))
    with pytest.warns(RuntimeWarning):  # scipy has no interval once the curve is at 0
        ends = curve.confidence_interval(method="log-log")
    assert_allclose(estimate.confidence_interval(), [end.evaluate(AGES) for end in ends])


@pytest.mark.parametrize(
    ("entry", "system", "expected"),
    [
        (None, "parallel", [0.9083333333, 0.6312500000, 0.3333333333]),
        (ENTRY, "parallel", [0.9107142857, 0.5664682540, 0.2361111111]),
        (ENTRY, "x", [0.5595238095, 0.4494047619, 0.1190476190]),
    ],
)
def test_aalen_johansen_of_r_survival(entry, system, expected):
    data = CensoredPairs.right_censored(TIMES, CENSORED, entry=entry)
    assert_allclose(empirical_reliability(data, AGES, system).value, expected, rtol=1e-9)


def test_aalen_johansen_variance_is_the_spread_of_the_estimates():
    rng = np.random.default_rng(0)
    samples = (SEPARATE.apply(pairs, rng) for pairs in DIST.rvs((600, 120), rng=rng))
    estimates = [empirical_reliability(data, [0.3, 0.7], "parallel") for data in samples]
    errors = np.array([each.value for each in estimates]) - DIST.parallel().sf([0.3, 0.7])
    excess = errors**2 - np.array([each.standard_error for each in estimates]) ** 2
    assert (np.abs(excess.mean(0)) < 4 * excess.std(0) / np.sqrt(600)).all()


def test_aalen_johansen_variance_is_binomial_where_nothing_is_censored():
    # A pair censored before any failure changes the method, but carries no information.
    data = CensoredPairs.right_censored([*TIMES, [0.1, 0.2]], [[0, 0]] * 12 + [[1, 1]])
    share = (TIMES.max(1)[:, None] > AGES).mean(0)
    estimate = empirical_reliability(data, AGES, "parallel")
    assert_allclose(figures(estimate)[:2], [share, np.sqrt(share * (1 - share) / 12)])


@pytest.mark.parametrize("late", [0, 0.4])
@pytest.mark.parametrize("pattern", [SEPARATE, bivexp.TypeI(2, 1)], ids=["random", "type I"])
def test_converges_when_the_parts_are_censored_apart(pattern, late):
    lifetimes, ages = DIST.rvs(20_000, rng=1), [0.2, 0.5, 0.9]
    entry = np.random.default_rng(2).uniform(-late, late, 20_000).clip(0)
    kept = lifetimes.min(1) > entry
    pairs = CensoredPairs.right_censored(lifetimes, lifetimes < 0)[kept]
    if late:
        pairs = CensoredPairs.right_censored(pairs.low, pairs.low < 0, entry=entry[kept])
    for system in SYSTEMS:
        estimate = empirical_reliability(pattern.apply(pairs, rng=3), ages, system)
        assert (estimate.standard_error < 0.008).all()
        error = estimate.value - bivexp.Reliability(ages, system)(DIST)
        assert (np.abs(error) < 4 * estimate.standard_error).all()


@pytest.mark.parametrize("entry", [0 * ENTRY, ENTRY], ids=["new", "late"])
@pytest.mark.parametrize("system", SYSTEMS)
def test_weights_are_copies(system, entry):
    weights = np.array([2, 1, 3, 1, 0, 2, 1, 1, 4, 0, 1, 2])
    weighted = CensoredPairs.right_censored(TIMES, CENSORED, weights=weights, entry=entry)
    copies = CensoredPairs.right_censored(TIMES, CENSORED, entry=entry)[
        np.repeat(range(12), weights)
    ]
    one, other = (
        empirical_reliability(data, [0.5, *AGES, 11], system) for data in (weighted, copies)
    )
    assert_allclose(figures(one), figures(other))


def test_a_row_of_no_weight_does_not_change_the_method():
    times, censored = [[1, 2], [2, 4], [3, 3], [5, 6], [1, 7]], np.zeros((5, 2), bool)
    censored[[2, 2, 4], [0, 1, 0]] = True
    data = CensoredPairs.right_censored(times, censored, weights=[1, 1, 1, 1, 0])
    assert_allclose(empirical_reliability(data, 4.5, "parallel").value, 3 / 4 * 1 / 2)


def test_entry_by_hand():
    times = [[1, 9], [3, 9], [4, 9], [5, 9]]
    data = CensoredPairs.right_censored(times, np.zeros((4, 2), bool), entry=[0, 0, 2, 3])
    # A pair that enters at 3 is not at risk of the failure at 3.
    assert_allclose(empirical_reliability(data, [1, 3, 4], "series").value, [1 / 2, 1 / 4, 1 / 8])


@pytest.mark.parametrize("method", ["product-limit", "frequency"])
def test_profile_on_complete_data_is_the_binomial_one(method):
    def excess(p):
        return stats.binom.logpmf(7, 12, 7 / 12) - stats.binom.logpmf(7, 12, p) - 3.841458821 / 2

    expected = [optimize.brentq(excess, 7 / 12, end) for end in (0.01, 0.99)]
    estimate = empirical_reliability(TIMES, 3.7, "x", method=method)
    assert_allclose(estimate.confidence_interval(method="profile"), expected)


def test_bootstrap_on_complete_data_is_binomial():
    ends = empirical_reliability(TIMES, 3.7, "x").confidence_interval(
        0.8, method="bootstrap", rng=4
    )
    assert_allclose(ends, stats.binom(12, 7 / 12).ppf([0.1, 0.9]) / 12)


@pytest.mark.parametrize("method", [None, "bootstrap"])
@pytest.mark.parametrize("early", [[], [[0.1, 0.2]]], ids=["Kaplan-Meier", "Aalen-Johansen"])
def test_no_failure_or_no_survivor_gives_the_binomial_bound(early, method):
    lifetimes = [[1.0, 2.0]] * 49  # 49 · (1/49) is not 1 in floating point
    data = CensoredPairs.right_censored(lifetimes + early, [[0, 0]] * 49 + [[1, 1]] * len(early))
    estimate = empirical_reliability(data, [0.5, 3, np.nan], "parallel")
    options = {"n_resamples": 9, "rng": 0} if method else {}
    bound = 0.025 ** (1 / 49)
    assert_allclose(estimate.value, [1, 0, np.nan])
    expected = [[bound, 0, np.nan], [1, 1 - bound, np.nan]]
    assert_allclose(estimate.confidence_interval(method=method, **options), expected)


def test_survives_pickling():
    estimate = empirical_reliability(TIMES, AGES, "y", method="frequency")
    assert_allclose(figures(pickle.loads(pickle.dumps(estimate))), figures(estimate))


def test_refusals():
    late = CensoredPairs.right_censored(TIMES, CENSORED, entry=ENTRY)
    with pytest.raises(ValueError, match="needs right-censored"):
        empirical_reliability(bivexp.IntervalCensoring([2, 5]).apply(TIMES), 3, "x")
    with pytest.raises(ValueError, match="cannot allow for entry"):
        empirical_reliability(late, 3, "x", method="frequency")
    with pytest.raises(ValueError, match="no profile"):
        empirical_reliability(late, 3, "x").confidence_interval(method="profile")
    with pytest.raises(ValueError, match="'product-limit', 'frequency'"):
        empirical_reliability(late, 3, "x", method="km")
