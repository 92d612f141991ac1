"""Timing, memory and the samples that the benchmarks share."""

import time
import tracemalloc

import numpy as np

import bivexp


def seconds(*works, budget=3.0):
    """The best time of each function. They take turns, so that all meet the same noise."""
    best, start, rounds = np.full(len(works), np.inf), time.perf_counter(), 0
    while rounds < 3 or time.perf_counter() - start < budget:
        rounds += 1
        for i, work in enumerate(works):
            turn = before = time.perf_counter()
            while before - turn < 0.1:
                work()
                after = time.perf_counter()
                best[i], before = min(best[i], after - before), after
    return best


def peak_bytes(work):
    """The most memory that `work` holds at once, beyond what was in use before."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def report(work, ratio, target="", detail=""):
    """Print a row of the table; `target` is such as ">= 20"."""
    verdict = ""
    if target:
        sign, bound = target.split()
        met = ratio >= float(bound) if sign == ">=" else ratio <= float(bound)
        verdict = f"{target} {'met' if met else 'MISSED'}"
    print(f"{work:66} {ratio:9.2f}  {verdict:15} {detail}", flush=True)


def faster(work, ours, baseline, target=""):
    """Report how many times faster `ours` is."""
    mine, theirs = seconds(ours, baseline)
    report(work, theirs / mine, target, f"{1e3 * mine:.4g} ms against {1e3 * theirs:.4g} ms")


def slower(work, ours, baseline, target=""):
    """Report how many times as long `ours` takes."""
    mine, theirs = seconds(ours, baseline)
    report(work, mine / theirs, target, f"{1e3 * mine:.4g} ms against {1e3 * theirs:.4g} ms")


def censored_sample(dist, n, *, separate=False):
    """Times and flags, with about a third of X censored at exponential times."""
    rng = np.random.default_rng(n)
    lifetimes = dist.rvs(n, rng=rng)
    limits = rng.exponential(2.2 * dist.mean()[0], (n, 2 if separate else 1))
    return np.minimum(lifetimes, limits), lifetimes > limits


def fitting(family, times, censored):
    """The work from plain arrays to standard errors."""
    return lambda: family.fit(bivexp.CensoredPairs.right_censored(times, censored)).standard_error
