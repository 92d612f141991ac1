"""Limits that a user waits for."""

import numpy as np

import bivexp
from benchmarks.measure import slower
from benchmarks.own_shapes import TRUTHS
from support.calibration import OwnVisits


def _mean_in_service():
    dist = TRUTHS[0]
    data = bivexp.TypeI(1.5).apply(dist.rvs(30, rng=1))

    def limits(given):
        return lambda: dist.family.fit(data).mttf("parallel", given).confidence_interval()

    for state, y in (("both work", np.inf), ("one down", 0.1)):
        work = f"mttf limits given {state}; time over that for a new pair"
        slower(work, limits(bivexp.CensoredPairs.at_age(0.3, y=y)), limits(None), "<= 3")


def _plot():
    from matplotlib.figure import Figure

    dist, rng = TRUTHS[2], np.random.default_rng(1)
    data = OwnVisits().apply(dist.rvs(1000, rng=rng), rng)
    slower(
        "freund_restart fit and plot, 1,000 inspected pairs; time over the fit's",
        lambda: dist.family.fit(data).plot(Figure().subplots()),
        lambda: dist.family.fit(data),
        "<= 11",
    )


def _printing():
    fit = bivexp.freund_weibull.fit(bivexp.freund_weibull(1, 1.2, 2, 2.5, 1.5).rvs(200, rng=1))

    def printed(size):
        fleet = bivexp.CensoredPairs.at_age(np.linspace(0.1, 1, size))
        return lambda: repr(fit.reliability(1.5, "parallel", fleet))

    slower(
        "printing for 100,000 pairs in service; time over that for 20",
        printed(10**5),
        printed(20),
        "<= 5",
    )


def waiting():
    _mean_in_service()
    _plot()
    _printing()
