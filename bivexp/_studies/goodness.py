"""A test of fit that works under every kind of censoring."""

from typing import Any

import numpy as np

from bivexp._base.arguments import as_count
from bivexp._base.types import Array, Seed, Workers
from bivexp._base.values import public
from bivexp._censoring.design import Design
from bivexp._censoring.random_times import RandomCensoring, ReverseKaplanMeier
from bivexp._distributions.frozen import law_behind
from bivexp._fitting.solution import Solution
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows
from bivexp._resampling.refits import Refits
from bivexp._resampling.samples import FromLaw
from bivexp._results.fit_result import FitResult
from bivexp._results.fitted import basis_of
from bivexp._studies.hypotheses import HypothesisResult, check_fit

_QUINTILES = np.array([0.2, 0.4, 0.6, 0.8])


def _corners(rows: Rows) -> Array:
    """−inf and the quintiles of the times by which each part failed, (2, 5, B, 1)."""
    order = np.argsort(rows.upper())
    times = np.take_along_axis(rows.upper(), order, -1)
    weights = rows.failed() * (1.0 if rows.weights is None else rows.weights)
    totals = np.take_along_axis(weights, order, -1).cumsum(-1)
    corners = np.full((2, 5, rows.samples, 1), -np.inf)
    for i, share in enumerate(_QUINTILES, start=1):
        index = (totals >= share * totals[..., -1:] * (1 - 1e-12)).argmax(-1, keepdims=True)
        corners[:, i] = np.take_along_axis(times, index, -1)
    return np.where(corners < np.inf, corners, -np.inf)


class _Quadrants:
    """The probability of {X > s, Y > t} for each pair, before and after its record."""

    def __init__(self, law: Law, rows: Rows) -> None:
        self.law, self.rows = law.take((slice(None), None)), rows.from_birth()
        self.high, self.flat_law = rows.upper(), law
        self.seen = np.ones(rows.low.shape[1:], bool) if rows.unseen is None else ~rows.unseen
        self.logliks = np.zeros(self.seen.shape)
        vague = self.seen & ~rows.timed.all(0)
        self.logliks[vague] = self._loglik(self.rows.low, vague)

    def _loglik(self, low: Array, mask: Array) -> Any:
        law = self.flat_law.take(np.nonzero(mask)[0])
        return law.log_record(low[:, mask], self.high[:, mask])

    def _since_entry(self, corner: Array) -> Array:
        return corner if self.rows.entry is None else np.maximum(corner, self.rows.entry)

    def before(self, corner: Array) -> Any:
        """The probability given only that the pair came under observation."""
        entry = self._since_entry(np.full(corner.shape, -np.inf))
        logs = self.law.logsf(*self._since_entry(corner))
        return np.exp(logs if self.rows.entry is None else logs - self.law.logsf(*entry))

    def after(self, corner: Array) -> Array:
        """The probability given all that was recorded of the pair."""
        low = self.rows.low
        possible = (self.high > corner).all(0)
        chances: Array = possible.astype(float)
        open_ = possible & (low < corner).any(0) & self.seen
        chances[open_] = np.exp(self._loglik(np.maximum(low, corner), open_) - self.logliks[open_])
        if self.rows.unseen is not None:
            start = np.full(corner.shape, -np.inf)
            ratio = self._works_beyond(corner) / self._works_beyond(start)
            chances = np.where(self.seen, chances, ratio)
        return chances

    def _works_beyond(self, corner: Array) -> Any:
        """P(the quadrant, and that the parallel system outlasts the stop)."""
        (s, t), (late_s, late_t) = self._since_entry(corner), np.maximum(corner, self.rows.low)
        law = self.law
        return law.sf(s, late_t) + law.sf(late_s, t) - law.sf(late_s, late_t)


def _statistic(solution: Solution) -> Array:
    rows, total = solution.rows, np.zeros(solution.rows.samples)
    if not rows.samples:
        return total
    with np.errstate(all="ignore"):
        quadrants, (xs, ys) = _Quadrants(solution.law(), rows), _corners(rows)
        for i, j in list(np.ndindex(5, 5))[1:]:
            corner = np.array([xs[i], ys[j]])
            before = np.broadcast_to(quadrants.before(corner), rows.low.shape[1:])
            residual = rows.total(quadrants.after(corner) - before)
            variance = rows.total(before * (1 - before))
            total += np.where(np.abs(residual) > 1e-9, residual**2 / variance, 0.0)
    return total


@public
def goodness_of_fit(
    fit: FitResult, *, n_mc_samples: int = 999, rng: Seed = None, workers: Workers = 1
) -> HypothesisResult:
    """Test whether the data could come from the fitted family.

    Parameters
    ----------
    fit : FitResult
        The fit. If its data are interval censored, it must know the inspection times.
    n_mc_samples : int
        How many samples are drawn from the fit and fitted again.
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
    The statistic sums (O − E)²/V over 24 quadrants {X > s, Y > t}, where s and t are 0 or
    a quintile of that part's recorded failure times. O adds up the probability that each
    pair lies in the quadrant, given its record; E and V are the binomial mean and variance
    under the fit. Quadrants with s or t at 0 test the margins, and the rest the dependence.

    If the law of random censoring is unknown, censoring times are drawn from the reverse
    Kaplan–Meier estimate, common to both parts unless the rows contradict that.
    """
    check_fit(fit)
    count, (sample, options, solution) = as_count(n_mc_samples, "n_mc_samples"), basis_of(fit)
    design = sample.design
    if isinstance(design.pattern, RandomCensoring) and design.unknown:
        design = Design(ReverseKaplanMeier(sample.rows))
    if reason := design.unknown:
        raise ValueError(
            f"goodness_of_fit must draw new samples like the data. {reason} Without a "
            "schedule, weigh the family against others with compare or likelihood_ratio_test."
        )
    observed = _statistic(solution)[0]
    null = Refits(FromLaw(law_behind(fit.dist), sample.rows, design), options).run(
        _statistic, count, rng, workers
    )
    pvalue = (1 + (null >= observed * (1 - 1e-12)).sum()) / (1 + len(null))
    return HypothesisResult(observed, pvalue, null_distribution=null)
