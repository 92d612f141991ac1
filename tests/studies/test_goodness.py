"""The bootstrap test of fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivexp
from bivexp import goodness_of_fit
from support import real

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


def test_statistic_is_the_documented_one():
    pairs = DIST.rvs(40, rng=0)
    fit = DIST.family.fit(pairs)
    xs, ys = np.vstack([[0, 0], np.sort(pairs, axis=0)[7:32:8]]).T
    corners = np.array([(x, y) for x in xs for y in ys][1:])
    observed, chance = (pairs[:, None] > corners).all(2).sum(0), fit.dist.sf(corners)
    expected = ((observed - 40 * chance) ** 2 / (40 * chance * (1 - chance))).sum()
    result = goodness_of_fit(fit, n_mc_samples=99, rng=1)
    assert_allclose(result.statistic, expected)
    assert result.pvalue == (1 + (result.null_distribution >= expected).sum()) / 100


@pytest.mark.parametrize("pattern", PATTERNS.values(), ids=PATTERNS)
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
    one, other = (goodness_of_fit(fit, n_mc_samples=300, rng=14, workers=w) for w in (1, 2))
    assert_array_equal(one.null_distribution, other.null_distribution)


def test_refusals():
    inspected = PATTERNS["inspections"].apply(DIST.rvs(N, rng=15))
    unknown = bivexp.CensoredPairs.interval_censored(inspected.low, inspected.high)
    with pytest.raises(ValueError, match="inspection times are unknown"):
        goodness_of_fit(DIST.family.fit(unknown))
    with pytest.raises(ValueError, match="n_mc_samples"):
        goodness_of_fit(DIST.family.fit(inspected), n_mc_samples=0)
    with pytest.raises(ValueError, match="result of a family's fit"):
        goodness_of_fit(DIST)


def test_the_remedies_for_unknown_inspections_work():
    pattern = PATTERNS["inspections"]
    inspected = pattern.apply(DIST.rvs(N, rng=15))
    unknown = bivexp.CensoredPairs.interval_censored(inspected.low, inspected.high)
    for call in (
        lambda: goodness_of_fit(DIST.family.fit(unknown)),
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
