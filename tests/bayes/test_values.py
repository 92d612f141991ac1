"""Posteriors agree with published values, exact ones, and sums over a grid."""

from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less
from scipy import special, stats

import bivexp
from bivexp import CensoredPairs, IntervalCensoring, Outages, PFDavg, Repair, RepairLog, TypeI
from bivexp._bayes.likelihood import log_likelihood
from bivexp._data.sample import sample_of
from bivexp._distributions.frozen import law_behind
from bivexp._families.without_fit import model_for
from support import posteriors
from support.families import TYPICAL
from support.marks import every_family

ONE_PART = {"fix_beta": 0, "fix_load": 1}


def failures(count, time):
    """A log with so many failures in this much of one part's time."""
    table = {"part": ["A"] * count, "down": np.linspace(0, time / 2, count + 2)[1:-1]}
    return RepairLog(table, None, "part", ("A", "B"), "down", None, start=0, end=time / 2)


@pytest.mark.parametrize(
    ("shape", "rate", "printed"),
    [(1.53, 10.63, ["0.163", "0.038", "0.36"]), (0.5, 3.47, ["0.18", "0.021", "0.47"])],
)
def test_table_6_4_of_nureg_cr_6823(shape, rate, printed):
    prior = {"rate": stats.gamma(shape, scale=1 / rate)}
    posterior = bivexp.twins.posterior(failures(1, 4.89), prior, rng=0, **ONE_PART)
    estimate = posterior.estimate(bivexp.FailureRate(1, "x"))
    for value, text in zip([estimate.mean, *estimate.credible_interval(0.9)], printed, strict=True):
        assert f"{value:.{len(text) - 2}f}" == text


@pytest.mark.parametrize(("n", "end"), [*posteriors.TESTS[:3], (100_000, 1)])
@pytest.mark.parametrize("width", posteriors.WIDTHS)
def test_the_gamma_posteriors_of_proschan_sullo(width, n, end):
    problem = posteriors.conjugate(posteriors.WIDTHS[width], n, end)
    assert_array_less(posteriors.errors(*problem, n), [0.01, 0.03, 0.003])


def on_a_grid(family, data, prior, ranges, steps, **held):
    """The points of a grid over the `ranges`, even in logs, and their posterior probabilities."""
    edges = [np.geomspace(*ends, steps + 1) for ends in ranges]
    points = np.reshape(np.meshgrid(*(np.sqrt(e[1:] * e[:-1]) for e in edges)), (len(edges), -1))
    logs = family.loglik(data, **dict(zip(prior, points, strict=True)), **held)
    logs += sum(d.logpdf(v) + np.log(v) for d, v in zip(prior.values(), points, strict=True))
    return points, special.softmax(logs)


def assert_agrees(posterior, points, weights):
    draws = np.array([getattr(posterior.draws, name) for name in posterior.prior])
    assert_allclose(draws.mean(1), points @ weights, rtol=0.005)
    exact = np.cov(np.log(points), aweights=weights, ddof=0)
    spreads = np.sqrt(np.outer(*[exact.diagonal()] * 2))
    assert_allclose(np.cov(np.log(draws)) / spreads, exact / spreads, atol=0.03)


def test_twins_weibull():
    data = TypeI(1.2).apply(bivexp.twins_weibull(0.5, 0.2, 3, 2).rvs(12, rng=0))
    prior = {
        "rate": stats.lognorm(1, scale=0.3),
        "beta": stats.beta(2, 8),
        "c": stats.lognorm(0.4, scale=1.5),
    }
    ranges = [(0.03, 3), (1e-3, 0.95), (0.3, 7)]
    posterior = bivexp.twins_weibull.posterior(data, prior, fix_load=3, rng=0)
    assert_agrees(posterior, *on_a_grid(bivexp.twins_weibull, data, prior, ranges, 30, load=3))


def test_inspections_that_hide_the_order():
    data = IntervalCensoring([1, 2]).apply(bivexp.freund_symmetric(2, 0.5).rvs(20, rng=1))
    prior = dict.fromkeys(["theta", "theta_prime"], stats.lognorm(1.5))
    posterior = bivexp.freund_symmetric.posterior(data, prior, rng=1)
    grid = on_a_grid(bivexp.freund_symmetric, data, prior, [(0.3, 10), (1e-3, 10)], 80)
    assert_agrees(posterior, *grid)


