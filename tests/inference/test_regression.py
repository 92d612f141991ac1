"""Fits with covariates: the maximum, its covariance and what follows from them."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bivexp
from bivexp import CensoredPairs
from support import real
from support.families import SHAPES

N, Z = 200, stats.norm.ppf(0.975)
GROUP, LOAD = np.arange(N) % 2, np.random.default_rng(0).uniform(-1, 1, N)
PATTERNS = {
    "complete": bivexp.Complete(),
    "type I": bivexp.TypeI(1.1, 0.7),
    "type II": bivexp.TypeII(120),
    "untimed": bivexp.SystemTest(0.9, partial="untimed"),
    "imputed": bivexp.SystemTest(0.9, partial="untimed", impute=0.5),
    "unseen": bivexp.SystemTest(0.9, partial="unseen"),
    "random": bivexp.RandomCensoring(stats.expon(scale=2), stats.expon(scale=3)),
    "inspections": bivexp.IntervalCensoring([0.2, 0.4, 0.7, 1.0, 1.5]),
}


def sample(family, log_factors, pattern="type I"):
    """Pairs whose rates are all multiplied by exp(`log_factors`)."""
    shapes = SHAPES[family]
    lifetimes = family(*shapes).rvs(len(log_factors), rng=1)
    speed = np.exp(log_factors / family.chain(*shapes)[5])
    return PATTERNS[pattern].apply(lifetimes / speed[:, None], rng=2)


def values(mapping):
    return np.array([*mapping.values()])


def assert_maximum(fit, loglik):
    """`loglik`, a function of the coefficients, has the fit's maximum and curvature."""
    coef, step = values(fit.coef), 1e-3
    assert_allclose(loglik(coef), fit.loglik, rtol=1e-10)
    # A step along any unit combination of these columns is one standard error.
    root = np.linalg.cholesky(fit.cov).T
    for direction in (*root, root.sum(0) / np.sqrt(len(root))):
        falls = [fit.loglik - loglik(coef + move * direction) for move in (step, -step)]
        assert_allclose(falls, step**2 / 2, rtol=0.01)


def test_poisson_regressions_of_r():
    adult = {"adult": real.table("real/diabetic.csv")["age"] >= 20}
    expected = {
        "alpha": (-5.037710, 0.218218, -0.805275, 0.436436),
        "beta": (-4.418671, 0.160128, 0.413965, 0.219928),
        "gamma": (-6.983620, 0.577350, 0.293337, 0.816496),
        "alpha_prime": (-4.341834, 0.288675, -0.568309, 0.456435),
        "beta_prime": (-4.137315, 0.333333, 0.246312, 0.666667),
    }
    data = real.pairs("real/diabetic.csv")
    fit = bivexp.proschan_sullo.regress(data, dict.fromkeys(expected, adult))
    for name, figures in expected.items():
        keys = f"{name}:intercept", f"{name}:adult"
        found = [column[key] for key in keys for column in (fit.coef, fit.standard_error)]
        assert_allclose(found, figures, rtol=0, atol=1e-5)


@pytest.mark.parametrize("pattern", ["random", "inspections"])
def test_no_covariates_gives_fit(family, pattern):
    data = sample(family, 0 * LOAD, pattern)
    fit, plain = family.regress(data, np.empty((N, 0))), family.fit(data)
    shapes = np.array(plain[:-2])
    assert_allclose(np.exp(values(fit.coef)), shapes, rtol=1e-6)
    assert_allclose(fit.cov * np.outer(shapes, shapes), plain.cov, rtol=1e-4, atol=1e-9)
    assert_allclose([fit.loglik, fit.aic, fit.bic], [plain.loglik, plain.aic, plain.bic])


@pytest.mark.parametrize("pattern", ["random", "unseen"])
@pytest.mark.parametrize(
    "family", [f for f in SHAPES if "c" not in f.parameters], ids=lambda family: family.name
)
def test_two_levels_on_every_parameter_give_the_separate_fits(family, pattern):
    # Samples of a hundred often have no maximum under block_basu.
    group = np.arange(2000) % 2
    data = sample(family, 0.5 * group, pattern)
    fit = family.regress(data, dict.fromkeys(family.parameters, group))
    apart = [family.fit(data[group == level]) for level in (0, 1)]
    assert_allclose(fit.loglik, apart[0].loglik + apart[1].loglik)
    for level, plain in enumerate(apart):
        assert_allclose(fit.predict({"x0": level}).params, plain, rtol=1e-6)
        estimates = (
            fit.reliability(0.5, "parallel", {"x0": level}),
            plain.reliability(0.5, "parallel"),
        )
        ends = [each.confidence_interval(method="log-wald") for each in estimates]
        assert_allclose(*ends, rtol=1e-5)


