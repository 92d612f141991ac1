"""The bootstrap test of fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivexp
from bivexp import goodness_of_fit
from bivexp._censoring.design import Design
from bivexp._censoring.series import UntilFirstFailure, ends_at_first_failure
from bivexp._data.sample import sample_of
from bivexp._distributions.frozen import law_behind
from bivexp._resampling.samples import FromLaw, lifetimes
from bivexp._studies.residuals import Residuals
from support import real
from support.calibration import FirstFailures, OwnVisits

N = 150
PATTERNS = {
    "complete": bivexp.Complete(),
    "type I": bivexp.TypeI(1.4, 0.9),
    "per-pair limits": bivexp.TypeI(np.linspace(0.6, 2, N)),
    "type II": bivexp.TypeII(100),
    "untimed": bivexp.SystemTest(1.2, partial="untimed"),
    "imputed": bivexp.SystemTest(1.2, partial="untimed", impute=0.5),
    "unseen": bivexp.SystemTest(1.2, partial="unseen"),
    "common random": bivexp.RandomCensoring(common=stats.expon(scale=3)),
    "separate random": bivexp.RandomCensoring(stats.expon(scale=3), stats.uniform(0, 4)),
    "inspections": bivexp.IntervalCensoring([0.3, 0.6, 1.0, 1.5]),
}
DIST = bivexp.freund_symmetric(1.2, 0.5)


def documented(fit, ages, boxes):
    """The statistic, where `boxes(low, high)` is each pair's chance of lying in a box."""

    def chance(low, high):
        corners = [low, (high[0], low[1]), (low[0], high[1]), high]
        return fit.dist.sf(corners) @ [1, -1, -1, 1]

    excess, variance, inf = np.zeros((6, 5)), np.zeros((6, 5)), np.inf
    for span, (s, t) in enumerate(zip([0, *ages], ages, strict=False)):
        intact = (s, s), (inf, inf)
        states = [intact, intact, intact, ((s, 0), (inf, s)), ((0, s), (s, inf))]
        moves = [((s, t), (t, inf)), ((t, s), (inf, t)), ((s, s), (t, t))]
        moves += [((s, 0), (t, s)), ((0, s), (s, t))]
        for k in range(5 if span else 3):
            able, p = boxes(*states[k]).sum(), chance(*moves[k]) / chance(*states[k])
            excess[span, k] = boxes(*moves[k]).sum() - able * p
            variance[span, k] = able * p * (1 - p)

    def term(moves, scores, centred=True):
        r, v = excess[:, moves].sum(1), variance[:, moves].sum(1)
        z = scores - np.average(scores, weights=v) * centred
        return (z @ r) ** 2 / (z**2 @ v + 0.5)

    spans = np.arange(6)
    totals = sum(term([k], np.ones(6), centred=False) for k in range(5))
    steps = sum(term([k], spans > j) for k in range(5) for j in range(5)) / 5
    return totals + steps + term([0, 2, 3], spans) + term([1, 2, 4], spans)


def test_statistic_is_the_documented_one():
    pairs = DIST.rvs(36, rng=0)
    fit = DIST.family.fit(pairs)
    ages = np.sort(pairs, axis=None)[5::12]
    expected = documented(fit, ages, lambda low, high: ((pairs > low) & (pairs <= high)).all(1))
    result = goodness_of_fit(fit, n_mc_samples=99, rng=1)
    assert_allclose(result.statistic, expected)
    assert result.pvalue == (1 + (result.null_distribution >= expected).sum()) / 100


