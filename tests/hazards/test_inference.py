"""Intervals, plots, regressions, studies and tests for the families of hazards."""

import functools

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import bivexp
from bivexp import freund_accelerated, freund_restart, freund_shapes
from bivexp import marshall_olkin_shapes as shocks
from support.designs import record
from support.families import HAZARDS, TYPICAL, equal_shocks, worn_twins
from support.marks import hazards_only, name_of

N = 120
GROUP = np.arange(N) % 2


@functools.cache
def fit_of(family):
    return family.fit(record("hybrid", family(*HAZARDS[family]), N, 0))


@hazards_only
def test_the_interval_methods_agree_in_a_large_sample(family):
    estimate = fit_of(family).reliability(0.4, "series")
    wald = estimate.value + stats.norm.ppf([0.1, 0.9]) * estimate.standard_error
    assert_allclose(estimate.confidence_interval(0.8, method="wald"), wald)
    for method in (None, "log-wald", "profile", "bootstrap"):
        options = {"rng": 0, "n_resamples": 199} if method == "bootstrap" else {}
        ends = estimate.confidence_interval(0.8, method=method, **options)
        # A percentile of 199 resamples is itself uncertain by 0.12 standard errors.
        assert_allclose(ends, wald, atol=0.5 * estimate.standard_error, err_msg=str(method))


def bound_after(family, *failures):
    """The lower 90% limit of the series reliability, from twenty pairs on test until 10."""
    data = bivexp.TypeI(10).apply([*failures] + [(10, 10)] * (20 - len(failures)))
    mission = bivexp.Reliability(10, "series")
    return family.confidence_interval(data, mission, 0.9, alternative="greater").low


@hazards_only
def test_no_failure_gives_the_bound_of_a_success_run(family):
    assert bound_after(family) == pytest.approx(0.1 ** (1 / 20), rel=1e-6)


@pytest.mark.parametrize("family", [shocks, freund_shapes], ids=name_of)
def test_one_failure_gives_about_the_binomial_bound(family):
    assert bound_after(family, (4, 10)) == pytest.approx(stats.beta.ppf(0.1, 19, 2), abs=0.01)


@pytest.mark.parametrize(
    ("family", "plot_type"),
    list(
        zip(HAZARDS, ["reliability", "probability", "pairs", "profile", "probability"], strict=True)
    ),
)
def test_plots_show_the_fit(family, plot_type):
    fit = fit_of(family)
    ax = fit.plot(Figure().subplots(), plot_type=plot_type)
    ax.figure.draw_without_rendering()
    curves = [line.get_xydata().T for line in ax.lines if len(line.get_xydata()) > 10]
    if plot_type == "pairs":
        assert sum(len(each.get_offsets()) for each in ax.collections) >= N
    elif plot_type == "profile":
        values, heights = curves[0]
        assert abs(values[heights.argmax()] - fit[-3]) < 0.3 * fit.standard_error[-3]
    else:
        t, heights = curves[0]
        if plot_type == "reliability":
            assert_allclose(heights, fit.dist.parallel().sf(t))
        else:
            assert_allclose(heights, np.log(-fit.dist.marginal(0).logsf(t)))


def assert_maximum(fit, loglik):
    """`loglik`, a function of the coefficients, has the fit's maximum and curvature."""
    coef, step = np.array([*fit.coef.values()]), 1e-3
    assert_allclose(loglik(coef), fit.loglik, rtol=1e-10)
    for direction in np.linalg.cholesky(fit.cov).T:  # each is one standard error long
        falls = [fit.loglik - loglik(coef + move * direction) for move in (step, -step)]
        assert_allclose(falls, step**2 / 2, rtol=0.01)


@hazards_only
@pytest.mark.parametrize("common", [True, False], ids=["common table", "own table"])
@pytest.mark.sweep
def test_a_regression_multiplies_rates(dist, common):
    family, data = dist.family, record("type I" if common else "hybrid", dist, N, 1)
    rates = [name for name, kind in family.parameters.items() if kind == "rate"]
    table = {"group": GROUP}
    fit = family.regress(data, table if common else {rates[1]: table})
    moved = np.isin(list(family.parameters), rates if common else rates[1])

    def at(coef, level):
        return family(*np.exp(np.array(coef[:-1]) + moved * level * coef[-1]))

    assert_maximum(fit, lambda coef: sum(at(coef, i).loglik(data[i == GROUP]) for i in (0, 1)))
    expected = at([*fit.coef.values()], 1)
    assert_allclose(fit.predict({"group": 1}).params, expected.params)
    estimate = fit.reliability(0.5, "parallel", {"group": 1})
    low, high = estimate.confidence_interval(method="log-wald")
    assert low < estimate.value == pytest.approx(expected.parallel().sf(0.5))
    assert estimate.value < high
    test = bivexp.likelihood_ratio_test(family.fit(data), fit)
    assert test.df == 1


def test_the_plot_of_a_regression_and_its_band():
    fit = freund_shapes.regress(fit_of(freund_shapes).data, {"group": GROUP}, symmetric=True)
    ax = fit.plot(Figure().subplots(), covariates={"group": [1]}, system="series")
    t, heights = ax.lines[0].get_xydata().T
    assert_allclose(heights, fit.predict({"group": 1}).series().sf(t))
    middle = len(t) // 2
    assert ax.collections[0].get_paths()[0].contains_point((t[middle], heights[middle]))


