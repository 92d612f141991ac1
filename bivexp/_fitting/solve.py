"""Maximum likelihood for any model."""

from dataclasses import replace

from bivexp._base.types import Array
from bivexp._censoring.rows import Rows
from bivexp._fitting.fits import Fits
from bivexp._fitting.guarantee import fit_guarantee_time
from bivexp._fitting.model import Model
from bivexp._fitting.shapes import fit_shapes


def solve(model: Model, rows: Rows, guess: Array | None = None) -> Fits:
    """Fit `model` to each sample. A sample with no maximum is marked, not raised."""
    rows = without_weightless(rows)
    if model.loc is None:
        return fit_guarantee_time(model, rows)
    return fit_shapes(model, rows, model.loc, guess)


def maximum_likelihood(fits: Fits) -> Fits:
    """The maximum-likelihood fits to the same samples: `fits`, unless they are unbiased."""
    if not fits.unbiased:
        return fits
    return replace(solve(fits.model, fits.rows), complete=fits.complete)


def without_weightless(rows: Rows) -> Rows:
    """The rows that stand for a pair in some sample."""
    if rows.weights is None or rows.weights.all():
        return rows
    return rows.select(rows.weights.any(0))
