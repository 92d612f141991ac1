"""Random censoring: drawing it, and estimating its law."""

import copy
import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from bivexp import CensoredPairs, RandomCensoring, datasets, freund, marshall_olkin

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


WEIBULL = stats.make_distribution(stats.weibull_min)
UNIFORM = stats.Uniform(a=1, b=2)
#: scipy's newer distributions, each with the same law in the classic form.
TWINS = {
    "truncated": (
        stats.truncate(stats.Normal(mu=2, sigma=1), lb=0),
        stats.truncnorm(-2, np.inf, 2),
    ),
    "made": (3 * WEIBULL(c=2) + 0.5, stats.weibull_min(2, 0.5, 3)),
    "mixture": (stats.Mixture([UNIFORM, UNIFORM + 1], weights=[0.5, 0.5]), stats.uniform(1, 2)),
    "exp": (stats.exp(stats.Normal()), stats.lognorm(1)),
    "power": (WEIBULL(c=4) ** 2, stats.weibull_min(2)),
    "base": (2**UNIFORM, stats.loguniform(2, 4)),
    "inverse": (2 / WEIBULL(c=3), stats.invweibull(3, scale=2)),
    "folded": (stats.abs(stats.Normal()), stats.halfnorm()),
    "order": (stats.order_statistic(stats.Uniform(a=0, b=1), r=2, n=3), stats.beta(2, 2)),
}


@pytest.mark.parametrize("name", TWINS)
@pytest.mark.sweep
def test_scipys_newer_distributions_censor_as_their_classic_twins(name):
    dist = freund(1, 1.2, 1.9, 2.6)
    lives = dist.rvs(50, rng=0)
    late = CensoredPairs(lives, lives, entry=lives.min(1) / 9)
    new, classic = (RandomCensoring(common=law) for law in TWINS[name])
    for data in (lives, late):
        assert_allclose(new.apply(data, 1).low, classic.apply(data, 1).low, rtol=1e-8)
    assert_allclose(dist.fisher_information(new), dist.fisher_information(classic), atol=1e-7)


@pytest.mark.parametrize("name", TWINS)
@pytest.mark.sweep
def test_scipys_newer_distributions_are_stored_as_plain_values(name):
    pattern = RandomCensoring(TWINS[name][0])
    stored = pickle.dumps(pattern)
    assert b"scipy" not in stored
    for twin in (pickle.loads(stored), copy.deepcopy(pattern)):
        assert twin == pattern
        assert repr(twin) == repr(pattern)
        assert twin.apply([[9, 9]], 0) == pattern.apply([[9, 9]], 0)
    assert sum(pattern == RandomCensoring(new) for new, _ in TWINS.values()) == 1


def test_a_classic_law_keeps_a_support_of_its_own():
    shorter = RandomCensoring(type(stats.expon)(a=0, b=50, name="expon")())
    assert pickle.loads(pickle.dumps(shorter)).x.support() == (0, 50)


def test_a_mixture_prints_in_one_line():
    assert repr(RandomCensoring(common=stats.Mixture([UNIFORM, WEIBULL(c=2)]))) == (
        "RandomCensoring(common=Mixture([Uniform(a=1.0, b=2.0), Weibull(c=2.0)], "
        "weights=[0.5 0.5]))"
    )


def test_a_users_law_is_not_taken_for_scipys_of_the_same_name():
    class slow(type(stats.expon)):
        def _isf(self, share):
            return -2 * np.log(share)

    pattern = RandomCensoring(stats.make_distribution(slow(a=0, name="expon"))())
    assert pattern != RandomCensoring(stats.make_distribution(stats.expon)())
    assert_allclose(copy.deepcopy(pattern).x.iccdf(np.exp(-1)), 2)


@pytest.mark.parametrize("law", [stats.norm(2, 1), stats.Normal(mu=2, sigma=1)])
def test_truncating_at_zero_is_a_remedy(law):
    with pytest.raises(ValueError, match="Truncate it at 0") as error:
        RandomCensoring(common=law)
    remedy = eval(re.search("as in (.*);", str(error.value))[1])
    classic = stats.truncate(stats.make_distribution(stats.norm)() + 2, lb=0)
    for truncated in (remedy, classic):
        times = RandomCensoring(common=truncated).apply(FOREVER, rng=0).low[:, 0]
        assert follows(times, stats.truncnorm(-2, np.inf, 2))


def test_freezing_is_a_remedy():
    histogram = stats.rv_histogram(([1, 1], [1, 2, 3]))
    with pytest.raises(ValueError, match="to freeze it"):
        RandomCensoring(histogram)
    times = RandomCensoring(common=histogram()).apply(FOREVER, rng=0).low[:, 0]
    assert follows(times, stats.uniform(1, 2))


@pytest.mark.parametrize(
    "law", [stats.Normal, stats.poisson(3), stats.Uniform(a=0, b=[1, 2]), stats.Uniform(a=2, b=1)]
)
def test_what_is_not_one_continuous_law_is_refused(law):
    with pytest.raises(ValueError, match="x must be"):
        RandomCensoring(law)


def test_estimating_the_law_is_a_remedy_for_expected_information():
    data = datasets.series_random()
    with pytest.raises(ValueError, match=r"RandomCensoring.fit\(data\); fit takes either"):
        marshall_olkin.fit(data, information="expected")
    fit = marshall_olkin.fit(data, information="expected", censoring=RandomCensoring.fit(data))
    assert_allclose(fit.cov, np.linalg.inv(fit.dist.fisher_information(fit.censoring, 30)))
