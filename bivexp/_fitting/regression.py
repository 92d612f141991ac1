"""Maximum likelihood with rates that depend on covariates."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Numeric
from bivexp._censoring.rows import Rows
from bivexp._chain import jet
from bivexp._chain.clock import is_linear
from bivexp._chain.law import Rates
from bivexp._fitting import starts
from bivexp._fitting.curvature import covariance, flat_direction
from bivexp._fitting.likelihood import blocks_of, terms_of
from bivexp._fitting.model import Model
from bivexp._fitting.newton import diagonal, maximize
from bivexp._fitting.objective import Coordinates, Objective
from bivexp._fitting.shapes import LARGE, THINNED, WEAK, improper_zeros, restart, smallest_weight

#: The key of the one table that multiplies every rate; other keys name a shape.
COMMON = ""


def anchored(model: Model) -> set[str]:
    """The keys of the tables that have no intercept, since a fixed shape takes its place."""
    names = {name for name, value in model.fixed.items() if value != 0}
    if any(model.family.parameters[name] != "factor" for name in names):
        names.add(COMMON)
    return names


class Design(NamedTuple):
    """The matrices of covariates, (n, p), with the point from which each is measured.

    The estimates of a regression are the free shapes at that point, then all
    coefficients. Measured from 0, the shapes could be beyond the range of floats.
    """

    model: Model
    matrices: Mapping[str, Array]
    centres: Mapping[str, Array]

    @classmethod
    def of(cls, model: Model, matrices: Mapping[str, Array]) -> "Design":
        """The design, centred except where a fixed shape refers to covariates of 0."""
        centres = {k: z.mean(0) * (k not in anchored(model)) for k, z in matrices.items()}
        return cls(model, matrices, centres)

    def slices(self) -> dict[str, slice]:
        """Where each table's coefficients stand among the estimates."""
        widths = [z.shape[1] for z in self.matrices.values()]
        edges = np.cumsum([len(self.model.free), *widths]).tolist()
        return dict(zip(self.matrices, map(slice, edges, edges[1:]), strict=True))

    def predictors(self, estimates: Array, matrices: Mapping[str, Array]) -> dict[str, Any]:
        """The linear predictors, (..., rows), for `estimates` of shape (k, ...)."""
        return {
            key: np.tensordot(estimates[where], matrices[key] - self.centres[key], (0, -1))
            for key, where in self.slices().items()
        }

    def log_factors(self, shapes: Sequence[Numeric], predictors: Mapping[str, Any]) -> list[Any]:
        """The log of the factor by which the predictors change each shape, and scale."""
        model, traits = self.model, self.model.traits
        if COMMON not in predictors:
            sources = (model.ties.get(name, (name,))[0] for name in model.names)
            return [*(predictors.get(source, 0.0) for source in sources), 0.0]
        c = model.family.chain(*shapes)[5]
        log_speed = predictors[COMMON] / c  # a rate times k is time going k^(1/c) as fast
        if traits.clocked is None:
            return [0.0] * len(shapes) + [-log_speed]
        return [*(power * log_speed for power in traits.powers(c)), 0.0]

    def params(self, estimates: Array, matrices: Mapping[str, Array]) -> list[Any]:
        """(*shapes, loc, scale), each broadcasting to (..., rows)."""
        model, axes = self.model, max((z.ndim - 1 for z in matrices.values()), default=0)
        free = estimates[: len(model.free)]
        shapes = model.shapes(free.reshape(free.shape + (1,) * axes))
        logs = self.log_factors(shapes, self.predictors(estimates, matrices))
        *shapes, scale = (
            v * np.exp(log) for v, log in zip([*shapes, model.scale], logs, strict=True)
        )
        return [*shapes, model.loc, scale]


