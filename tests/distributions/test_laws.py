"""The joint functions of every family agree with each other and with the univariate views."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bivexp
from support.families import HAZARDS, TYPICAL
from support.hazard_oracle import History
from support.marks import both_laws, chains_and, on
from support.oracle import Chain

#: Times as multiples of the median first failure; equal ones are common.
multiples = st.integers(1, 64).map(lambda n: n / 16)
pairs = st.tuples(multiples, multiples).map(np.array)

NODES, WEIGHTS = np.polynomial.legendre.leggauss(48)
#: A restarted hazard has a power on the diagonal, which that rule cannot integrate.
smooth_laws = on(family for family in TYPICAL if family is not bivexp.freund_restart)


def median(model):
    if model.family in HAZARDS:
        return model.series().median()
    chain = Chain.of(model)
    return (np.log(2) / float(chain.s)) ** (1 / float(chain.c))


def has_ties(model):
    return bool(History.of(model).together) if model.family in HAZARDS else Chain.of(model).g > 0


def rule(low, high):
    """Gauss–Legendre nodes and weights between the limits, on a new last axis."""
    low, width = np.expand_dims(low, -1), np.expand_dims(np.maximum(high - low, 0), -1)
    return low + width * (NODES + 1) / 2, width * WEIGHTS / 2


def points(x, y):
    return np.stack(np.broadcast_arrays(x, y), axis=-1)


@settings(max_examples=12)
@given(data=st.data(), pair=pairs)
@both_laws
@pytest.mark.sweep
def test_sf_and_cdf_agree_with_the_views(members, lives, data, pair):
    model = data.draw(members)
    x, y = pair * median(model)
    life = lives(model)
    sf_x, sf_y = life["x"].sf(x), life["y"].sf(y)
    assert_allclose(model.cdf([x, y]) + sf_x + sf_y, 1 + model.sf([x, y]), rtol=1e-13)
    assert_allclose(
        model.sf([[x, 0], [0, y], [x, x]]), [sf_x, sf_y, life["series"].sf(x)], rtol=1e-12
    )
    assert_allclose(
        model.cdf([[x, np.inf], [np.inf, y], [x, x]]),
        [life["x"].cdf(x), life["y"].cdf(y), life["parallel"].cdf(x)],
        rtol=1e-12,
    )


@given(data=st.data(), corner=pairs, sides=pairs)
@smooth_laws
@pytest.mark.sweep
def test_density_integrates_to_the_probability_of_a_rectangle(members, data, corner, sides):
    model = data.draw(members)
    low = (0.25 + corner / 8) * median(model)
    high = low + sides / 4 * median(model)
    total = 0.0
    for first, second in ((0, 1), (1, 0)):
        # The inner integral starts at the diagonal, so the outer one has a kink.
        edges = np.clip([low[first], low[second], high[second]], low[first], high[first])
        early, early_weights = rule(edges[:-1], edges[1:])
        late, late_weights = rule(np.maximum(early, low[second]), high[second])
        density = model.pdf(points(early[..., None], late)[..., [first, second]])
        total += np.sum(early_weights[..., None] * late_weights * density)
    if has_ties(model):
        ties, weights = rule(low.max(), high.min())
        total += weights @ model.pdf(points(ties, ties))
    assert_allclose(model.cdf(high, lower_limit=low), total, rtol=1e-9)
    corners = model.sf([low, high, [low[0], high[1]], [high[0], low[1]]])
    assert_allclose(corners @ [1, 1, -1, -1], total, rtol=1e-9, atol=1e-14)


@given(data=st.data(), pair=pairs, known=st.sampled_from([0, 1]))
@smooth_laws
@pytest.mark.sweep
def test_conditional_sf_integrates_to_the_joint_sf(members, data, pair, known):
    model = data.draw(members)
    other, start = (0.25 + pair / 4) * median(model)
    end, order = start + median(model) / 2, [1 - known, known]
    edges = np.clip([start, other, end], start, end)  # it jumps where the times are equal
    nodes, weights = rule(edges[:-1], edges[1:])
    conditional = model.conditional_sf(points(other, nodes)[..., order], given=known)
    total = np.sum(weights * conditional * model.marginal(known).pdf(nodes))
    before, after = model.sf(points(other, [start, end])[..., order])
    assert_allclose(total, before - after, rtol=1e-9, atol=1e-14 * before)


@given(data=st.data())
def test_order_probabilities_are_the_shares_of_the_first_failure(members, data):
    model = data.draw(members)
    chain = Chain.of(model)
    shares = [float(rate / chain.s) for rate in (chain.a, chain.g, chain.b)]
    assert_allclose(model.order_probabilities(), shares, rtol=1e-14)


@settings(max_examples=12)
@given(data=st.data(), pair=pairs)
@chains_and(bivexp.freund_accelerated)
def test_swapping_the_parts_swaps_the_parameters(members, data, pair):
    model = data.draw(members)
    partner = {"alpha": "beta", "alpha_prime": "beta_prime", "lambda1": "lambda2"}
    partner |= {"c1": "c2", "c1_prime": "c2_prime", "k1": "k2"}
    partner |= {second: first for first, second in partner.items()}
    mirror = model.family(**{partner.get(k, k): v for k, v in model.params._asdict().items()})
    x = pair * median(model)
    for name in ("logpdf", "logsf", "logcdf"):
        assert_allclose(getattr(mirror, name)(x[::-1]), getattr(model, name)(x), 1e-12, 1e-13)
    assert_allclose(mirror.conditional_sf(x[::-1], 0), model.conditional_sf(x, 1), rtol=1e-12)
    assert_allclose(mirror.mean()[::-1], model.mean(), rtol=1e-12)
    assert_allclose(mirror.moment((1, 2)), model.moment((2, 1)), rtol=1e-12)


@settings(max_examples=12)
@given(data=st.data(), pair=pairs, shift=st.floats(-5, 5), power=st.integers(-12, 12))
@chains_and(bivexp.freund_restart)
def test_loc_and_scale_move_both_parts(members, data, pair, shift, power):
    model, scale = data.draw(members), 10.0**power
    x, loc = pair * median(model), shift * scale * median(model)
    moved = model.family(*model.params[:-2], loc=loc, scale=scale)
    dimensions = 1 if x[0] == x[1] and has_ties(model) else 2
    for got, expected in [
        (moved.sf(loc + scale * x), model.sf(x)),
        (moved.cdf(loc + scale * x), model.cdf(x)),
        (moved.pdf(loc + scale * x) * scale**dimensions, model.pdf(x)),
        (moved.conditional_sf(loc + scale * x, 0), model.conditional_sf(x, 0)),
        ((moved.mean() - loc) / scale, model.mean()),
        (moved.std() / scale, model.std()),
        (moved.corr(), model.corr()),
        (moved.rvs(rng=0), loc + scale * model.rvs(rng=0)),
    ]:
        assert_allclose(got, expected, rtol=1e-10, atol=1e-300)


@both_laws
def test_reversed_limits_change_the_sign_as_in_scipy(dist):
    box = dist.cdf([0.9, 0.8], lower_limit=[0.2, 0.4])
    assert box > 0
    assert dist.cdf([0.2, 0.8], lower_limit=[0.9, 0.4]) == -box
    assert dist.cdf([0.2, 0.4], lower_limit=[0.9, 0.8]) == box
    assert dist.logcdf([0.9, 0.8], lower_limit=[0.2, 0.4]) == pytest.approx(np.log(box), 1e-14)


@both_laws
def test_a_rectangle_with_no_width_is_empty(dist):
    assert dist.cdf([0.5, 0.8], lower_limit=[0.5, 0.4]) == 0
    assert dist.cdf([0.5, 0.5], lower_limit=[0.5, 0.5]) == 0


def test_density_on_the_diagonal():
    # With shocks, g·exp(−st). Without, the mean of a·b′ = 4 and b·a′ = 6, times exp(−st).
    assert_allclose(bivexp.proschan_sullo(1, 2, 0.5, 3, 4).pdf([2, 2]), 0.5 * np.exp(-7))
    assert_allclose(bivexp.proschan_sullo(1, 2, 0, 3, 4).pdf([2, 2]), 5 * np.exp(-6))
