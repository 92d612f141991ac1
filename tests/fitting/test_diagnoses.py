"""What a failed fit says is true of the data, and what it advises works."""

import re

import numpy as np
import pytest
from scipy import optimize, stats

import bivexp
from bivexp import CensoredPairs
from support import real, stress
from support.families import BUILT_IN


def message_of(family, data, **options):
    with pytest.raises(stats.FitError) as error:
        family.fit(data, **options)
    return str(error.value)


def first_failures(times, x_failed, y_failed):
    return CensoredPairs.right_censored(np.c_[times, times], ~np.c_[x_failed, y_failed])


@pytest.mark.parametrize("family", [bivexp.freund_weibull, bivexp.proschan_sullo_weibull])
def test_rates_that_the_likelihood_does_not_hold_are_not_said_to_run_off(family):
    table = real.table("real/shock_absorber.csv")
    data = first_failures(table["km"], table["mode"] == "Mode1", table["mode"] == "Mode2")
    assert "do not identify alpha_prime and beta_prime" in message_of(family, data)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("family", [bivexp.freund, bivexp.freund_weibull])
def test_first_failures_say_nothing_of_a_lone_part(family, seed):
    x, y = 10.0**seed * bivexp.freund_weibull(1, 2, 3, 3, 0.5 + seed).rvs(30, rng=seed).T
    message = message_of(family, first_failures(np.minimum(x, y), x < y, y < x))
    assert "do not identify alpha_prime and beta_prime" in message


def best_with(family, data, name, value, truth):
    """A general optimiser's best log-likelihood with one shape held."""
    names = [other for other in family.parameters if other != name]

    def cost(x):
        dist = family(**dict(zip(names, np.exp(x), strict=True)), **{name: value})
        return -max(dist.loglik(data), -1e12)

    start = np.log([getattr(truth.params, other) for other in names])
    bounds = np.c_[start - 25, start + 25]
    return -optimize.minimize(cost, start, method="L-BFGS-B", bounds=bounds).fun


def failed_problems(count):
    for seed in range(count):
        dist, data = stress.problem(seed)
        try:
            dist.family.fit(data)
        except stats.FitError as error:
            if "Fix a parameter" in str(error):
                yield pytest.param(dist, data, str(error), id=str(seed))


@pytest.mark.parametrize(("dist", "data", "message"), list(failed_problems(140)))
@pytest.mark.sweep
def test_random_failures_are_diagnosed_truly_and_their_remedy_works(dist, data, message):
    family = dist.family
    for names, limit in re.findall(r"(?:as|and) ([\w, ]+?) go(?:es)? to (0|infinity)", message):
        for name in re.split(r", | and ", names):
            usual = getattr(dist.params, name)
            along = usual * (4.0 if name == "c" else 1e4) ** (1 if limit == "infinity" else -1)
            assert best_with(family, data, name, along, dist) > best_with(
                family, data, name, usual, dist
            )
    # Each round of advice fixes one more shape, until a fit exists or nothing is left to fit.
    fixed = {}
    while len(fixed) < len(family.parameters) - 1:
        name = re.search(r"fix_(\w+)=", message)[1]
        assert f"fix_{name}" not in fixed
        fixed[f"fix_{name}"] = getattr(dist.params, name)
        try:
            family.fit(data, **fixed)
            break
        except stats.FitError as error:
            message = str(error)


def test_the_remedies_for_a_guarantee_time_work():
    times = bivexp.freund_weibull(1, 1, 2, 2, 0.6).rvs(40, rng=0)
    assert "floc=, for instance at 0" in message_of(bivexp.freund_weibull, times, floc=None)
    assert bivexp.freund_weibull.fit(times, floc=0).params.c < 1
    for call in (bivexp.freund.fit, lambda data, **o: bivexp.freund.regress(data, None, **o)):
        with pytest.raises(ValueError, match="Lower floc"):
            call(times, floc=1)
        assert np.isfinite(call(times, floc=times.min() / 2).loglik)
    assert bivexp.freund.fit(times, floc=None).params.loc == times.min()


@pytest.mark.parametrize("family", BUILT_IN, ids=lambda family: family.name)
def test_the_remedy_for_coarse_ties_works(family):
    times = np.ceil(10 * bivexp.block_basu(1, 1, 0.5).rvs(200, rng=0)) / 10
    assert np.isfinite(family.fit(CensoredPairs.rounded(times, 0.1, rounding="up")).loglik)
