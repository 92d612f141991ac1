"""What a posterior refuses, warns of, prints and draws."""

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivexp
from bivexp import CensoredPairs, IntervalCensoring, TypeI
from support.posteriors import TWINS

DATA = TypeI(2).apply(bivexp.twins(0.3, 0.2, 2).rvs(20, rng=0))
POSTERIOR = bivexp.twins.posterior(DATA, TWINS, size=2000, rng=0)
ONE_PART = {"fix_beta": 0, "fix_load": 1, "size": 1000, "rng": 0}
TWENTY = bivexp.twins(1, 0, 1).rvs(10, rng=1)
SIGMA = np.log(3) / 1.645  # an error factor of 3


@pytest.mark.parametrize(
    ("prior", "options", "message"),
    [
        ({"rate": TWINS["rate"]}, {}, "no distribution for beta, load.*fix_beta=, fix_load="),
        (TWINS | {"laod": TWINS["load"]}, {}, "'laod'.*Did you mean 'load'"),
        (TWINS, {"fix_load": 1}, "load is fixed, so it takes no prior. Leave it out"),
        (TWINS | {"loc": stats.norm()}, {}, "loc is fixed.*floc=None"),
        (TWINS | {"load": stats.poisson(2, loc=1)}, {}, "continuous.*a discrete one.*fix_load="),
        (TWINS | {"rate": stats.lognorm}, {}, "the family lognorm itself"),
        (TWINS | {"beta": 0.1}, {}, "got 0.1. For a known value, use fix_beta="),
        (TWINS | {"beta": stats.lognorm(1, scale=0.05)}, {}, r"0 to inf.*stats.beta\(1, 19\)"),
        (TWINS | {"load": stats.lognorm(1)}, {}, "at least 1.*loc=1"),
        (TWINS | {"rate": stats.norm(1, 0.1)}, {}, "-inf to inf.*stats.truncate"),
        (TWINS | {"rate": stats.gamma([1, 2])}, {}, "must be one distribution"),
        (TWINS | {"rate": stats.gamma(-1)}, {}, "valid scalar parameters"),
        (list(TWINS.values()), {}, "must be a dict.*rate, beta, load"),
        (TWINS, {"size": 0}, "size"),
        (TWINS | {"loc": stats.uniform(5, 1)}, {"floc": None}, "impossible.*widen it"),
    ],
)
def test_a_bad_prior_is_refused_with_a_remedy(prior, options, message):
    with pytest.raises(ValueError, match=message):
        bivexp.twins.posterior(DATA, prior, **options)


def test_data_that_the_family_or_floats_rule_out():
    with pytest.raises(stats.FitError, match="ties are impossible"):
        bivexp.twins.posterior(DATA, {"rate": TWINS["rate"]}, **ONE_PART)
    many = CensoredPairs(TWENTY, TWENTY, weights=np.full(10, 1e5))
    with pytest.raises(ValueError, match="as good as impossible under the prior of rate"):
        bivexp.twins.posterior(many, {"rate": stats.lognorm(0.05, scale=100)}, **ONE_PART)


def test_a_shape_that_follows_another_shares_its_draws():
    prior = dict.fromkeys(["lambda1", "lambda3"], stats.gamma(1, scale=0.3))
    posterior = bivexp.marshall_olkin.posterior(DATA, prior, symmetric=True, size=99, rng=0)
    assert_array_equal(posterior.draws.lambda1, posterior.draws.lambda2)
    assert "lambda2 = lambda1" in " ".join(repr(posterior).split())
    with pytest.raises(ValueError, match="lambda2 follows lambda1"):
        bivexp.marshall_olkin.posterior(DATA, prior | {"lambda2": stats.expon()}, symmetric=True)


