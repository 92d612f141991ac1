"""Coverage under repair, and the effect of other laws of the repair time, by simulation.

Run as ``nox -s repair -- [limits] [forecasts] [durations]``.
"""

import multiprocessing
import sys

import numpy as np
from scipy import stats

import bivexp
from bivexp import (
    MTTF,
    CensoredPairs,
    IntervalCensoring,
    Outages,
    PFDavg,
    Reliability,
    Repair,
    TypeI,
)
from bivexp._censoring.design import Design
from bivexp._fitting.options import FitOptions
from bivexp._intervals import methods
from bivexp._intervals.estimands import QuantityEstimand
from bivexp._intervals.problem import InferenceProblem
from bivexp._intervals.request import Request
from support import repair_oracle as oracle
from support.bounds import Cell, UpToTheTruth, percent

CREW, TESTED = Repair(0.01), Repair(0.002, test_interval=0.25)
#: The first seldom has a second failure, and the second seldom a tie.
CELLS = [
    (Cell(bivexp.twins(0.05, 0.2, 1.5), TypeI(1), 60, 5), CREW),
    (Cell(bivexp.twins(0.3, 0.01, 3), TypeI(1), 40, 5), CREW),
    (Cell(bivexp.twins(0.5, 0.1, 1), TypeI(1), 50, 2), TESTED),
    (Cell(bivexp.twins(1, 0.1, 3), TypeI(1), 300, 2), Repair(0.05, outage=0.2, together=0.5)),
    (Cell(bivexp.twins(0.4, 0.1, 2), IntervalCensoring([0.25, 0.5, 0.75, 1]), 40, 2), TESTED),
    (Cell(bivexp.twins_weibull(0.5, 0.1, 2, 2), TypeI(1), 40, 1.5), Repair(0.05)),
    (Cell(bivexp.freund_symmetric(2, 0.5), None, 10, 5), CREW),
    (Cell(bivexp.proschan_sullo(0.3, 0.6, 0.05, 1, 2), TypeI(1), 50, 2), Repair((0.01, 0.1))),
]


def quantities(t, repair):
    lives = Reliability(t, "parallel", repair=repair), MTTF("parallel", repair=repair)
    return *lives, PFDavg(t, "parallel", repair), Outages(t, "parallel", repair)


def limits(index, chunk, size, *, exact=False, method=None):
    """The one-sided 95% limits over the truth, (quantities, 2, size), from samples of one cell.

    Unless they are `exact`, they only tell on which side of it they lie.
    """
    (cell, repair), found = CELLS[index], []
    options, rng = FitOptions.read(cell.dist.family, {}), np.random.default_rng([index, chunk])
    solution = options.fit(cell.draw(size, rng), Design.of(cell.pattern))
    for quantity in quantities(cell.t, repair):
        asked = quantity if exact else UpToTheTruth(quantity, cell.dist)
        problem = InferenceProblem(solution, QuantityEstimand(options.model, asked, None))
        found.append(
            methods.limits(problem, Request(0.05, method=method))[..., 0] / quantity(cell.dist)
        )
    return np.array(found)


def coverage(ratios):
    """The shares of lower and of upper limits that cover, (quantities, 2)."""
    return np.stack([ratios[:, 0] <= 1, ratios[:, 1] >= 1], axis=1).mean(-1)


def width(index, size=20):
    """The median upper limit of the outages, over that of the profile."""
    default, profile = (
        limits(index, 0, size, exact=True, method=m)[-1, 1] for m in (None, "profile")
    )
    return np.nanmedian(default / profile)


def report_limits(index, pool):
    """Print a row of the manual's table of limits."""
    cell, repair = CELLS[index]
    size = 125 if "c" in cell.dist.family.parameters else 250
    ratios = np.dstack(pool.starmap(limits, [(index, chunk, size) for chunk in range(8)], 1))
    figures = [", ".join(map(percent, sides)) for sides in coverage(ratios)]
    print(
        "|",
        " | ".join([cell.label(), f"`{repair}`", *figures, f"{width(index):.2f}"]),
        "|",
        flush=True,
    )


