"""The coverage of one-sided 95% limits where failures are few, by simulation.

Run as ``nox -s bounds -- [table] [random] [regressions] [factor] [shapes]``. Both ends of a
two-sided 90% interval are such limits, so one interval serves both sides.
"""

import multiprocessing
import sys
import zlib
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import bivexp
from bivexp import IntervalCensoring, SystemTest, TypeI, TypeII
from bivexp._censoring.design import Design
from bivexp._distributions.frozen import law_behind
from bivexp._fitting.options import FitOptions
from bivexp._intervals import methods
from bivexp._intervals.estimands import QuantityEstimand
from bivexp._intervals.problem import InferenceProblem
from bivexp._intervals.request import Request
from bivexp._quantities.quantity import Quantity, formula_of, trend_of
from bivexp._resampling.samples import lifetimes
from support.families import SHAPES

LEAST, MOST, SAMPLES, CHUNKS = 0.935, 0.975, 4000, 16
METHODS = (None, "log-wald", "profile")


class UpToTheTruth(Quantity):
    """A quantity whose default limits jump to the ends of its range once they pass the truth.

    They then cover exactly when its own do, and most searches end at their first point.
    """

    def __init__(self, quantity, dist):
        truth = formula_of(quantity).linked_for(law_behind(dist))
        self._set(quantity=quantity, truth=float(truth), _trend=trend_of(quantity))
        self._set(system=getattr(quantity, "system", None))

    def _arguments(self):
        return {"quantity": self.quantity}

    def _formula(self):
        formula = formula_of(self.quantity)
        return formula._replace(link=formula.link_at(0.0)._replace(ends=(self.truth, self.truth)))


class Cell(NamedTuple):
    """A truth and a design; entry is spread evenly over the range `entry`, if there is one."""

    dist: Any
    pattern: Any
    n: int
    t: float
    entry: Any = None

    def quantities(self):
        """A limit of the B10 life covers just when that of reliability at the true life does."""
        b10 = bivexp.Life(0.1, "parallel")(self.dist)
        ages = [(self.t, "series"), (self.t, "parallel"), (b10, "parallel")]
        return [bivexp.Reliability(t, system) for t, system in ages]

    def draw(self, samples, rng):
        entry = self.entry and np.linspace(*self.entry, self.n)
        complete = lifetimes(law_behind(self.dist), samples, self.n, rng, entry)
        return Design.of(self.pattern).record(complete, rng)

    def label(self):
        shapes = ", ".join(f"{value:.3g}" for value in self.dist.params[:-2])
        design = Design.of(self.pattern).label
        late = f", entry {self.entry[0]:.3g} to {self.entry[1]:.3g}" if self.entry else ""
        return f"`{self.dist.family.name}({shapes})` | `{design}`{late} | {self.n} | {self.t:.3g}"


_WORN = bivexp.freund_weibull(1, 1, 2, 2, 3)
TABLE = [
    Cell(_WORN, None, 5, 0.3),
    Cell(_WORN, None, 10, 0.3),
    Cell(_WORN, TypeII(5), 20, 0.25),
    Cell(bivexp.marshall_olkin_weibull(1, 1, 0.5, 3), None, 10, 0.3),
    Cell(bivexp.freund_weibull(0.3, 0.3, 0.9, 0.9, 3), TypeI(1.2), 30, 0.3, (0.5, 1)),
    Cell(bivexp.freund_weibull(0.05, 0.05, 0.5, 0.5, 3), TypeI(1), 100, 0.5),
    Cell(bivexp.freund(0.025, 0.025, 0.075, 0.075), TypeI(1), 200, 1),
    Cell(bivexp.freund(0.08, 0.08, 0.4, 0.4), TypeI(1), 40, 1),
    Cell(bivexp.marshall_olkin(0.02, 0.02, 0.0075), TypeI(1), 200, 0.1),
    Cell(bivexp.marshall_olkin(0.2, 0.2, 0.0375), TypeI(1), 50, 0.02),
    Cell(bivexp.marshall_olkin(0.2, 0.2, 0.0075), TypeI(1), 50, 0.02),
    Cell(bivexp.freund(0.3, 0.3, 0.9, 0.9), IntervalCensoring([0.25, 0.5, 0.75, 1]), 20, 0.05),
    Cell(bivexp.freund(1, 1.2, 1.4, 1.6), SystemTest(1, partial="unseen"), 30, 1),
    Cell(bivexp.proschan_sullo_weibull(0.5, 0.5, 0.3, 1.5, 1.5, 2), TypeI(1), 300, 0.3),
]


