"""The groups of rows that covariates set apart, whichever way those are coded."""

from collections.abc import Sequence

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.rows import Rows


def _terms(covariates: Array, factors: Sequence[str | None]) -> list[list[int]]:
    """The columns of each covariate. A user's own indicators make a factor if no row has two."""
    terms: list[list[int]] = []
    indicator = [bool(((values == 0) | (values == 1)).all()) for values in covariates]

    def joins(column: int, term: list[int]) -> bool:
        alike = factors[column] == factors[term[0]] and indicator[column] and indicator[term[0]]
        return alike and not (covariates[term] @ covariates[column]).any()

    for column in range(len(covariates)):
        if (term := next((term for term in terms if joins(column, term)), None)) is None:
            terms.append([column])
        else:
            term.append(column)
    return terms


def excesses(rows: Rows, factors: Sequence[str | None]) -> Array:
    """How far each row of a single sample lies within each group, (groups, n); 0 outside it.

    A number makes two groups, above and below its mean. A factor makes one of each level, the
    reference included, since its indicator is one less the sum of the others.
    """
    assert rows.covariates is not None
    covariates = rows.covariates[:, 0]
    centred = covariates - np.average(covariates, 1, rows.weights_of_one())[:, None]
    others = [-centred[term].sum(0) for term in _terms(covariates, factors)]
    beyond: Array = np.vstack([centred, *others]).clip(0.0)
    return beyond


def group_means(rows: Rows, factors: Sequence[str | None]) -> Array | None:
    """The mean covariates, (p, groups), of each group of a single sample; None without any."""
    if rows.covariates is None:
        return None
    shares = excesses(rows, factors) * rows.weights_of_one()
    means: Array = np.unique(rows.covariates[:, 0] @ shares.T / shares.sum(1), axis=1)
    return means