def test_a_symmetric_regression_is_that_of_the_data_with_their_mirror_image():
    times = freund_shapes(*HAZARDS[freund_shapes]).rvs(N, rng=0)
    fit = freund_shapes.regress(times, GROUP, symmetric=True)
    doubled = freund_shapes.regress(np.r_[times, times[:, ::-1]], np.r_[GROUP, GROUP])
    assert len(fit.free) == 4
    assert_allclose(*(each.predict({"x0": 1}).params for each in (fit, doubled)), rtol=1e-6)


@hazards_only
def test_a_study_finds_the_truth_and_the_level(dist):
    targets = {"R": bivexp.Reliability(0.4, "series")}
    study = bivexp.simulate(
        dist, 150, repetitions=60, rng=0, targets=targets, interval={"method": "log-wald"}
    )
    truths = [study["mle", name].truth for name in dist.family.parameters]
    assert_allclose(truths, dist.params[:-2], rtol=1e-6)
    result = study["mle", "R"]
    assert (result.truth, result.failed) == (pytest.approx(dist.series().sf(0.4)), 0)
    assert abs(result.bias) < 4 * result.bias_se
    assert result.coverage >= stats.binom.ppf(1e-4, 60, 0.95) / 60


class TestNesting:
    TIED = shocks(0.7, 1, 0.5, 1.2, 1.5, 1).rvs(100, rng=0)
    APART = bivexp.freund_weibull(1, 1.2, 1.9, 2.6, 1.3).rvs(100, rng=0)
    INDEPENDENT = (shocks, {"fix_lambda3": 0})

    def fits(self, *models):
        models = [model if isinstance(model, tuple) else (model, {}) for model in models]
        tied = all(family(*TYPICAL[family]).order_probabilities()[1] for family, _ in models)
        return [family.fit(self.TIED if tied else self.APART, **held) for family, held in models]

    @pytest.mark.parametrize(
        ("null", "alternative", "df"),
        [
            (bivexp.marshall_olkin_weibull, shocks, 2),
            (bivexp.marshall_olkin, shocks, 3),
            ((shocks, {"symmetric": True}), shocks, 2),
            ((worn_twins, {"fix_k": 1}), shocks, 3),
            (equal_shocks, worn_twins, 2),
            (bivexp.freund_weibull, freund_shapes, 1),
            (bivexp.block_basu_weibull, freund_shapes, 2),
            (INDEPENDENT, freund_shapes, 2),
            (INDEPENDENT, freund_accelerated, 2),
            (bivexp.freund, freund_restart, 4),
            (bivexp.freund, freund_accelerated, 2),
            ((freund_shapes, {"fc1": 1, "fc2": 1}), freund_restart, 4),
        ],
        ids=lambda v: getattr(v, "name", None),
    )
    @pytest.mark.sweep
    def test_nested(self, null, alternative, df):
        small, large = self.fits(null, alternative)
        test = bivexp.likelihood_ratio_test(small, large)
        statistic = 2 * (large.loglik - small.loglik)
        assert (*test, test.df) == pytest.approx((statistic, stats.chi2.sf(statistic, df), df))

    @pytest.mark.parametrize(
        ("null", "alternative"),
        [
            (bivexp.freund_weibull, freund_restart),
            (bivexp.freund_weibull, freund_accelerated),
            (freund_shapes, freund_restart),
            (freund_accelerated, freund_restart),
            (INDEPENDENT, freund_restart),
            (bivexp.proschan_sullo, shocks),
            (worn_twins, shocks),
            ((shocks, {"symmetric": True}), bivexp.proschan_sullo_weibull),
            (shocks, bivexp.marshall_olkin_weibull),
        ],
        ids=lambda v: getattr(v, "name", None),
    )
    def test_not_nested(self, null, alternative):
        with pytest.raises(ValueError, match="not nested"):
            bivexp.likelihood_ratio_test(*self.fits(null, alternative))


@pytest.mark.parametrize("family", [freund_shapes, freund_accelerated], ids=name_of)
def test_independence_is_two_weibull_lives(family):
    times = family(*HAZARDS[family]).rvs(60, rng=0)
    fit, weibull = family.fit(times), stats.weibull_min
    null = sum(weibull.logpdf(t, *weibull.fit(t, floc=0)).sum() for t in times.T)
    test = bivexp.independence_test(fit)
    statistic = 2 * (fit.loglik - null)
    assert_allclose((*test, test.df), (statistic, stats.chi2.sf(statistic, 2), 2), rtol=1e-5)


def test_a_tie_rules_out_independence():
    assert bivexp.independence_test(fit_of(shocks)).pvalue == 0


@pytest.mark.parametrize(
    ("test", "family", "message"),
    [
        (bivexp.independence_test, freund_restart, "freund_shapes or freund_accelerated"),
        (bivexp.independence_test, worn_twins, "built-in"),
        (bivexp.symmetry_test, worn_twins, "built-in"),
    ],
)
def test_refusals(test, family, message):
    with pytest.raises(ValueError, match=message):
        test(fit_of(family))
