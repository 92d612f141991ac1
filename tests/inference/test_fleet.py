"""A few failures among very many survivors are resampled at the cost of the failures."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivexp
from bivexp import CensoredPairs, RandomCensoring, SystemTest, TypeI, goodness_of_fit
from bivexp._censoring.design import Design
from bivexp._censoring.pattern import DOUBLE, complete_rows
from bivexp._censoring.random_times import ReverseKaplanMeier
from bivexp._resampling.fleet import Fleet
from bivexp._resampling.samples import lifetimes
from support.marks import every_family

FAILED = np.array([[2, 9], [4, 10], [10, 3], [5, 5], [10, 7], [8, 10], [6, 1], [7, 7.0]])


def fleet(survivors):
    times = np.vstack([FAILED, [10, 10]])
    return CensoredPairs.right_censored(times, times == 10, weights=[*[1] * 8, survivors])


def estimated(times, censored):
    return ReverseKaplanMeier(CensoredPairs.right_censored(times, censored)._rows)


PATTERNS = {
    "type I": TypeI(0.7, 0.5),
    "one limit": TypeI(0.6, np.inf),
    "limits by row": TypeI([0.4, 0.9]),
    "type II": bivexp.TypeII(60),
    "time or count": SystemTest(0.6, failures=60),
    "untimed": SystemTest(0.6, partial="untimed"),
    "unseen": SystemTest(failures=60, partial="unseen"),
    "inspections": bivexp.IntervalCensoring([0.3, 0.5, 0.8]),
    "common random": RandomCensoring(common=stats.expon(scale=0.5)),
    "separate random": RandomCensoring(stats.expon(scale=0.5), stats.Uniform(a=0, b=1)),
    "common steps": estimated([[0.2, 0.2], [0.5, 0.5], [0.8, 0.8]], [[1, 1], [1, 1], [0, 0]]),
    "separate steps": estimated([[0.2, 0.6], [0.5, 0.4], [0.8, 0.7]], [[1, 1], [1, 1], [1, 0]]),
}


def summaries(rows):
    """Totals of each sample that depend on all that is recorded."""
    (x, y), failed = rows.low, rows.failed()
    marks = [*failed, *rows.timed, failed.all(0), rows.timed.all(0) & (x == y)]
    return np.array([rows.total(v * 1.0) for v in (*marks, x, y, x * y, x * failed.all(0))])


@pytest.mark.parametrize("entry", [None, [0.0, 0.3]], ids=["new", "late"])
@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.sweep
def test_a_fleet_has_the_law_of_pairs_drawn_one_by_one(name, entry):
    pattern, counts, samples = PATTERNS[name], [300, 200], 300
    law = bivexp.proschan_sullo_weibull(0.3, 0.6, 0.2, 2, 4, 1.5, loc=0.1, scale=0.9)._law
    rows = complete_rows(
        np.ones((2, 1, 2)), weights=np.array([counts], float), entry=entry and np.array([entry])
    )
    rng, each = np.random.default_rng(0), np.repeat([0, 1], counts)
    if entry and getattr(pattern, "failures", None):
        pattern = SystemTest(0.5, partial=pattern.partial)  # as for any data with late entry
    grouped = Fleet.like(law, rows, Design(pattern)).draw(samples, rng)
    complete = lifetimes(law, samples, 500, rng, entry and np.array(entry)[each])
    singly = pattern._for_rows(each)._record(complete, DOUBLE, rng)
    assert_array_equal(grouped.pairs(), 500)
    for one, other in zip(summaries(grouped), summaries(singly), strict=True):
        assert abs(one.mean() - other.mean()) <= 4.5 * np.sqrt((one.var() + other.var()) / samples)
        assert_allclose(one.std(), other.std(), rtol=0.3, atol=1e-9)


@every_family
@pytest.mark.sweep
def test_every_family_gives_its_expected_counts(dist):
    pattern, n = TypeI(0.3, 0.2), 100_000
    rows = complete_rows(np.ones((2, 1, 1)), weights=np.array([[float(n)]]))
    drawn = Fleet.like(dist._law, rows, Design(pattern)).draw(1, np.random.default_rng(1))
    expected = np.array(dist.expected_counts(pattern, n))
    assert np.all(abs(drawn.total(drawn.transitions())[:, 0] - expected) <= 4.5 * expected**0.5)


@pytest.mark.parametrize("survivors", [1e6, 1e12, 1e6 + 0.4])
def test_the_bootstrap_of_a_fleet_is_that_of_a_poisson_count(survivors):
    # The estimate of the series rate is the number of first failures over a fixed exposure.
    fit = bivexp.proschan_sullo.fit(fleet(survivors), censoring=TypeI(10), f3=0.05, f4=0.05)
    bootstrap = fit.mttf("series").confidence_interval(0.8, method="bootstrap", rng=0)
    assert_allclose(
        10 * survivors / np.array(bootstrap), stats.poisson(8).ppf([0.9, 0.1]), atol=1.01
    )


@pytest.mark.parametrize(
    "design",
    [
        lambda data: data,
        lambda data: CensoredPairs(data.low, data.high, weights=data.weights, censoring=TypeI(10)),
        lambda data: bivexp.TypeII(4).apply(full(data)),
        lambda data: SystemTest(10, partial="untimed").apply(full(data)),
        lambda data: bivexp.IntervalCensoring([5, 10]).apply(full(data)),
        lambda data: RandomCensoring(common=stats.uniform(9, 1)).apply(full(data), rng=0),
    ],
)
def test_memory_does_not_follow_the_survivors(design):
    fit = bivexp.marshall_olkin.fit(design(fleet(1e7)))
    tracemalloc.start()
    try:
        result = goodness_of_fit(fit, n_mc_samples=19, rng=0)
        low, high = fit.mttf("series").confidence_interval(
            method="bootstrap", n_resamples=49, rng=0
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1e7  # under a byte for each pair of one sample
    assert np.isfinite(result.null_distribution).all()
    assert low < fit.mttf("series").value < high


def full(data):
    times = np.where(data.high == np.inf, 99, data.low)
    return CensoredPairs(times, times, weights=data.weights)


def test_goodness_of_fit_has_the_null_law_of_the_rows_written_out():
    grouped = fleet(2500)
    written = grouped[np.repeat(np.arange(9), grouped.weights.astype(int))].with_weights(None)
    one, other = (
        goodness_of_fit(bivexp.marshall_olkin.fit(data), n_mc_samples=200, rng=0)
        for data in (grouped, written)
    )
    assert_allclose(one.statistic, other.statistic, rtol=1e-6)
    assert stats.ks_2samp(one.null_distribution, other.null_distribution).pvalue > 0.001


def test_a_fleet_does_not_depend_on_workers():
    fit = bivexp.marshall_olkin.fit(fleet(1e6))
    one, other = (goodness_of_fit(fit, n_mc_samples=300, rng=0, workers=w) for w in (1, map))
    assert_array_equal(one.null_distribution, other.null_distribution)


@pytest.mark.parametrize("pattern", [TypeI(1), SystemTest(1, partial="unseen")])
def test_a_fleet_may_have_no_failure_at_all(pattern):
    rows = complete_rows(np.ones((2, 1, 1)), weights=np.array([[1e6]]))
    law = bivexp.freund(1, 1, 2, 2, loc=5)._law
    drawn = Fleet.like(law, rows, Design(pattern)).draw(3, np.random.default_rng(0))
    assert_array_equal(drawn.weights, [[1e6]] * 3)
    assert not drawn.failed().any()
