"""Speed and memory, each as a ratio to a baseline from the same run.

Run as ``nox -s bench -- [group ...]``.
"""

import platform
import subprocess
import sys
import time
from functools import partial
from itertools import product

import numpy as np
import scipy
from scipy import stats

import bivexp
from benchmarks import measure
from benchmarks.empirical import empirical
from benchmarks.logs import logs
from benchmarks.measure import censored_sample, faster, fitting, report, slower
from benchmarks.own_shapes import TRUTHS, own_shapes
from benchmarks.posteriors import posteriors
from benchmarks.repair import repair
from benchmarks.rivals import FREUND, WEIBULL, rivals
from benchmarks.waiting import waiting
from support import real
from support.families import BUILT_IN

SHOCKS = bivexp.marshall_olkin(0.08, 0.2, 0.03)
WEIBULL_SHOCKS = bivexp.marshall_olkin_weibull(0.08, 0.2, 0.03, 1.5)
SIZES = (30, 1000, 1_000_000)


def _scipy_fit(law, times, censored):
    return lambda: law.fit(stats.CensoredData.right_censored(times[:, 0], censored[:, 0]), floc=0)


def fits():
    for dist, law, sizes, targets, separate in (
        (FREUND, stats.expon, SIZES, (20, 20, 20), False),
        (WEIBULL_SHOCKS, stats.weibull_min, SIZES, (10, 10, 10), False),
        (WEIBULL, stats.weibull_min, (1000, 100_000), (3, 1), True),
    ):
        for n, target in zip(sizes, targets, strict=True):
            sample = censored_sample(dist, n, separate=separate)
            work = f"{dist.family.name}.fit, n = {n:,}; times faster than {law.name}"
            faster(work, fitting(dist.family, *sample), _scipy_fit(law, *sample), f">= {target}")


def across_designs():
    """The headline figure: two truths and two designs, with 5 samples at each small size."""
    for dist, own, n in product((SHOCKS, bivexp.marshall_olkin(0.5, 1.1, 0.35)), (1, 2), SIZES):
        pairs = []
        for seed in range(5 if n < SIZES[-1] else 1):
            rng = np.random.default_rng(seed)
            lifetimes, limits = (
                dist.rvs(n, rng=rng),
                rng.exponential(2.2 * dist.mean()[0], (n, own)),
            )
            sample = np.minimum(lifetimes, limits), lifetimes > limits
            pairs.append((fitting(dist.family, *sample), _scipy_fit(stats.expon, *sample)))
        work = f"marshall_olkin{dist.params[:3]}, {own} limits, n = {n:,}; times faster than expon"
        measure.faster_on_samples(work, pairs, ">= 15")


def printing():
    for dist in (SHOCKS, WEIBULL_SHOCKS, WEIBULL):
        for name, truth in (("", dist), (", no ties", FREUND))[: 1 if dist is WEIBULL else 2]:
            sample = censored_sample(truth, 1_000_000)
            data, table = bivexp.CensoredPairs.right_censored(*sample), []
            for _ in range(7):  # each fit is printed once, since it keeps what it has found
                start = time.perf_counter()
                fit = dist.family.fit(data)
                middle = time.perf_counter()
                repr(fit)
                table.append((time.perf_counter() - middle) / (middle - start))
            work = f"printing {dist.family.name} of 1,000,000 pairs{name}; time over the fit's"
            report(work, np.median(table), "<= 1")


def intervals():
    if not (real.FOLDER / "real/areds.csv").exists():
        print("skipped areds.csv: set BIVEXP_DATA")
        return
    data = real.pairs("real/areds.csv")
    low, high = np.array(data.low), np.array(data.high)
    faster(
        "freund_weibull.fit, areds.csv; times faster than weibull_min",
        lambda: (
            bivexp.freund_weibull.fit(
                bivexp.CensoredPairs.interval_censored(low, high)
            ).standard_error
        ),
        lambda: stats.weibull_min.fit(
            stats.CensoredData.interval_censored(low[:, 0], high[:, 0]), floc=0
        ),
        ">= 1",
    )


