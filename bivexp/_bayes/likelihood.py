"""The log-likelihood of one sample at many values of the parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.model import Model
from bivexp._fitting.plain_surface import watched
from bivexp._laws.rows import BLOCK, Rows

#: The most values in one evaluation, however few the rows.
_AT_ONCE = 4096


@np.errstate(all="ignore")
def _evaluation(model: Model, rows: Rows | None) -> tuple[Callable[[Array], Any], int]:
    """The log-likelihood at estimates, (k, n), and the n that it takes."""

    def at_once(width: int) -> int:
        return int(np.clip(BLOCK // max(width, 1), 1, _AT_ONCE))

    if rows is None:
        return lambda estimates: np.zeros(_AT_ONCE), _AT_ONCE
    if model.loc is None:  # each value has a clock of its own, so the rows reduce to no sums
        return lambda estimates: model.law(estimates).log_likelihood(rows), at_once(rows.size)
    spec, seen, unit = model.spec, watched(rows, model.loc), np.array([[model.scale]])
    if (likelihood := spec.likelihood(seen, model.loc, unit, model.c)).width:
        likelihood = spec.likelihood(seen.distinct(), model.loc, unit, model.c)
    copies = likelihood.take(np.zeros(count := at_once(likelihood.width), dtype=int))

    def values(estimates: Array) -> Array:
        outputs = spec.outputs(model.shapes(estimates))
        return copies.values(np.array([np.broadcast_to(output, count) for output in outputs]))

    return values, count


def log_likelihood(
    model: Model, rows: Rows | None, advance: Callable[[int], None]
) -> Callable[[Array], Array]:
    """That of `rows`, or of no data, at estimates, (k, n); −inf where they give no distribution.

    It tells `advance` how many values are done.
    """
    values, count = _evaluation(model, rows)

    @np.errstate(all="ignore")
    def at(estimates: Array) -> Array:
        logs = np.full(estimates.shape[1], -np.inf)
        valid = np.flatnonzero(np.isfinite(estimates).all(0) & model.law(estimates).is_valid())
        for start in range(0, len(valid), count):
            some = valid[start : start + count]
            logs[some] = values(estimates[:, np.resize(some, count)])[: len(some)]
            advance(len(some))
        return np.where(logs < np.inf, logs, -np.inf)

    return at