#: A truth, the pairs in a test to the age 1, a policy, a system, and the new systems and horizon.
OUTLOOKS = [
    (bivexp.twins(0.1, 0.1, 2), 30, CREW, "parallel", 20, 10),
    (bivexp.twins(1, 0.1, 10), 300, Repair(0.1), "parallel", 5, 4),
    (bivexp.twins(1, 0.1, 2), 300, TESTED, "x", 10, 3),
    (bivexp.twins_weibull(0.5, 0.1, 2, 2), 100, Repair(0.05), "parallel", 20, 2),
]


def futures(index, count=2000):
    """The outages of so many fleets, by the event simulation."""
    dist, _, repair, system, systems, horizon = OUTLOOKS[index]
    rng = np.random.default_rng(index)
    histories = (
        oracle.history(*oracle.rates_of(dist), repair, horizon, rng) for _ in range(5 * count)
    )
    each = [oracle.summary(changes, system, horizon)[2] for changes in histories]
    return rng.choice(each, (count, systems)).sum(1)


def predicted(index, seed):
    """The 95% prediction interval from one sample; NaN if it has no fit."""
    dist, n, repair, system, systems, horizon = OUTLOOKS[index]
    try:
        fit = dist.family.fit(TypeI(1).apply(dist.rvs(n, rng=np.random.default_rng([index, seed]))))
    except stats.FitError:
        return np.nan, np.nan
    fleet = CensoredPairs.at_age(0, weights=systems)
    return fit.forecast(horizon, system, fleet, repair=repair).prediction_interval()


def report_forecast(index, pool, samples=300):
    """Print a row of the manual's table of forecasts."""
    ends, counts = (
        np.array(pool.starmap(predicted, [(index, s) for s in range(samples)])),
        futures(index),
    )
    low, high = ends[~np.isnan(ends[:, 0])].T[..., None]
    shares = [
        np.mean(hits)
        for hits in (counts >= low, counts <= high, (low <= counts) & (counts <= high))
    ]
    dist, n, repair, *rest = OUTLOOKS[index]
    shapes = ", ".join(f"{value:g}" for value in dist.params[:-2])
    row = [
        f"`{dist.family.name}({shapes})`",
        n,
        f"`{repair}`",
        *rest,
        f"{counts.mean():.0f}",
        *map(percent, shares),
    ]
    print("|", " | ".join(map(str, row)), "|", flush=True)


#: A truth, a policy and an age: the manual's pumps, the same under heavy load, and a tested pair.
PLANTS = [
    (bivexp.twins(1e-4, 0.03, 2), Repair(72), 43_800),
    (bivexp.twins(1e-4, 0.03, 2), Repair(72, outage=36), 43_800),
    (bivexp.twins(1e-3, 0.03, 3), Repair(72), 4380),
    (bivexp.twins(2e-5, 0.1, 1), Repair(8, test_interval=8760), 43_800),
]


def simulated(index, durations, count):
    """The mean of each figure of `summary` over so many histories, over the chain's value."""
    (dist, repair, t), rng = PLANTS[index], np.random.default_rng(index)
    histories = (
        oracle.history(*oracle.rates_of(dist), repair, t, rng, durations) for _ in range(count)
    )
    lasts, *rest = np.array([oracle.summary(changes, "parallel", t) for changes in histories]).T
    reliability, _, *others = (quantity(dist) for quantity in quantities(t, repair))
    return np.array([1 - lasts, *rest]).mean(1) / [1 - reliability, *others]


def report_durations(index, pool, count=100_000):
    """Print a row of the manual's table of repair times."""
    ratios = pool.starmap(simulated, [(index, name, count) for name in oracle.DURATIONS], 1)
    figures = [", ".join(f"{ratio:.2f}" for ratio in each) for each in ratios]
    print("|", " | ".join([*map("`{}`".format, PLANTS[index][:2]), *figures]), "|", flush=True)


PARTS = {
    "limits": (report_limits, CELLS),
    "forecasts": (report_forecast, OUTLOOKS),
    "durations": (report_durations, PLANTS),
}

if __name__ == "__main__":
    with multiprocessing.Pool() as pool:
        for report, rows in map(PARTS.get, sys.argv[1:] or PARTS):
            for index in range(len(rows)):
                report(index, pool)
