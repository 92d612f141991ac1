"""The coverage of one-sided 95% limits when the family is chosen from the data.

Run as ``nox -s choice``.
"""

import multiprocessing

import numpy as np

import bivexp
from bivexp import IntervalCensoring, TypeI, TypeII
from support.bounds import Cell, UpToTheTruth, percent
from support.families import BUILT_IN

EXPONENTIAL = [family for family in BUILT_IN if "c" not in family.parameters]
CELLS = [
    Cell(bivexp.proschan_sullo(0.2, 0.2, 0.01, 0.6, 0.6), TypeI(1), 60, 0.02),
    Cell(bivexp.marshall_olkin(0.1, 0.3, 0.02), TypeI(1), 30, 0.1),
    Cell(bivexp.freund(0.1, 0.1, 0.8, 0.8), TypeI(1), 40, 2),
    Cell(bivexp.proschan_sullo(1, 0.5, 0.05, 2, 1), TypeII(15), 25, 0.05),
    Cell(
        bivexp.proschan_sullo(0.3, 0.3, 0.05, 0.9, 0.9),
        IntervalCensoring([0.25, 0.5, 0.75, 1]),
        50,
        0.05,
    ),
    Cell(bivexp.proschan_sullo_weibull(0.3, 0.3, 0.03, 0.9, 0.9, 1.3), TypeI(1), 60, 3),
]


def hazards(cell, seed):
    """Limits of the cumulative hazard: the best fit's, the comparison's and the true family's.

    One sample in twenty measures the width; the others only tell whether they cover.
    """
    dist, mission = cell.dist, bivexp.Reliability(cell.t, "parallel")
    rng = np.random.default_rng([cell.n, seed])
    data = cell.pattern.apply(dist.rvs(cell.n, rng=rng))
    ranking = bivexp.compare(data, EXPONENTIAL if dist.family in EXPONENTIAL else BUILT_IN)
    own = (np.nan, np.nan) if seed % 20 else dist.family.confidence_interval(data, mission, 0.9)
    mission = UpToTheTruth(mission, dist) if seed % 20 else mission
    best = ranking[0].estimate(mission).confidence_interval(0.9) if ranking else (0, 1)
    with np.errstate(divide="ignore"):
        return -np.log([best, ranking.confidence_interval(mission, 0.9), own])


def figures(cell, seeds, pool=None):
    """The coverage of each side for the best fit and for the comparison, and the latter's width."""
    tasks = [(cell, seed) for seed in seeds]
    found = np.array(pool.starmap(hazards, tasks, 10) if pool else [hazards(*t) for t in tasks])
    truth = -np.log(bivexp.Reliability(cell.t, "parallel")(cell.dist))
    best, allowed, _ = np.mean([found[..., 0] >= truth, found[..., 1] <= truth], axis=1).T
    return best, allowed, np.nanmedian(found[:, 1, 0] / found[:, 2, 0])


def main(samples=500):
    with multiprocessing.Pool() as pool:
        for cell in CELLS:
            *sides, width = figures(cell, range(samples), pool)
            shares = [", ".join(map(percent, side)) for side in sides]
            print("|", " | ".join([cell.label(), *shares, f"{width:.2f}"]), "|", flush=True)


if __name__ == "__main__":
    main()
