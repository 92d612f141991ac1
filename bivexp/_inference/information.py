"""Expectations under a design: of the counts, and of the observed information."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bivexp._base.types import Array
from bivexp._censoring.outcomes import Subject
from bivexp._censoring.pairs import counts_of
from bivexp._censoring.pattern import Censoring
from bivexp._censoring.risk import weights_of
from bivexp._censoring.rows import Rows
from bivexp._chain.law import Law
from bivexp._fitting.fits import Cause, Fits
from bivexp._fitting.model import Model, law_of
from bivexp._fitting.newton import diagonal, inverse
from bivexp._fitting.objective import Objective


def _outcomes(
    law: Law, pattern: Censoring, n: float, rows: Rows | None, singular: bool
) -> Iterator[tuple[float, Rows]]:
    """For each group of pairs that are watched alike, its size and one pair's outcomes.

    The pairs are those of the single sample `rows`, else `n` new ones.
    """
    pattern._require_known()
    settings = pattern._per_pair()
    if rows is not None:
        weights = weights_of(rows)
        entry = np.zeros(rows.size) if rows.entry is None else rows.entry[0]
    else:
        size = len(settings[0]) if settings else 1
        if size > 1 and n not in (1, size):
            raise ValueError(
                f"The pattern has limits for {size} pairs, so n must be {size}, or 1 for "
                f"the average over them; got {n:g}."
            )
        weights, entry = np.full(size, n / size), np.zeros(size)
    _, examples, groups = np.unique(
        [entry, *settings], axis=1, return_index=True, return_inverse=True
    )
    for row, size in zip(examples, np.bincount(groups.ravel(), weights), strict=True):
        if size:
            subject = Subject(law, entry[row], n, singular)
            yield size, pattern._for_rows(row)._outcomes(subject)


def expected_counts(law: Law, pattern: Censoring, n: float) -> Array:
    """The expectation of the five counts in a test of `n` pairs."""
    groups = _outcomes(law, pattern, n, None, singular=False)
    counts: Array = np.sum([size * counts_of(rows) for size, rows in groups], axis=0)
    return counts


def expected_information(
    model: Model, shapes: Array, loc: float, pattern: Censoring, n: float, rows: Rows | None = None
) -> Array:
    """The expected information, (k, k), of the model's free `shapes`."""
    law = law_of(model.family, [*model.shapes(shapes), loc, model.scale])
    information = np.zeros((len(shapes), len(shapes)))
    structure = model.structure
    for size, outcomes in _outcomes(law, pattern, n, rows, structure.c_is_free):
        with np.errstate(all="ignore"):
            objective = Objective(model, outcomes, 0.0, np.full((1, 1), model.scale))
            information -= size * objective.in_shapes(shapes[:, None])[2][..., 0]
        # A rate of 0 whose failures would be recognised is known with no error.
        ordered = objective.likelihood.required()[:2].any()
        visible = np.array([ordered, ordered, outcomes.timed.all(0).any()])
        certain = structure.affects[:3].T @ (visible & (np.array(law[:3]) == 0))
        certain &= shapes == 0
        information[certain, certain] = np.inf
    return information


def with_expected_information(fits: Fits, pattern: Censoring, rows: Rows) -> Fits:
    """The fits with the inverse expected information as covariance.

    `rows` are the records before imputation. A fit on a boundary keeps the observed
    information, since the expected one is infinite there.
    """
    pattern._require_known()
    model, cov = fits.model, fits.cov.copy()
    size = len(model.free)
    loc = np.broadcast_to(fits.law().loc, fits.loglik.shape)
    for i in np.flatnonzero(fits.success & fits.estimates[:size].all(0)):
        sample, shapes = rows.take([i]), fits.estimates[:size, i]
        design = pattern._for_draws(sample)
        n = sample.pairs().item()
        information = expected_information(model, shapes, loc[i], design, n, sample)
        block = inverse(information[..., None])[..., 0]
        if model.loc is None:  # add what the error of loc passes on to the shapes
            block += np.outer(cov[:size, -1, i], cov[:size, -1, i]) / cov[-1, -1, i]
        cov[:size, :size, i] = block
    result = replace(fits, cov=cov, trend=fits.trend.copy())
    singular = fits.success & ~(diagonal(cov) > 0).all(0)
    result.trend[:, singular] = np.nan
    result.fail(singular, Cause.NO_MAXIMUM)
    return result