def test_hidden_moves_count_by_their_probability():
    rng = np.random.default_rng(0)
    data = OwnVisits().apply(DIST.rvs(40, rng=rng), rng)
    fit = DIST.family.fit(data)

    def chance(low, high):
        high = np.maximum(low, high)
        mixed = [np.where(part, low, high) for part in ([True, False], [False, True])]
        return [1, -1, -1, 1] @ fit.dist.sf([low, *mixed, high])

    def boxes(low, high):
        shared = chance(np.maximum(data.low, low), np.minimum(data.high, high))
        return shared / chance(data.low, data.high)

    shares = np.arange(1, 12, 2) / 12
    ages = np.quantile(data.high[data.high < np.inf], shares, method="inverted_cdf")
    result = goodness_of_fit(fit, n_mc_samples=1, rng=0)
    assert_allclose(result.statistic, documented(fit, ages, boxes))


@pytest.mark.parametrize(
    "pattern",
    [PATTERNS[name] for name in ("type I", "untimed", "unseen", "separate random", "inspections")],
    ids=repr,
)
@pytest.mark.parametrize("entry", [0, 0.25])
@pytest.mark.sweep
def test_residuals_have_mean_zero_under_the_true_law(pattern, entry):
    samples, rng = 200, np.random.default_rng(0)
    law = law_behind(bivexp.proschan_sullo_weibull(0.6, 0.9, 0.3, 2, 1.5, 1.5))
    pairs = lifetimes(law, samples, 100, rng, np.tile([0, entry], 50) if entry else None)
    rows, ages = Design(pattern).record(pairs, rng), np.linspace(0.2, 1.7, 6)[:, None, None]
    excess, _ = Residuals.of(law.map(lambda value: np.full(samples, value)), rows, ages)
    assert (abs(excess.mean(-1)) <= 4 * excess.std(-1) / samples**0.5 + 1e-10).all()


@pytest.mark.parametrize("pattern", PATTERNS.values(), ids=PATTERNS)
@pytest.mark.sweep
def test_tells_the_true_family_from_a_wrong_one(pattern):
    true, wrong = (
        goodness_of_fit(DIST.family.fit(pattern.apply(pairs, rng=2)), n_mc_samples=199, rng=3)
        for pairs in (DIST.rvs(N, rng=4), DIST.rvs(N, rng=4) ** (1 / 3))
    )
    assert np.isfinite(true.null_distribution).all()
    assert wrong.pvalue == 1 / 200 < true.pvalue


def test_every_family_accepts_its_own_sample(dist):
    fit = dist.family.fit(dist.rvs(80, rng=5), censoring=bivexp.TypeI(1.5))
    assert goodness_of_fit(fit, n_mc_samples=199, rng=6).pvalue > 1 / 200


def test_sees_wrong_dependence_with_the_right_margins():
    pairs = bivexp.marshall_olkin(0.3, 0.3, 1).rvs(N, rng=7) * [1, 1.001]
    fit = bivexp.marshall_olkin.fit(pairs, fix_lambda3=0)
    assert goodness_of_fit(fit, n_mc_samples=199, rng=8).pvalue == 1 / 200


@pytest.mark.parametrize("name", ["common random", "separate random"])
def test_unknown_censoring_gives_the_null_law_of_the_known_one(name):
    known = PATTERNS[name].apply(DIST.rvs(N, rng=9), rng=10)
    unknown = bivexp.CensoredPairs.right_censored(known.low, np.isinf(known.high))
    one, other = (
        goodness_of_fit(DIST.family.fit(data), n_mc_samples=200, rng=seed)
        for seed, data in enumerate([known, unknown])
    )
    assert one.statistic == other.statistic
    assert stats.ks_2samp(one.null_distribution, other.null_distribution).pvalue > 0.001


def test_weights_entry_and_guarantee_time():
    pairs, weights = DIST.rvs(60, rng=11) + 1, np.arange(60) % 3
    entry = np.where(np.arange(60) % 2, np.minimum(pairs.min(1) - 0.01, 1.2), 0)
    data = bivexp.CensoredPairs.right_censored(pairs, pairs < 0, weights=weights, entry=entry)
    rows = np.repeat(np.arange(60), weights)
    copies = bivexp.CensoredPairs.right_censored(pairs[rows], pairs[rows] < 0, entry=entry[rows])
    one, other = (
        goodness_of_fit(DIST.family.fit(each, floc=None), n_mc_samples=49, rng=12)
        for each in (data, copies)
    )
    assert_allclose([*one, *one.null_distribution], [*other, *other.null_distribution])


