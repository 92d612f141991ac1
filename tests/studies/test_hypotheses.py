"""Likelihood-ratio tests: their statistics, their laws under the null, and refusals."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bivexp
from bivexp import (
    block_basu,
    freund,
    freund_symmetric,
    freund_weibull,
    independence_test,
    likelihood_ratio_test,
    marshall_olkin,
    marshall_olkin_weibull,
    proschan_sullo,
    proschan_sullo_weibull,
    symmetry_test,
)
from support.families import BUILT_IN, equal_shocks

N = 120
PAIRS = block_basu(0.7, 0.9, 0.5).rvs(N, rng=0)
TIED = marshall_olkin(0.7, 0.9, 0.5).rvs(N, rng=1)
INSPECTED = bivexp.IntervalCensoring([0.2, 0.5, 1, 2]).apply(TIED)
A, B = np.random.default_rng(2).normal(size=(2, N))


def assert_chi_square(result, gain, *dfs):
    """The result is that of a gain in log-likelihood, under an even mixture of χ² laws."""
    pvalue = np.mean([stats.chi2(df).sf(2 * gain) if df else 0 for df in dfs])
    assert gain > 1e-4
    assert_allclose(result, [2 * gain, pvalue], rtol=1e-6)
    assert result.df == dfs[0]


def poisson(*cells):
    """The highest log-likelihood of rates, each with its (count, exposure)."""
    return sum(count * (np.log(count / exposure) - 1) for count, exposure in cells)


def test_freund_by_hand():
    gaps, first = PAIRS[:, 0] - PAIRS[:, 1], PAIRS.min(1).sum()
    x, y = (gaps < 0).sum(), (gaps > 0).sum()
    full = poisson((x, first), (y, first), (y, gaps.clip(0).sum()), (x, (-gaps).clip(0).sum()))
    independent = poisson(*((N, total) for total in PAIRS.sum(0)))
    symmetric = poisson((N, 2 * first), (N, np.abs(gaps).sum()))
    fit = freund.fit(PAIRS)
    assert_chi_square(independence_test(fit), full - independent, 2)
    assert_chi_square(symmetry_test(fit), full - symmetric, 2)
    assert_chi_square(likelihood_ratio_test(freund_symmetric.fit(PAIRS), fit), full - symmetric, 2)
    # The shock rate is 0 under both fits, and adds no degree of freedom.
    assert_chi_square(independence_test(proschan_sullo.fit(PAIRS)), full - independent, 2)


def test_independence_in_a_weibull_family_is_two_weibull_laws_of_one_shape():
    def profile(c):
        return poisson(*((N, total) for total in (PAIRS**c).sum(0))) + (
            2 * N * np.log(c) + (c - 1) * np.log(PAIRS).sum()
        )

    fit, best = freund_weibull.fit(PAIRS), max(map(profile, np.linspace(0.8, 1.3, 5001)))
    assert_chi_square(independence_test(fit), fit.loglik - best, 2)


NESTED = {
    "shape": (TIED, marshall_olkin, {}, marshall_olkin_weibull, {}, [1]),
    "fixed shape": (PAIRS, freund_weibull, {"fix_c": 1.2}, freund_weibull, {}, [1]),
    "fixed rate": (PAIRS, freund, {"fix_alpha": 0.5}, freund, {}, [1]),
    "other scale": (PAIRS, freund, {"fscale": 50}, freund_weibull, {"fscale": 0.1}, [1]),
    "load factor": (PAIRS, freund_symmetric, {"load_factor": 2}, freund, {}, [3]),
    "block_basu": (PAIRS, block_basu, {}, freund, {}, [1]),
    "load sharing": (TIED, marshall_olkin, {}, proschan_sullo, {}, [2]),
    "user's family": (TIED, equal_shocks, {}, proschan_sullo_weibull, {}, [4]),
    "timed shock": (PAIRS, freund, {}, proschan_sullo_weibull, {}, [1]),
    "hidden shock": (INSPECTED, marshall_olkin, {"fix_lambda3": 0}, marshall_olkin, {}, [0, 1]),
    "shock and shape": (PAIRS, block_basu, {"f2": 0}, bivexp.block_basu_weibull, {}, [1, 2]),
    "guarantee time": (PAIRS, freund, {}, freund, {"floc": None}, [2]),
}


@pytest.mark.parametrize(
    ("data", "small", "held", "large", "options", "dfs"), NESTED.values(), ids=NESTED
)
@pytest.mark.sweep
def test_nested_fits(data, small, held, large, options, dfs):
    null, alternative = small.fit(data, **held), large.fit(data, **options)
    gain = alternative.loglik - null.loglik
    assert_chi_square(likelihood_ratio_test(null, alternative), gain, *dfs)


@pytest.mark.parametrize(("family", "data"), [(block_basu, PAIRS), (marshall_olkin, INSPECTED)])
def test_independence_on_a_boundary_mixes_chi_squares(family, data):
    fit = family.fit(data)
    gain = fit.loglik - family.fit(data, fix_lambda3=0).loglik
    assert_chi_square(independence_test(fit), gain, 0, 1)


@pytest.mark.parametrize("family", [marshall_olkin, marshall_olkin_weibull, proschan_sullo])
def test_a_tie_rules_out_independence(family):
    assert independence_test(family.fit(TIED)) == (np.inf, 0)


def test_no_tie_is_no_evidence_of_a_shock():
    assert independence_test(marshall_olkin.fit(PAIRS)).pvalue == 1
    assert likelihood_ratio_test(freund.fit(PAIRS), proschan_sullo.fit(PAIRS)).pvalue == 1


@pytest.mark.parametrize(
    "family", [f for f in BUILT_IN if f is not freund_symmetric], ids=lambda family: family.name
)
def test_symmetry(family):
    # Mirrored data have a symmetric fit, at twice the null's log-likelihood.
    data = bivexp.TypeI(1.5).apply(family(*BUILT_IN[family]).rvs(N, rng=3))
    fit = family.fit(data)
    mirrored = family.fit(np.vstack([data.low, data.low[:, ::-1]]), censoring=data.censoring)
    df = 2 if "alpha_prime" in family.parameters else 1
    assert_chi_square(symmetry_test(fit), fit.loglik - mirrored.loglik / 2, df)
    assert symmetry_test(mirrored) == (0, 1)


@pytest.mark.parametrize(
    ("small", "held", "large", "options", "message"),
    [
        (freund, {}, freund_symmetric, {}, "smaller model first"),
        (freund, {}, freund, {}, "not nested"),
        (marshall_olkin, {}, freund, {}, "not nested.*AIC"),
        (freund_symmetric, {}, block_basu, {}, "not nested"),
        (freund_symmetric, {}, marshall_olkin_weibull, {}, "not nested"),
        (freund_symmetric, {}, freund_weibull, {"fix_c": 2}, "not nested"),
        (freund, {"f0": 1, "f1": 1}, freund, {"f0": 1.001}, "not nested"),
        (freund_symmetric, {"floc": -1}, freund, {}, "not nested"),
        (freund_symmetric, {"floc": None}, freund, {}, "not nested"),
        (freund_symmetric, {"method": "umvue"}, freund, {}, "method='mle'"),
        (freund_symmetric, {"censoring": bivexp.TypeI(2)}, freund, {}, "same data"),
    ],
)
def test_refusals(small, held, large, options, message):
    with pytest.raises(ValueError, match=message):
        likelihood_ratio_test(small.fit(PAIRS, **held), large.fit(PAIRS, **options))


def test_order_of_the_rows_and_unit_of_time_do_not_matter():
    results = [
        likelihood_ratio_test(block_basu.fit(unit * PAIRS[::order]), freund.fit(unit * PAIRS))
        for unit, order in [(1, 1), (1, -1), (1e9, 1)]
    ]
    assert_allclose(results[1:], [results[0]] * 2, rtol=1e-6)


def test_built_in_tests_refuse_what_they_cannot_test():
    with pytest.raises(ValueError, match="built-in families only"):
        independence_test(equal_shocks.fit(TIED))
    with pytest.raises(ValueError, match="assumes symmetry"):
        symmetry_test(freund_symmetric.fit(PAIRS))
    with pytest.raises(ValueError, match="assumes independence"):
        independence_test(freund_symmetric.fit(PAIRS, load_factor=1))
    with pytest.raises(ValueError, match="likelihood_ratio_test"):
        symmetry_test(freund.regress(PAIRS, A))


def fitted(family, covariates):
    return family.fit(PAIRS) if covariates is None else family.regress(PAIRS, covariates)


@pytest.mark.parametrize(
    ("small", "few", "large", "many", "df"),
    [
        (freund, None, freund, A, 1),
        (freund_symmetric, None, freund, {"alpha": A, "beta": B}, 4),
        (freund, A + B + 2024, freund, {"a": A, "b": B}, 1),
        (freund, A, freund, dict.fromkeys(freund.parameters, A), 3),
        (freund, A, freund_weibull, A, 1),
        (block_basu, A, freund, A, 1),
        (freund, {"alpha": A}, freund_weibull, {"alpha": A, "beta": B}, 2),
        (freund, {}, freund_weibull, None, 1),
    ],
)
def test_nested_regressions(small, few, large, many, df):
    null, alternative = fitted(small, few), fitted(large, many)
    assert_chi_square(
        likelihood_ratio_test(null, alternative), alternative.loglik - null.loglik, df
    )


@pytest.mark.parametrize(
    ("small", "few", "large", "many"),
    [
        (freund, A, freund, {"b": B, "square": A**2}),
        (freund, A, freund, {"alpha": A, "beta": A}),
        (freund, {"alpha": A}, freund, {"a": A, "b": B}),
        (freund_symmetric, A, freund, None),
        (freund_symmetric, {"theta": A}, freund, {"alpha": A}),
    ],
)
def test_regressions_that_are_not_nested(small, few, large, many):
    with pytest.raises(ValueError, match="not nested"):
        likelihood_ratio_test(fitted(small, few), fitted(large, many))


def test_covariates_may_be_coded_differently():
    signs = np.resize([-1.0, 1.0], N)
    null, alternative = (
        freund.regress(PAIRS, signs > 0),
        freund.regress(PAIRS, {"a": signs, "b": signs[::-1] * np.repeat([-1, 1], N // 2)}),
    )
    assert likelihood_ratio_test(null, alternative).df == 1


def test_a_fixed_rate_pins_the_origin_of_the_covariates():
    alternative = freund.regress(PAIRS, {"a": A, "b": B}, fix_alpha=1)
    assert likelihood_ratio_test(freund.regress(PAIRS, 2 * A, fix_alpha=1), alternative).df == 1
    with pytest.raises(ValueError, match="not nested"):
        likelihood_ratio_test(freund.regress(PAIRS, A + 1, fix_alpha=1), alternative)


def test_a_tied_shape_shares_the_covariates_of_the_one_it_follows():
    null = freund_symmetric.regress(PAIRS, {"theta": A}, load_factor=2)
    both = freund_symmetric.regress(PAIRS, {"theta": A, "theta_prime": A})
    assert likelihood_ratio_test(null, both).df == 2
    with pytest.raises(ValueError, match="not nested"):
        likelihood_ratio_test(null, freund_symmetric.regress(PAIRS, {"theta": A}))


def test_result_survives_pickling():
    result = symmetry_test(freund.fit(PAIRS))
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.statistic, copy.pvalue, copy.df) == (*result, 2)
