"""The families of hazards agree with mpmath to 1e-9, and the oracle with what is known."""

import itertools

import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose

import bivexp
from bivexp import CensoredPairs
from support.families import HAZARDS, worn_twins
from support.hazard_oracle import History, age_at, moments, mp
from support.oracle import Chain, error

TOLERANCE = 1e-9

TYPICAL = {family.name: family(*shapes) for family, shapes in HAZARDS.items()}
#: Shapes from 0.3 to 8, and rates 1e6 apart.
HARD = {
    "steep shock": bivexp.marshall_olkin_shapes(1e-3, 1.0, 1e3, 0.3, 1.0, 8),
    "fast survivor": bivexp.freund_shapes(1e-3, 1.0, 1e3, 1e-3, 8, 0.3),
    "sudden and slow ends": bivexp.freund_restart(1e3, 1e-3, 1e-3, 1e3, 0.3, 8, 8, 0.3),
    "loaded and relieved": bivexp.freund_accelerated(1e3, 1e-3, 100, 0.01, 8, 0.3),
    "early wear": worn_twins(1e3, 1e-3, 0.3, 20),
}
#: Three ages, by the cumulative hazard of the fastest cause of a first failure.
MARKS = {
    "ordinary": (0.1, 0.5, 1.5),
    "narrow": (0.5, 0.5 + 5e-10, 0.5 + 1e-9),
    "near the origin": (1e-15, 3e-15, 1e-8),
    "across the tail": (0.5, 40.0, 250.0),
    "beyond underflow": (2000.0, 2000.5, 2010.0),
}
each_hard = pytest.mark.parametrize("model", HARD.values(), ids=HARD)
#: Each hard model meets three regimes, and each regime three models.
CASES = [(name, [*MARKS][(i + j) % 5]) for i, name in enumerate(HARD) for j in (0, 2, 3)]
each_case = pytest.mark.parametrize(("name", "regime"), CASES)


def times_at(model, regime):
    return [age_at(History.of(model).first, mark) for mark in MARKS[regime]]


def assert_log(got, exact, note=None):
    """A value is right to the tolerance; where it underflows, its log is, scaled to match."""
    if exact == 0:
        assert got == -inf, note
    else:
        assert error(got, mp.log(exact), floor=700) * 700 < TOLERANCE, note


def assert_values(owner, name, point, exact):
    assert_log(getattr(owner, "log" + name)(point), exact, (name, point))
    assert error(getattr(owner, name)(point), exact) < TOLERANCE, (name, point)


def rows_from(times, start=0.0):
    """Every pair of ranges with these ends: timed, or left, right or interval censored."""
    ranges = [(t, t) for t in times] + list(itertools.combinations([start, *times, inf], 2))
    return list(itertools.product(ranges, ranges))


def assert_rows(model, rows, entry=0.0):
    law = History.of(model)
    for x, y in rows:
        data = CensoredPairs.interval_censored(*np.c_[x, y][:, None], entry=[entry])
        assert_log(model.loglik(data), law.likelihood(x, y) / law.intact(entry), (x, y))


def life_of(model, system):
    return model.marginal("xy".index(system)) if system in "xy" else getattr(model, system)()


class TestTheOracle:
    def test_one_shape_gives_the_chain(self):
        law = History.of(bivexp.marshall_olkin_shapes(0.5, 1, 0.25, 1.5, 1.5, 1.5))
        chain = Chain.of(bivexp.marshall_olkin_weibull(0.5, 1, 0.25, 1.5))
        for x, y in rows_from([0.75]):
            assert error(law.likelihood(x, y), chain.likelihood(x, y)) < 1e-14, (x, y)

    def test_shocks_have_their_closed_survival_function(self):
        law = History.of(HARD["steep shock"])
        exact = mp.exp(-1e-3 * 0.2**0.3 - 0.5 - 1e3 * 0.5**8)
        assert error(law.sf(0.2, 0.5), exact) < 1e-14

    def test_a_restart_adds_an_independent_life(self):
        # X is always first, and Y is X plus a Weibull life; E[W^n] = Γ(1 + n/c)/rate^(n/c).
        model = bivexp.freund_restart(2, 0, 1, 4, 2, 1, 1, 0.5)
        x, xx, lag = np.sqrt(np.pi / 8), 1 / 2, 2 / 16
        assert_allclose(moments(model, [(0, 1), (1, 1)])[0], [x + lag, xx + x * lag], rtol=1e-12)