def test_a_likelihood_with_two_maxima():
    # The lone rate, which is all that the data show of the ratio, is the same at its inverse.
    low, high = [[0, 0], [1, 1], [0, 1], [1, 0]], [[1, 1], [np.inf] * 2, [1, np.inf], [np.inf, 1]]

    class mirrored_gen(bivexp.rv_bivariate):
        parameters = {"ratio": "factor", "total": "rate"}

        def chain(self, ratio, total):
            alone = 20 * (ratio + 1 / ratio)
            return total / 2, total / 2, 0, alone, alone, 1

    family, prior = (
        mirrored_gen(),
        {"ratio": stats.lognorm(1.5, scale=2), "total": stats.lognorm(1)},
    )
    data = CensoredPairs(low, high, weights=[3000, 2000, 10, 10])
    points, weights = on_a_grid(family, data, prior, [(0.01, 100), (0.8, 1.05)], 150)
    below, between = weights @ (points[0] < 1), weights @ (np.abs(np.log(points[0])) < 0.5)
    assert between < 0.01 < 0.1 < below < 0.5
    for seed in range(3):
        posterior = family.posterior(data, prior, rng=seed)
        assert_allclose(np.mean(posterior.draws.ratio < 1), below, atol=0.01)


@every_family
def test_the_sampler_sees_the_familys_own_likelihood(family):
    rng, dist = np.random.default_rng(2), family(*TYPICAL[family])
    lives = dist.rvs(6, rng=rng)
    samples = [TypeI(1, 1.5).apply(lives), IntervalCensoring([0.3, 1]).apply(lives)]
    if law_behind(dist).markov:
        policies = Repair(0.3), Repair(0, test_interval=0.4)
        samples += [RepairLog.simulate(dist, policy, 2, 2, rng=rng) for policy in policies]
    model = model_for(family, {"fscale": 1.5})
    for data in samples:
        with mock.patch("bivexp._bayes.likelihood._AT_ONCE", 3):
            loglik = log_likelihood(model, sample_of(data).as_fitted(), lambda _: None)
        shapes = np.array(TYPICAL[family])[:, None] * rng.uniform(1, 1.5, (len(model.free), 7))
        assert_allclose(loglik(shapes), family.loglik(data, *shapes, scale=1.5), rtol=1e-6)


def test_a_free_weibull_shape_under_inspections():
    data = IntervalCensoring([0.5, 1, 2]).apply(bivexp.twins(0.8, 0.05, 1).rvs(20, rng=1))
    prior = {"rate": stats.lognorm(0.7, scale=0.8), "c": stats.lognorm(0.4)}
    posterior = bivexp.twins_weibull.posterior(data, prior, fix_beta=0.05, fix_load=1, rng=1)
    ranges = [(0.2, 3), (0.2, 3)]
    grid = on_a_grid(bivexp.twins_weibull, data, prior, ranges, 40, beta=0.05, load=1)
    assert_agrees(posterior, *grid)


def test_a_guarantee_time_and_a_scale():
    data = bivexp.freund_symmetric(2, 1, loc=5).rvs(8, rng=3)
    prior, held = {"loc": stats.uniform(0, 10)}, {"fix_theta": 1, "fix_theta_prime": 1}
    posterior = bivexp.freund_symmetric.posterior(data, prior, floc=None, fscale=2, rng=3, **held)
    # The likelihood is exp(8·loc) up to the first failure.
    assert_allclose(data.min() - posterior.draws.loc.mean(), 1 / 8, rtol=0.01)


