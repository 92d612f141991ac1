"""A log's likelihood is that of its failures, state by state."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bivexp
from bivexp import CensoredPairs, PFDavg, Repair, RepairLog
from support import real
from support.logs import SYSTEMS, log_of, random_orders

#: Each truth with the rate and the Weibull shape of X first, Y first, both, X alone and Y alone.
TRUTHS = [
    (bivexp.twins(0.2, 0.25, 3), [[(0.15, 1)]] * 2 + [[(0.05, 1)]] + [[(0.5, 1)]] * 2),
    (
        bivexp.proschan_sullo_weibull(0.01, 0.02, 0.005, 0.03, 0.07, 1.7),
        [[(rate, 1.7)] for rate in (0.01, 0.02, 0.005, 0.03, 0.07)],
    ),
    (
        bivexp.marshall_olkin_shapes(0.3, 0.02, 0.05, 0.6, 1.8, 1.1),
        [[x := (0.3, 0.6)], [y := (0.02, 1.8)], [z := (0.05, 1.1)], [x, z], [y, z]],
    ),
]


def outages_of(rows):
    """A part's rows as [down, up, planned], with those that overlap or touch as one."""
    found = []
    for down, planned, up in sorted(zip(rows.down, rows.planned, rows.up, strict=True)):
        if found and down <= found[-1][1]:
            found[-1][1] = max(found[-1][1], up)
        else:
            found.append([down, up, planned])
    return found


def tally(orders, systems, hazards):
    """The log-likelihood, added up over each whole unit of time."""
    total = 0.0
    for name, installed, start, end in systems.itertuples(index=False):
        parts = [outages_of(orders[(orders.system == name) & (orders.part == p)]) for p in "AB"]
        for t in range(start + 1, end + 1):
            x, y = (not any(down < t <= up for down, up, _ in part) for part in parts)
            fails = [any(down == t and not planned for down, _, planned in part) for part in parts]
            age, at_risk = t - installed, [0, 1, 2] if x and y else [3] * x + [4] * y
            total -= sum(r * (age**c - (age - 1) ** c) for k in at_risk for r, c in hazards[k])
            if any(fails):
                kind = 2 if all(fails) else fails.index(True) + 3 * (not (x and y))
                total += np.log(sum(r * c * age ** (c - 1) for r, c in hazards[kind]))
    return total


@pytest.mark.parametrize("seed", range(12))
def test_the_likelihood_is_a_tally_of_the_states(seed):
    orders = random_orders(seed)
    for dist, hazards in TRUTHS:
        assert_allclose(dist.loglik(log_of(orders)), tally(orders, SYSTEMS, hazards), rtol=1e-12)


@pytest.mark.parametrize(
    "family", [bivexp.twins, bivexp.proschan_sullo_weibull, bivexp.marshall_olkin_shapes]
)
def test_a_fit_is_at_the_maximum_of_that_likelihood(family):
    log = log_of(random_orders(1))
    fit = family.fit(log)
    assert_allclose(fit.loglik, fit.dist.loglik(log), rtol=1e-12)
    assert fit.nobs == len(SYSTEMS)
    for name, factor in itertools.product(set(fit.free) - set(fit.at_boundary), (0.999, 1.001)):
        moved = fit.params._asdict() | {name: getattr(fit.params, name) * factor}
        assert family.loglik(log, **moved) < fit.loglik


@pytest.mark.parametrize("cut", [12, 17, 20.5, 23, 29])
def test_a_watch_cut_in_two_gives_the_same_total(cut):
    orders = random_orders(2)
    halves = [log_of(orders, **{side: cut}) for side in ("start", "end")]
    for dist, _ in TRUTHS:
        assert_allclose(sum(map(dist.loglik, halves)), dist.loglik(log_of(orders)), rtol=1e-12)


@pytest.mark.parametrize("family", [bivexp.twins, bivexp.proschan_sullo_weibull])
def test_a_log_with_no_repair_is_a_sample_of_pairs(family):
    lives = bivexp.twins(0.6, 0.2, 2).rvs(40, rng=3)
    system, part = np.nonzero(lives < 1)
    orders = {"id": system, "part": part, "down": lives[lives < 1], "up": [None] * len(part)}
    log = RepairLog(orders, "id", "part", (0, 1), "down", "up", start=0, end=1, units=range(40))
    fits = [family.fit(data) for data in (log, bivexp.TypeI(1).apply(lives))]
    assert log.counts == fits[1].data.counts
    for figures in (
        lambda fit: [*fit, fit.loglik, fit.bic, fit.forecast(1, "series").value],
        lambda fit: fit.confidence_interval(),
        lambda fit: fit.reliability(0.5, "parallel").confidence_interval(),
    ):
        assert_allclose(*map(figures, fits), rtol=1e-6)


