"""Reliability estimated without a model."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bivexp
from bivexp import CensoredPairs, empirical_reliability
from bivexp._censoring.random_times import ReverseKaplanMeier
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


@pytest.mark.parametrize("method", [None, "wald", "bootstrap"])
@pytest.mark.parametrize("early", [[], [[0.1, 0.2]]], ids=["Kaplan-Meier", "Aalen-Johansen"])
def test_no_failure_or_no_survivor_gives_the_binomial_bound(early, method):
    lifetimes = [[1.0, 2.0]] * 49  # 49 · (1/49) is not 1 in floating point
    data = CensoredPairs.right_censored(lifetimes + early, [[0, 0]] * 49 + [[1, 1]] * len(early))
    estimate = empirical_reliability(data, [0.5, 3, np.nan], "parallel")
    options = {"n_resamples": 9, "rng": 0} if method == "bootstrap" else {}
    bound = 0.025 ** (1 / 49)
    assert_allclose(estimate.value, [1, 0, np.nan])
    expected = [[bound, 0, np.nan], [1, 1 - bound, np.nan]]
    assert_allclose(estimate.confidence_interval(method=method, **options), expected)


@pytest.mark.parametrize("entry", [2.1, np.float32(2.1), np.float32(2.2)])
@pytest.mark.parametrize(
    ("system", "expected"), [("series", 3 / 4), ("x", 3 / 4), ("y", 1), ("parallel", 1)]
)
def test_a_failure_at_entry_counts_among_all_that_enter_then(system, expected, entry):
    age = round(float(entry), 1)
    data = uncensored([[age, 5], [3, 6], [7, 4], [8, 9]], entry=np.full(4, entry))
    assert_allclose(empirical_reliability(data, [2, age, 2.5], system).value, [1, *[expected] * 2])


def test_a_pair_that_fails_at_entry_is_at_risk_of_censoring_then():
    data = CensoredPairs.right_censored([[2, 2]] * 2, [[0, 0], [1, 1]], entry=[2, 0])
    assert_allclose(ReverseKaplanMeier(data._rows).x.sf(3), 1 / 2)


FREUND = bivexp.freund(1, 1, 2, 2)
METHODS = [{}, {"method": "log-wald"}, {"method": "wald"}, {"method": "profile"}]
METHODS += [{"method": "bootstrap", "n_resamples": 49, "rng": 0}]


def uncensored(times, **options):
    return CensoredPairs.right_censored(times, np.zeros(np.shape(times), bool), **options)


def entering(entry, rng):
    # The family has no memory, so a pair that works at its entry is as good as new.
    return uncensored(FREUND.rvs(len(entry), rng=rng) + np.array(entry)[:, None], entry=entry)


def stopped(limits, rng):
    lifetimes = FREUND.rvs(100, rng=rng)
    return CensoredPairs.right_censored(np.minimum(lifetimes, limits), lifetimes > limits)


def printed(estimate):
    return " ".join(str(estimate).split())


def log_log(share, n):
    """The 95% limits of a binomial share."""
    spread = stats.norm.isf(0.025) * np.sqrt((1 - share) / (n * share)) / -np.log(share)
    return share ** np.exp([spread, -spread])


@pytest.mark.parametrize(
    "design",
    [
        pytest.param(lambda rng: stopped([0.2, 1], rng), id="X stopped early"),
        pytest.param(lambda rng: stopped(0.3, rng), id="both stopped early"),
        pytest.param(lambda rng: stopped([[9]] + [[0.2]] * 99, rng), id="one watched on"),
        pytest.param(lambda rng: entering([0.3] * 100, rng), id="all late"),
        pytest.param(lambda rng: entering([0] + [0.4] * 99, rng), id="one early"),
        pytest.param(lambda rng: entering([0] * 3 + [0.4] * 97, rng), id="three early"),
    ],
)
@pytest.mark.parametrize("system", ["series", "parallel", "x"])
@pytest.mark.sweep
def test_intervals_cover_the_truth_after_unwatched_ages(system, design):
    rng, truth = np.random.default_rng(0), bivexp.Reliability(0.6, system)(FREUND)
    estimates = (empirical_reliability(design(rng), 0.6, system) for _ in range(60))
    low, high = np.transpose([each.confidence_interval() for each in estimates])
    assert ((low > truth) | (high < truth)).sum() <= stats.binom(60, 0.05).isf(0.001)


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("method", ["product-limit", "frequency"])
def test_beyond_the_last_record_the_interval_reaches_zero(method, options):
    data = bivexp.TypeI(5, 5).apply(TIMES)  # 5 of the 12 X outlast the test
    estimate = empirical_reliability(data, [5, 5.01, np.inf], "x", method=method)
    low, high = estimate.confidence_interval(**options)
    assert low[0] > 0
    assert (low[1:] == 0).all()
    assert (high > 5 / 12).all()
    assert "No pair with X working was watched after age 5." in printed(estimate)


def test_a_parallel_life_lies_between_a_part_and_the_pairs_not_seen_to_fail():
    lifetimes = FREUND.rvs(100, rng=0)
    data = bivexp.TypeI(0.2, 1).apply(lifetimes)
    part, unfailed = (lifetimes[:, 1] > 1).mean(), (lifetimes > [0.2, 1]).any(1).mean()
    for method in ("product-limit", "frequency"):
        estimate = empirical_reliability(data, 1, "parallel", method=method)
        expected = log_log(part, 100)[0], log_log(unfailed, 100)[1]
        assert_allclose(estimate.confidence_interval(), expected)
        assert "both parts working was watched after age 0.2" in printed(estimate)


@pytest.mark.parametrize("options", METHODS)
def test_after_late_entry_the_value_is_conditional_and_the_interval_is_not(options):
    late = empirical_reliability(uncensored(TIMES + 2, entry=2), 4.7, "series")
    new = empirical_reliability(TIMES, 2.7, "series")
    assert late.value == pytest.approx(5 / 12)
    assert_allclose(late.confidence_interval(**options), [0, new.confidence_interval(**options)[1]])
    assert late.confidence_interval(alternative="greater", **options) == (0, 1)
    assert "before age 2, so the estimate is conditional" in printed(late)
    assert "conditional" in late._repr_html_()


def test_pairs_that_nobody_watched_may_be_in_the_safer_state():
    # Half of the entrants die of a shock, which spares an X that is left alone.
    data = uncensored([[9, 2], [3, 3]], weights=[50, 50], entry=1)
    estimate = empirical_reliability(data, 4, "parallel")
    assert (estimate.value, *estimate.confidence_interval()) == (0.5, 0, 1)


@pytest.mark.parametrize("options", METHODS)
def test_one_early_failure_does_not_speak_for_later_entrants(options):
    data = uncensored([[0.1, 0.1], [2, 2]], weights=[1, 99], entry=[0, 0.5])
    estimate = empirical_reliability(data, 1, "series")
    assert estimate.value == 0
    assert_allclose(estimate.confidence_interval(**options), [0, log_log(1 / 2, 2)[1]])
    assert "so few pairs were watched" in printed(estimate)


def test_one_early_survivor_gives_the_binomial_bound_of_one():
    data = uncensored([[2, 2], [2, 2]], weights=[1, 99], entry=[0, 0.5])
    assert_allclose(empirical_reliability(data, 1, "series").confidence_interval(), [0.025, 1])


def test_a_gap_between_cohorts_is_named_whatever_the_weights():
    times, censored = [[1, 1]] * 3 + [[4, 4], [5, 5]], [[1, 1]] * 3 + [[0, 0]] * 2
    data = CensoredPairs.right_censored(
        times, censored, weights=[0.1, 0.2, 7.3, 5.7, 4.9], entry=[0, 0, 0, 2, 2]
    )
    estimate = empirical_reliability(data, [1, 1.5, 4], "series")
    assert_allclose(estimate.confidence_interval().low, [0.025 ** (1 / 7.6), 0, 0])
    assert "was watched between ages 1 and 2." in printed(estimate)


@pytest.mark.parametrize("system", SYSTEMS)
def test_watched_ages_need_no_remark(system):
    estimate = empirical_reliability(TIMES, np.arange(-1, 13), system)
    assert str(estimate).splitlines()[-1].split()[0] == "12"


@pytest.mark.parametrize("system", SYSTEMS)
def test_an_interval_does_not_depend_on_the_other_ages_asked_for(system):
    data = CensoredPairs.right_censored(TIMES + 1, CENSORED, entry=ENTRY + (ENTRY > 0))
    ages = np.arange(0, 12, 0.7)
    alone = [figures(empirical_reliability(data, t, system)) for t in ages]
    assert_allclose(figures(empirical_reliability(data, ages, system)).T, alone)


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


@pytest.mark.parametrize("system", ["parallel", "x", "y"])
def test_first_failures_say_nothing_of_survivors(system):
    truth = bivexp.freund(1, 1, 50, 50)
    times = truth.rvs(200, rng=0)
    data = CensoredPairs.first_failures(times.min(1), times.argmin(1), x=0, y=1)
    estimate = empirical_reliability(data, 0.5, system)
    low, high = estimate.confidence_interval()
    # Every survivor may have failed at once, and then each life is the series one.
    assert low == pytest.approx(
        empirical_reliability(data, 0.5, "series").confidence_interval().low
    )
    assert low < bivexp.Reliability(0.5, system)(truth) < estimate.value <= high
    assert "working was watched" in " ".join(str(estimate).split())