@pytest.mark.parametrize(
    "dist",
    [
        stats.loguniform(1e-12, 1),
        stats.triang(0.3, 1, 2),
        stats.gamma(0.01),
        stats.rv_histogram(([1, 3], [1e-5, 1e-4, 1e-3]), density=False),
        stats.exp(stats.Normal(mu=-9, sigma=2)),
        stats.truncate(stats.Normal(mu=1, sigma=1), 0, np.inf),
        stats.Mixture([stats.Uniform(a=0, b=2), stats.Uniform(a=1, b=9)]),
    ],
    ids=range(7),
)
def test_no_data_give_the_prior(dist):
    draws = bivexp.twins.posterior(None, {"rate": dist}, size=5000, rng=4, **ONE_PART).draws.rate
    quantiles = np.quantile(draws, shares := [0.05, 0.3, 0.5, 0.9, 0.99])
    assert_allclose(dist.cdf(quantiles), shares, atol=0.002)


def test_a_forecast_of_a_poisson_count_is_negative_binomial():
    prior, fleet = (
        {"rate": stats.gamma(2, scale=1 / 3)},
        CensoredPairs.at_age([0, 7], weights=[4, 6]),
    )
    posterior = bivexp.twins.posterior(failures(3, 2), prior, rng=5, **ONE_PART)
    forecast = posterior.forecast(2, "x", fleet, repair=Repair(0))
    exact = stats.nbinom(5, 5 / 25)
    assert_allclose(forecast.value, exact.mean(), rtol=0.002)
    assert_allclose(forecast.probability, 1 - (5 / 7) ** 5, rtol=0.002)
    assert forecast.prediction_interval() == exact.interval(0.95)


def test_a_forecast_with_no_fit_is_beta_binomial():
    # exp(−2·rate) is uniform under the prior, and 9 pairs have outlasted the age 1.
    survivors = CensoredPairs.at_age(1, weights=9)
    posterior = bivexp.twins.posterior(survivors, {"rate": stats.expon(0, 0.5)}, rng=6, **ONE_PART)
    forecast = posterior.forecast(1, "series", CensoredPairs.at_age(np.linspace(0, 9, 2000)))
    exact = stats.betabinom(2000, 1, 10)
    assert_allclose(forecast.probability, 1 / 11, rtol=0.01)
    assert_allclose(forecast.prediction_interval(0.8), exact.interval(0.8), rtol=0.02)


def test_a_policy_from_a_log_is_drawn_too():
    prior = {"rate": stats.lognorm(1e-4, scale=1e-6)}
    posterior = bivexp.twins.posterior(None, prior, rng=7, **ONE_PART)
    pfd = posterior.estimate(PFDavg(np.inf, "x", Repair(2, restorations=(5, 0, 0))))
    assert_allclose(
        pfd.credible_interval(0.8), stats.invgamma(5, scale=1e-5).interval(0.8), rtol=0.02
    )


def test_each_draw_of_a_quantity_is_its_value_there():
    prior = posteriors.TWINS | {"c": stats.lognorm(0.2, scale=1.5)}
    posterior = bivexp.twins_weibull.posterior(None, prior, size=40, rng=8)
    dists, fleet = (
        bivexp.twins_weibull(*posterior.draws),
        CensoredPairs.at_age([1, 2], y=[np.inf, 1]),
    )
    for quantity in (
        bivexp.Reliability([[1], [2], [3]], "parallel", fleet),
        bivexp.MTTF("parallel"),
        bivexp.Life(0.1, "x"),
        bivexp.BetaFactor(),
        bivexp.Incidence(1, "both"),
    ):
        expected = np.moveaxis(quantity(dists), 0, -1)
        assert_allclose(posterior.estimate(quantity).draws, expected, rtol=1e-5)
    outages = Outages([1, 2], "parallel", Repair(0.1, test_interval=0.5))
    for quantity in (outages, bivexp.MTTF("parallel", repair=Repair(0.1))):
        # Ageing under repair has the three digits that the manual promises.
        assert_allclose(posterior.estimate(quantity).draws, quantity(dists).T, rtol=1e-3)
    assert_allclose(posterior.estimate(lambda dist: dist.mean()).draws, dists.mean().T)


def test_truths_from_the_prior_have_uniform_ranks():
    name = next(iter(posteriors.DESIGNS))
    ranks = [posteriors.calibrated(name, seed, 200)[:3] for seed in range(30)]
    assert stats.kstest(np.ravel(ranks), "uniform").pvalue > 0.01
