"""Intervals from pivots: exact ones, and those for an estimated guarantee time."""

from functools import cache

import numpy as np
from scipy import special, stats

from bivexp._base.matrices import square_root
from bivexp._base.types import Array
from bivexp._fitting.guarantee import first_failure, pairs_at_risk
from bivexp._fitting.solution import Solution
from bivexp._fitting.unbiased import Statistics
from bivexp._intervals.estimands import Estimand, QuantityEstimand
from bivexp._intervals.problem import InferenceProblem
from bivexp._intervals.request import Request
from bivexp._quantities.quantity import trend_of

#: Quasi-random draws, which place a quantile to about a hundredth of a standard error.
_DRAWS = 2**12
#: The normal scores at which gamma quantiles are tabulated; the draws stay within them.
_SCORES = np.linspace(-5, 5, 81)
#: The relative step that finds each shape's share in the rate of first failures.
_STEP = 1e-6


def covered(problem: InferenceProblem) -> Array:
    """Which samples have a pivot for the problem."""
    solution = problem.solution
    if solution.model.loc is None:
        return at_first_failure(solution) & (not solution.model.spec.any_bounded)  # no gamma law
    return np.full(solution.rows.samples, _has_exact(solution, problem.estimand))


def limits(problem: InferenceProblem, request: Request) -> Array:
    """The limits, (2, B, m), for samples that are `covered`."""
    solution, estimand, shares = problem.solution, problem.estimand, request.shares
    if solution.model.loc is not None:
        if isinstance(estimand, QuantityEstimand) and trend_of(estimand.quantity) < 0:
            shares = 1 - shares
        return estimand.values_at(solution.model, _exact_shapes(solution, shares).swapaxes(0, 1))
    with np.errstate(all="ignore"):
        law = _Fiducial(solution)
        if not estimand.lists_estimates:
            return law.quantiles(estimand, shares)
        return np.hstack([law.shapes(shares), law.loc(shares)[:, None]]).swapaxes(1, 2)


def _has_exact(solution: Solution, estimand: Estimand) -> bool:
    """Whether total/shape is exactly gamma distributed, and each value is monotone in one shape."""
    model, rows = solution.model, solution.rows
    plain = model.theory.exact and not (model.fixed or model.coefficients) and rows.entry is None
    if not (plain and solution.complete and rows.timed.all()):
        return False
    if isinstance(estimand, QuantityEstimand):
        quantity = estimand.quantity
        if not trend_of(quantity) or estimand.repair or estimand.formula.given is not None:
            return False
        return quantity.system == "series" or len(model.free) == 1
    return estimand.lists_estimates


def _exact_shapes(solution: Solution, shares: Array) -> Array:
    """The exact confidence limits, (len(shares), k, B), of Hong's model."""
    counts, totals = Statistics.of(solution.model, solution.rows).pivots()
    limits = totals / special.gammainccinv(counts, shares[:, None, None])
    return np.where(solution.success, limits, np.nan)


def at_first_failure(solution: Solution) -> Array:
    """Which samples estimate loc by a first failure that is exponentially late."""
    if solution.model.loc is not None or not solution.model.exponential:
        return np.zeros(solution.rows.samples, dtype=bool)
    first, timed = first_failure(solution.rows)
    late: Array = timed & solution.success & (solution.unbiased | (solution.estimates[-1] == first))
    return late


class _Fiducial:
    """A law for the parameters given the data, whose quantiles are confidence limits.

    Each rate has the gamma law with its estimate and variance, which is
    Gamma(count)/exposure for a closed form, and the reciprocal of a time likewise. The
    first failures give up one count between them, for the one that estimates loc.
    Given the rates, n·s·(first failure − loc) is standard exponential.
    """

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        size = len(solution.model.free)
        shapes, errors = solution.estimates[:size], solution.errors()[:size]
        self.power = np.where(solution.model.spec.dimensions < 0, -1.0, 1.0)[:, None]
        self.first = first_failure(solution.rows)[0]
        self.exposed = pairs_at_risk(solution.rows, self.first) / solution.model.scale
        self.total = solution.law().clock.first_rate * np.ones(solution.rows.samples)
        moved = solution.estimates[:, None] * (1 + _STEP * np.eye(size + 1, size))[..., None]
        self.share = (solution.law(moved).clock.first_rate / self.total - 1) / _STEP * self.power
        self.share = np.round(self.share * np.ones(shapes.shape), 5)
        zero = shapes == 0  # no failures: Jeffreys' half count
        count = np.where(zero, 0.5, (shapes / errors) ** 2)
        self.unit = np.where(zero, errors, shapes**self.power / count)
        self.count = count if solution.unbiased else np.maximum(count - self.share, count / 4)
        sign = self.power * self.power.T
        self.correlation = solution.cov[:size, :size] / errors / errors[:, None] * sign[..., None]

    def shapes(self, shares: Array) -> Array:
        """The quantiles, (len(shares), k, B), of the free shapes."""
        below = np.where(self.power > 0, shares[:, None, None], 1 - shares[:, None, None])
        limits: Array = (self.unit * special.gammaincinv(self.count, below)) ** self.power
        return limits

    def loc(self, shares: Array) -> Array:
        """The quantiles, (len(shares), B), of loc: Lomax, if s has a gamma law."""
        solution, size = self.solution, len(self.count)
        spread = self.share * np.where(
            self.share, solution.errors()[:size] / solution.estimates[:size], 0
        )
        variance = np.einsum("ib,ijb,jb->b", spread, self.correlation, spread)
        count = np.maximum(1 / variance - (not solution.unbiased), 0.25 / variance)
        hazard = -np.log(shares[:, None])
        delay = np.where(variance > 0, np.expm1(hazard / count) / variance, hazard)
        limits: Array = self.first - delay / (self.exposed * self.total)
        return limits

    def quantiles(self, estimand: Estimand, shares: Array) -> Array:
        """The quantiles, (len(shares), B, m), of an estimand over fixed quasi-random draws."""
        size, samples = self.count.shape
        normal = _normal_draws(size + 1)
        delays = -special.log_ndtr(normal[-1])
        root = square_root(self.correlation)
        # The cube root of a gamma quantile is nearly linear in the normal score.
        table = np.cbrt(special.gammaincinv(self.count[..., None], special.ndtr(_SCORES)))
        limits = np.empty((len(shares), samples, estimand.size))
        for b in range(samples):
            scores = root[..., b] @ normal[:-1]
            draws = np.zeros((size + 1, _DRAWS))
            for i in range(size):
                gamma = np.interp(scores[i], _SCORES, table[i, b]) ** 3
                draws[i] = (self.unit[i, b] * gamma) ** self.power[i]
            total = self.solution.law(draws).clock.first_rate
            draws[-1] = self.first[b] - delays / (self.exposed[b] * total)
            values = estimand.values_at(self.solution.model, draws)
            limits[:, b] = np.quantile(values, shares, axis=0, method="hazen")
        return limits


@cache
def _normal_draws(dimensions: int) -> Array:
    points = stats.qmc.Sobol(dimensions, scramble=False).random(_DRAWS)
    draws: Array = special.ndtri(points.T + 0.5 / _DRAWS)
    return draws
