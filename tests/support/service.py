"""The coverage of prediction intervals, and of the limits of the quantities after a fit.

Run as ``nox -s service -- [forecasts] [quantities]``.
"""

import multiprocessing
import sys
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import bivexp
from bivexp import CensoredPairs, TypeI
from bivexp._censoring.design import Design
from bivexp._fitting.options import FitOptions
from bivexp._intervals import methods
from bivexp._intervals.estimands import QuantityEstimand
from bivexp._intervals.problem import InferenceProblem
from bivexp._intervals.request import Request
from support.bounds import TABLE, Cell, UpToTheTruth, percent

#: Each sample's interval is tried against this many futures.
FUTURES = 400


class Outlook(NamedTuple):
    """A test of `n` pairs to the age 1, and a forecast for those that outlast it."""

    dist: Any
    n: int
    system: str
    horizon: float


OUTLOOKS = [
    Outlook(bivexp.marshall_olkin(0.02, 0.02, 0.011), 100, "series", 1),
    Outlook(bivexp.marshall_olkin(0.002, 0.002, 0.001), 1000, "series", 10),
    Outlook(bivexp.marshall_olkin(0.02, 0.02, 0.011), 100, "parallel", 10),
    Outlook(bivexp.freund(0.1, 0.1, 0.8, 0.8), 85, "parallel", 1),
    Outlook(bivexp.marshall_olkin_weibull(0.01, 0.01, 0.005, 2.5), 200, "series", 1),
    Outlook(bivexp.marshall_olkin(0.04, 0.04, 0.025), 1000, "series", 0.35),
    Outlook(bivexp.marshall_olkin(0.04, 0.04, 0.025), 1000, "series", 5),
    Outlook(bivexp.freund(0.05, 0.05, 3, 3), 1530, "parallel", 0.4),
    Outlook(bivexp.freund_weibull(0.1, 0.1, 0.8, 0.8, 2), 1700, "parallel", 0.5),
    Outlook(bivexp.freund_shapes(0.1, 0.1, 0.8, 0.8, 0.8, 2), 550, "series", 0.4),
]


def predicted(outlook, seed):
    """The failures so far and to come, and the shares of futures within each limit, and both."""
    dist, n, system, horizon = outlook
    rng = np.random.default_rng([OUTLOOKS.index(outlook), seed])
    data = TypeI(1).apply(dist.rvs(n, rng=rng))
    try:
        low, high = dist.family.fit(data).forecast(horizon, system).prediction_interval()
    except stats.FitError:
        return np.full(5, np.nan)
    working = bivexp.Reliability(1, system, data)(dist)
    chances = working - bivexp.Reliability(1 + horizon, system, data)(dist)
    counts = (rng.random((FUTURES, n)) < chances).sum(1)
    within = [counts >= low, counts <= high, (counts >= low) & (counts <= high)]
    return [n - working.sum(), chances.sum(), *np.mean(within, axis=1)]


def report_forecast(outlook, pool, samples=400):
    """Print a row of the manual's table of forecasts."""
    results = np.array(pool.starmap(predicted, [(outlook, seed) for seed in range(samples)]))
    so_far, to_come, *shares = np.nanmean(results, axis=0)
    shapes = ", ".join(f"{value:g}" for value in outlook.dist.params[:-2])
    row = [f"`{outlook.dist.family.name}({shapes})`", *map(str, outlook[1:])]
    row += [f"{so_far:.0f}", f"{to_come:.0f}", *map(percent, shares)]
    print("|", " | ".join(row), f"| {100 * np.isnan(results[:, 0]).mean():.0f} |", flush=True)


CELLS = [
    *(TABLE[i] for i in (1, 3, 7, 9, 10, 11, 13)),
    Cell(bivexp.proschan_sullo(0.3, 0.3, 0.1, 1, 1), TypeI(1), 25, 0.5),
    Cell(bivexp.marshall_olkin_shapes(0.4, 0.6, 0.3, 1.5, 3, 0.6), TypeI(1), 60, 0.3),
    Cell(bivexp.freund_restart(1, 1, 2, 2, 2, 2, 0.7, 1.5), None, 20, 0.3),
]


def quantities(t):
    return {
        "both work": bivexp.Reliability(2 * t, "parallel", CensoredPairs.at_age(t)),
        "one down": bivexp.Reliability(2 * t, "parallel", CensoredPairs.at_age(t, y=t / 2)),
        "rate": bivexp.FailureRate(t, "parallel"),
        "PFD": bivexp.PFDavg(t, "parallel"),
        "common": bivexp.BetaFactor(),
    }


def covered(index, chunk, size):
    """Whether the lower and the upper 95% limit of each quantity cover, (quantities, 2, size)."""
    cell, hits = CELLS[index], []
    options, rng = FitOptions.read(cell.dist.family, {}), np.random.default_rng([index, chunk])
    solution = options.fit(cell.draw(size, rng), Design.of(cell.pattern))
    for quantity in quantities(cell.t).values():
        estimand = QuantityEstimand(options.model, UpToTheTruth(quantity, cell.dist), None)
        low, high = methods.limits(InferenceProblem(solution, estimand), Request(0.05))[..., 0]
        hits.append([low <= quantity(cell.dist), quantity(cell.dist) <= high])
    return np.array(hits)


def report_quantities(index, pool):
    """Print a row of the manual's table of quantities."""
    size = 250 if hasattr(CELLS[index].dist.family, "chain") else 63
    hits = np.dstack(pool.starmap(covered, [(index, chunk, size) for chunk in range(8)], 1))
    figures = [", ".join(map(percent, sides)) for sides in hits.mean(-1)]
    print("|", " | ".join([CELLS[index].label(), *figures]), "|", flush=True)


def main(parts):
    with multiprocessing.Pool() as pool:
        for outlook in OUTLOOKS if "forecasts" in parts else ():
            report_forecast(outlook, pool)
        for index in range(len(CELLS)) if "quantities" in parts else ():
            report_quantities(index, pool)


if __name__ == "__main__":
    main(sys.argv[1:] or ("forecasts", "quantities"))
