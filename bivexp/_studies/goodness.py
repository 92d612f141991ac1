"""A test of fit that works under every kind of censoring."""

from functools import partial
from typing import Any

import numpy as np

from bivexp._base.arguments import as_count
from bivexp._base.types import Array, Seed, Workers
from bivexp._base.values import public
from bivexp._censoring.design import Design
from bivexp._censoring.random_times import RandomCensoring, ReverseKaplanMeier
from bivexp._censoring.series import UntilFirstFailure, ends_at_first_failure
from bivexp._data.log import RepairLog, history_of_log
from bivexp._data.sample import Sample
from bivexp._distributions.frozen import law_behind
from bivexp._fitting.options import FitOptions
from bivexp._fitting.solution import Solution
from bivexp._laws.law import Law
from bivexp._resampling.refits import Refits, collected
from bivexp._resampling.samples import FromLaw, FromRows
from bivexp._results.fit_result import FitResult
from bivexp._results.fitted import basis_of
from bivexp._studies.hypotheses import HypothesisResult, check_fit
from bivexp._studies.log_residuals import LogTest
from bivexp._studies.residuals import Residuals, ages_of


def _design(sample: Sample) -> Design:
    """The design of the sample, with an estimate of its random censoring if that is needed."""
    design, rows = sample.design, sample.rows
    if not isinstance(design.pattern, RandomCensoring):
        return design
    # No law of censoring times, even a declared one, stops a record at a failure.
    if ends_at_first_failure(rows):
        return Design(UntilFirstFailure(rows))
    return Design(ReverseKaplanMeier(rows)) if design.unknown else design


def _statistic(solution: Solution) -> Array:
    """The statistic of each sample."""
    rows = solution.rows
    if not rows.samples:
        return np.zeros(0)
    return Residuals.of(solution.law(), rows, ages_of(rows)).statistic()


def _recentred(ages: Array, observed: Residuals, solution: Solution) -> Array:
    """The statistic of resampled rows, without the misfit that they inherit from the data."""
    if not solution.rows.samples:
        return np.zeros(0)
    excess = Residuals.of(solution.law(), solution.rows, ages).excess
    return observed._replace(excess=excess - observed.excess).statistic()


def _of_pairs(sample: Sample, options: FitOptions, solution: Solution, law: Law) -> tuple[Any, Any]:
    """The observed statistic, and the function that draws it under the fit."""
    rows, design, ages = sample.rows, _design(sample), ages_of(solution.rows)
    residuals = Residuals.of(solution.law(), solution.rows, ages)
    source = FromRows(rows, design, rows.size) if design.unknown else FromLaw(law, rows, design)
    statistic = partial(_recentred, ages, residuals) if design.unknown else _statistic
    return residuals.statistic()[0], partial(Refits(source, options).run, statistic)


@public
def goodness_of_fit(
    fit: FitResult, *, n_mc_samples: int = 999, rng: Seed = None, workers: Workers = 1
) -> HypothesisResult:
    """Test whether the data could come from the fitted family.

    Parameters
    ----------
    fit : FitResult
        The fit, to pairs with any kind of censoring, or to a log.
    n_mc_samples : int
        How many new samples are drawn and fitted.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    workers : int or map-like callable
        As in `simulate`.

    Returns
    -------
    HypothesisResult
        A small p-value speaks against the family.

    Notes
    -----
    Six quantiles of the recorded failure times cut age into spans. In each, observed and
    expected failures are counted for five moves: X, Y or both fail from the working state, and
    X or Y fails alone. What a record hides counts by its probability under the fit. The
    statistic adds squared, standardised differences: each move's total, its mean contrast
    between earlier and later spans, and each part's trend with age.

    New samples are drawn from the fit. If the law of random censoring is unknown, censoring
    times come from the reverse Kaplan–Meier estimate, common to both parts unless the rows
    contradict that. If every record ends at the first failure, the new ones do too.

    If inspection times are unknown, the pairs themselves are resampled, and the differences of
    each resample are measured from those of the data. That needs no model of the inspections,
    but rejects too seldom where failures are few.

    For a log, the differences are summed by kind of failure, in six equal spans of age, in six
    spans of the gap since the system's last failure on the fitted hazard's clock, and by system.
    That shows a trend, bursts and systems that differ, each of which makes limits too narrow. New
    logs have the same watches and the log's own policy, or the same proof tests.
    """
    check_fit(fit)
    count, (sample, options, solution) = as_count(n_mc_samples, "n_mc_samples"), basis_of(fit)
    if isinstance(fit.data, RepairLog):
        history, law = history_of_log(fit.data), law_behind(fit.dist)
        test = LogTest(history, law, options)
        (observed,) = test.statistic(law, history.spells, 1)
        null = collected(test, count, len(history.spells.end), rng, workers)
    else:
        observed, run = _of_pairs(sample, options, solution, law_behind(fit.dist))
        null = run(count, rng, workers)
    pvalue = (1 + (null >= observed * (1 - 1e-12)).sum()) / (1 + len(null))
    return HypothesisResult(observed, pvalue, null_distribution=null)
