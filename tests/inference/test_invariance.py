"""A default limit depends on the data and the question alone."""

from itertools import cycle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bivexp
from bivexp import CensoredPairs, Reliability
from support.designs import DESIGNS, rebuilt, record
from support.families import TYPICAL

#: The error in the log of a cumulative hazard, and the hazard below which a limit counts as 1.
TOLERANCE, NOTHING = 1e-3, 1e-6
SWAPPED = slice(None, None, -1)


def hazards(family, data, t, system):
    with np.errstate(divide="ignore"):
        return -np.log(family.confidence_interval(data, Reliability(t, system), 0.9))


def cases():
    """Each family under a design of its own, and with the few failures of a short test."""
    for seed, ((family, shapes), design) in enumerate(zip(TYPICAL.items(), cycle(DESIGNS))):
        dist = family(*shapes)
        end, name = dist.series().ppf(0.15), family.name
        yield pytest.param(family, record(design, dist, 10, seed), 0.5, id=f"{name}, {design}")
        few = bivexp.TypeI(end).apply(dist.rvs(25, rng=seed))
        yield pytest.param(family, few, end, id=f"{name}, few")


@pytest.mark.parametrize(("family", "data", "t"), list(cases()))
def test_the_unit_the_rows_the_names_of_the_parts_and_other_ages_do_not_matter(family, data, t):
    rng = np.random.default_rng(len(data))
    counts = rng.integers(1, 3, len(data))
    listed = data[rng.permutation(np.repeat(range(len(data)), counts))]
    system, mirrored = ("x", "y") if rng.integers(2) else ("parallel", "parallel")
    plain = hazards(family, data.with_weights(counts), t, system)
    other = hazards(family, rebuilt(listed, 3600.0, SWAPPED), [3600 * t, 1000 * t], mirrored)
    assert_allclose(other[:, 0], plain, TOLERANCE, NOTHING)


def test_forty_pumps_with_no_second_failure():
    hours = np.full((40, 2), 1000.0)
    hours[:3, 0], hours[3:6, 1] = (150, 420, 780), (260, 590, 910)
    found = []
    for unit, ages in ((1, [1000]), (24, [1000]), (1000, [1000, 2000])):
        data = bivexp.TypeI(1000 / unit).apply(hours / unit)
        mission = Reliability(np.divide(ages, unit), "parallel")
        found.append(
            bivexp.freund_restart.confidence_interval(data, mission, alternative="greater").low[0]
        )
    assert_allclose(np.log(found), np.log(found[0]), TOLERANCE)
    assert found[0] == pytest.approx(0.05 ** (1 / 40), abs=0.01)  # the bound from counting


def test_inspected_pairs_listed_or_grouped():
    family = bivexp.freund_restart
    listed = bivexp.IntervalCensoring([0.3, 0.6, 1]).apply(family(*TYPICAL[family]).rvs(300, rng=0))
    rows, counts = np.unique(np.c_[listed.low, listed.high], axis=0, return_counts=True)
    grouped = CensoredPairs(rows[:, :2], rows[:, 2:], weights=counts)
    assert_allclose(*(hazards(family, d, 0.5, "parallel") for d in (listed, grouped)), TOLERANCE)


@pytest.mark.parametrize("side", [0, 1], ids=["lower", "upper"])
def test_the_limit_is_the_one_that_the_manual_describes(side):
    """docs/default-limits.md by hand, with a general optimiser, for `freund_symmetric`."""
    data = bivexp.TypeI(1).apply(bivexp.freund_symmetric(4, 1).rvs(25, rng=0))
    first, last = np.sort(data.low).T
    counts = np.array([sum(data.counts[:2]), sum(data.counts[3:])])
    exposure, fall, mean = (
        np.array([2 * first.sum(), (last - first).sum()]),
        stats.norm.isf(0.05) ** 2 / 2,
        -np.log(0.05),
    )
    kappa = optimize.brentq(lambda k: mean - k - k * np.log(mean / k) - fall, 0.1, 1)
    both_orders = np.minimum(2 / 3, np.divide(data.counts[3:], 2)).sum()
    penalties = [(-1 / 3, 0), (kappa, 0), (0, kappa), (0, -1 / 3), (-1 / 3, -both_orders)]

    def log_hazard(logs):
        return np.log(-bivexp.freund_symmetric(*np.exp(-logs)).parallel().logsf(0.5))

    def extreme(n):
        top = np.log(n / exposure)

        def room(logs):
            return n @ (logs - top) - exposure @ np.exp(logs) + n.sum() + fall

        found = optimize.minimize(
            lambda logs: (2 * side - 1) * log_hazard(logs),
            top,
            constraints={"type": "ineq", "fun": room},
            tol=1e-10,
        )
        return np.exp(log_hazard(found.x))

    expected = (max, min)[side](extreme(counts + penalty) for penalty in penalties)
    assert_allclose(hazards(bivexp.freund_symmetric, data, 0.5, "parallel")[side], expected, 1e-4)
