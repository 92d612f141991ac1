"""The marginal, series and parallel lives are real scipy distributions."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import bivexp
from support.marks import both_laws, chains_and

SHARES = np.array([1e-12, 0.01, 0.3, 0.5, 0.95])


@pytest.fixture(scope="module")
def model(dist):
    return dist.family(*dist.params[:-2], loc=0.5, scale=2)


@both_laws
def test_they_are_frozen_continuous_distributions(model, lives):
    for life in lives(model).values():
        assert isinstance(life, type(stats.expon()))
        assert isinstance(life.dist, stats.rv_continuous)


@chains_and(bivexp.freund_restart)
def test_kstest_accepts_samples_of_pairs_and_of_the_view_itself(model, lives):
    x, y = model.rvs(4000, rng=0).T
    samples = {"x": x, "y": y, "series": np.minimum(x, y), "parallel": np.maximum(x, y)}
    for system, life in lives(model).items():
        assert stats.kstest(samples[system], life.cdf).pvalue > 1e-6
        assert stats.kstest(life.rvs(size=4000, random_state=1), life.cdf).pvalue > 1e-6
    assert stats.kstest(samples["series"], model.parallel().cdf).pvalue < 1e-6


@chains_and(bivexp.marshall_olkin_shapes)
def test_probplot_of_a_sample_is_the_diagonal(model):
    _, (slope, intercept, r) = stats.probplot(model.rvs(5000, rng=0).max(1), dist=model.parallel())
    assert_allclose([slope, intercept], [1, 0], atol=0.15)
    assert r > 0.99


@both_laws
def test_pickle(model, lives):
    for life in lives(model).values():
        restored = pickle.loads(pickle.dumps(life))
        assert_array_equal(restored.sf([1, 2]), life.sf([1, 2]))
        assert repr(restored) == repr(life)


def test_repr_is_the_call():
    model = bivexp.marshall_olkin(1, 2, 3)
    assert repr(model.marginal(1)) == f"{model!r}.marginal(1)"
    assert repr(model.series()) == f"{model!r}.series()"


@both_laws
@pytest.mark.sweep
def test_moments_agree_with_quadrature(model, lives):
    orders = np.arange(4)
    for life in lives(model).values():
        areas = integrate.tanhsinh(
            lambda t, n, life=life: life.pdf(t + 0.5) * (t + 0.5) ** (n + 1), 0, 400, args=(orders,)
        )
        assert_allclose([life.moment(n + 1) for n in orders], areas.integral, rtol=1e-9)


@both_laws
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


@pytest.mark.parametrize(("rate", "c"), [(1e-7, 0.3), (1e7, 1), (1e7, 4)])
def test_no_method_depends_on_the_unit_of_time(lives, rate, c):
    rates, unit = np.array([0.7, 1.0, 0.4, 1.8, 2.5]), rate ** (-1 / c)
    plain = lives(bivexp.proschan_sullo_weibull(*rates, c, loc=0.5))
    scaled = lives(bivexp.proschan_sullo_weibull(*rates * rate, c, loc=0.5 * unit))

    def readings(life, unit):
        t, window = np.array([0.7, 2.0]) * unit, {"lb": 0.8 * unit, "ub": 1.5 * unit}
        times = [life.mean(), life.std(), life.median(), life.ppf(0.2), life.isf(1e-9)]
        times += [*life.interval(0.9), life.support()[0], *life.rvs(2, random_state=0)]
        times += [life.expect(), life.expect(**window, conditional=True)]
        return [
            *np.divide(times, unit),
            *(life.var() / unit**2, life.moment(3) / unit**3, life.moment(5) / unit**5),
            *(*life.stats("sk"), life.entropy() - np.log(unit), life.expect(np.log) - np.log(unit)),
            *(*life.sf(t), *life.cdf(t), *life.logsf(t), *life.logcdf(t), *life.pdf(t) * unit),
        ]

    for system, life in plain.items():
        assert_allclose(readings(scaled[system], unit), readings(life, 1.0), rtol=1e-8)


@pytest.mark.parametrize("rate", [1e-200, 1e-7, 1, 1e7, 1e200])
def test_an_exponential_life_by_hand(rate):
    life, mean = bivexp.marshall_olkin(rate, rate, rate).series(), 1 / (3 * rate)
    for found, expected in [
        (life.expect() / mean, 1),
        (life.std() / mean, 1),
        (life.stats("sk"), (2, 6)),
        (life.expect(lambda t: (t / mean) ** -0.5), np.sqrt(np.pi)),
        (life.expect(lambda t: np.exp(0.9 * t / mean)), 10),
        (life.expect(lambda t: t > 2 * mean, points=[2 * mean]), np.exp(-2)),
        (life.expect(lambda t: 1 + 1j * t / mean, complex_func=True), 1 + 1j),
        (life.expect(lb=-mean, ub=mean) / mean, 1 - 2 / np.e),
        (life.expect(lb=mean, ub=0) / mean, 2 / np.e - 1),
        (life.expect(lb=mean, ub=mean), 0),
        (life.expect(lb=2000 * mean, conditional=True) / mean, 2001),
        (life.expect(ub=1e-20 * mean, conditional=True) / mean, 0.5e-20),
        (1 + life.expect(lambda t: t / mean - 1), 1),
    ]:
        assert_allclose(found, expected, rtol=1e-9)


def test_expect_sees_both_of_two_distant_time_scales():
    life = bivexp.freund(1e4, 1e4, 1e-4, 1e-4).marginal(0)
    assert_allclose([life.expect(lambda t: 1), life.expect()], [1, 0.5e-4 + 0.5e4], rtol=1e-9)


@pytest.mark.parametrize("function", [lambda t: 1 / t, np.exp])
def test_an_infinite_expectation_warns(function):
    with pytest.warns(integrate.IntegrationWarning, match="probably infinite"):
        bivexp.marshall_olkin(0.5, 0.5, 0).series().expect(function)


def test_expect_refuses_array_parameters():
    with pytest.raises(ValueError, match="scalar parameters"):
        bivexp.marshall_olkin([1, 2], 1, 1).series().expect()