@pytest.mark.parametrize(
    ("dist", "message"),
    [
        (stats.lognorm(SIGMA, scale=0.01), "prior of rate conflicts.*upper"),
        (stats.lognorm(SIGMA, scale=100), "prior of rate conflicts.*lower"),
        (stats.uniform(0, 0.01), "conflicts with the data, which point beyond it, to rate"),
    ],
)
def test_a_prior_that_is_100_times_off_gets_a_warning(dist, message):
    with pytest.warns(UserWarning, match=message) as caught:
        posterior = bivexp.twins.posterior(TWENTY, {"rate": dist}, **ONE_PART)
    assert caught[0].filename == __file__
    assert "conflicts" in repr(posterior)
    assert "conflicts" in repr(posterior.mttf("x"))


def test_a_flat_prior_pulls_nothing_and_gets_no_warning():
    posterior = bivexp.twins.posterior(
        TWENTY, {"rate": stats.uniform(0, 1e6)}, fscale=2, **ONE_PART
    )
    assert_allclose(posterior.draws.rate.mean(), 2 * 21 / TWENTY.sum(), rtol=0.005)
    assert "scale = 2" in " ".join(repr(posterior).split())


def test_draws_that_are_worth_little_get_a_warning():
    # One inspection of very many pairs sets a thin, curved surface among five shapes.
    lives = IntervalCensoring([1]).apply(bivexp.twins(1, 0.2, 2).rvs(50, rng=0))
    data = CensoredPairs(lives.low, lives.high, weights=np.full(50, 1e9))
    prior = dict.fromkeys(bivexp.proschan_sullo.parameters, stats.lognorm(2))
    with pytest.warns(UserWarning, match="worth only about"):
        bivexp.proschan_sullo.posterior(data, prior, size=1000, rng=0)


def test_the_same_seed_gives_the_same_draws_in_any_order_of_the_prior():
    turned = dict(reversed(TWINS.items()))
    same, other = (bivexp.twins.posterior(DATA, turned, size=2000, rng=seed) for seed in (0, 1))
    assert_array_equal(same.draws, POSTERIOR.draws)
    assert not np.isin(other.draws.rate, POSTERIOR.draws.rate).any()


def test_the_table_sets_prior_and_posterior_side_by_side():
    table = POSTERIOR.to_dict()
    assert table["parameter"] == list(TWINS)
    assert_allclose(table["prior 95% high"], [dist.ppf(0.975) for dist in TWINS.values()])
    assert_allclose(table["median"], np.median(POSTERIOR.draws[:3], axis=1))


def test_an_estimate_summarises_its_draws():
    estimate = POSTERIOR.reliability([1, 2], "parallel")
    assert estimate.draws.shape == (2, 2000)
    low, high = estimate.credible_interval(0.9, alternative="greater")
    assert_allclose((estimate.draws < low[:, None]).mean(1), 0.1, atol=1e-3)
    assert_array_equal(high, 1)
    assert POSTERIOR.mttf("x").credible_interval(alternative="greater").high == np.inf
    assert estimate.to_dict()["t"] == [1, 2]
    assert_allclose(estimate.to_dict()["mean"], estimate.draws.mean(1))
    with pytest.raises(ValueError, match="between 0 and 1"):
        estimate.credible_interval(95)


def test_a_forecast_from_the_prior_alone_needs_a_fleet():
    with pytest.raises(ValueError, match="no fleet"):
        bivexp.twins.posterior(None, TWINS, size=10).forecast(1, "x")


def test_progress_is_shown_on_request(capsys):
    bivexp.twins.posterior(DATA, TWINS, size=10, progress=True)
    assert "point" in capsys.readouterr().err


def test_the_plot_peaks_at_the_modes():
    axes = POSTERIOR.plot()
    pyplot.close(axes[0].figure)
    assert [ax.get_xlabel() for ax in axes] == list(TWINS)
    x, y = axes[2].lines[0].get_data()
    assert_allclose(x[y.argmax()], 1 + np.exp(-0.64), atol=0.2)
    heights, edges, _ = axes[0].patches[0].get_data()
    assert_allclose(edges[heights.argmax()], np.median(POSTERIOR.draws.rate), rtol=0.2)
    with pytest.raises(ValueError, match="one Axes for each of rate, beta, load"):
        POSTERIOR.plot(axes[:2])
