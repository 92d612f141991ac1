"""The likelihood of each kind of row agrees with mpmath to 1e-10."""

import itertools

import numpy as np
import pytest
from numpy import inf, nan

import bivexp
from bivexp import CensoredPairs
from support.families import SHAPES
from support.marks import every_family
from support.oracle import Chain, error, mp

TOLERANCE = 1e-10

MODELS = {family.name: family(*shapes) for family, shapes in SHAPES.items()}
HARD = {
    "exponential": bivexp.proschan_sullo(0.7, 1.0, 0.4, 1.2, 2.5),
    "weibull": bivexp.freund_weibull(1.0, 1.2, 1.9, 2.6, 1.7, scale=1e6),
    "guaranteed": bivexp.marshall_olkin_weibull(0.7, 1.0, 0.5, 2.5, loc=0.25),
    "a′ = s, b′ ≈ s": bivexp.proschan_sullo_weibull(0.5, 1.25, 0.25, 2, 2 + 1e-9, 0.6),
    "rates 1e8 apart": bivexp.proschan_sullo(1e-8, 1.0, 1e-4, 1e-8, 2.0),
}
#: Three marks, as readings of the clock. Every range of X and of Y is built from them.
ORDINARY = (0.2, 0.5, 1.1)
MARKS = {
    "narrow": (0.5, 0.5 + 5e-10, 0.5 + 1e-9),
    "narrow, then wide": (0.5, 0.5 + 5e-10, 1.1),
    "wide, then narrow": (0.2, 0.5, 0.5 + 5e-10),
    "near the origin": (1e-15, 3e-15, 1e-8),
    "across the tail": (0.5, 100.0, 250.0),
    "narrow in the tail": (200.0, 200 + 2e-7, 200 + 4e-7),
    "beyond underflow": (5000.0, 5000.5, 5010.0),
}


def times_at(model, marks):
    _, _, _, _, _, c, loc, scale = map(float, Chain.of(model))
    return [loc + scale * mark ** (1 / c) for mark in marks]


def ranges_from(times, start=0.0):
    """Every range with these ends: timed, or left, right or interval censored."""
    return [(t, t) for t in times] + list(itertools.combinations([start, *times, inf], 2))


def rows_from(times, start=0.0):
    ranges = ranges_from(times, start)
    return itertools.product(ranges, ranges)


def likelihood_error(loglik, exact):
    """The relative error of a likelihood; of its log, scaled to match, where it underflows."""
    with mp.workdps(40):
        log = mp.log(exact)
    return error(loglik, log, floor=700) * 700


def misses(model, rows, entry=0.0):
    """The rows whose likelihood is off by more than the tolerance."""
    chain, found = Chain.of(model), []
    for x, y in rows:
        got = model.loglik(CensoredPairs.interval_censored(*np.c_[x, y][:, None], entry=[entry]))
        if x[0] == x[1] == y[0] == y[1] and chain.g == 0:
            assert got == -inf
            continue
        off = likelihood_error(got, chain.likelihood(x, y) / chain.sf(entry, entry))
        if off > TOLERANCE:
            found.append((x, y, off))
    return found


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_every_row_of_every_family(model):
    assert not misses(model, rows_from(times_at(model, ORDINARY[:2])))


@pytest.mark.parametrize("marks", [ORDINARY, *MARKS.values()], ids=["ordinary", *MARKS])
@pytest.mark.parametrize("model", HARD.values(), ids=HARD)
@pytest.mark.sweep
def test_every_overlap_in_every_regime(model, marks):
    rows = itertools.combinations_with_replacement(ranges_from(times_at(model, marks)), 2)
    # Every other row is mirrored, since the other tests cover both orders.
    assert not misses(model, [row[:: (-1) ** k] for k, row in enumerate(rows)])


@pytest.mark.parametrize("marks", [ORDINARY, MARKS["narrow"], (1e8, 1e8 + 0.5, 1e8 + 1)], ids=str)
@pytest.mark.parametrize("model", HARD.values(), ids=HARD)
def test_late_entry_conditions_on_both_parts_working(model, marks):
    entry, *times = times_at(model, marks)
    assert not misses(model, rows_from(times, start=entry), entry)


@pytest.mark.parametrize("marks", [(0.0, 1e-12), (0.0, 0.8), (0.3, 0.8), (0.0, 5e3), (5e3, 5001)])
@pytest.mark.parametrize("model", (MODELS | HARD).values(), ids=MODELS | HARD)
def test_an_unseen_survivor_is_a_working_parallel_system(model, marks):
    chain, (entry, stop) = Chain.of(model), times_at(model, marks)
    test = bivexp.SystemTest(stop, partial="unseen")
    row = CensoredPairs([[nan, nan]], [[nan, nan]], entry=[entry], censoring=test)
    works = chain.sf(stop, entry) + chain.sf(entry, stop) - chain.sf(stop, stop)
    assert likelihood_error(model.loglik(row), works / chain.sf(entry, entry)) < TOLERANCE


def test_mixed_rows_add_up_with_their_weights(dist):
    chain = Chain.of(dist)
    rows = [(x, y) for x, y in rows_from([0.4, 0.9]) if chain.g or len({*x, *y}) > 1]
    weights = np.arange(len(rows)) / 4
    data = CensoredPairs.interval_censored(*np.transpose(rows, (2, 0, 1)), weights=weights)
    exact = mp.fdot(weights, [mp.log(chain.likelihood(x, y)) for x, y in rows])
    assert error(dist.loglik(data), exact) < 1e-13


@pytest.mark.parametrize(
    ("times", "censored", "likelihood"),
    [
        ([1, 3], [0, 0], 1 * 5 * np.exp(-6 - 5 * 2)),
        ([3, 1], [0, 0], 2 * 4 * np.exp(-6 - 4 * 2)),
        ([1, 1], [0, 0], 3 * np.exp(-6)),
        ([1, 3], [0, 1], 1 * np.exp(-6 - 5 * 2)),
        ([1, 1], [0, 1], 1 * np.exp(-6)),
        ([1, 1], [1, 0], 2 * np.exp(-6)),
        ([1, 3], [1, 0], np.exp(-6) * (5 * np.exp(-12) + 5 * (np.exp(-10) - np.exp(-12)))),
        ([1, 3], [1, 1], np.exp(-6) * (np.exp(-12) + (np.exp(-10) - np.exp(-12)))),
        ([0, 0], [1, 1], 1),
    ],
)
def test_right_censored_rows_by_hand(times, censored, likelihood):
    model = bivexp.proschan_sullo(1, 2, 3, 4, 5)  # s = 6
    row = CensoredPairs.right_censored([times], [censored])
    assert model.loglik(row) == pytest.approx(np.log(likelihood), rel=1e-14, abs=1e-15)


@pytest.mark.parametrize(("low", "high"), [([1, 3], [1, 3]), ([3, 0], [inf, 1.5])])
@every_family
def test_a_failure_before_the_guarantee_time_is_impossible(dist, low, high):
    model = dist.family(*dist.params[:-2], loc=2)
    assert model.loglik(CensoredPairs.interval_censored([low], [high])) == -inf
