"""Random logs, and the coverage of limits and the level of tests on them, by simulation.

Run as ``nox -s logs -- [limits] [goodness]``.
"""

import multiprocessing
import sys
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import bivexp
from bivexp import Availability, Outages, Reliability, Repair, RepairLog
from bivexp._data.sample import sample_of
from bivexp._families.without_fit import bound, model_for, supremum
from bivexp._intervals.request import Request
from support import repair_oracle as oracle
from support.bounds import percent

SYSTEMS = pd.DataFrame(
    {
        "system": list("pqrst"),
        "installed": [0, 3, -5, 0, 1],
        "start": [0, 8, 10, 5, 1],
        "end": [40, 35, 30, 40, 33],
    }
)


def random_orders(seed, size=70):
    """Rows at whole times, so that many are tied, touch, overlap or have no length."""
    rng = np.random.default_rng(seed)
    down = rng.integers(-2, 44, size)
    orders = pd.DataFrame({"system": rng.choice(list("pqrs"), size), "down": down})
    orders = pd.concat([orders, orders[: size // 5]], ignore_index=True)
    size = len(orders)
    return orders.assign(
        part=rng.choice(["A", "B"], size),
        up=orders.down + rng.integers(0, 4, size),
        planned=rng.random(size) < 0.15,
    )


def log_of(orders, **changes):
    watch = {"units": SYSTEMS} | {k: k for k in ("start", "end", "installed", "planned")}
    return RepairLog(orders, "system", "part", ("A", "B"), "down", "up", **(watch | changes))


def log_from(histories, span):
    """The log of some histories of the event simulation."""
    rows = []
    for system, changes in enumerate(histories):
        ages, *states = np.transpose(changes)
        for part, steps in enumerate(np.diff(states)):
            downs, ups = ages[1:][steps > 0], [*ages[1:][steps < 0], None]
            rows += [(system, part, *times) for times in zip(downs, ups, strict=False)]
    table = pd.DataFrame(rows, columns=list("spdu"))
    units = range(len(histories))
    return RepairLog(table, "s", "p", (0, 1), "d", "u", start=0, end=span, units=units)


class Plant(NamedTuple):
    """So many systems that are watched for a `span`; `held` are keywords of the fit."""

    dist: Any
    repair: Repair
    n: int
    span: float
    durations: str = "exponential"
    held: Any = {}

    def draw(self, rng):
        if self.repair.test_interval:
            return RepairLog.simulate(self.dist, self.repair, self.n, self.span, rng=rng)
        truth = (*oracle.rates_of(self.dist), self.repair, self.span, rng, self.durations)
        return log_from([oracle.history(*truth) for _ in range(self.n)], self.span)

    def label(self):
        shapes = ", ".join(f"{value:g}" for value in self.dist.params[:-2])
        held = "".join(f", `{key}={value}`" for key, value in self.held.items())
        policy = f"`{self.repair}`" + f", {self.durations}" * (self.durations != "exponential")
        return [f"`{self.dist.family.name}({shapes})`{held}", policy, self.n, self.span]


CREW, SLOW = Repair(0.02), Repair(0.02, outage=0.06, together=0.5)
PLANTS = [
    Plant(bivexp.twins(0.5, 0.01, 2), Repair(0.01), 5, 4),
    Plant(bivexp.twins(1, 0.1, 3), CREW, 1, 20),
    Plant(bivexp.twins(1, 0.2, 2), CREW, 10, 5, "lognormal"),
    Plant(bivexp.twins(1, 0.1, 3), SLOW, 10, 5),
    Plant(bivexp.twins_weibull(0.3, 0.1, 2, 2), Repair(0.05), 10, 3),
    Plant(bivexp.twins(0.05, 0.1, 1), Repair(0, test_interval=1), 20, 10, held={"fix_load": 1}),
    Plant(bivexp.twins(1, 0.2, 4), SLOW, 40, 10),
    Plant(bivexp.proschan_sullo(1, 0.5, 0.3, 3, 4), Repair((0.02, 0.05)), 30, 10),
]


def ratios(index, seed, t=2):
    """The one-sided 95% limits over the truth, (3, 2), and the number of outages in one log.

    Reliability and availability are compared as their complements, with their sides unchanged.
    """
    plant = PLANTS[index]
    log = plant.draw(np.random.default_rng([index, seed]))
    solution, found = supremum(model_for(plant.dist.family, plant.held), sample_of(log)), []
    for make in (Outages, Availability, Reliability):
        ends = np.array(bound(solution, make(t, "parallel", repair=log.repair()), Request(0.05)))
        truth = make(t, "parallel", repair=plant.repair)(plant.dist)
        found.append(ends / truth if make is Outages else (1 - truth) / (1 - ends))
    return found, sum(log.to_dict()["both down"])


def report_limits(index, pool):
    """Print a row of the manual's table of limits."""
    samples = 400 if "c" in PLANTS[index].dist.family.parameters else 1000
    with np.errstate(divide="ignore"):
        results = pool.starmap(ratios, [(index, seed) for seed in range(samples)], 10)
    found, outages = map(np.array, zip(*results, strict=True))
    most = 0.98 if outages.mean() > 100 else 1.0
    shares = np.stack([found[..., 0] <= 1, found[..., 1] >= 1], axis=-1).mean(0)
    figures = [", ".join(percent(share, most) for share in sides) for sides in shares]
    seen, width = f"{outages.mean():.1f}", f"{np.median(1 / found[:, 1, 0]):.2f}"
    print("|", " | ".join(map(str, [*PLANTS[index].label(), seen, *figures, width])), "|")


def in_bursts(rng):
    """Ten systems in which a third of the failures come back soon after the repair."""
    rows = []
    for system, part in np.ndindex(10, 2):
        gaps = rng.exponential(np.where(rng.random(50) < 1 / 3, 0.03, 1.5)) + 0.01
        rows += [(system, part, t, t + 0.01) for t in gaps.cumsum()]
    table = pd.DataFrame(rows, columns=list("spdu"))
    return RepairLog(table, "s", "p", (0, 1), "d", "u", start=0, end=5, units=range(10))


def unlike(rng):
    """Ten systems, of which half fail three times as often."""
    dists = [bivexp.twins(rate, 0.1, 2) for rate in (0.5, 1.5)] * 5
    return log_from([oracle.history(*oracle.rates_of(d), CREW, 5, rng) for d in dists], 5)


#: The fitted family with its keywords, and what draws a log. The null holds in the plants.
TESTS = {" ".join(map(str, p.label())): (p.dist.family, p.held, p.draw) for p in PLANTS[:6]} | {
    "a Weibull shape of 1.6": (
        bivexp.twins,
        {},
        Plant(bivexp.twins_weibull(0.4, 0.1, 2, 1.6), CREW, 10, 5).draw,
    ),
    "a third of the failures in bursts": (bivexp.twins, {}, in_bursts),
    "half the systems three times as bad": (bivexp.twins, {}, unlike),
}


def pvalue(name, seed):
    (family, held, draw), rng = TESTS[name], np.random.default_rng([20, seed])
    try:
        fit = family.fit(draw(rng), **held)
    except stats.FitError:
        return np.nan
    return bivexp.goodness_of_fit(fit, n_mc_samples=99, rng=rng).pvalue


def report_goodness(name, pool):
    """Print a row of the manual's table of tests."""
    samples = 1000 if name.startswith("`") else 100
    pvalues = np.array(pool.starmap(pvalue, [(name, seed) for seed in range(samples)], 10))
    print(f"| {name} | {samples} | {100 * np.mean(pvalues[~np.isnan(pvalues)] <= 0.05):.1f} |")


PARTS = {"limits": (report_limits, range(len(PLANTS))), "goodness": (report_goodness, TESTS)}

if __name__ == "__main__":
    with multiprocessing.Pool() as pool:
        for report, rows in map(PARTS.get, sys.argv[1:] or PARTS):
            for row in rows:
                report(row, pool)
