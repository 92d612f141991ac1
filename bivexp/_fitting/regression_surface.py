"""The likelihood surface of a fit with covariates."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np

from bivexp._base import jet
from bivexp._base.jet import N, Numeric
from bivexp._base.masks import with_samples
from bivexp._base.matrices import diagonal
from bivexp._base.types import Array, Real
from bivexp._fitting.covariate_model import COMMON, CovariateModel
from bivexp._fitting.degenerate import climb
from bivexp._fitting.plain_surface import PlainParametrisation, PlainSurface, watched
from bivexp._fitting.surface import Surface
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows
from bivexp._laws.specification import RowBatch

#: With more rows than this a second maximum is too rare to be worth nine more climbs.
_MANY_ROWS = 2000


class RegressionParametrisation(NamedTuple):
    """A `Parametrisation`: that of the fit with no covariates, `base`, and then the coefficients.

    Each is multiplied by its `spreads`, (p, 1): the largest distance of its covariate from the
    centre.
    """

    model: CovariateModel
    base: PlainParametrisation
    spreads: Array

    @property
    def size(self) -> int:
        """The number of free shapes."""
        return len(self.model.free)

    @property
    def lower(self) -> Array | None:
        return None if self.base.lower is None else self.padded(self.base.lower, -np.inf)

    def padded(self, shapes: Array, value: float) -> Array:
        """The coordinates of the free shapes, followed by `value` for each coefficient."""
        return np.vstack([shapes, np.full((len(self.spreads), shapes.shape[1]), value)])

    def outputs(self, x: Sequence[N], predictors: Mapping[str, N]) -> Sequence[N]:
        """The law's outputs, from the x of the free shapes and the tables' `predictors`."""
        model, shapes = self.model, self.base.unit.all_shapes(self.base.coordinates.each(x))
        factors: dict[str, Any] = {key: jet.exp(value) for key, value in predictors.items()}
        for i, key in enumerate(map(model.table_of, model.names)):
            if key in factors:
                shapes[i] = shapes[i] * factors[key]
        outputs = model.spec.outputs(shapes)
        return model.spec.multiplied(outputs, factors[COMMON]) if COMMON in factors else outputs

    def estimates(self, x: Array) -> Array:
        shapes = self.base.estimates(x[: self.size])
        return np.concatenate([shapes, x[self.size :] / self.spreads[..., None]])

    def external(self, x: Array) -> tuple[Array, Array]:
        size, jacobian = self.size, np.zeros((len(x), *x.shape))
        shapes, jacobian[:size, :size] = self.base.external(x[:size])
        diagonal(jacobian)[size:] = 1 / self.spreads
        return np.vstack([shapes, x[size:] / self.spreads]), jacobian

    def internal(self, estimates: Array) -> Array:
        shapes, coefficients = np.split(estimates, [self.size])
        return np.vstack([self.base.internal(shapes), coefficients * self.spreads])

    def law(self, x: Array, covariates: Array | None = None) -> Law:
        predictors = {}
        if covariates is not None:
            predictors = self.model.predictors(x[self.size :] / self.spreads[..., None], covariates)
        outputs = self.outputs(list(x[: self.size]), predictors)
        return self.model.spec.law(outputs, self.base.loc, self.base.unit.length)

    def directions(self, covariates: Array | None) -> Array | None:
        if covariates is None:
            return None
        size, tables = self.size, self.model.tables.values()
        slopes = self.model.centred(covariates[..., 0]) / self.spreads
        moves = np.zeros((size + len(slopes), size + len(tables), slopes.shape[1]))
        moves[:size, :size] = np.eye(size)[..., None]
        for column, table in enumerate(tables, start=size):
            length = np.linalg.norm(slopes[table], axis=0)
            moves[size:, column][table] = slopes[table] / np.where(length > 0, length, 1.0)
        return moves

    def take(self, samples: Array) -> "RegressionParametrisation":
        return self._replace(base=self.base.take(samples))


class RegressionSurface(Surface):
    """The `Surface` of a regression; `base` is that of the fit with no covariates."""

    parametrisation: RegressionParametrisation

    def __init__(self, model: CovariateModel, rows: Rows, loc: Real, near: Array | None) -> None:
        assert rows.covariates is not None
        # At 0, a shape's own coefficients would be lost.
        with_table = np.isin(model.free, list(model.tables))
        self.base = PlainSurface(model.base, rows._replace(covariates=None), loc, with_table, near)
        self.pairs, self.counts = self.base.pairs, self.base.counts
        self.required = self.base.required
        self.single_peak = self.base.exact or rows.size > _MANY_ROWS
        spreads = np.abs(model.centred(rows.covariates)).max((1, 2))[:, None]
        self.parametrisation = RegressionParametrisation(model, self.base.parametrisation, spreads)
        self.batches, self.width = self._batches(rows), rows.size

    def _batches(self, rows: Rows) -> list[RowBatch]:
        assert rows.covariates is not None
        model, base, spreads = self.parametrisation
        scaled = model.centred(rows.covariates) / spreads[..., None]
        rows = watched(rows, base.loc)._replace(covariates=scaled)
        return list(model.spec.row_batches(rows, base.loc, base.unit.length))

    def _row_logliks(self, x: Array, batch: RowBatch) -> Numeric:
        assert batch.covariates is not None
        own, predictors = self.parametrisation.take(batch.samples), {}
        for key, table in own.model.tables.items():
            slopes = np.zeros((len(x), *batch.covariates.shape[1:]))
            slopes[own.size :][table] = batch.covariates[table]
            predictors[key] = jet.Jet(np.einsum("kb,kbn->bn", x, slopes), slopes)
        return batch.log_likelihood(own.outputs(jet.variables(x)[: own.size], predictors))

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        value, gradient = np.zeros(x.shape[1]), np.zeros(x.shape)
        hessian = np.zeros((len(x), *x.shape))
        for batch in self.batches:
            samples = batch.samples
            logs = self._row_logliks(x[:, samples], batch)
            slope, curvature = jet.differentiate([(logs, batch.weights)], len(x), len(samples))
            value[samples] += np.sum(jet.value_of(logs) * batch.weights, -1)
            gradient[:, samples] += slope
            hessian[..., samples] += curvature
        return value, gradient, hessian

    def rough(self) -> Array:
        return self.parametrisation.padded(self.base.rough(), 0.0)

    def start(self) -> Array:
        rough = self.base.rough()
        plain = climb(self.base, rough)
        return self.parametrisation.padded(np.where(plain.converged, plain.x, rough), 0.0)

    def on_rows(self, rows: Rows) -> Self:
        other = copy(self)
        other.batches, other.width = self._batches(rows), rows.size
        return other

    def take(self, samples: Array) -> Self:
        """The result is only climbed, so `base` stays as it is."""
        taken = with_samples(self, samples)
        taken.parametrisation = self.parametrisation.take(samples)
        batches = (batch.take(samples) for batch in self.batches)
        taken.batches = [batch for batch in batches if batch is not None]
        return taken