def test_a_regression_on_a_factor_is_a_fit_to_each_level():
    orders, sites = random_orders(4), pd.DataFrame({"site": list("nnsss")}, index=SYSTEMS.system)
    family = bivexp.marshall_olkin_weibull
    tables = dict.fromkeys(family.parameters, sites[::-1])
    tables.pop("c")
    together = family.regress(log_of(orders), tables, fix_c=1.5)
    apart = [
        family.fit(log_of(orders[orders.system.isin(units.system)], units=units), fix_c=1.5)
        for units in (SYSTEMS[:2], SYSTEMS[2:])
    ]
    assert_allclose(together.loglik, sum(fit.loglik for fit in apart), rtol=1e-9)
    assert together.nobs == 5


def test_each_proof_test_is_an_inspection_of_a_pair_that_worked_at_the_last():
    rng = np.random.default_rng(5)
    ages, failed = 2 + rng.uniform(0.5, 1.5, (6, 8)).cumsum(1), rng.random((2, 6, 8)) < 0.3
    tests = {"id": np.arange(6).repeat(8), "t": ages.ravel() + 100}
    tests |= {"a failed": failed[0].ravel(), "b failed": failed[1].ravel()}
    log = RepairLog.from_tests(pd.DataFrame(tests)[::-1], "id", "t", start=102, installed=100)
    last = np.column_stack([np.full(6, 2), ages[:, :-1]])
    low, high = (np.where(failed, a, b).reshape(2, -1).T for a, b in ((last, ages), (ages, np.inf)))
    pairs = CensoredPairs(low, high, entry=last.ravel())
    for dist, _ in TRUTHS:
        assert_allclose(dist.loglik(log), dist.loglik(pairs), rtol=1e-10)
    assert log.repair() == Repair(0, test_interval=log.repair().test_interval)
    assert_allclose(log.repair().test_interval, (ages - last).mean())
    with pytest.raises(ValueError, match="Proof tests do not show when"):
        _ = log.time_with


def test_proof_tests_cannot_tell_a_load_from_a_common_cause():
    log = RepairLog.simulate(bivexp.twins(0.1, 0.3, 1), Repair(0, test_interval=1), 40, 10, rng=0)
    with pytest.raises(stats.FitError, match=r"do not identify.*fix_load=1"):
        bivexp.twins.fit(log)
    one, other, both, *_ = log.counts
    fit = bivexp.twins.fit(log, fix_load=1)
    assert_allclose(fit.dist.cdf([1, 1]), both / 400, rtol=1e-6)
    assert_allclose(fit.dist.series().cdf(1), (one + other + both) / 400, rtol=1e-6)


def nodes(order, start):
    table = pd.read_csv(real.path("real/lanl_system23.csv"))
    table, watch = table[table.node.isin(order)], {"start": start, "end": "2004-12-01"}
    return RepairLog(table, None, "node", order, "failed", "fixed", time_unit="hours", **watch)


@pytest.mark.parametrize(
    ("order", "start", "merged", "counts", "hours"),
    [
        ((2, 3), "2002-12-01", 0, (6, 9, 10, 0, 0), (17483.267, 6.383, 8.133, 46.217)),
        ((0, 1), "1998-11-01", 18, (130, 141, 65, 4, 6), (52545.783, 245.617, 230.967, 305.633)),
    ],
)
def test_the_nodes_of_a_computer(order, start, merged, counts, hours):
    log = nodes(order, start)
    assert log.counts == counts
    assert_allclose(list(log.time_with.values()), hours, rtol=0, atol=5e-4)
    assert f"{merged} merged" in repr(log)
    held = {}
    if not sum(counts[3:]):  # the lone rates have no estimate; hold them at a part's whole rate
        with pytest.raises(stats.FitError, match="twins need no second failure"):
            bivexp.proschan_sullo.fit(log)
        held = {"fix_alpha_prime": 16 / hours[0], "fix_beta_prime": 19 / hours[0]}
    for fit in (bivexp.proschan_sullo.fit(log, **held), bivexp.twins.fit(log)):
        share = fit.estimate(PFDavg(np.inf, "parallel", log.repair())).value
        assert_allclose(share, hours[3] / sum(hours), rtol=0.05)


def test_nodes_that_fail_in_bursts_are_rejected():
    fit = bivexp.proschan_sullo.fit(nodes((0, 1), "1998-11-01"))
    assert bivexp.goodness_of_fit(fit, n_mc_samples=199, rng=0).pvalue <= 0.01