#: Two cells for each family with several Weibull shapes; one has at most 20 pairs.
SHAPES_CELLS = [
    Cell(bivexp.marshall_olkin_shapes(1, 1, 0.15, 0.7, 3, 1), None, 15, 0.3),
    Cell(bivexp.marshall_olkin_shapes(0.4, 0.6, 0.05, 1.5, 3, 0.6), TypeI(1), 60, 0.3),
    Cell(bivexp.freund_shapes(1, 1, 2, 2, 1.5, 3), None, 12, 0.3),
    Cell(bivexp.freund_shapes(0.3, 0.3, 1, 1, 0.8, 2.5), TypeI(1), 80, 0.5),
    Cell(bivexp.freund_restart(1, 1, 2, 2, 2, 2, 0.7, 1.5), None, 20, 0.3),
    Cell(bivexp.freund_restart(0.5, 0.4, 1.5, 1, 1.2, 2, 0.5, 0.8), TypeI(1), 100, 0.5),
    Cell(bivexp.freund_accelerated(1, 1, 2, 3, 3, 1.5), None, 15, 0.3),
    Cell(bivexp.freund_accelerated(0.4, 0.4, 2, 2, 2, 3), TypeI(1), 60, 0.5),
]


def _rounded(value):
    return float(f"{value:.2g}")


def random_cell(seed):
    """A family, its shapes, a design, a size and a mission, all drawn at random."""
    rng = np.random.default_rng([2026, seed])
    family = list(SHAPES)[rng.integers(len(SHAPES))]
    shapes = {name: _rounded(np.exp(rng.uniform(-1, 1))) for name in family.parameters}
    if "c" in shapes:
        shapes["c"] = _rounded(np.exp(rng.uniform(np.log(0.6), np.log(4))))
    dist, n = family(**shapes), round(np.exp(rng.uniform(np.log(8), np.log(400))))
    share = rng.uniform(0.1, 0.9)
    end = _rounded(dist.marginal(0).ppf(share))
    law = stats.expon(scale=_rounded(1.5 * end))
    patterns = [
        None,
        TypeI(end),
        TypeI(end, _rounded(0.7 * end)),
        TypeII(max(2, round(share * n / 2))),
        SystemTest(end, partial="untimed"),
        bivexp.RandomCensoring(common=law),
        bivexp.RandomCensoring(law, law),
        IntervalCensoring([_rounded(end * step / 4) for step in range(1, 5)]),
    ]
    t = _rounded(dist.series().ppf(np.exp(rng.uniform(np.log(0.02), np.log(0.5)))))
    return Cell(dist, patterns[rng.integers(len(patterns))], n, t)


def limits(cell, chunk, size, chosen=METHODS):
    """The limits, (methods, quantities, 2, samples); NaN where a method has none.

    Beyond the first chunk, those that take a search only tell whether they cover.
    """
    rng = np.random.default_rng([zlib.crc32(cell.label().encode()), chunk])
    options = FitOptions.read(cell.dist.family, {})
    solution = options.fit(cell.draw(size, rng), Design.of(cell.pattern))
    result = np.full((len(chosen), 3, 2, size), np.nan)
    for i, method in enumerate(chosen):
        samples = solution.success | (method is None)
        for j, quantity in enumerate(cell.quantities() if samples.any() else ()):
            if chunk and method != "log-wald":
                quantity = UpToTheTruth(quantity, cell.dist)
            problem = InferenceProblem(solution, QuantityEstimand(options.model, quantity, None))
            ends = methods.limits(problem.take(samples), Request(0.05, method=method))
            result[i, j][:, samples] = ends[..., 0]
    return result