class RegressionObjective:
    """The log-likelihood in the coordinates of `base`, then in scaled coefficients.

    Each column of x is another point for the same single sample.
    """

    def __init__(self, design: Design, rows: Rows) -> None:
        model = design.model
        assert model.loc is not None
        self.design, self.base = design, Objective(model, rows, model.loc)
        self.first_start = starts.first_start(self.base, rows, model.loc)
        step, shift = self.base.coordinates
        if self.base.lower is not None:  # at 0, a shape's own coefficients would be lost
            shift = shift & ~np.isin(model.free, list(design.matrices))[:, None]
            self.base.coordinates = Coordinates(step, shift)
            self.base.lower = self.base.coordinates.lower
        columns = [(z - design.centres[key]).T for key, z in design.matrices.items()]
        scaled = np.vstack([np.empty((0, rows.size)), *columns])
        self.spreads = np.abs(scaled).max(1, keepdims=True)
        scaled /= self.spreads
        self.pairs, self.lower = self.base.pairs, self.base.lower
        if self.lower is not None:
            self.lower = np.vstack([self.lower, np.full(self.spreads.shape, -np.inf)])
        self._terms = [
            (term, scaled[:, start + positions])
            for start, block in blocks_of(rows.from_birth() if model.loc < 0 else rows)
            for term, positions in terms_of(block, True, model.loc, self.base.unit)
        ]

    def _row_logliks(self, x: Array, group: Any, covariates: Array) -> Numeric:
        model, size = self.design.model, len(self.design.model.free)
        step, shift = (np.broadcast_to(v, (size, 1))[:, 0] * 1.0 for v in self.base.coordinates)
        variables = jet.variables(x)
        free = [(jet.exp(variables[i]) - shift[i]) * step[i] for i in range(size)]
        shapes = self.base.all_shapes(free)
        factors = {}
        for key, where in self.design.slices().items():
            grad = np.zeros((len(x), *covariates.shape[1:]))
            grad[where] = covariates[where.start - size : where.stop - size]
            factors[key] = jet.exp(jet.Jet(np.tensordot(x[:, 0], grad, 1), grad))
        for i, name in enumerate(model.names):
            if (source := model.ties.get(name, (name,))[0]) in factors:
                shapes[i] = shapes[i] * factors[source]
        *rates, c = model.family.chain(*shapes)
        all_rates = Rates.of(*rates)
        if COMMON in factors:
            all_rates = Rates._make(
                rate if np.isscalar(rate) and rate == 0 else rate * factors[COMMON]
                for rate in all_rates
            )
        return group.log_likelihood(all_rates, 1.0 if is_linear(self.base.c) else c)

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        """The value, gradient and Hessian."""
        value, gradient = np.zeros(x.shape[1]), np.zeros(x.shape)
        hessian = np.zeros((len(x), *x.shape))
        for point in (slice(b, b + 1) for b in range(x.shape[1])):
            for (group, _, weights), covariates in self._terms:
                rows = self._row_logliks(x[:, point], group, covariates)
                slope, curvature = jet.differentiate([(rows, weights)], len(x), 1)
                value[point] += (jet.value_of(rows) * weights).sum()
                gradient[:, point] += slope
                hessian[..., point] += curvature
        return value, gradient, hessian

    def take(self, samples: Array) -> "RegressionObjective":
        """The same function, for that many points."""
        taken = copy(self)
        taken.pairs = self.pairs[samples]
        taken.lower = None if self.lower is None else self.lower[:, samples]
        return taken

    def external(self, x: Array) -> tuple[Array, Array]:
        """The estimates at one point, and their Jacobian in x."""
        size = len(self.design.model.free)
        shapes, block = self.base.external(x[:size])
        jacobian = np.zeros((len(x), *x.shape))
        jacobian[:size, :size] = block
        diagonal(jacobian)[size:] = 1 / self.spreads
        return np.vstack([shapes, x[size:] / self.spreads]), jacobian

    def internal(self, estimates: Array) -> Array:
        """The x of one set of estimates."""
        size = len(self.design.model.free)
        return np.vstack([self.base.internal(estimates[:size]), estimates[size:] * self.spreads])


class Regression(NamedTuple):
    """The maximum of a regression; if `found` is False, `trend` says what went wrong."""

    estimates: Array
    cov: Array
    loglik: float
    iterations: int
    found: bool
    trend: Array


def fit_regression(design: Design, rows: Rows, guess: Array | None = None) -> Regression:
    """Maximise the likelihood, from `guess` or else from the fit without covariates."""
    if guess is None and rows.size > LARGE:
        matrices = {key: matrix[THINNED] for key, matrix in design.matrices.items()}
        thinned = fit_regression(design._replace(matrices=matrices), rows.select(THINNED))
        guess = thinned.estimates if thinned.found else None
    fit = _climb(design, rows, guess)
    return fit if fit.found or guess is None else _climb(design, rows, None)


def _climb(design: Design, rows: Rows, guess: Array | None) -> Regression:
    with np.errstate(all="ignore"):
        objective, size = RegressionObjective(design, rows), len(design.model.free)
        base, lower, weight = objective.base, objective.lower, smallest_weight(rows)
        rough = base.coordinates.locate(objective.first_start)
        if guess is None:
            plain = maximize(base, rough)
            start = np.vstack([plain.x if plain.converged[0] else rough, 0 * objective.spreads])
        else:
            start = objective.internal(guess[:, None])
        optimum = maximize(objective, start)
        cov, found = covariance(optimum, lower, objective.pairs, weight)
        hidden = base.likelihood.terms or design.model.structure.exponents is None
        unbounded = np.ones(size, bool) if lower is None else lower[:size, 0] < 0
        weak = not found[0] or (diagonal(cov)[:size][unbounded] * weight > WEAK).any()
        if size and hidden and weak and rows.size <= 2000:
            others = starts.other_starts(base, rough)
            others = np.pad(others, ((0, len(start) - size), (0, 0), (0, 0)))
            restart(objective, optimum, np.zeros(1, dtype=int), others)
            cov, found = covariance(optimum, lower, objective.pairs, weight)
        trend = np.zeros(start.shape) if found[0] else flat_direction(optimum, lower, start)
        if found[0] and lower is not None:
            trend[:size] = -1.0 * improper_zeros(base, optimum.x[:size])
        estimates, jacobian = (array[..., 0] for array in objective.external(optimum.x))
        return Regression(
            estimates,
            jacobian @ cov[..., 0] @ jacobian.T,
            float(optimum.value[0]),
            int(optimum.iterations[0]),
            bool(found[0] and not trend.any()),
            trend[:, 0],
        )
