"""Random pairs follow the law."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats

import bivexp
from support.marks import both_laws

#: Of the few thousand comparisons here, a correct sampler fails one with chance under 1e-4.
LEVEL = 1e-9


def assert_frequencies(events, probabilities):
    """Events, with the trials on the first axis, occur about as often as they should."""
    low, high = stats.binom.interval(1 - LEVEL, len(events), probabilities)
    counts = events.sum(0)
    assert np.all((low <= counts) & (counts <= high)), (counts, low, high)


@given(data=st.data(), seed=st.integers(0, 2**32))
@both_laws
@pytest.mark.sweep
def test_pairs_follow_the_joint_law(members, data, seed):
    model = data.draw(members)
    x, y = model.rvs(20_000, rng=seed).T
    grid = model.mean() * [[0, 1], [1, 0], [0.3, 0.3], [0.3, 1], [1, 0.3], [1, 1], [2, 1], [1, 2]]
    assert_frequencies(np.array([(x > s) & (y > t) for s, t in grid]).T, model.sf(grid))
    assert_frequencies(np.array([x < y, x == y, x > y]).T, model.order_probabilities())


def test_the_time_of_a_tie_follows_the_first_failure():
    x, y = bivexp.marshall_olkin_weibull(1, 1, 2, c=2, loc=1, scale=3).rvs(40_000, rng=0).T
    assert stats.kstest(x[x == y], stats.weibull_min(2, loc=1, scale=1.5).cdf).pvalue > LEVEL


def test_each_parameter_set_has_its_own_law():
    model = bivexp.proschan_sullo_weibull([1, 0, 3], 2, [0, 1, 2], 3, [1, 0, 5], [1, 2, 0.5])
    pairs = model.rvs((30_000, 3), rng=0)
    assert_frequencies((pairs > [0.2, 0.4]).all(-1), model.sf([0.2, 0.4]))
    assert_frequencies(pairs[..., 0] == pairs[..., 1], [0, 1 / 3, 2 / 7])


def test_shocks_alone_give_only_ties():
    x, y = bivexp.marshall_olkin(0, 0, 2).rvs(1000, rng=0).T
    assert_array_equal(x, y)


@pytest.mark.parametrize(
    ("size", "shape"), [(None, (2,)), (1, (1, 2)), (0, (0, 2)), ((), (2,)), ((3, 1), (3, 1, 2))]
)
@both_laws
def test_shape_is_size_and_a_pair(dist, size, shape):
    assert dist.rvs(size, rng=0).shape == shape


@both_laws
def test_a_seed_repeats_under_either_name(dist):
    pairs = dist.rvs(5, rng=7)
    assert_array_equal(dist.rvs(5, 7), pairs)
    assert_array_equal(dist.rvs(5, rng=np.random.default_rng(7)), pairs)
    assert not np.isin(dist.rvs(5, rng=8), pairs).any()


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
@both_laws
def test_a_generator_moves_on(dist, make):
    source = make(0)
    assert not np.isin(dist.rvs(5, source), dist.rvs(5, source)).any()


@pytest.mark.parametrize("size", [-1, 2.5, 4, (3, 1)])
def test_a_size_must_be_counts_that_fit_the_parameters(size):
    with pytest.raises(ValueError, match="size"):
        bivexp.marshall_olkin([1, 2, 3], 1, 1).rvs(size)


def test_two_sources_of_randomness_are_refused(dist):
    with pytest.raises(TypeError, match="random_state"):
        dist.rvs(random_state=1, rng=1)
