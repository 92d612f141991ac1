"""Random problems on which the solver is pitted against a general optimiser.

Run as ``nox -s stress -- [chains | hazards] [count [first seed]]``. Without a name, both run.
"""

import collections
import functools
import multiprocessing
import sys
import warnings

import numpy as np
from scipy import optimize, stats

import bivexp
from bivexp._data.sample import sample_of
from bivexp._fitting.options import FitOptions
from support.families import BUILT_IN, BUILT_IN_HAZARDS, is_weibull_shape

FAMILIES = {"chains": list(BUILT_IN), "hazards": list(BUILT_IN_HAZARDS)}
#: How many problems each part has, and the most pairs in one.
COUNTS, MOST_PAIRS = {"chains": 2016, "hazards": 504}, {"chains": 500, "hazards": 150}
STARTS = {"chains": 3, "hazards": 2}
FAULTS = ("beaten", "false FitError")


def _record(kind, dist, lifetimes, censored, rng):
    """The data of one of the designs, with about the share `censored` of parts censored."""
    n = len(lifetimes)
    tx, ty = (dist.marginal(i).isf(censored) for i in (0, 1))
    t, r = np.sqrt(tx * ty), max(1, round(n * (1 - censored)))
    c = max((v for k, v in dist.params._asdict().items() if k in ("c", "c1", "c2")), default=1.0)
    laws = [stats.weibull_min(c, scale=1.3 * scale) for scale in (tx, ty)]
    spread = np.exp(rng.normal(0, 0.5 / c, (2, n)))
    inspections = dist.marginal(0).ppf(np.linspace(0, 1 - censored, rng.integers(3, 8))[1:])
    patterns = [
        bivexp.Complete(),
        bivexp.TypeI(t),
        bivexp.TypeI(tx * spread[0, 0], ty),
        bivexp.TypeI(tx * spread[0], ty * spread[1]),
        bivexp.TypeII(r),
        bivexp.SystemTest(t, failures=r),
        bivexp.SystemTest(t, partial="untimed"),
        bivexp.SystemTest(t, partial="untimed", impute=0.5),
        bivexp.SystemTest(t, partial="unseen"),
        bivexp.SystemTest(failures=r, partial="unseen"),
        bivexp.RandomCensoring(*laws),
        bivexp.RandomCensoring(common=laws[0]),
        bivexp.IntervalCensoring(inspections),
    ]
    if kind < len(patterns):
        return patterns[kind].apply(lifetimes, rng)
    return bivexp.CensoredPairs.rounded(np.minimum(lifetimes, t), t / 6 / c, lifetimes > t)


def problem(seed, part="chains"):
    """A true distribution and data from it; every family meets every design."""
    rng, families = np.random.default_rng(seed), FAMILIES[part]
    family = families[seed % len(families)]
    shapes = {name: np.exp(rng.uniform(-1.5, 1.5)) for name in family.parameters}
    for name in filter(is_weibull_shape, shapes):
        shapes[name] = np.exp(rng.uniform(np.log(0.3), np.log(8)))
    dist = family(**shapes)
    n = round(np.exp(rng.uniform(np.log(5), np.log(MOST_PAIRS[part]))))
    kind = seed // len(families) % 14
    return dist, _record(kind, dist, dist.rvs(n, rng=rng), rng.uniform(0.02, 0.95), rng)


def _derivatives(function, x, h):
    """The value and central differences of a function that takes many points at once."""
    steps = h * np.eye(len(x))
    values = function(np.vstack([x, x + steps, x - steps]))
    return values[0], np.subtract(*values[1:].reshape(2, -1)) / (2 * h)


def is_spike(family, data, shapes):
    """Whether a cause that no record shows has a shape above 10 and above both others."""
    if family is not bivexp.marshall_olkin_shapes:
        return False
    low, high, timed = data.low, data.high, data.low == data.high
    tied = timed.all(1) & (low[:, 0] == low[:, 1])
    first = (high < low[:, ::-1]) | ((high == low[:, ::-1]) & ~timed[:, ::-1])
    steepest = np.argmax(shapes[3:])
    return not [*first.any(0), tied.any()][steepest] and shapes[3 + steepest] > 10


