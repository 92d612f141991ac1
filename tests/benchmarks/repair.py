"""Limits under repair, against those without and against another package."""

import numpy as np

import bivexp
from benchmarks.measure import faster, slower
from bivexp import MTTF, Life, Outages, PFDavg, Reliability, Repair

YEAR = 8760
CREW, YEARLY = Repair(72), Repair(8, test_interval=YEAR)
QUANTITIES = {
    "reliability": lambda repair: Reliability(5 * YEAR, "parallel", repair=repair),
    "mean life": lambda repair: MTTF("parallel", repair=repair),
    "B10 life": lambda repair: Life(0.1, "parallel", repair=repair),
    "PFDavg": lambda repair: PFDavg(10 * YEAR, "parallel", repair),
    "outages": lambda repair: Outages(5 * YEAR, "parallel", repair),
}


def _limits(dist, data, quantity):
    fit = dist.family.fit
    return lambda: fit(data).estimate(quantity).confidence_interval()


def against_no_repair():
    for dist, target in (
        (bivexp.twins(1, 0.1, 2, scale=4 * YEAR), "<= 3"),
        (bivexp.twins_weibull(1, 0.1, 2, 1.5, scale=4 * YEAR), "<= 20"),
    ):
        data = bivexp.TypeI(2 * YEAR).apply(dist.rvs(60, rng=1))
        for name, quantity in QUANTITIES.items():
            for policy, repair in (("repaired", CREW), ("tested", YEARLY)):
                works = (_limits(dist, data, quantity(r)) for r in (repair, None))
                slower(f"{dist.family.name}, {name}, {policy}; time over no repair", *works, target)


def against_repyability():
    from repyability import BetaFactor, CCFGroup, RepairableRBD
    from surpyval import ExactEventTime, Exponential

    lives = bivexp.twins(5e-6, 0.1, 1).rvs(100, rng=1)
    times, censored = np.minimum(lives, 2 * YEAR), lives > 2 * YEAR

    def ours():
        fit = bivexp.twins.fit(bivexp.CensoredPairs.right_censored(times, censored))
        pfd = fit.estimate(PFDavg(np.inf, "parallel", YEARLY))
        return pfd.confidence_interval(alternative="less")

    def theirs():
        life = Exponential.fit(times.ravel(), censored.ravel().astype(int))
        part = {"reliability": life, "repairability": ExactEventTime.from_params([8])}
        part["inspection"] = {"interval": YEAR}
        edges = [("in", "a"), ("in", "b"), ("a", "out"), ("b", "out")]
        shared = [CCFGroup(["a", "b"], BetaFactor(0.1))]
        system = RepairableRBD(edges, {"a": part, "b": part}, ccf_groups=shared)
        vague = {("a", "b"): {"reliability": "fit"}}
        return system.mean_availability_uncertainty(vague, n_draws=100, seed=1)

    faster("twins fit and bound on PFDavg; times faster than RePyability", ours, theirs, ">= 20")


def repair():
    against_no_repair()
    against_repyability()