def coverage(cell, ends):
    """The share that covers, (quantities, 2), of the limits that exist."""
    truth = np.array([quantity(cell.dist) for quantity in cell.quantities()])[:, None]
    covers = np.stack([ends[:, 0] <= truth, ends[:, 1] >= truth], axis=1)
    return covers.sum(-1) / np.maximum((~np.isnan(ends)).sum(-1), 1)


def width(default, profile):
    """The median −log of the default's lower limits over that of the profile's, at its largest."""
    fitted = ~np.isnan(profile[1, 0])
    with np.errstate(divide="ignore"):
        hazards = [np.median(-np.log(ends[:2, 0, fitted]), axis=1) for ends in (default, profile)]
    return np.divide(*hazards).max()


def is_ample(cell):
    """Whether every kind of failure in the family is expected 20 times or more."""
    rng = np.random.default_rng(0)
    pattern = cell.pattern
    if isinstance(pattern, IntervalCensoring | SystemTest) and not isinstance(pattern, TypeII):
        pattern = TypeI(pattern.times[-1] if isinstance(pattern, IntervalCensoring) else pattern.t)
    rows = cell._replace(pattern=pattern).draw(200, rng)
    expected = rows.total(rows.transitions()).mean(1)
    return bool((expected[expected > 0] >= 20).all())


def percent(share, most=1.0):
    return f"{100 * share:.1f}" if LEAST <= share <= most else f"**{100 * share:.1f}**"