def climbs(dist, data, rng, starts):
    """The ends of L-BFGS-B, in the log shapes, from the truth and from random points.

    The highest is first, and those on spikes are left out.
    """
    truth = np.log(dist.params[:-2])
    is_c = np.array([is_weibull_shape(name) for name in dist.family.parameters])

    def loglik(points):
        return np.maximum(dist.family(*np.exp(points.T)).loglik(data), -1e12)

    def cost(x):
        value, gradient = _derivatives(loglik, x, 1e-6)
        return -value, -gradient

    reach = np.where(is_c, 5.0, 40.0)
    points = truth + rng.normal(0, np.where(is_c, 0.4, 2.0), (starts, len(truth)))
    points[0] = truth
    bounds = optimize.Bounds(truth - reach, truth + reach)
    options = {"ftol": 1e-14, "gtol": 1e-8, "maxfun": 300}
    runs = [
        optimize.minimize(cost, x, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        for x in points
    ]
    ends = [(np.exp(run.x), -run.fun) for run in runs]
    ends.sort(key=lambda end: -end[1])
    return [end for end in ends if not is_spike(dist.family, data, end[0])]


def optimise(dist, data, rng, starts=3):
    """The shapes and log-likelihood of the best climb."""
    return climbs(dist, data, rng, starts)[0]


def is_proper_maximum(family, data, shapes):
    """Whether the likelihood falls in every direction, rates at 0 included."""

    def loglik(values):
        try:
            return family(*values).loglik(data)
        except ValueError:  # the law is improper
            return np.nan

    if is_spike(family, data, shapes):
        return False
    shapes, top = shapes.copy(), loglik(shapes)
    for i, kind in enumerate(family.parameters.values()):
        trial = np.where(np.arange(len(shapes)) == i, 0.0, shapes)
        if kind == "rate" and loglik(trial) >= top - 1e-7:
            shapes = trial
    inner, top = shapes > 0, loglik(shapes)
    for i in np.flatnonzero(~inner):
        if not loglik(np.where(np.arange(len(shapes)) == i, shapes.max(), shapes)) < top - 1e-6:
            return False
    if family is bivexp.marshall_olkin_shapes and shapes[2] == 0:
        inner[5] = False  # without shocks, their shape has no effect

    def moved(points):
        values = np.tile(shapes, (len(points), 1))
        values[:, inner] = np.exp(points)
        return family(*values.T).loglik(data)

    x, steps = np.log(shapes[inner]), 1e-3 * np.eye(inner.sum())
    with np.errstate(invalid="ignore"):
        slope = [_derivatives(moved, point, 1e-4)[1] for point in (x, *(x + steps), *(x - steps))]
        hessian = np.subtract(*np.split(np.array(slope[1:]), 2)) / 2e-3
    if not np.isfinite(hessian).all() or np.linalg.eigvalsh(-hessian).min() < 1e-4:
        return False
    return np.abs(np.linalg.solve(hessian, slope[0])).max() < 1e-2


def verdict(seed, part="chains"):
    """How the fit to one problem compares with the optimiser's."""
    dist, data = problem(seed, part)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            fit = dist.family.fit(data)
        except stats.FitError:
            fit = None
    ends = climbs(dist, data, np.random.default_rng([seed, 1]), STARTS[part])
    if fit is not None:
        top = fit.dist.loglik(data)
        return "beaten" if any(value > top + 1e-6 for _, value in ends) else "fitted"
    # With sums of hazards, a fit is the highest proper maximum though the likelihood has no bound.
    candidates = ends if part == "hazards" else ends[:1]
    missed = any(is_proper_maximum(dist.family, data, shapes) for shapes, _ in candidates)
    if missed and dist.family is not bivexp.marshall_olkin_shapes and part == "hazards":
        sample = sample_of(data)
        reached = FitOptions.read(dist.family, {}).fit(sample.rows, sample.design).loglik[0]
        if reached > ends[0][1] + 0.1:
            return "no maximum, but a lower local one"
    return "false FitError" if missed else "no maximum"


def faults_in(part, count=None, first=0):
    seeds = range(first, first + (count or COUNTS[part]))
    with multiprocessing.Pool() as pool:
        verdicts = pool.map(functools.partial(verdict, part=part), seeds, chunksize=8)
    print(part, dict(collections.Counter(verdicts)))
    return {(part, seed): v for seed, v in zip(seeds, verdicts, strict=True) if v in FAULTS}


def main(*arguments):
    parts = [word for word in arguments if word in FAMILIES] or FAMILIES
    numbers = [int(word) for word in arguments if word not in FAMILIES]
    faults = {key: v for part in parts for key, v in faults_in(part, *numbers).items()}
    sys.exit(f"Faults by seed: {faults}" if faults else 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