def check_common_table(data, family, **fixed):
    fit = family.regress(data, {"group": GROUP}, **fixed)
    loc, scale = fixed.get("floc", 0), fixed.get("fscale", 1)
    groups = [data[level == GROUP] for level in (0, 1)]

    def dist(coef, level):
        free = iter(np.exp(coef))
        shapes = [fixed[k] if (k := f"fix_{n}") in fixed else next(free) for n in family.parameters]
        return family(*shapes, loc, scale / np.exp(level * coef[-1] / family.chain(*shapes)[5]))

    assert_maximum(fit, lambda coef: sum(dist(coef, i).loglik(groups[i]) for i in (0, 1)))
    predicted = fit.predict({"group": [0, 1]}).sf([0.6, 0.4])
    assert_allclose(predicted, [dist(values(fit.coef), i).sf([0.6, 0.4]) for i in (0, 1)])


def test_common_table_for_every_family(family):
    check_common_table(sample(family, 0.5 * GROUP), family)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_common_table_for_every_pattern(pattern):
    family = bivexp.proschan_sullo_weibull
    check_common_table(sample(family, 0.5 * GROUP, pattern), family)


@pytest.mark.parametrize(
    "fixed",
    [
        {"fix_c": 2.0},
        {"fix_lambda3": 0.6},
        {"fix_lambda3": 0.0},
        {"floc": -0.1, "fscale": 3.0},
        {"fix_lambda1": 0.6, "fix_lambda2": 0.8, "fix_lambda3": 0.7, "fix_c": 2.2},
    ],
    ids=repr,
)
def test_fixed_parameters(fixed):
    family = bivexp.block_basu_weibull
    check_common_table(sample(family, 0.5 * GROUP), family, **fixed)


def test_own_table_for_one_parameter(family):
    data, name = sample(family, 0.3 * GROUP), next(iter(family.parameters))
    fit = family.regress(data, {name: {"group": GROUP}})
    groups = [data[level == GROUP] for level in (0, 1)]
    assert fit.free[-1] == f"{name}:group"

    def loglik(coef):
        first, *rest, ratio = np.exp(coef)
        return sum(family(first * ratio**i, *rest).loglik(groups[i]) for i in (0, 1))

    assert_maximum(fit, loglik)


def test_known_load_factor():
    # With a load factor of 2 the parallel life is Gamma(2) with mean θ.
    data = sample(bivexp.freund_symmetric, 0.5 * GROUP, "complete")
    means = np.log([data.low[level == GROUP].max(1).mean() for level in (0, 1)])
    for covariates, sign in [(GROUP, -1), ({"theta": GROUP}, 1)]:
        fit = bivexp.freund_symmetric.regress(data, covariates, load_factor=2)
        assert_allclose(values(fit.coef), [means[0], sign * (means[1] - means[0])])


def test_entry_and_weights():
    family = bivexp.freund_weibull
    data, weights = sample(family, 0.5 * GROUP, "random"), np.arange(N) % 3
    records, entry = (data.low, np.isinf(data.high)), data.low.min(1) * LOAD.clip(0)
    weighted = CensoredPairs.right_censored(*records, weights=weights, entry=entry)
    check_common_table(weighted, family)
    rows = np.repeat(np.arange(N), weights)
    copies = family.regress(CensoredPairs.right_censored(*records, entry=entry)[rows], LOAD[rows])
    fit = family.regress(weighted, LOAD)
    assert_allclose(values(fit.coef), values(copies.coef), rtol=1e-6)
    assert_allclose([*fit.cov.ravel(), fit.bic], [*copies.cov.ravel(), copies.bic], rtol=1e-5)


