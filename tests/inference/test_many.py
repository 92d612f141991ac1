"""`fit_many` gives what `fit` gives for each sample."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivexp
from support.marks import chains_and, spread

N = 16
PATTERNS = {
    "complete": bivexp.Complete(),
    "type I": bivexp.TypeI(1.1, 0.6),
    "per-pair limits": bivexp.TypeI(np.linspace(0.4, 2, N)),
    "type II": bivexp.TypeII(9),
    "untimed": bivexp.SystemTest(1.0, failures=11, partial="untimed"),
    "imputed": bivexp.SystemTest(0.9, partial="untimed", impute=0.5),
    "unseen": bivexp.SystemTest(1.0, partial="unseen"),
    "inspections": bivexp.IntervalCensoring([0.3, 0.6, 1.0, 1.5]),
}


def assert_same(many, family, samples, **options):
    """Each of `many` is the fit to that sample, or NaN where that raises."""
    assert len(many) == len(samples)
    for b, sample in enumerate(samples):
        try:
            fit = family.fit(sample, **options)
            expected = [*fit, *fit.standard_error, fit.loglik]
        except stats.FitError:
            fit, expected = None, np.nan
        found = np.array([*many.params, *many.standard_error, many.loglik])[:, b]
        assert many.success[b] == (fit is not None)
        assert_allclose(found, expected, rtol=1e-6, atol=1e-9)


@spread("name", PATTERNS, each=2)
@pytest.mark.sweep
def test_every_family_and_pattern(dist, name):
    samples, pattern = dist.rvs((2, N), rng=0), PATTERNS[name]
    many = dist.family.fit_many(samples, censoring=pattern)
    assert_same(many, dist.family, samples, censoring=pattern)


@chains_and(bivexp.marshall_olkin_shapes)
@pytest.mark.sweep
def test_flags(dist):
    lifetimes = dist.rvs((3, N), rng=1)
    limits = np.random.default_rng(2).exponential(2, lifetimes.shape)
    times, censored = np.minimum(lifetimes, limits), limits < lifetimes
    censored[1] = True
    many = dist.family.fit_many(times, censored=censored)
    assert not many.success[1]
    assert_same(many, dist.family, [*map(bivexp.CensoredPairs.right_censored, times, censored)])


@pytest.mark.parametrize(
    ("family", "options"),
    [
        (bivexp.freund, {"censoring": bivexp.TypeI(1.3)}),
        (bivexp.marshall_olkin, {"floc": None}),
        (bivexp.marshall_olkin, {"censoring": bivexp.TypeI(2), "information": "expected"}),
        (bivexp.freund_weibull, {"fix_c": 2, "floc": 1, "fscale": 3}),
        (bivexp.freund_weibull, {"floc": None}),
        (bivexp.freund_symmetric, {"method": "umvue", "floc": None, "load_factor": 2}),
    ],
)
def test_options(family, options):
    samples = bivexp.freund_weibull(1, 1.2, 1.9, 2.6, 1.8, loc=1).rvs((4, N), rng=3)
    assert_same(family.fit_many(samples, **options), family, samples, **options)


def test_samples_keep_their_order_across_chunks():
    samples = bivexp.freund_symmetric(2, 1).rvs((10_000, 3), rng=4)
    samples[5000, 0] = 1.0
    many = bivexp.freund_symmetric.fit_many(samples)
    expected = 2 * samples.min(2).mean(1)
    expected[5000] = np.nan
    assert_allclose(many.params.theta, expected)
    assert_array_equal(many.success, ~np.isnan(expected))
    assert "10000 samples, of which 1 failed" in repr(many)
    assert pickle.loads(pickle.dumps(many)) == many


def test_a_single_sample_is_refused():
    with pytest.raises(ValueError, match=r"\(B, n, 2\)"):
        bivexp.freund.fit_many(np.ones((5, 2)))
