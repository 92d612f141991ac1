"""The likelihood surface of a fit with covariates."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Self

import numpy as np

from bivexp._base import jet
from bivexp._base.matrices import diagonal
from bivexp._base.types import Array, Numeric
from bivexp._fitting.covariate_model import COMMON, CovariateModel
from bivexp._fitting.newton import maximize
from bivexp._fitting.plain_surface import PlainSurface, watched
from bivexp._fitting.units import WorkingUnit
from bivexp._laws.form import RowBatch
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows

#: With more rows than this a second maximum is too rare to be worth nine more climbs.
_MANY_ROWS = 2000


class RegressionSurface:
    """A `Surface`, whose methods are described there.

    Its coordinates are those of the fit with no covariates, `base`, and then each
    coefficient times the largest distance of its covariate from the centre.
    """

    def __init__(self, model: CovariateModel, rows: Rows, loc: Numeric) -> None:
        assert rows.covariates is not None
        self.model, self.size, self.width = model, len(model.free), rows.size
        # At 0, a shape's own coefficients would be lost.
        with_table = np.isin(model.free, list(model.tables))
        self.base = PlainSurface(model.base, rows._replace(covariates=None), loc, with_table)
        self.single_peak = self.base.exact or rows.size > _MANY_ROWS
        centred = model.centred(rows.covariates)
        self.spreads = np.abs(centred).max((1, 2))[:, None]
        rows = watched(rows, loc)._replace(covariates=centred / self.spreads[..., None])
        self.batches = list(model.form.row_batches(rows, loc, self.base.unit.length))

    @property
    def pairs(self) -> Array:
        return self.base.pairs

    @property
    def counts(self) -> Array:
        return self.base.counts

    @property
    def lower(self) -> Array | None:
        return None if self.base.lower is None else self._padded(self.base.lower, -np.inf)

    def _padded(self, shapes: Array, value: float) -> Array:
        return np.vstack([shapes, np.full((len(self.spreads), shapes.shape[1]), value)])

    def _outputs(
        self, unit: WorkingUnit, free: Sequence[Numeric], predictors: Mapping[str, Numeric]
    ) -> Sequence[Numeric]:
        """The law's outputs for `free` shapes at the centre, and the tables' `predictors`."""
        model, shapes = self.model, unit.all_shapes(free)
        factors = {key: jet.exp(predictor) for key, predictor in predictors.items()}
        for i, key in enumerate(map(model.table_of, model.names)):
            if key in factors:
                shapes[i] = shapes[i] * factors[key]
        outputs = model.form.outputs(shapes)
        return model.form.multiplied(outputs, factors[COMMON]) if COMMON in factors else outputs

    def _row_logliks(self, x: Array, batch: RowBatch) -> Numeric:
        covariates, predictors = batch.covariates, {}
        assert covariates is not None
        for key, table in self.model.tables.items():
            slopes = np.zeros((len(x), *covariates.shape[1:]))
            slopes[self.size :][table] = covariates[table]
            predictors[key] = jet.Jet(np.einsum("kb,kbn->bn", x, slopes), slopes)
        free = self.base.coordinates.take(batch.samples).each(jet.variables(x)[: self.size])
        unit = self.base.unit.take(batch.samples)
        return batch.log_likelihood(self._outputs(unit, free, predictors))

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        value, gradient = np.zeros(x.shape[1]), np.zeros(x.shape)
        hessian = np.zeros((len(x), *x.shape))
        for batch in self.batches:
            samples = batch.samples
            logs = self._row_logliks(x[:, samples], batch)
            slope, curvature = jet.differentiate([(logs, batch.weights)], len(x), len(samples))
            value[samples] += (jet.value_of(logs) * batch.weights).sum(-1)
            gradient[:, samples] += slope
            hessian[..., samples] += curvature
        return value, gradient, hessian

    def closed_form(self) -> None:
        return None

    def rough(self) -> Array:
        return self._padded(self.base.rough(), 0.0)

    def start(self) -> Array:
        rough = self.base.rough()
        plain = maximize(self.base, rough)
        return self._padded(np.where(plain.converged, plain.x, rough), 0.0)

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
        base, predictors = self.base, {}
        if covariates is not None:
            predictors = self.model.predictors(x[self.size :] / self.spreads[..., None], covariates)
        outputs = self._outputs(base.unit, base.coordinates.each(list(x[: self.size])), predictors)
        return self.model.form.law(outputs, base.loc, base.unit.length)

    def take(self, samples: Array) -> Self:
        taken = copy(self)
        taken.base = self.base.take(samples)
        batches = (batch.take(samples) for batch in self.batches)
        taken.batches = [batch for batch in batches if batch is not None]
        return taken
