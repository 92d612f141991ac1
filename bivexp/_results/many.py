"""The result of `fit_many`."""

import numpy as np

from bivexp._base.parallel import chunk_size
from bivexp._base.tables import Table, Tabular
from bivexp._base.types import Array
from bivexp._base.values import Parameters, Value, public, read_only
from bivexp._censoring.design import Design
from bivexp._fitting.explanations import check_support
from bivexp._fitting.options import FitOptions
from bivexp._laws.rows import Rows


@public
class ManyFits(Tabular, Value):
    """Fits to many samples. A sample with no maximum has NaN throughout.

    Attributes
    ----------
    params, standard_error : Parameters
        For each parameter, an array with one value for each sample.
    loglik : ndarray
        The log-likelihoods.
    success : ndarray of bool
        Which samples have a fit.
    """

    params: Parameters
    standard_error: Parameters
    loglik: Array
    success: Array

    def __init__(self, params: Parameters, standard_error: Parameters, loglik: Array) -> None:
        self._set(
            params=params,
            standard_error=standard_error,
            loglik=read_only(loglik),
            success=read_only(~np.isnan(loglik)),
        )

    def __len__(self) -> int:
        return len(self.loglik)

    def _table(self) -> Table:
        rows = [
            [name, *np.quantile(values[self.success], [0.025, 0.5, 0.975]).tolist()]
            for name, values in self.params._asdict().items()
            if self.success.any()
        ]
        title = f"Fits to {len(self)} samples, of which {(~self.success).sum()} failed"
        return Table(title, ("parameter", "2.5%", "median", "97.5%"), rows)


def fit_many(options: FitOptions, rows: Rows, design: Design) -> ManyFits:
    """Fit every sample, a chunk at a time."""
    model, size = options.model, chunk_size(rows.size)
    check_support(model, design.as_fitted(rows))
    params, errors = np.empty((2, len(model.fields), rows.samples))
    loglik = np.empty(rows.samples)
    for start in range(0, rows.samples, size):
        part = slice(start, start + size)
        solution = options.fit(rows.take(part), design)
        failed = np.where(solution.success, 0.0, np.nan)
        params[:, part] = solution.params() + failed
        errors[:, part] = model.spread(solution.errors()) + failed
        loglik[part] = solution.loglik + failed
    return ManyFits(Parameters(model.fields, params), Parameters(model.fields, errors), loglik)
