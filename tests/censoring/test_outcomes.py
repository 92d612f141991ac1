"""The probabilities of everything that a pattern can record sum to 1."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bivexp
from bivexp import CensoredPairs, IntervalCensoring, RandomCensoring, SystemTest, TypeI, TypeII
from bivexp._censoring.outcomes import Subject
from support.marks import both_laws, hazards_only
from support.oracle import Chain

#: The rule behind `_outcomes` is meant for expected information, and need be no finer.
QUADRATURE = 1e-6

PATTERNS = [
    bivexp.Complete(),
    TypeI(0.8),
    TypeI(0.5, 1.2),
    TypeI(np.inf, 0.6),
    TypeII(6),
    SystemTest(0.9),
    SystemTest(0.9, partial="untimed"),
    SystemTest(0.9, partial="untimed", impute=(0.3, 0.5)),
    SystemTest(0.9, partial="unseen"),
    SystemTest(2.0, failures=3, partial="untimed"),
    SystemTest(failures=10, partial="unseen"),
    RandomCensoring(stats.expon(scale=2), stats.weibull_min(2)),
    RandomCensoring(y=stats.uniform(0.1, 1)),
    RandomCensoring(common=stats.lognorm(0.5)),
    IntervalCensoring([0.2, 0.5, 1.5]),
]
EXTREME = {
    "fast survivor": bivexp.freund(1, 2, 1e4, 3e3),
    "slow survivor": bivexp.proschan_sullo(30, 20, 10, 0.01, 0.1),
    "cold standby": bivexp.freund(2, 0, 0, 2),
    "shocks alone": bivexp.marshall_olkin(0, 0, 1),
    "c = 0.3": bivexp.marshall_olkin_weibull(0.7, 1, 0.5, 0.3),
    "c = 8": bivexp.freund_weibull(1, 1.2, 1.9, 2.6, 8),
    "guaranteed": bivexp.block_basu_weibull(0.6, 0.8, 0.7, 1.5, loc=0.25, scale=2),
}
each_pattern = pytest.mark.parametrize("pattern", PATTERNS, ids=repr)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)


def total(pattern, model, entry=0.0):
    weights = pattern._outcomes(Subject(model._law, entry, pairs=10)).weights
    assert np.all(weights > 0)
    return weights.sum()


@each_pattern
@pytest.mark.sweep
def test_outcomes_of_every_family(dist, pattern):
    assert total(pattern, dist) == pytest.approx(1, abs=QUADRATURE)


@hazards_only
def test_outcomes_of_hazards(dist):
    for pattern in PATTERNS:
        # A random time for each part needs an integral at every node, which takes seconds.
        if not isinstance(pattern, RandomCensoring) or "common" in repr(pattern):
            assert total(pattern, dist) == pytest.approx(1, abs=QUADRATURE), pattern


def test_outcomes_of_hazards_where_one_part_is_censored_at_random():
    model = bivexp.freund_shapes(1.0, 1.2, 1.9, 2.6, 0.9, 1.8)
    assert total(RandomCensoring(y=stats.uniform(0.1, 1)), model) == pytest.approx(
        1, abs=QUADRATURE
    )


@each_pattern
@pytest.mark.parametrize("model", EXTREME.values(), ids=EXTREME)
@pytest.mark.sweep
def test_outcomes_of_extreme_laws(model, pattern):
    assert total(pattern, model) == pytest.approx(1, abs=QUADRATURE)


@each_pattern
def test_outcomes_after_late_entry(pattern):
    model = bivexp.proschan_sullo_weibull(0.7, 1, 0.4, 1.8, 2.5, 1.4, loc=0.1)
    assert total(pattern, model, entry=0.3) == pytest.approx(1, abs=QUADRATURE)


@settings(max_examples=12)
@given(gaps=st.lists(st.floats(1e-6, 2), min_size=1, max_size=2), entry=st.sampled_from([0, 0.3]))
@both_laws
def test_likelihoods_of_the_cells_between_inspections(dist, gaps, entry):
    times = entry + np.cumsum(gaps)
    inside = [*(times - np.array(gaps) / 2), times[-1] + 1]
    lifetimes = np.array(list(itertools.product(inside, inside)))
    complete = CensoredPairs(lifetimes, lifetimes, entry=np.full(len(lifetimes), entry))
    cells = IntervalCensoring(times).apply(complete)
    assert sum(np.exp(dist.loglik(cell)) for cell in cells) == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize(
    ("partial", "lifetimes"), [("unseen", [[0.1, 9]]), ("untimed", [[0.1, 9], [9, 0.1], [9, 9]])]
)
def test_likelihoods_of_working_systems_leave_the_chance_of_failure(dist, partial, lifetimes):
    records = SystemTest(0.9, partial=partial).apply(lifetimes)
    working = sum(np.exp(dist.loglik(record)) for record in records)
    assert working + float(Chain.of(dist).cdf(0.9, 0.9)) == pytest.approx(1, abs=1e-13)


def rule(low, high):
    return zip(low + (high - low) * (NODES + 1) / 2, (high - low) * WEIGHTS / 2, strict=True)


def test_likelihoods_under_two_limits_integrate_to_one():
    model, pattern = bivexp.proschan_sullo(0.7, 1, 0.4, 1.8, 2.5), TypeI(0.5, 1.2)
    survivor, beyond = [(9.0, 1.0)], list(rule(0.5, 1.2))
    nodes = [([9.0, y], w) for y, w in [*rule(0, 0.5), *beyond, *survivor]]
    for x, weight in rule(0, 0.5):
        partners = [*rule(0, x), (x, 1.0), *rule(x, 1.2), *survivor]
        nodes += [([x, y], weight * w) for y, w in partners]
    found = sum(weight * np.exp(model.loglik([pair], censoring=pattern)) for pair, weight in nodes)
    assert found == pytest.approx(1, abs=1e-12)
