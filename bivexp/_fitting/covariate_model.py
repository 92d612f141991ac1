"""A model whose rates depend on covariates."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bivexp._base.types import Array, Real
from bivexp._data.sample import Sample
from bivexp._fitting.model import Model
from bivexp._input.covariates import Coding, coefficient_names, width_of
from bivexp._laws.rows import Rows

#: The key of the one table that multiplies every rate; other keys name a shape.
COMMON = ""


def anchored(model: Model) -> set[str]:
    """The keys of the tables that have no intercept, since a fixed shape takes its place."""
    names = {name for name, value in model.fixed.items() if value != 0}
    if any(model.dimension(name) for name in names):
        names.add(COMMON)
    return names


def side_by_side(matrices: Mapping[str, Array]) -> Array:
    """The columns of all tables, on the last axis."""
    return np.concatenate(list(matrices.values()), axis=-1)


def with_covariates(sample: Sample, matrices: Mapping[str, Array], rows: Rows) -> Rows:
    """The `rows` of a sample with the columns of all tables, which list its pairs or systems."""
    if not matrices:
        return rows
    owners: Any = ... if sample.systems is None else sample.systems.of_rows
    return rows._replace(covariates=side_by_side(matrices)[owners].T[:, None])


class CovariateModel(Model):
    """The model `base`, with a table of covariates for each key of `codings`.

    The estimates are the free shapes at the `centre` of the covariates, then the
    coefficients. Measured from 0, the shapes could be beyond the range of floats.
    The covariates of all tables lie along one axis, in the order of `codings`.
    """

    def __init__(self, base: Model, codings: Mapping[str, Coding], centre: Array) -> None:
        super().__init__(base.family, base.given, base.ties, base.loc, base.scale)
        self.base, self.codings, self.centre = base, codings, centre
        columns = {key: coefficient_names(coding) for key, coding in codings.items()}
        self.factors = tuple(
            None if levels is None else name
            for coding in codings.values()
            for name, levels in coding
            for _ in range(width_of(levels))
        )
        self.coefficients = tuple(
            name if key == COMMON else f"{key}:{name}"
            for key, names in columns.items()
            for name in names
        )
        edges = np.cumsum([0, *map(len, columns.values())]).tolist()
        #: Where each table stands among the covariates.
        self.tables = dict(zip(columns, map(slice, edges, edges[1:]), strict=True))

    @classmethod
    def of(
        cls, base: Model, codings: Mapping[str, Coding], centres: Mapping[str, Array]
    ) -> "CovariateModel":
        """The model for tables with these `codings`, each measured from its centre."""
        return cls(base, codings, np.concatenate([np.empty(0), *map(centres.__getitem__, codings)]))

    @property
    def reported_names(self) -> tuple[str, ...]:
        """The names of what `reported` gives."""
        return (*(f"{name}:intercept" for name in self.free), *self.coefficients)

    def __reduce__(self) -> tuple[Any, ...]:
        return CovariateModel, (self.base, self.codings, self.centre)

    def centred(self, covariates: Array) -> Array:
        """The covariates, (p, ...), measured from the centre."""
        centred: Array = (covariates.T - self.centre).T
        return centred

    def predictors(self, coefficients: Array, covariates: Array) -> dict[str, Any]:
        """The linear predictor of each table."""
        centred = self.centred(covariates)
        return {
            key: np.einsum("p...,p...->...", coefficients[table], centred[table])
            for key, table in self.tables.items()
        }

    def table_of(self, name: str) -> str:
        """The key of the table that a shape would have: that of the shape it follows."""
        return self.ties[name][0] if name in self.ties else name

    def _log_factors(self, estimates: Array, covariates: Array) -> list[Real]:
        """The log of the factor by which the covariates change each shape, and scale."""
        size = len(self.free)
        predictors = self.predictors(estimates[size:], covariates)
        if COMMON not in predictors:
            return [*(predictors.get(self.table_of(name), 0.0) for name in self.names), 0.0]
        common, cs = predictors[COMMON], self.spec.cs(self.shapes(estimates[:size]))
        # A rate times k is time going k^(1/c) as fast.
        if not self.spec.multipliable:
            return [0.0] * len(self.names) + [-common / cs[0]]
        rules = zip(self.powers(cs), self.spec.clock_of, strict=True)
        return [*(power * (common / cs[clock]) for power, clock in rules), 0.0]

    def params(self, estimates: Array, covariates: Array | None = None) -> list[Real]:
        """(*shapes, loc, scale) for some covariates; by default, at their centre."""
        if covariates is None:
            return super().params(estimates)
        central = [*self.shapes(estimates[: len(self.free)]), self.scale]
        logs = self._log_factors(estimates, covariates)
        *shapes, scale = (value * np.exp(log) for value, log in zip(central, logs, strict=True))
        assert self.loc is not None
        return [*shapes, self.loc, scale]

    def reported(self, estimates: Array) -> Array:
        """The logs of the free shapes where all covariates are 0, then the coefficients."""
        logs = self._log_factors(estimates, np.zeros(len(self.centre)))
        reported = np.array(estimates)
        with np.errstate(divide="ignore"):
            for i, name in enumerate(self.free):
                reported[i] = np.log(estimates[i]) + logs[self.names.index(name)]
        return reported