def batches():
    count, pattern = 100_000, bivexp.TypeI(16.5, 9.5)
    samples = SHOCKS.rvs((count, 30), rng=1)

    def fit_many(samples=samples):
        return bivexp.marshall_olkin.fit_many(samples, censoring=pattern)

    ours, theirs = measure.seconds(fit_many, _scipy_fit(stats.expon, *censored_sample(SHOCKS, 30)))
    detail = f"{1e6 * ours / count:.3g} µs against {1e3 * theirs:.3g} ms"
    report("fit_many, per fit; times faster than expon", count * theirs / ours, ">= 2000", detail)
    targets = {"R": bivexp.Reliability(0.5, "parallel")}

    def study(count, method):
        options = {"progress": False, "targets": targets, "interval": {"method": method}}
        return bivexp.simulate(SHOCKS, 30, pattern, count, 1, **options)

    (default,) = measure.seconds(lambda: study(4000, None))
    report("simulate with default limits; milliseconds for a sample", default / 4, "<= 1")
    slower(
        "simulate with log-wald limits; time over that of drawing and fit_many",
        lambda: study(count, "log-wald"),
        lambda: fit_many(SHOCKS.rvs((count, 30), rng=1)),
        "<= 3",
    )


def methods():
    n, rng = 1_000_000, np.random.default_rng(1)
    normal = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])
    for family, shapes in BUILT_IN.items():
        if "c" in family.parameters:
            continue
        dist = family(*shapes)
        points = dist.rvs(n, rng=rng)
        slower(
            f"{family.name}.rvs; time over that of 3,000,000 exponentials",
            lambda dist=dist: dist.rvs(n, rng=rng),
            lambda: rng.exponential(size=3 * n),
            "<= 2",
        )
        for method in (dist.sf, dist.logpdf):
            slower(
                f"{family.name}.{method.__name__}; time over that of the normal's logpdf",
                lambda method=method, points=points: method(points),
                lambda points=points: normal.logpdf(points),
                "<= 1.5",
            )


def scaling():
    for family, shapes in BUILT_IN.items():
        small, large = (censored_sample(family(*shapes), n, separate=True) for n in (10**6, 10**7))
        work = fitting(family, *large)
        slower(
            f"{family.name}.fit; time at 10,000,000 over 1,000,000",
            work,
            fitting(family, *small),
            "<= 12",
        )
        report(
            "  its extra memory over the times array",
            measure.peak_bytes(work) / large[0].nbytes,
            "<= 4",
        )


def forecasts():
    """A fleet of a million pairs of different ages, in a tenth of which one part is down."""
    n, rng = 1_000_000, np.random.default_rng(1)
    for dist in (SHOCKS, FREUND, WEIBULL, TRUTHS[0], TRUTHS[2]):
        fit, ages = dist.family.fit(dist.rvs(500, rng=rng)), rng.uniform(0, dist.mean()[0], n)
        y = np.where(rng.random(n) < 0.1, rng.random(n) * ages, np.inf)
        fleet, life = bivexp.CensoredPairs.at_age(ages, y=y), fit.dist.parallel()

        def forecast(fleet=fleet, fit=fit):
            return fit.forecast(0.1, "parallel", fleet)

        work = f"{dist.family.name} forecast of 1,000,000 rows; time over parallel().sf"
        slower(work, forecast, partial(life.sf, ages), "<= 5")
        slower("  with its interval", lambda f=forecast: f().prediction_interval(), forecast)
        large, small = (measure.peak_bytes(partial(forecast, f)) for f in (fleet, fleet[: n // 10]))
        report(
            "  its memory over that for 100,000", large / small, "<= 10.5", f"{large / 1e6:.0f} MB"
        )


def imports():
    ours, theirs = measure.seconds(
        *(
            lambda name=name: subprocess.run([sys.executable, "-c", f"import {name}"], check=True)
            for name in ("bivexp", "scipy.stats")
        ),
        budget=15,
    )
    detail = f"{1e3 * ours:.4g} ms against {1e3 * theirs:.4g} ms"
    report("import bivexp; time over that of scipy.stats", ours / theirs, "<= 1.15", detail)


GROUPS = (
    fits,
    across_designs,
    printing,
    intervals,
    batches,
    methods,
    scaling,
    forecasts,
    imports,
    empirical,
    own_shapes,
    waiting,
    repair,
    logs,
    posteriors,
    rivals,
)

if __name__ == "__main__":
    print(f"Python {platform.python_version()}, numpy {np.__version__}, scipy {scipy.__version__}")
    for group in GROUPS:
        if group.__name__ in sys.argv or not sys.argv[1:]:
            group()
