"""Moments agree with quadrature, with the mgf and with the published formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bivexp
from support.families import SHAPES
from support.marks import both_laws
from support.oracle import Chain

rates = st.floats(0.1, 10)
each_exponential = pytest.mark.parametrize(
    "family", [f for f in SHAPES if "c" not in f.parameters], ids=lambda f: f.name, indirect=True
)


def expectation(model, function):
    """E[function(X, Y)] from the density, by a double-exponential rule on the clock."""
    chain = Chain.of(model)
    c, steps = float(chain.c), np.arange(-3.4, 5.5, 0.15)
    nodes = np.exp(steps - np.exp(-steps))
    weights = 0.15 * nodes * (1 + np.exp(-steps))
    first, first_weights = nodes[:, None] / float(chain.s), weights[:, None] / float(chain.s)
    early = first ** (1 / c)
    first_weights = first_weights * early / (c * first)

    def integrand(x, y):
        return model.pdf(np.stack(np.broadcast_arrays(x, y), axis=-1)) * function(x, y)

    total = np.sum(first_weights * integrand(early, early)) if chain.g > 0 else 0.0
    for rate, order in ((float(chain.b_prime), 1), (float(chain.a_prime), -1)):
        second = first + nodes / rate
        late = np.maximum(second ** (1 / c), np.nextafter(early, np.inf))
        measure = first_weights * weights / rate * late / (c * second)
        total += np.sum(measure * integrand(*(early, late)[::order]))
    return total


@given(data=st.data(), i=st.integers(0, 2), j=st.integers(0, 2), loc=st.floats(0, 2))
@pytest.mark.sweep
def test_moments_agree_with_quadrature(members, data, i, j, loc):
    model = data.draw(members)
    moved = model.family(*model.params[:-2], loc=loc, scale=3)
    expected = expectation(model, lambda x, y: (loc + 3 * x) ** i * (loc + 3 * y) ** j)
    assert_allclose(moved.moment((i, j)), expected, rtol=1e-9)


@both_laws
def test_summaries_follow_from_the_moments(dist):
    mean = np.array([dist.moment((1, 0)), dist.moment((0, 1))])
    raw = [[dist.moment((2 - i - j, i + j)) for j in (0, 1)] for i in (0, 1)]
    cov = raw - np.outer(mean, mean)
    assert_allclose(dist.mean(), mean, rtol=1e-13)
    assert_allclose(dist.cov(), cov, rtol=1e-12)
    assert_allclose(dist.var(), np.diag(cov), rtol=1e-12)
    assert_allclose(dist.std() ** 2, np.diag(cov), rtol=1e-12)
    assert_allclose(dist.corr(), cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1]), rtol=1e-12)


@each_exponential
@given(data=st.data(), shares=st.tuples(st.floats(-1, 0.2), st.floats(-1, 0.2)))
def test_mgf_agrees_with_quadrature(members, data, shares):
    model = data.draw(members)
    chain = Chain.of(model)
    p, q = np.array(shares) * float(min(chain.s, chain.a_prime, chain.b_prime))
    moved = model.family(*model.params[:-2], loc=0.5, scale=2)
    expected = expectation(model, lambda x, y: np.exp(p * (x + 0.25) + q * (y + 0.25)))
    assert_allclose(moved.mgf([p / 2, q / 2]), expected, rtol=1e-9)


@each_exponential
@given(data=st.data())
def test_derivatives_of_the_mgf_are_the_moments(members, data):
    model = data.draw(members)
    chain = Chain.of(model)
    reach = float(min(chain.s, chain.a_prime, chain.b_prime)) / 8
    nodes = np.polynomial.chebyshev.chebpts1(15)
    values = model.mgf(np.stack(np.meshgrid(nodes, nodes, indexing="ij"), axis=-1) * reach)
    inverse = np.linalg.inv(np.vander(nodes, increasing=True))
    taylor = inverse @ values @ inverse.T
    for (i, j), factorials in {(1, 0): 1, (0, 1): 1, (1, 1): 1, (2, 0): 2, (0, 2): 2}.items():
        assert_allclose(model.moment((i, j)), factorials * taylor[i, j] / reach ** (i + j), 1e-6)


@pytest.mark.parametrize("t", [[3, -9], [-9, 4], [1.5, 1.5], [9, 9], [np.inf, 0], [np.inf, -1]])
def test_mgf_is_infinite_outside_its_domain(t):
    # The domain is t₁ < a′ = 3, t₂ < b′ = 4 and t₁ + t₂ < s = 3.
    assert bivexp.freund(1, 2, 3, 4).mgf(t) == np.inf


def test_mgf_at_special_points():
    values = bivexp.freund(1, 2, 3, 4).mgf([[0, 0], [-np.inf, 0], [np.nan, 0]])
    assert_allclose(values, [1, 0, np.nan], rtol=1e-15)
    # With a = 0, b′ sets no limit: Y is Exp(2), whose mgf at 1.5 is 2/(2 − 1.5).
    assert_allclose(bivexp.freund(0, 2, 3, 1).mgf([0, 1.5]), 4, rtol=1e-15)


def test_a_weibull_family_has_no_mgf():
    with pytest.raises(ValueError, match="exponential"):
        bivexp.freund_weibull(1, 2, 3, 4, c=2).mgf([0.1, 0.1])


@given(rates, rates, rates, rates)
def test_freund_moments(a, b, a2, b2):
    model, s = bivexp.freund(a, b, a2, b2), a + b
    assert_allclose(model.mean(), [(a2 + b) / (a2 * s), (b2 + a) / (b2 * s)], rtol=1e-13)
    x, y = a2**2 + 2 * a * b + b**2, b2**2 + 2 * a * b + a**2
    assert_allclose(model.var(), [x / (a2 * s) ** 2, y / (b2 * s) ** 2], rtol=1e-12)
    assert_allclose(model.corr(), (a2 * b2 - a * b) / np.sqrt(x * y), rtol=0, atol=1e-13)


@given(rates, rates, rates)
def test_marshall_olkin_correlation_is_the_share_of_shocks(l1, l2, l3):
    assert_allclose(bivexp.marshall_olkin(l1, l2, l3).corr(), l3 / (l1 + l2 + l3), rtol=1e-11)


@both_laws
def test_variance_does_not_feel_a_large_guarantee_time(dist):
    assert_allclose(dist.family(*dist.params[:-2], loc=1e12).cov(), dist.cov(), rtol=1e-14)