@pytest.mark.parametrize("own", [False, True], ids=["common", "own"])
@pytest.mark.parametrize(
    ("offset", "unit"), [(0, -3), (0, 1e-12), (0, 1e12), (2024, 1), (1 / 350, 1e-4), (1.7e9, 3600)]
)
@pytest.mark.sweep
def test_offset_and_unit_of_a_column(offset, unit, own):
    family = bivexp.marshall_olkin_weibull
    data, new = sample(family, 0.8 * LOAD), np.array([-2.0, 0.3])
    plain, moved = (
        family.regress(data, {"lambda1": z} if own else z) for z in (LOAD, offset + unit * LOAD)
    )
    key = plain.free[-1]
    assert_allclose(moved.loglik, plain.loglik, rtol=1e-9)
    assert_allclose(moved.coef[key] * unit, plain.coef[key], rtol=1e-6)
    assert_allclose(moved.standard_error[key] * abs(unit), plain.standard_error[key], rtol=1e-6)
    # The intercept is the log rate where the moved column is 0.
    weights = np.array([1, 0, 0, 0, -offset / unit])
    assert_allclose(moved.coef["lambda1:intercept"], weights @ values(plain.coef), rtol=1e-6)
    assert_allclose(moved.cov[0, 0], weights @ plain.cov @ weights, rtol=1e-5)
    estimates = (
        moved.reliability(0.4, "parallel", offset + unit * new),
        plain.reliability(0.4, "parallel", new),
    )
    for method in (None, "log-wald"):
        assert_allclose(*(each.confidence_interval(method=method) for each in estimates), rtol=1e-5)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_unit_of_time(unit):
    lifetimes = sample(bivexp.freund_weibull, 0.8 * LOAD, "complete").low
    one, other = (bivexp.freund_weibull.regress(lifetimes * k, LOAD) for k in (1, unit))
    shift = np.exp(one.coef["c:intercept"]) * np.log(unit) * np.array([1, 1, 1, 1, 0, 0])
    assert_allclose(values(other.coef) + shift, values(one.coef), atol=1e-6)


class TestTwoGroups:
    """Each group of 100 pairs has 200 exponential stages, so all is known in closed form."""

    data = sample(bivexp.freund_symmetric, 0.5 * GROUP, "complete")
    theta = data.low.max(1).reshape(-1, 2).mean(0)

    @pytest.fixture(scope="class")
    @classmethod
    def fit(cls):
        return bivexp.freund_symmetric.regress(cls.data, {"group": GROUP}, load_factor=2)

    def test_log_wald_intervals(self, fit):
        assert_allclose(fit.cov, np.array([[1, 1], [1, 2]]) / 200, rtol=1e-6)
        low, high = fit.confidence_interval(method="log-wald")
        ratio = np.log(self.theta[0] / self.theta[1])
        assert_allclose([low["group"], high["group"]], [ratio - Z / 10, ratio + Z / 10], rtol=1e-6)
        bound = fit.confidence_interval(0.975, method="log-wald", alternative="greater")
        assert_allclose([end["group"] for end in bound], [low["group"], np.inf])

    def test_default_intervals_hold_the_exact_ones(self, fit):
        # Each theta is a mean of 200 stages, so their ratio has an F law.
        exact = np.log(self.theta[0] / self.theta[1] * stats.f(400, 400).ppf([0.025, 0.975]))
        low, high = (end["group"] for end in fit.confidence_interval())
        assert low < exact[0] < exact[1] < high
        assert high - low < 1.1 * np.ptp(exact)

    def test_profile_intervals(self, fit):
        ends = np.array([end["group"] for end in fit.confidence_interval(method="profile")])
        falls = 400 * np.log(np.cosh((ends - fit.coef["group"]) / 2))
        assert_allclose(falls, Z**2 / 2, rtol=1e-5)
        ends = np.array(fit.reliability(1, "series", [1]).confidence_interval(method="profile"))
        ratio = -np.log(ends) / (2 / self.theta[1])
        assert_allclose(200 * (ratio - 1 - np.log(ratio)), Z**2 / 2, rtol=1e-5)

    def test_bootstrap_resamples_pairs_with_their_covariates(self, fit):
        ends = fit.confidence_interval(0.5, method="bootstrap", n_resamples=150, rng=3)
        lives = self.data.low.max(1).reshape(-1, 2)
        spread = np.sqrt((lives.var(0) / self.theta**2).sum() / 100)
        shares = stats.norm(fit.coef["group"], spread).cdf([end["group"] for end in ends])
        assert_allclose(shares, [0.25, 0.75], atol=4 * np.sqrt(0.25 * 0.75 / 150))

    def test_reliability(self, fit):
        t = np.array([[0.0], [0.3], [1.0], [np.inf]])
        estimate, hazard = fit.reliability(t, "series", {"group": [0, 1]}), 2 * t / self.theta
        factors = np.exp(np.array([Z, -Z]) / np.sqrt(200))[:, None, None]
        assert_allclose(estimate.value, np.exp(-hazard))
        log_wald = estimate.confidence_interval(method="log-wald")
        assert_allclose(log_wald, np.exp(-hazard * factors), rtol=1e-6)
        error = hazard[:3] * np.exp(-hazard[:3]) / np.sqrt(200)
        wald = np.array(estimate.confidence_interval(method="wald"))[:, :3]
        assert_allclose(wald, np.exp(-hazard[:3]) + np.array([-Z * error, Z * error]), rtol=1e-6)
        with pytest.raises(ValueError, match=r"t\[:, None\]"):
            fit.reliability([1, 2, 3], "series", {"group": [0, 1]})

    def test_printed_rate_ratio(self, fit):
        (line,) = (line for line in str(fit).splitlines() if line.startswith("group"))
        ends = [end["group"] for end in fit.confidence_interval()]
        expected = [self.theta[0] / self.theta[1], *np.exp(ends)]
        assert_allclose([*map(float, line.split()[3:])], expected, rtol=1e-5)

    def test_survives_pickling(self, fit):
        copy = pickle.loads(pickle.dumps(fit))
        assert copy == fit
        assert copy.confidence_interval() == fit.confidence_interval()


