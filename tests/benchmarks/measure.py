"""Timing, memory and the samples that the benchmarks share."""

import time
import tracemalloc

import numpy as np

import bivexp


def rounds(*works, budget=3.0):
    """The median time of each function in each of several rounds, (rounds, works).

    They take turns, so that the times of one round meet the same noise.
    """
    table, start = [], time.perf_counter()
    while len(table) < 5 or time.perf_counter() - start < budget:
        table.append([])
        for work in works:
            stamps = [time.perf_counter()]
            while stamps[-1] - stamps[0] < 0.05:
                work()
                stamps.append(time.perf_counter())
            table[-1].append(np.median(np.diff(stamps)))
    return np.array(table)


def seconds(*works, budget=3.0):
    """The median time of each function."""
    return np.median(rounds(*works, budget=budget), axis=0)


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


def _compare(work, table, ratios, target):
    mine, theirs = np.median(table, axis=0)
    report(work, np.median(ratios), target, f"{1e3 * mine:.4g} ms against {1e3 * theirs:.4g} ms")


def faster(work, ours, baseline, target=""):
    """Report how many times faster `ours` is."""
    table = rounds(ours, baseline)
    _compare(work, table, table[:, 1] / table[:, 0], target)


def faster_on_samples(work, pairs, target=""):
    """The same, as the median over several `pairs` of our work and its baseline."""
    table = np.array([seconds(*pair, budget=0.5) for pair in pairs])
    _compare(work, table, table[:, 1] / table[:, 0], target)


def slower(work, ours, baseline, target=""):
    """Report how many times as long `ours` takes."""
    table = rounds(ours, baseline)
    _compare(work, table, table[:, 0] / table[:, 1], target)


def censored_sample(dist, n, *, separate=False):
    """Times and flags, with about a third of X censored at exponential times."""
    rng = np.random.default_rng(n)
    lifetimes = dist.rvs(n, rng=rng)
    limits = rng.exponential(2.2 * dist.mean()[0], (n, 2 if separate else 1))
    return np.minimum(lifetimes, limits), lifetimes > limits


def fitting(family, times, censored):
    """The work from plain arrays to standard errors."""
    return lambda: family.fit(bivexp.CensoredPairs.right_censored(times, censored)).standard_error
