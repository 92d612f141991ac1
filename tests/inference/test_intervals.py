"""The methods of finding intervals, against a likelihood written out by hand."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bivexp
from support.marks import chains_and

Z = stats.norm.ppf(0.975)
ENDS = np.array([-1, 1])
DATA = bivexp.datasets.parallel_type1()
#: The five Marshall–Olkin rates that have counts, as sums of the three shapes.
SUMS = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1]])
COUNTS = np.array([6, 20, 2, 17, 6])
EXPOSURE = np.array([*DATA.low.sum(0), DATA.low.max(1).sum()])
RATES = np.array([0.07622664, 0.20197366, 0.02960443])
COV = np.linalg.inv(SUMS.T * (COUNTS / (SUMS @ RATES) ** 2) @ SUMS)
METHODS = {
    "default": {},
    "log-wald": {"method": "log-wald"},
    "wald": {"method": "wald"},
    "profile": {"method": "profile"},
    "bootstrap": {"method": "bootstrap", "n_resamples": 199, "rng": 0},
}


def loglik(rates):
    return COUNTS @ np.log(SUMS @ rates) - EXPOSURE @ rates


def parallel(rates, of):
    return of(rates[0] + rates[2]) + of(rates[1] + rates[2]) - of(rates.sum())


#: Each quantity, its formula in the rates, and the scale of its log-Wald interval.
QUANTITIES = {
    "reliability": (
        bivexp.Reliability(5, "parallel"),
        lambda rates: parallel(rates, lambda rate: np.exp(-5 * rate)),
        lambda value: -np.log(-np.log(value)),
    ),
    "mttf": (bivexp.MTTF("parallel"), lambda rates: parallel(rates, np.reciprocal), np.log),
    "life": (bivexp.Life(0.1, "x"), lambda rates: -np.log(0.9) / (rates[0] + rates[2]), np.log),
    "function": (lambda dist: dist.corr(), lambda rates: rates[2] / rates.sum(), np.positive),
}
each_quantity = pytest.mark.parametrize(
    ("quantity", "formula", "link"), QUANTITIES.values(), ids=QUANTITIES
)


@pytest.fixture(scope="module")
def fit():
    return bivexp.marshall_olkin.fit(DATA)


def delta_error(formula):
    slope = np.array([formula(RATES + 1e-20j * step).imag * 1e20 for step in np.eye(3)])
    return np.sqrt(slope @ COV @ slope)


def profile_fall(formula, value):
    """How far the log-likelihood must fall for the formula to take the value."""
    held = optimize.NonlinearConstraint(lambda logs: formula(np.exp(logs)) / value, 1, 1)
    best = optimize.minimize(
        lambda logs: loglik(RATES) - loglik(np.exp(logs)),
        np.log(RATES),
        method="SLSQP",
        bounds=[(-12, 1)] * 3,
        constraints=held,
        options={"ftol": 1e-12},
    )
    return best.fun


def test_parameters(fit):
    spread = Z * np.outer(ENDS, np.sqrt(np.diag(COV)))
    log_wald, wald = (np.array(fit.confidence_interval(method=m)) for m in ("log-wald", "wald"))
    assert_allclose(log_wald[:, :3], RATES * np.exp(spread / RATES), rtol=1e-6)
    assert_allclose(wald[:, :3], RATES + spread, rtol=1e-5)


@pytest.mark.parametrize("options", METHODS.values(), ids=METHODS)
def test_a_fixed_parameter_is_its_own_interval(fit, options):
    assert_allclose(np.array(fit.confidence_interval(**options))[:, 3:], [[0, 1], [0, 1]])


def test_profile_of_parameters(fit):
    for end in fit.confidence_interval(method="profile"):
        falls = [profile_fall(lambda rates, i=i: rates[i], end[i]) for i in range(3)]
        assert_allclose(falls, Z**2 / 2, rtol=1e-5)


@each_quantity
def test_quantities(fit, quantity, formula, link):
    estimate, value, error = fit.estimate(quantity), formula(RATES), delta_error(formula)
    assert_allclose([estimate.value, estimate.standard_error], [value, error], rtol=1e-6)
    assert_allclose(estimate.confidence_interval(method="wald"), value + Z * ENDS * error, 1e-5)
    linked = link(value) + Z * ENDS * delta_error(lambda rates: link(formula(rates)))
    ends = np.array(estimate.confidence_interval(method="log-wald"))
    assert_allclose(link(ends), linked, rtol=1e-5)


@each_quantity
def test_profile_of_quantities(fit, quantity, formula, link):
    low, high = fit.estimate(quantity).confidence_interval(method="profile")
    assert low < formula(RATES) < high
    assert_allclose([profile_fall(formula, end) for end in (low, high)], Z**2 / 2, rtol=1e-5)


@chains_and(bivexp.marshall_olkin_shapes)
def test_profile_of_a_parameter_is_that_of_the_function_that_returns_it(dist):
    fit = dist.family.fit(bivexp.TypeI(1.5, 1.0).apply(dist.rvs(200, rng=0)))
    ends = fit.estimate(lambda dist: dist.params[0]).confidence_interval(method="profile")
    assert_allclose(ends, np.array(fit.confidence_interval(method="profile"))[:, 0], rtol=1e-5)
    held = [dist.family.fit(fit.data, f0=end).loglik for end in ends]
    assert_allclose(fit.loglik - np.array(held), Z**2 / 2, rtol=1e-4)


@pytest.mark.parametrize("method", [None, "log-wald"])
def test_life_is_measured_from_the_guarantee_time(fit, method):
    later = bivexp.marshall_olkin.fit(bivexp.TypeI(116.5, 109.5).apply(DATA.low + 100), floc=100)
    ends = [
        np.array(each.mttf("parallel").confidence_interval(method=method)) for each in (fit, later)
    ]
    assert_allclose(ends[1] - 100, ends[0], rtol=1e-7)


@pytest.mark.parametrize("options", METHODS.values(), ids=METHODS)
def test_one_sided_bound_is_an_end_of_the_interval_with_twice_the_tail(fit, options):
    for result, (smallest, largest) in [
        (fit, (0, np.inf)),
        (fit.reliability([1, 5, 9], "parallel"), (0, 1)),
        (fit.life([0.1, 0.5, 0.9], "series"), (0, np.inf)),
        (fit.estimate(lambda dist: dist.order_probabilities()), (-np.inf, np.inf)),
    ]:
        both, greater, less = (
            np.array(result.confidence_interval(level, alternative=side, **options))[:, :3]
            for level, side in [(0.8, "two-sided"), (0.9, "greater"), (0.9, "less")]
        )
        assert_allclose([greater[0], less[1]], both, rtol=1e-6)
        assert (less[0] == smallest).all()
        assert (greater[1] == largest).all()


def test_parametric_bootstrap_follows_the_exact_law_of_the_estimate():
    # On complete data, n·estimate/θ is Gamma(n).
    fit = bivexp.freund_symmetric.fit(bivexp.datasets.system_test())
    ends = np.array(fit.confidence_interval(method="bootstrap", n_resamples=20_000, rng=1))
    shares = stats.gamma(20).cdf(20 * ends[:, :2] / fit[:2])
    assert_allclose(shares.T, [[0.025, 0.975]] * 2, atol=4 * np.sqrt(0.025 * 0.975 / 20_000))


def test_bootstrap_follows_the_design():
    # Stopped at the r-th of n, the estimate is far less precise than from all n.
    lifetimes = bivexp.freund_symmetric(2, 1).rvs(1000, rng=2)
    fit = bivexp.freund_symmetric.fit(lifetimes, censoring=bivexp.TypeII(200))
    low, high = np.array(fit.confidence_interval(method="bootstrap", rng=3))[:, :2]
    assert_allclose(high - low, 2 * Z * np.array(fit.standard_error[:2]), rtol=0.1)


def test_bootstrap_resamples_pairs_where_the_censoring_law_is_unknown():
    data = bivexp.datasets.series_random()
    fit = bivexp.marshall_olkin_weibull.fit(data, fix_c=2)
    ends = fit.reliability(0.3, "series").confidence_interval(method="bootstrap", rng=4)
    rows = np.random.default_rng(5).integers(30, size=(4000, 30))
    refits = fit.dist.family.fit_many(data.low[rows], censored=np.isinf(data.high)[rows], fix_c=2)
    values = np.exp(-0.09 * np.sum(refits.params[:3], axis=0))
    shares = [(values < end).mean() for end in ends]
    assert_allclose(shares, [0.025, 0.975], atol=4 * np.sqrt(0.025 * (1 / 1999 + 1 / 4000)))


def test_bootstrap_does_not_depend_on_workers(fit):
    estimate = fit.estimate(lambda dist: dist.corr())
    options = {"method": "bootstrap", "n_resamples": 300, "rng": 6}
    ends = [estimate.confidence_interval(workers=workers, **options) for workers in (1, 2)]
    assert ends[0] == ends[1]


@pytest.mark.parametrize("options", METHODS.values(), ids=METHODS)
def test_ends_of_the_range(fit, options):
    ends = fit.reliability([-1, 0, np.inf, np.nan], "parallel").confidence_interval(**options)
    assert_allclose(ends, [[1, 1, 0, np.nan]] * 2)
    assert_allclose(fit.life([0, 1], "x").confidence_interval(**options), [[0, np.inf]] * 2)


@pytest.mark.parametrize("method", [None, "log-wald"])
def test_estimate_survives_pickling(fit, method):
    estimate = fit.reliability(5, "series")
    copy = pickle.loads(pickle.dumps(estimate))
    assert copy.confidence_interval(method=method) == estimate.confidence_interval(method=method)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"confidence_level": 95}, ValueError, "between 0 and 1"),
        ({"method": "profil"}, ValueError, "Did you mean 'profile'"),
        ({"alternative": "lower"}, ValueError, "'less', 'greater'"),
        ({"rng": 1}, ValueError, "method='bootstrap' only"),
        ({"method": "bootstrap", "n_resamples": 0}, ValueError, "n_resamples"),
        ({"level": 0.9}, TypeError, "confidence_level"),
    ],
)
def test_bad_requests(fit, options, error, message):
    with pytest.raises(error, match=message):
        fit.confidence_interval(**options)