def report(cell, pool, samples=SAMPLES):
    """Print a row of the manual's table."""
    chunks = pool.starmap(limits, [(cell, chunk, samples // CHUNKS) for chunk in range(CHUNKS)], 1)
    default, log_wald, profile = np.concatenate(chunks, axis=-1)
    assert not np.isnan(default).any()
    most = MOST if is_ample(cell) else 1.0
    sides = [", ".join(percent(v, most) for v in side) for side in coverage(cell, default).T]
    others = [percent(coverage(cell, ends)[:, 0].min()) for ends in (log_wald, profile)]
    no_fit = np.isnan(profile[1, 0]).mean()
    figures = [f"{width(*chunks[0][[0, 2]]):.2f}", f"{100 * no_fit:.0f}"]
    ample = " (ample)" if most < 1 else ""
    print("|", " | ".join([cell.label() + ample, *sides, *others, *figures]), "|", flush=True)


def regression_cell(seed):
    """A cell at covariates of 0, the effects of a number and of a group, and where to predict."""
    rng = np.random.default_rng([2027, seed])
    cell = random_cell(1000 + seed)
    effects = [_rounded(rng.uniform(-0.8, 0.8)) for _ in range(2)]
    at = {"load": _rounded(rng.uniform(-2, 2)), "group": int(rng.integers(2))}
    n, pattern = int(rng.integers(20, 80)), cell.pattern
    if isinstance(pattern, TypeII):  # the same share of systems has to fail
        pattern = TypeII(max(2, round(pattern.r * n / cell.n)))
    return cell._replace(n=n, pattern=pattern), np.array(effects), at


def regression_hits(seed, repetition):
    """Whether each limit of the quantities and the two effects covers; None if there is no fit."""
    cell, effects, at = regression_cell(seed)
    rng = np.random.default_rng([seed, repetition])
    z = np.array([rng.normal(size=cell.n), np.arange(cell.n) % 3 == 0])
    *shapes, _, _ = cell.dist.params
    c = getattr(cell.dist.params, "c", 1.0)
    times = cell.dist.family(*shapes, scale=np.exp(-effects @ z / c)).rvs(rng=rng)
    data = (cell.pattern or bivexp.Complete()).apply(times, rng)
    try:
        fit = cell.dist.family.regress(data, {"load": z[0], "group": z[1]})
    except stats.FitError:
        return None
    there = cell.dist.family(*shapes, scale=np.exp(-effects @ list(at.values()) / c))
    ends = [
        (*fit.estimate(UpToTheTruth(q, there), at).confidence_interval(0.9), q(there))
        for q in cell.quantities()
    ]
    low, high = fit.confidence_interval(0.9)
    ends += [(low[name], high[name], truth) for name, truth in zip(at, effects, strict=True)]
    return [(low <= truth, truth <= high) for low, high, truth in ends]


def report_regression(seed, pool, samples=1000):
    """Print a row of the manual's table of regressions."""
    cell, effects, at = regression_cell(seed)
    hits = pool.starmap(regression_hits, [(seed, r) for r in range(samples)], chunksize=25)
    fitted = [hit for hit in hits if hit is not None]
    sides = [", ".join(map(percent, side)) for side in np.mean(fitted, axis=0).T]
    where = [", ".join(f"{v:g}" for v in values) for values in (effects, at.values())]
    row = [cell.label(), *where, *sides, f"{100 * (1 - len(fitted) / samples):.0f}"]
    print("|", " | ".join(row), "|", flush=True)


#: A factor of four levels: the pairs at each, and the log of its factor on all rates.
LEVELS = {"a": (15, -1.0), "b": (30, 0.0), "c": (10, 0.5), "d": (25, -0.5)}
FACTOR_CELLS = [
    Cell(bivexp.marshall_olkin(0.3, 0.3, 0.1), TypeI(1), 80, 0.5),
    Cell(bivexp.freund_weibull(0.4, 0.4, 1.2, 1.2, 2), TypeI(1), 80, 0.5),
]


def factor_hits(index, repetition):
    """Whether each limit of parallel reliability at each level covers; None if there is no fit."""
    cell, rng = FACTOR_CELLS[index], np.random.default_rng([index, repetition])
    (sizes, effects), (*shapes, _, _) = zip(*LEVELS.values(), strict=True), cell.dist.params
    scales = np.exp(-np.array(effects) / getattr(cell.dist.params, "c", 1.0))
    times = cell.dist.family(*shapes, scale=scales.repeat(sizes)).rvs(rng=rng)
    try:
        fit = cell.dist.family.regress(
            cell.pattern.apply(times), {"site": np.repeat([*LEVELS], sizes)}
        )
    except stats.FitError:
        return None
    mission, hits = bivexp.Reliability(cell.t, "parallel"), []
    for site, scale in zip(LEVELS, scales, strict=True):
        there = cell.dist.family(*shapes, scale=scale)
        low, high = fit.estimate(UpToTheTruth(mission, there), {"site": site}).confidence_interval(
            0.9
        )
        hits.append((low <= mission(there), mission(there) <= high))
    return hits


def report_factor(index, pool, samples=1000):
    """Print a row of the manual's table for a factor."""
    hits = pool.starmap(factor_hits, [(index, r) for r in range(samples)], chunksize=25)
    fitted = [hit for hit in hits if hit is not None]
    sides = [", ".join(map(percent, side)) for side in np.mean(fitted, axis=0).T]
    row = [FACTOR_CELLS[index].label(), *sides, f"{100 * (1 - len(fitted) / samples):.0f}"]
    print("|", " | ".join(row), "|", flush=True)


def main(parts):
    cells = {"table": TABLE, "random": map(random_cell, range(100, 114))}
    with multiprocessing.Pool() as pool:
        for part in parts:
            for cell in cells.get(part, ()):
                report(cell, pool)
            for cell in SHAPES_CELLS if part == "shapes" else ():
                report(cell, pool, 1008)
            for seed in range(100, 102) if part == "regressions" else ():
                report_regression(seed, pool)
            for index in range(len(FACTOR_CELLS)) if part == "factor" else ():
                report_factor(index, pool)


if __name__ == "__main__":
    main(sys.argv[1:] or ("table", "random", "regressions", "factor", "shapes"))