def test_diabetic():
    data = real.pairs("real/diabetic.csv")
    # Its Weibull shape is well below 1, so a shape of 2 cannot fit.
    free, wrong = (
        goodness_of_fit(bivexp.marshall_olkin_weibull.fit(data, fix_c=c), n_mc_samples=99, rng=13)
        for c in (None, 2)
    )
    assert len(free.null_distribution) == 99
    assert free.statistic < wrong.statistic
    assert wrong.pvalue == 0.01


def test_does_not_depend_on_workers():
    fit = bivexp.marshall_olkin_weibull.fit(bivexp.datasets.series_random(), fix_c=2)
    one, other = (goodness_of_fit(fit, n_mc_samples=300, rng=14, workers=w) for w in (1, map))
    assert_array_equal(one.null_distribution, other.null_distribution)


@pytest.mark.parametrize(
    ("name", "family", "samples"),
    [
        ("device_g", bivexp.marshall_olkin_weibull, 499),
        ("armature_bars", bivexp.marshall_olkin_weibull, 99),
        ("areds", bivexp.marshall_olkin, 99),
    ],
)
def test_rejects_what_real_data_contradict(name, family, samples):
    fit = family.fit(real.pairs(f"real/{name}.csv"))
    assert goodness_of_fit(fit, n_mc_samples=samples, rng=0).pvalue < 0.05


def test_runs_where_the_two_parts_have_their_own_inspections():
    fit = bivexp.marshall_olkin_weibull.fit(real.pairs("real/actg181.csv"))
    result = goodness_of_fit(fit, n_mc_samples=49, rng=0)
    assert len(result.null_distribution) == 49
    assert np.isfinite([result.statistic, *result.null_distribution]).all()


def own_visits(pairs):
    return OwnVisits().apply(pairs, np.random.default_rng(16))


def half_timed(pairs):
    data = own_visits(pairs)
    timed = (data.high < np.inf) & (np.random.default_rng(17).random(pairs.shape) < 0.5)
    return bivexp.CensoredPairs(np.where(timed, pairs, data.low), np.where(timed, pairs, data.high))


def one_visit(pairs):
    visit = np.random.default_rng(18).uniform(0, 2, (len(pairs), 1))
    failed = pairs <= visit
    return bivexp.CensoredPairs(np.where(failed, 0, visit), np.where(failed, visit, np.inf))


def rounded(pairs):
    return bivexp.CensoredPairs.rounded(pairs.round(1), 0.1)


def late_entry(pairs):
    entry = np.random.default_rng(19).uniform(0, 0.3, len(pairs))
    enters = pairs.min(1) > entry
    return bivexp.CensoredPairs.rounded(pairs[enters].round(2), 0.01, entry=entry[enters].round(2))


@pytest.mark.parametrize("record", [own_visits, half_timed, one_visit, rounded, late_entry])
def test_tells_the_families_apart_without_a_schedule(record):
    true, wrong = (
        goodness_of_fit(DIST.family.fit(record(pairs)), n_mc_samples=99, rng=20)
        for pairs in (DIST.rvs(N, rng=4), DIST.rvs(N, rng=4) ** (1 / 3))
    )
    assert np.isfinite(true.null_distribution).all()
    assert wrong.pvalue == 1 / 100 < true.pvalue


def test_weights_without_a_schedule_stand_for_copies():
    data, weights = own_visits(DIST.rvs(90, rng=21)), np.arange(90) % 4
    one, other = (
        goodness_of_fit(DIST.family.fit(each), n_mc_samples=200, rng=22)
        for each in (data.with_weights(weights), data[np.repeat(np.arange(90), weights)])
    )
    assert_allclose(one.statistic, other.statistic, rtol=1e-6)
    assert stats.ks_2samp(one.null_distribution, other.null_distribution).pvalue > 0.001


