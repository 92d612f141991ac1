"""The marginal, series and parallel lives are real scipy distributions."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import bivexp

SHARES = np.array([1e-12, 0.01, 0.3, 0.5, 0.95])


@pytest.fixture(scope="module")
def model(dist):
    return dist.family(*dist.params[:-2], loc=0.5, scale=2)


def test_they_are_frozen_continuous_distributions(model, lives):
    for life in lives(model).values():
        assert isinstance(life, type(stats.expon()))
        assert isinstance(life.dist, stats.rv_continuous)


def test_kstest_accepts_samples_of_pairs_and_of_the_view_itself(model, lives):
    x, y = model.rvs(4000, rng=0).T
    samples = {"x": x, "y": y, "series": np.minimum(x, y), "parallel": np.maximum(x, y)}
    for system, life in lives(model).items():
        assert stats.kstest(samples[system], life.cdf).pvalue > 1e-6
        assert stats.kstest(life.rvs(size=4000, random_state=1), life.cdf).pvalue > 1e-6
    assert stats.kstest(samples["series"], model.parallel().cdf).pvalue < 1e-6


def test_probplot_of_a_sample_is_the_diagonal(model):
    _, (slope, intercept, r) = stats.probplot(model.rvs(5000, rng=0).max(1), dist=model.parallel())
    assert_allclose([slope, intercept], [1, 0], atol=0.15)
    assert r > 0.99


def test_pickle(model, lives):
    for life in lives(model).values():
        restored = pickle.loads(pickle.dumps(life))
        assert_array_equal(restored.sf([1, 2]), life.sf([1, 2]))
        assert repr(restored) == repr(life)


def test_repr_is_the_call():
    model = bivexp.marshall_olkin(1, 2, 3)
    assert repr(model.marginal(1)) == f"{model!r}.marginal(1)"
    assert repr(model.series()) == f"{model!r}.series()"


def test_moments_agree_with_quadrature(model, lives):
    orders = np.arange(4)
    for life in lives(model).values():
        areas = integrate.tanhsinh(
            lambda t, n, life=life: life.pdf(t + 0.5) * (t + 0.5) ** (n + 1), 0, 400, args=(orders,)
        )
        assert_allclose([life.moment(n + 1) for n in orders], areas.integral, rtol=1e-9)


def test_the_views_share_the_joint_moments(model, lives):
    x, y, series, parallel = (np.array(life.stats("mv")) for life in lives(model).values())
    assert_allclose([x, y], np.c_[model.mean(), model.var()], rtol=1e-12)
    assert_allclose(series[0] + parallel[0], x[0] + y[0], rtol=1e-13)


@pytest.mark.parametrize("c", [0.5, 1, 3])
@pytest.mark.parametrize(("system", "rate"), [("x", 1.5), ("y", 2.5), ("series", 3.5)])
def test_marshall_olkin_lives_are_scipy_weibulls(lives, system, rate, c):
    life = lives(bivexp.marshall_olkin_weibull(1, 2, 0.5, c, scale=7))[system]
    weibull = stats.weibull_min(c, scale=7 * rate ** (-1 / c))
    times = weibull.ppf(SHARES)
    for name, *arguments in [
        *((name, times) for name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf")),
        ("ppf", SHARES),
        ("isf", SHARES),
        ("interval", 0.9),
        ("stats", "mvsk"),
        ("moment", 5),
        ("median",),
        ("entropy",),
    ]:
        got, expected = (getattr(owner, name)(*arguments) for owner in (life, weibull))
        assert_allclose(got, expected, rtol=1e-11, err_msg=name)


def test_array_parameters_broadcast_as_in_scipy():
    shocks = np.array([0.0, 0.5, 2.0])
    life, expon = bivexp.marshall_olkin(1, 2, shocks).marginal(0), stats.expon(0, 1 / (1 + shocks))
    for name in ("pdf", "cdf", "sf", "ppf", "isf"):
        got, expected = (getattr(owner, name)(SHARES[:, None]) for owner in (life, expon))
        assert_allclose(got, expected, rtol=1e-12, err_msg=name, strict=True)
    assert_allclose(life.entropy(), expon.entropy(), rtol=0, atol=1e-12, strict=True)
    assert life.rvs(random_state=0).shape == (3,)
    assert life.rvs(size=(4, 3), random_state=0).shape == (4, 3)
