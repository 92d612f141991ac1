"""Each family is the model of its paper, and reduces to the simpler ones inside it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import bivexp
from bivexp import block_basu, freund, freund_symmetric, marshall_olkin, proschan_sullo
from support.families import BUILT_IN, equal_shocks, loaded_weibull

rates = st.floats(0.1, 5)
POINTS = np.array([[0.2, 0.9], [1.3, 0.4], [0.01, 2.0], [0.6, 0.6]])
X, Y = POINTS.T

#: Two ways to write one distribution, from any four positive numbers.
SAME = {
    "no shocks": lambda p, q, r, s: (proschan_sullo(p, q, 0, r, s), freund(p, q, r, s)),
    "no load": lambda p, q, r, s: (proschan_sullo(p, q, r, p + r, q + r), marshall_olkin(p, q, r)),
    "mean lives": lambda p, q, r, s: (freund_symmetric(1 / p, 1 / q), freund(p, p, q, q)),
    "independent": lambda p, q, r, s: (block_basu(p, q, 0), marshall_olkin(p, q, 0)),
    "block_basu": lambda p, q, r, s: (
        block_basu(p, q, r),
        freund(p + r * p / (p + q), q + r * q / (p + q), p + r, q + r),
    ),
    "equal shocks": lambda p, q, r, s: (equal_shocks(p, q), marshall_olkin(p, p, q)),
    "loaded": lambda p, q, r, s: (
        loaded_weibull(p, q, 2),
        bivexp.freund_weibull(1, 1, q**2, q**2, 2, scale=p),
    ),
}
each_weibull = pytest.mark.parametrize(
    "family", [f for f in BUILT_IN if "c" in f.parameters], ids=lambda f: f.name, indirect=True
)


def assert_same(one, other):
    for name in ("logpdf", "logsf", "logcdf"):
        assert_allclose(getattr(one, name)(POINTS), getattr(other, name)(POINTS), 1e-12, 1e-13)
    assert_allclose(one.mean(), other.mean(), rtol=1e-12)
    assert_allclose(one.corr(), other.corr(), rtol=0, atol=1e-12)


def exponential_of(model):
    return getattr(bivexp, model.family.name.removesuffix("_weibull"))(*model.params[:-3])


@pytest.mark.parametrize("both", SAME.values(), ids=SAME)
@given(numbers=st.tuples(rates, rates, rates, rates))
def test_reduction(both, numbers):
    assert_same(*both(*numbers))


@each_weibull
@given(data=st.data())
def test_a_weibull_pair_is_a_power_of_an_exponential_one(members, data):
    model = data.draw(members)
    plain = exponential_of(model)
    assert_same(model.family(*plain.params[:-2], c=1), plain)
    assert_allclose(model.logsf(POINTS), plain.logsf(POINTS**model.params.c), rtol=1e-12)
    assert_allclose(model.cdf(POINTS), plain.cdf(POINTS**model.params.c), rtol=1e-12)


@given(rates, rates, st.floats(0.3, 4))
def test_independent_parts_are_two_scipy_weibulls(a, b, c):
    x, y = (stats.weibull_min(c, scale=rate ** (-1 / c)) for rate in (a, b))
    model = bivexp.freund_weibull(a, b, a, b, c)
    assert_allclose(model.pdf(POINTS), x.pdf(X) * y.pdf(Y), rtol=1e-12)
    assert_allclose(model.sf(POINTS), x.sf(X) * y.sf(Y), rtol=1e-12)
    assert_allclose(model.cdf(POINTS), x.cdf(X) * y.cdf(Y), rtol=1e-12)
    assert_allclose(model.conditional_sf(POINTS, given=1), x.sf(X), rtol=1e-12)
    assert_allclose(model.conditional_sf(POINTS, given=0), y.sf(Y), rtol=1e-12)
    assert_allclose(model.moment((1, 2)), x.mean() * y.moment(2), rtol=1e-12)


@given(rates, rates, rates)
def test_marshall_olkin_survives_three_shocks(l1, l2, l3):
    exponent = -l1 * X - l2 * Y - l3 * np.maximum(X, Y)
    assert_allclose(marshall_olkin(l1, l2, l3).logsf(POINTS), exponent, rtol=1e-13)


@given(rates, rates, rates)
def test_block_basu_is_marshall_olkin_without_its_ties(l1, l2, l3):
    total = l1 + l2 + l3
    ties = l3 / total * np.exp(-total * np.maximum(X, Y))
    expected = (marshall_olkin(l1, l2, l3).sf(POINTS) - ties) * total / (l1 + l2)
    assert_allclose(block_basu(l1, l2, l3).sf(POINTS), expected, rtol=1e-12)


def test_cold_standby_has_a_gamma_life():
    model, erlang = freund(2, 0, 0, 2), stats.gamma(2, scale=0.5)
    for life in (model.parallel(), model.marginal(1)):
        for name in ("pdf", "cdf", "sf"):
            assert_allclose(getattr(life, name)(X), getattr(erlang, name)(X), rtol=1e-13)
        assert_allclose(life.ppf([0.1, 0.9]), erlang.ppf([0.1, 0.9]), rtol=1e-12)
        assert_allclose(life.stats("mvsk"), erlang.stats("mvsk"), rtol=1e-11)
    assert_allclose(model.cov(), [[0.25, 0.25], [0.25, 0.5]], rtol=1e-13)
    # Given their sum, the first of two like exponentials is uniform.
    assert_allclose(model.conditional_sf(POINTS, 1), np.maximum(1 - X / Y, 0), rtol=1e-13)


def test_shocks_alone_make_the_parts_one():
    model = marshall_olkin(0, 0, 2)
    assert_allclose(model.cdf(POINTS), -np.expm1(-2 * np.minimum(X, Y)), rtol=1e-13)
    assert_allclose(model.pdf(POINTS), [0, 0, 0, 2 * np.exp(-1.2)], rtol=1e-13)
    assert_allclose(model.conditional_sf(POINTS, 1), X < Y, rtol=1e-13)
    assert_allclose(model.corr(), 1, rtol=1e-13)
