"""A regression answers what a fit does, by the same path."""

import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import bivexp
from support.designs import record

METHODS = [None, "log-wald", "wald", "profile"]
QUANTITIES = [
    bivexp.Reliability([0.05, 0.7], "parallel"),
    bivexp.MTTF("series"),
    bivexp.Life(0.1, "x"),
]
NO_TIES = bivexp.freund(1, 1, 0.6, 0.6).rvs(40, rng=3)
CASES = {
    "interior": (bivexp.freund_weibull, record("random", bivexp.freund(1, 1, 2, 2), 60, 1)),
    "boundary": (bivexp.marshall_olkin, NO_TIES),
    "Weibull boundary": (bivexp.proschan_sullo_weibull, NO_TIES),
    "pivot": (bivexp.freund_symmetric, NO_TIES),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", CASES)
def test_a_regression_with_no_columns_is_the_fit(case, method):
    family, data = CASES[case]
    fit, regression = family.fit(data), family.regress(data, None)
    assert regression.at_boundary == fit.at_boundary
    assert bool(fit.at_boundary) == ("boundary" in case)
    for quantity in QUANTITIES:
        one, other = fit.estimate(quantity), regression.estimate(quantity, None)
        assert_allclose([other.value, other.standard_error], [one.value, one.standard_error])
        ends = [estimate.confidence_interval(method=method) for estimate in (one, other)]
        assert_allclose(*ends, rtol=1e-9)
    if method != "wald":  # which is symmetric in the log for one, and in the shape for the other
        shapes = [end[:-2] for end in fit.confidence_interval(method=method)]
        logs = [list(end.values()) for end in regression.confidence_interval(method=method)]
        assert_allclose(np.exp(logs), shapes, rtol=1e-6)


@pytest.fixture(scope="module")
def groups():
    """Two groups with their own rates: the regression, and the fit to the second alone."""
    site = np.repeat(["a", "b"], 60)
    rate = np.where(site == "a", 1.0, 2.0)
    data = bivexp.TypeI(1).apply(bivexp.freund(rate, rate, 3 * rate, 2 * rate).rvs(rng=5))
    tables = dict.fromkeys(bivexp.freund.parameters, {"site": site})  # noqa: RUF024
    return bivexp.freund.regress(data, tables), bivexp.freund.fit(data[site == "b"])


@pytest.mark.parametrize("method", ["log-wald", "wald", "profile"])
def test_a_saturated_regression_answers_as_the_group_alone(groups, method):
    regression, alone = groups
    at = {"site": "b"}
    for one, other in [
        (regression.mttf("parallel", at), alone.mttf("parallel")),
        (regression.life([0.1, 0.5], "y", at), alone.life([0.1, 0.5], "y")),
        (regression.estimate(lambda d: d.mean(), at), alone.estimate(lambda d: d.mean())),
    ]:
        assert_allclose([one.value, one.standard_error], [other.value, other.standard_error], 1e-6)
        assert_allclose(*(e.confidence_interval(method=method) for e in (one, other)), rtol=1e-5)


def test_rows_broadcast_against_shares_and_precede_a_functions_axes(groups):
    regression, rows = groups[0], {"site": ["a", "b", "a"]}
    dist = regression.predict(rows)
    q = np.array([[0.1], [0.5]])
    assert_allclose(regression.life(q, "series", rows).value, dist.series().ppf(q))
    assert_allclose(regression.mttf("x", rows).value, dist.mean()[:, 0])
    assert_allclose(regression.estimate(lambda d: d.mean(), rows).value, dist.mean())
    with pytest.raises(ValueError, match="broadcast against 3 rows"):
        regression.life([0.1, 0.5], "series", rows)
    stored = pickle.loads(pickle.dumps(regression.mttf("x", rows)))
    assert_allclose(stored.value, dist.mean()[:, 0])


def test_pvalues_are_those_of_two_poisson_counts(groups):
    regression, _ = groups
    assert list(regression.pvalue) == [f"{name}:site[b]" for name in bivexp.freund.parameters]
    halves = regression.data[:60], regression.data[60:]
    counts = np.array([half.counts.x_first for half in halves])
    rates = counts / [half.low.min(1).sum() for half in halves]
    z = np.log(rates[1] / rates[0]) / np.sqrt((1 / counts).sum())
    assert regression.pvalue["alpha:site[b]"] == pytest.approx(2 * stats.norm.sf(abs(z)), rel=1e-5)


def test_the_plot_has_a_curve_and_a_band_for_each_row(groups):
    regression, _ = groups
    figure, ax = pyplot.subplots()
    assert regression.plot(ax, covariates={"site": ["a", "b"]}) is ax
    for line, band, site in zip(ax.lines, ax.collections, "ab", strict=True):
        t, values = line.get_data()
        assert line.get_label().startswith(f"site = {site}, parallel")
        assert_allclose(values, regression.predict({"site": site}).parallel().sf(t))
        low, high = regression.reliability(t[9], "parallel", {"site": site}).confidence_interval()
        edge = band.get_paths()[0].vertices
        assert_allclose(
            np.sort(edge[edge[:, 0] == t[9], 1]), [low, high], atol=1e-3
        )  # interpolated
    with pytest.raises(ValueError, match="a few typical rows"):
        regression.plot(ax, covariates={"site": ["a"] * 50})
    pyplot.close(figure)
