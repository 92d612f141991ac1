"""Random censoring: drawing it, and estimating its law."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from bivexp import CensoredPairs, RandomCensoring, datasets

FOREVER = np.full((2000, 2), np.inf)
TIMES, CENSORED = [[1, 2], [3, 3], [4, 2]], [[0, 1], [1, 1], [0, 0]]


def follows(times, law):
    return stats.kstest(times, law.cdf).pvalue > 1e-3


def test_each_part_is_censored_independently_by_its_own_law():
    laws = stats.expon(scale=2), stats.uniform(1, 3)
    x, y = RandomCensoring(*laws).apply(FOREVER, rng=0).low.T
    assert follows(x, laws[0])
    assert follows(y, laws[1])
    assert stats.spearmanr(x, y).pvalue > 1e-3


def test_a_common_time_censors_both_parts():
    x, y = RandomCensoring(common=stats.gamma(2)).apply(FOREVER, rng=0).low.T
    assert_array_equal(x, y)
    assert follows(x, stats.gamma(2))


def test_the_sooner_of_life_and_limit_is_recorded():
    data = RandomCensoring(y=stats.uniform(2, 1)).apply([[9, 1], [9, 4]], rng=0)
    assert_array_equal(data.high, [[9, 1], [9, np.inf]])
    assert 2 <= data.low[1, 1] <= 3


def test_a_late_entrant_is_censored_after_its_entry():
    lives = np.full((2000, 2), 99.0)
    pattern = RandomCensoring(common=stats.expon())
    data = pattern.apply(CensoredPairs(lives, lives, entry=3), rng=0)
    assert follows(data.low[:, 0], stats.expon(loc=3))


def test_the_seed_decides_the_draw():
    pattern = RandomCensoring(common=stats.expon())
    assert pattern.apply(FOREVER, 1) == pattern.apply(FOREVER, np.random.default_rng(1))
    assert pattern.apply(FOREVER, 1) != pattern.apply(FOREVER, 2)


def test_chos_censoring_rates():
    pattern = RandomCensoring.fit(datasets.series_random(), c=2)
    assert_allclose(pattern.rates, [0.9224151, 1.1311479], atol=5e-8)


@pytest.mark.parametrize(
    ("extras", "options", "rates"),
    [
        ({}, {}, [1 / 8, 2 / 7]),
        ({}, {"c": 2}, [1 / 26, 2 / 17]),
        ({}, {"common": True}, [2 / 9, 2 / 9]),
        ({"weights": [2, 1, 0]}, {}, [1 / 5, 3 / 7]),
        ({"entry": [0, 1, 1]}, {"c": 2}, [1 / 24, 2 / 15]),
    ],
)
def test_a_rate_is_the_number_censored_over_the_exposure(extras, options, rates):
    data = CensoredPairs.right_censored(TIMES, CENSORED, **extras)
    assert_allclose(RandomCensoring.fit(data, **options).rates, rates)


def test_a_part_that_was_never_censored_has_rate_zero_and_stays_uncensored():
    pattern = RandomCensoring.fit(CensoredPairs.right_censored([[1, 2]], [[0, 1]]))
    assert_allclose(pattern.rates, [0, 1 / 2])
    assert_array_equal(pattern.apply([[1e9, 1e9]], rng=0).high, [[1e9, np.inf]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RandomCensoring.fit(TIMES), "needs right-censored CensoredPairs"),
        (lambda: RandomCensoring.fit(CensoredPairs.rounded(TIMES, 1)), "needs right-censored"),
        (lambda: RandomCensoring.fit(datasets.series_random(), c=0), "c must be one positive"),
        (lambda: RandomCensoring.fit(datasets.series_random(), common=True), "row.*common=False"),
        (lambda: RandomCensoring().rates, "RandomCensoring.fit"),
        (lambda: RandomCensoring().apply(TIMES), "unknown.*RandomCensoring.fit"),
        (lambda: RandomCensoring(stats.expon()).apply(FOREVER), "row 0: Y is never censored"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
