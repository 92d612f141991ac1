"""Expected counts and expected information."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bivexp
from bivexp._fitting.model import Model
from bivexp._fitting.plain_surface import ShapeLikelihood
from bivexp._fitting.units import WorkingUnit
from bivexp._laws.rows import Rows
from support.families import TYPICAL
from support.marks import every_family

BATCHES, SIZE = 100, 120
N = BATCHES * SIZE
RIGHT_CENSORED = {
    "complete": bivexp.Complete(),
    "type I": bivexp.TypeI(0.9),
    "two limits": bivexp.TypeI(1.1, 0.6),
    "per-pair limits": bivexp.TypeI(np.resize([0.5, 1.2], N), np.resize([0.5, 0.8, np.inf], N)),
    "type II": bivexp.TypeII(N * 6 // 10),
    "hybrid": bivexp.SystemTest(0.9, failures=N // 2),
    "common random": bivexp.RandomCensoring(common=stats.uniform(0.2, 1.5)),
    "separate random": bivexp.RandomCensoring(stats.expon(scale=2), stats.weibull_min(2)),
}
PATTERNS = RIGHT_CENSORED | {
    "untimed": bivexp.SystemTest(0.9, partial="untimed"),
    "imputed": bivexp.SystemTest(0.9, partial="untimed", impute=0.5),
    "unseen": bivexp.SystemTest(0.9, partial="unseen"),
    "inspections": bivexp.IntervalCensoring([0.3, 0.6, 1.0, 1.5]),
}
GENERAL = bivexp.proschan_sullo_weibull(*TYPICAL[bivexp.proschan_sullo_weibull])


def observed_information(dist, data):
    """Minus the Hessian at `dist`, (k, k, BATCHES), for each batch of the rows."""
    *shapes, loc, scale = dist.params
    rows = data.censoring._as_fitted(data._rows)
    rows = Rows._make(v if v is None else v.reshape(*v.shape[:-2], BATCHES, SIZE) for v in rows)
    model = Model(dist.family, {}, {}, loc, scale)
    with np.errstate(all="ignore"):
        objective = ShapeLikelihood(WorkingUnit(model, np.full((BATCHES, 1), scale)), rows, loc)
        return -objective.in_shapes(np.tile(shapes, (BATCHES, 1)).T)[2]


def assert_expects(total, batches):
    error = batches.std(-1, ddof=1) * np.sqrt(BATCHES)
    assert (np.abs(batches.sum(-1) - total) <= 4.5 * error + 1e-7 * N).all()


@pytest.mark.parametrize("pattern", RIGHT_CENSORED.values(), ids=RIGHT_CENSORED)
def test_counts_are_the_mean_of_simulated_ones(pattern):
    counts = np.array(pattern.apply(GENERAL.rvs(N, rng=0), rng=1).counts)
    expected = np.array(GENERAL.expected_counts(pattern, N))
    assert (np.abs(counts - expected) < 4 * np.sqrt(expected * (1 - expected / N))).all()


@pytest.mark.parametrize("pattern", PATTERNS.values(), ids=PATTERNS)
def test_information_is_the_mean_observed_one_for_every_pattern(pattern):
    data = pattern.apply(GENERAL.rvs(N, rng=2), rng=3)
    assert_expects(GENERAL.fisher_information(pattern, N), observed_information(GENERAL, data))


@pytest.mark.parametrize("name", ["two limits", "inspections"])
@every_family
@pytest.mark.sweep
def test_information_is_the_mean_observed_one_for_every_family(family, name):
    dist, pattern = family(*TYPICAL[family], loc=0.1, scale=0.8), PATTERNS[name]
    data = pattern.apply(dist.rvs(N, rng=4))
    assert_expects(dist.fisher_information(pattern, N), observed_information(dist, data))


@pytest.mark.parametrize("name", ["complete", "two limits", "separate random", "inspections"])
def test_information_allows_for_entry(name):
    pattern, lifetimes = PATTERNS[name], GENERAL.rvs(3 * N, rng=5)
    entry = np.resize([0.0, 0.2, 0.45], 3 * N)
    kept = np.flatnonzero(lifetimes.min(1) > entry)[:N]
    never = np.zeros((N, 2), dtype=bool)
    pairs = bivexp.CensoredPairs.right_censored(lifetimes[kept], never, entry=entry[kept])
    data = pattern.apply(pairs, rng=6)
    fit = GENERAL.family.fit(data, information="expected")
    assert_expects(np.linalg.inv(fit.cov), observed_information(fit.dist, data))


@pytest.mark.parametrize("t", [0.01, 0.7, np.inf])
def test_freund_closed_form(t):
    rates = a, b, a_prime, b_prime = np.array([1.0, 1.2, 1.9, 2.6])
    s = a + b

    def second(first, alone):
        waiting = first * (np.exp(-alone * t) - np.exp(-s * t)) / (s - alone)
        return first / s * -np.expm1(-s * t) - waiting

    counts = [*(rates[:2] / s * -np.expm1(-s * t)), second(b, a_prime), second(a, b_prime)]
    dist, pattern = bivexp.freund(*rates), bivexp.TypeI(t)
    assert_allclose(dist.expected_counts(pattern), np.insert(counts, 2, 0), rtol=1e-7)
    assert_allclose(dist.fisher_information(pattern, 7), np.diag(7 / rates**2 * counts), rtol=1e-7)


def test_weibull_shape_closed_form():
    # Two independent unit Weibull lives each bring ((1 − γ)² + π²/6)/c².
    information = bivexp.freund_weibull(1, 1, 1, 1, 1.7).fisher_information()
    expected = 2 * ((1 - np.euler_gamma) ** 2 + np.pi**2 / 6) / 1.7**2
    assert_allclose(information[4, 4], expected, rtol=1e-6)


def test_exponential_censoring_competes_with_the_first_failure():
    pattern = bivexp.RandomCensoring(stats.expon(scale=1 / 0.3), stats.expon(scale=1 / 0.9))
    counts = bivexp.marshall_olkin(0.7, 1.0, 0.5).expected_counts(pattern)
    assert_allclose(counts[:3], np.array([0.7, 1.0, 0.5]) / 3.4, rtol=1e-7)
    assert_allclose(counts.x_first + counts.together + counts.x_second, 1.2 / 1.5, rtol=1e-7)


def test_parameters_broadcast():
    counts = bivexp.freund([1.0, 3.0], 1, 2, 2).expected_counts(n=4)
    assert_allclose(counts.x_first, [2, 3], rtol=1e-8)
    each = [bivexp.freund_symmetric(theta, 4).fisher_information() for theta in (1, 2)]
    assert_allclose(bivexp.freund_symmetric.fisher_information([1, 2], 4), each, rtol=1e-12)


def test_shock_rate_of_zero_is_known_exactly():
    assert bivexp.marshall_olkin(1, 2, 0).fisher_information()[2, 2] == np.inf


def test_unknown_law_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match=r"RandomCensoring\.fit"):
        GENERAL.expected_counts(bivexp.RandomCensoring())
    with pytest.raises(ValueError, match="inspection times are unknown"):
        GENERAL.fisher_information(bivexp.IntervalCensoring())
    with pytest.raises(ValueError, match=r"RandomCensoring\.fit"):
        bivexp.marshall_olkin.fit(bivexp.datasets.series_random(), information="expected")


def test_per_pair_limits_must_match_n():
    with pytest.raises(ValueError, match="limits for 3 pairs"):
        GENERAL.expected_counts(bivexp.TypeI([1, 2, 3]), n=5)
