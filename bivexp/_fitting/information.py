"""Expectations under a design: of the counts, and of the observed information."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bivexp._base.matrices import diagonal, inverse
from bivexp._base.types import Array
from bivexp._censoring.design import Design
from bivexp._censoring.outcomes import Subject
from bivexp._fitting.model import Model
from bivexp._fitting.plain_surface import ShapeLikelihood
from bivexp._fitting.solution import Cause, Solution
from bivexp._fitting.units import WorkingUnit
from bivexp._laws.law import Law
from bivexp._laws.rows import FIRST, SINGLE, Rows


def _outcomes(
    law: Law, design: Design, n: float, rows: Rows | None, singular: bool
) -> Iterator[tuple[float, Rows]]:
    """For each group of pairs that are watched alike, its size and one pair's outcomes.

    The pairs are those of the single sample `rows`, else `n` new ones.
    """
    design.require_known()
    settings = design.per_pair()
    if rows is not None:
        weights = rows.weights_of_one()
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
            yield size, design.for_rows(row).outcomes(subject)


def expected_counts(law: Law, design: Design, n: float) -> Array:
    """The expectation of the five counts in a test of `n` pairs."""
    groups = _outcomes(law, design, n, None, singular=False)
    counts: Array = np.sum([size * rows.counts() for size, rows in groups], axis=0)
    return counts


def expected_information(
    model: Model, shapes: Array, loc: float, design: Design, n: float, rows: Rows | None = None
) -> Array:
    """The expected information, (k, k), of the model's free `shapes`."""
    law, spec = model.with_loc(loc).law(shapes), model.spec
    unit = WorkingUnit(model, np.full((1, 1), model.scale))
    x_first, together, y_first = law.order_probabilities()
    never = np.array([x_first, y_first, together]) == 0
    information = np.zeros((len(shapes), len(shapes)))
    for size, outcomes in _outcomes(law, design, n, rows, singular=model.c is None):
        with np.errstate(all="ignore"):
            expected = ShapeLikelihood(unit, outcomes, 0.0)
            _, _, hessian = expected.in_shapes(shapes[:, None])
        information -= size * hessian[..., 0]
        # A rate of 0 whose failures would be recognised is known with no error.
        ordered = expected.likelihood.required()[SINGLE].any()
        visible = np.array([ordered, ordered, outcomes.timed.all(0).any()])
        certain = (spec.governs[FIRST].T @ (visible & never)) & (spec.ranges.inward(shapes) != 0)
        information[certain, certain] = np.inf
    return information


def with_expected_information(solution: Solution, design: Design, rows: Rows) -> Solution:
    """The solution with the inverse expected information as covariance.

    `rows` are the records before imputation. A fit on a boundary keeps the observed
    information, since the expected one is infinite there.
    """
    design.require_known()
    model, cov = solution.model, solution.cov.copy()
    size = len(model.free)
    loc = np.broadcast_to(solution.law().loc, solution.loglik.shape)
    inside = ~model.spec.ranges.inward(solution.estimates[:size].T).any(1)
    for i in np.flatnonzero(solution.success & inside):
        sample, shapes = rows.take([i]), solution.estimates[:size, i]
        drawn, n = design.for_draws(sample), sample.pairs().item()
        information = expected_information(model, shapes, loc[i], drawn, n, sample)
        block = inverse(information[..., None])[..., 0]
        if model.loc is None:  # add what the error of loc passes on to the shapes
            block += np.outer(cov[:size, -1, i], cov[:size, -1, i]) / cov[-1, -1, i]
        cov[:size, :size, i] = block
    result = replace(solution, cov=cov, trend=solution.trend.copy())
    singular = solution.success & ~(diagonal(cov) > 0).all(0)
    result.trend[:, singular] = np.nan
    result.fail(singular, Cause.NO_MAXIMUM)
    return result
