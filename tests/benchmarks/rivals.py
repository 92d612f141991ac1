"""Other packages' fits to the same data."""

import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np

import bivexp
from benchmarks.measure import censored_sample, faster, fitting, peak_bytes, report, seconds
from support import real

WEIBULL = bivexp.freund_weibull(1, 1.2, 2, 2.5, 1.5)
FREUND = bivexp.freund(1, 1.2, 2, 2.5)

_R = """
suppressMessages(library({package}))
d <- read.csv("{path}")
work <- function() vcov({call})
invisible(work())
once <- function() {{ t <- Sys.time(); work(); as.numeric(Sys.time() - t, units = "secs") }}
cat(median(replicate(5, once())))
"""


def _spells(times, censored):
    """Pairs under a common censoring time as rows of a multi-state table."""
    first, last, n = times.min(1), times.max(1), len(times)
    moved = ~censored.all(1)
    x_first = ~censored[:, 0] & (times[:, 0] == first)
    alone = np.where(x_first, "y", "x").astype(object)
    return {
        "x": np.append(first, last[moved]),
        "e": np.append(
            np.where(moved, alone, None), np.where(censored.any(1), None, "none")[moved]
        ),
        "state": np.append(np.full(n, "both", dtype=object), alone[moved]),
        "tl": np.append(np.zeros(n), first[moved]),
        "i": np.append(np.arange(n), np.flatnonzero(moved)),
    }


def surpyval_multistate():
    from surpyval import Exponential
    from surpyval.multistate import ParametricMultiState

    for n in (1000, 100_000):
        times, censored = censored_sample(FREUND, n)

        def theirs(times=times, censored=censored):
            model = ParametricMultiState.fit(**_spells(times, censored), dist=Exponential)
            return model.params, model.standard_errors()

        ours = bivexp.freund.fit(bivexp.CensoredPairs.right_censored(times, censored))
        np.testing.assert_allclose(np.sort(theirs()[0]), np.sort(ours[:4]), rtol=1e-3)
        work = fitting(bivexp.freund, times, censored)
        faster(f"freund.fit, n = {n:,}; times faster than SurPyval multistate", work, theirs)


def surpyval_bounds():
    from surpyval import Weibull

    if not (real.FOLDER / "real/diabetic.csv").exists():
        print("skipped diabetic.csv: set BIVEXP_DATA")
        return
    data = real.pairs("real/diabetic.csv")
    times, censored = np.array(data.low), np.isinf(data.high)
    first = times.min(1)
    intact = ~((times == first[:, None]) & ~censored).any(1)
    for t, target in ((np.array([48.0]), 50), (np.linspace(1, 70, 50), 20)):

        def ours(t=t):
            pairs = bivexp.CensoredPairs.right_censored(times, censored)
            fit = bivexp.marshall_olkin_weibull.fit(pairs)
            return fit.reliability(t, "parallel").confidence_interval()

        faster(
            f"fit and default limits at {len(t)} ages; times faster than SurPyval",
            ours,
            lambda t=t: Weibull.fit(first, intact.astype(int)).cb(t, method="lr"),
            f">= {target}",
        )


def lifelines_margin():
    from lifelines import WeibullFitter

    for n in (1000, 100_000):
        times, censored = censored_sample(WEIBULL, n)
        faster(
            f"freund_weibull.fit, n = {n:,}; times faster than lifelines",
            fitting(bivexp.freund_weibull, times, censored),
            lambda t=times, c=censored: WeibullFitter().fit(t[:, 0], ~c[:, 0]).variance_matrix_,
        )


def _regression_sample(n):
    rng = np.random.default_rng(n)
    z = rng.normal(size=(n, 5))
    speed = np.exp(z @ np.array([0.3, -0.2, 0.1, 0.0, 0.4]) / 1.5)
    lifetimes = WEIBULL.rvs(n, rng=rng) / speed[:, None]
    limits = rng.exponential(1.6, (n, 2))
    times, censored = np.minimum(lifetimes, limits), lifetimes > limits

    def work():
        data = bivexp.CensoredPairs.right_censored(times, censored)
        return bivexp.freund_weibull.regress(data, z).standard_error

    return work, times, censored, z


def lifelines_regression():
    import pandas as pd
    from lifelines import WeibullAFTFitter

    ours, times, censored, z = _regression_sample(100_000)

    def theirs():
        frame = pd.DataFrame(z, columns=list("abcde")).assign(t=times[:, 0], seen=~censored[:, 0])
        return WeibullAFTFitter().fit(frame, "t", "seen").standard_errors_

    faster("freund_weibull.regress, n = 100,000; times faster than lifelines", ours, theirs, ">= 1")
    small, large = peak_bytes(ours), peak_bytes(_regression_sample(1_000_000)[0])
    detail = f"{large / 1e6:.0f} MB against {small / 1e6:.0f} MB"
    report("  its memory at 1,000,000 rows over that at 100,000", large / small, "<= 10.5", detail)


def _r_seconds(package, call, times, censored):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pairs.csv"
        np.savetxt(path, np.c_[times, ~censored], delimiter=",", header="x,y,dx,dy", comments="")
        script = _R.format(package=package, path=path.as_posix(), call=call)
        done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    if done.returncode:
        print(f"skipped {package}: {done.stderr.strip()}")
        return None
    return float(done.stdout)


def r_packages():
    if not shutil.which("Rscript"):
        print("skipped VGAM and survival: R is not installed")
        return
    for n in (1000, 100_000):
        complete = FREUND.rvs(n, rng=n), np.zeros((n, 2), dtype=bool)
        for family, package, call, sample in (
            (bivexp.freund, "VGAM", "vglm(cbind(x, y) ~ 1, freund61, data = d)", complete),
            (
                bivexp.freund_weibull,
                "survival",
                "survreg(Surv(x, dx) ~ 1, d)",
                censored_sample(WEIBULL, n),
            ),
        ):
            if theirs := _r_seconds(package, call, *sample):
                (ours,) = seconds(fitting(family, *sample))
                detail = f"{1e3 * ours:.4g} ms against {1e3 * theirs:.4g} ms"
                work = f"{family.name}.fit, n = {n:,}; times faster than R's {package}"
                report(work, theirs / ours, detail=detail)


def rivals():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the other packages' own
        surpyval_multistate()
        surpyval_bounds()
        lifelines_margin()
        lifelines_regression()
    r_packages()