@pytest.mark.parametrize(("turn", "name"), list(enumerate(TYPICAL)))
def test_every_kind_of_row_falls_to_some_family(turn, name):
    rows = [(x, y) for x, y in rows_from([0.4, 0.9]) if x <= y][turn :: len(TYPICAL)]
    assert_rows(TYPICAL[name], [row[:: (-1) ** k] for k, row in enumerate(rows)])


@each_case
def test_rows_in_hard_regimes(name, regime):
    rows = rows_from(times_at(HARD[name], regime))
    assert_rows(HARD[name], rows[CASES.index((name, regime)) :: 90])


@pytest.mark.parametrize(("name", "regime"), CASES[::3])
def test_late_entry_and_unseen_survivors(name, regime):
    model, law = HARD[name], History.of(HARD[name])
    entry, middle, stop = times_at(model, regime)
    assert_rows(model, [((stop, stop), (entry, middle)), ((middle, inf), (stop, stop))], entry)
    test = bivexp.SystemTest(stop, partial="unseen")
    row = CensoredPairs([[nan, nan]], [[nan, nan]], entry=[entry], censoring=test)
    works = law.sf(stop, entry) + law.sf(entry, stop) - law.intact(stop)
    assert_log(model.loglik(row), works / law.intact(entry))


@pytest.mark.parametrize(("name", "regime"), CASES[1::3])
def test_joint(name, regime):
    model, law = HARD[name], History.of(HARD[name])
    early, _, late = times_at(model, regime)
    assert_values(model, "cdf", (early, late), law.cdf(early, late))
    for point in ((early, late), (late, early)):
        assert_values(model, "sf", point, law.sf(*point))
        assert_values(model, "pdf", point, law.pdf(*point))
    for x in (early, late):
        assert error(model.conditional_sf([x, late], 1), law.conditional_sf(x, late)) < TOLERANCE


@pytest.mark.parametrize(
    ("case", "system"), list(zip(CASES[2::3], ["y", "x", "parallel", "y", "parallel"], strict=True))
)
def test_lives(case, system):
    model, law = HARD[case[0]], History.of(HARD[case[0]])
    t = times_at(model, case[1])[1]
    for each, name in itertools.product((system, "series"), ("sf", "cdf", "pdf")):
        assert_values(life_of(model, each), name, t, getattr(law, "life_" + name)(each, t))


@pytest.mark.parametrize(
    ("name", "system"), list(zip(HARD, ["x", "y", "x", "parallel", "series"], strict=True))
)
def test_quantiles(name, system):
    law, life = History.of(HARD[name]), life_of(HARD[name], system)
    assert error(1e-9, law.life_cdf(system, life.ppf(1e-9))) < TOLERANCE
    assert error(1e-9, law.life_sf(system, life.isf(1e-9))) < TOLERANCE


@each_hard
def test_order_probabilities(model):
    exact = History.of(model).order_probabilities()
    assert max(map(error, model.order_probabilities(), exact)) < TOLERANCE


@each_hard
def test_moments(model):
    orders = [(1, 0), (0, 1), (1, 1), (2, 0), (1, 2)]
    exact, parallel = moments(model, orders)
    assert_allclose([model.moment(order) for order in orders], exact, rtol=TOLERANCE)
    assert_allclose(model.parallel().mean(), parallel, rtol=TOLERANCE)


def test_a_density_whose_lags_underflow():
    model = bivexp.freund_restart(0.773, 0.542, 0.443, 3.16, 8, 0.3, 0.3, 8)
    assert_values(model.marginal(0), "pdf", 1.5e-39, History.of(model).life_pdf("x", 1.5e-39))