class TestBaselineRateOfZero:
    data = sample(bivexp.freund, 0.5 * GROUP, "complete")

    @pytest.fixture(scope="class")
    @classmethod
    def fit(cls):
        return bivexp.proschan_sullo.regress(cls.data, {"group": GROUP})

    def test_the_rest_is_the_fit_without_that_rate(self, fit):
        without = bivexp.freund.regress(self.data, {"group": GROUP})
        assert fit.at_boundary == ("gamma",)
        assert fit.coef["gamma:intercept"] == -np.inf
        assert_allclose(np.delete(values(fit.coef), 2), values(without.coef), atol=1e-7)
        assert_allclose(np.delete(np.delete(fit.cov, 2, 0), 2, 1), without.cov, atol=1e-8)
        assert fit.cov[2].tolist() == [0, 0, np.inf, 0, 0, 0]
        assert fit.predict({"group": 1}).params.gamma == 0

    @pytest.mark.parametrize("method", [None, "log-wald", "wald", "profile", "bootstrap"])
    def test_every_interval_is_proper(self, fit, method):
        options = {"n_resamples": 20, "rng": 0} if method == "bootstrap" else {}
        low, high = map(values, fit.confidence_interval(method=method, **options))
        assert ((low < high) & np.isfinite(high)).all()
        estimate = fit.reliability(0.5, "parallel", {"group": 1})
        low, high = estimate.confidence_interval(method=method, **options)
        assert 0 < low < estimate.value < high < 1

    def test_printing(self, fit):
        assert "estimated at the boundary, 0: gamma" in str(fit)
        assert "nan" not in str(fit)

    @pytest.mark.parametrize(
        "family",
        [bivexp.marshall_olkin, bivexp.block_basu, bivexp.proschan_sullo_weibull],
        ids=lambda family: family.name,
    )
    @pytest.mark.parametrize("method", [None, "log-wald"])
    def test_no_covariates_gives_fit(self, family, method):
        pairs = bivexp.freund(1, 1.2, 0.6, 0.7).rvs(60, rng=0)
        fit, plain = family.regress(pairs, {}), family.fit(pairs)
        assert fit.at_boundary == plain.at_boundary == (plain.free[2],)
        for found, expected in zip(
            fit.confidence_interval(method=method),
            plain.confidence_interval(method=method),
            strict=True,
        ):
            assert_allclose(np.exp(values(found)), expected[:-2], rtol=1e-4)
        t = [1e-5, 0.01, 1]
        estimates = fit.reliability(t, "parallel", {}), plain.reliability(t, "parallel")
        assert_allclose(*(each.confidence_interval(method=method) for each in estimates), rtol=1e-5)

    @pytest.mark.parametrize("offset", [0, -2024, 2024, 1e5])
    def test_log_wald_limit_is_that_for_a_count_of_zero(self, offset):
        first, gaps = self.data.low.min(1), np.diff(self.data.low)[:, 0]
        stages = np.array([first, gaps.clip(0), (-gaps).clip(0)])
        counts = (stages > 0).sum(1)

        def profile(coef):
            return N * coef - counts @ np.log(stages @ np.exp(coef * GROUP))

        def cost(coef):
            """Minus the highest intercept within the region, at this coefficient."""
            room = profile(coef) - floor
            return offset * coef - np.log(room / (first @ np.exp(coef * GROUP)))

        fit = bivexp.proschan_sullo.regress(self.data, {"group": GROUP + offset})
        top = fit.coef["group"]
        floor = profile(top) + np.log(0.025)
        bounds = [optimize.brentq(lambda b: profile(b) - floor, top, top + d) for d in (-2, 2)]
        best = optimize.minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-12})
        ends = [end["gamma:intercept"] for end in fit.confidence_interval(method="log-wald")]
        assert_allclose(ends, [-np.inf, -best.fun], rtol=1e-5)