@pytest.mark.parametrize("record", [own_visits, bivexp.TypeI(1.4, 0.9).apply])
def test_does_not_depend_on_the_unit_of_time_or_on_which_part_is_x(record):
    data = record(DIST.rvs(60, rng=23))
    turned = bivexp.CensoredPairs(data.low[:, ::-1] * 1e4, data.high[:, ::-1] * 1e4)
    one, other = (
        goodness_of_fit(bivexp.freund_weibull.fit(each), n_mc_samples=5, rng=0).statistic
        for each in (data, turned)
    )
    assert_allclose(one, other, rtol=1e-6)


@pytest.mark.parametrize("suspended", [100, 100_000])
def test_new_samples_of_first_failures_end_there(suspended):
    data = bivexp.CensoredPairs.first_failures(
        [1, 2, 3, 4], [*"xyb-"], x="x", y="y", both="b", censored="-", weights=[9, 9, 9, suspended]
    )
    rows, dist = sample_of(data).rows, bivexp.marshall_olkin.fit(data).dist
    resampler = FromLaw(law_behind(dist), rows, Design(UntilFirstFailure(rows)))
    drawn, _ = resampler.draw(200, np.random.default_rng(0))
    assert drawn.size < 200
    assert ends_at_first_failure(drawn)
    # Only suspensions are censoring times: a failure does not censor other pairs.
    assert (drawn.low[0][~drawn.timed.any(0)] == 4).all()
    expected = (27 + suspended) * dist.series().cdf(4)
    assert abs(drawn.total(drawn.timed.any(0)).mean() - expected) < 4 * (expected / 200) ** 0.5


@pytest.mark.parametrize("pattern", [FirstFailures(), OwnVisits()])
def test_new_kinds_of_sample_do_not_depend_on_workers(pattern):
    rng = np.random.default_rng(24)
    fit = bivexp.marshall_olkin.fit(pattern.apply(DIST.rvs(40, rng=rng), rng))
    one, other = (goodness_of_fit(fit, n_mc_samples=300, rng=14, workers=w) for w in (1, map))
    assert_array_equal(one.null_distribution, other.null_distribution)


def test_refusals():
    inspected = PATTERNS["inspections"].apply(DIST.rvs(N, rng=15))
    with pytest.raises(ValueError, match="n_mc_samples"):
        goodness_of_fit(DIST.family.fit(inspected), n_mc_samples=0)
    with pytest.raises(ValueError, match="result of a family's fit"):
        goodness_of_fit(DIST)


def test_the_remedies_for_unknown_inspections_work():
    pattern = PATTERNS["inspections"]
    inspected = pattern.apply(DIST.rvs(N, rng=15))
    unknown = bivexp.CensoredPairs.interval_censored(inspected.low, inspected.high)
    for call in (
        lambda: DIST.family.fit(unknown, information="expected"),
        lambda: DIST.expected_counts(unknown.censoring),
        lambda: bivexp.simulate(DIST, 20, unknown.censoring),
        lambda: unknown.censoring.apply([[1, 2]]),
    ):
        with pytest.raises(ValueError, match=r"IntervalCensoring\(times\)") as error:
            call()
        assert "interval_censored" not in str(error.value)
    declared, known = (
        goodness_of_fit(DIST.family.fit(data, censoring=pattern), n_mc_samples=19, rng=0)
        for data in (unknown, inspected)
    )
    assert declared == known
    fits = {fit.dist.family: fit for fit in bivexp.compare(unknown, [DIST.family, bivexp.freund])}
    assert bivexp.likelihood_ratio_test(fits[DIST.family], fits[bivexp.freund]).df == 2
