"""The fits of the families with several Weibull shapes."""

import time

import numpy as np
from scipy import stats

import bivexp
from benchmarks.measure import censored_sample, faster, fitting, peak_bytes, report, slower
from support import real

TRUTHS = [
    bivexp.marshall_olkin_shapes(0.7, 1, 0.5, 0.8, 2, 1.3),
    bivexp.freund_shapes(1, 1.2, 2, 2.5, 0.8, 2),
    bivexp.freund_restart(1, 1.2, 2, 2.5, 0.8, 2, 0.7, 1.4),
    bivexp.freund_accelerated(1, 1.2, 2, 1.5, 0.8, 2),
]


def _known_histories(dist):
    for n in (1000, 100_000):
        times, censored = censored_sample(dist, n)

        def margin(times=times, censored=censored):
            data = stats.CensoredData.right_censored(times[:, 0], censored[:, 0])
            return stats.weibull_min.fit(data, floc=0)

        work = f"{dist.family.name}.fit, n = {n:,}; times faster than weibull_min"
        faster(work, fitting(dist.family, times, censored), margin, ">= 1")


def _intervals(family):
    if not (real.FOLDER / "real/areds.csv").exists():
        print("skipped areds.csv: set BIVEXP_DATA")
        return
    data = real.pairs("real/areds.csv")
    slower(
        f"{family.name}.fit, areds.csv; time over that of freund_weibull",
        lambda: family.fit(data),
        lambda: bivexp.freund_weibull.fit(data),
        "<= 20",
    )


def _seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _scaling(dist):
    works = [fitting(dist.family, *censored_sample(dist, n, separate=True)) for n in (10**5, 10**6)]
    small, large = np.median([[_seconds(work) for work in works] for _ in range(3)], axis=0)
    work = f"{dist.family.name}.fit, hidden order; time at 1,000,000 over 100,000"
    report(work, large / small, "<= 12", f"{large:.3g} s against {small:.3g} s")
    small, large = map(peak_bytes, works)
    detail = f"{large / 1e6:.0f} MB against {small / 1e6:.0f} MB"
    report("  its memory, likewise", large / small, "<= 12", detail)


def own_shapes():
    for dist in TRUTHS:
        _known_histories(dist)
        _intervals(dist.family)
        _scaling(dist)
