"""The table of penalties: steps 1 to 3 of docs/default-limits.md, which has the formulas.

A penalty is a weighted sum of `terms`: the log cumulative hazard of each kind of failure, of
any first failure and of the parallel system, and then log c and c² for each Weibull shape c.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from bivexp._base.types import Array
from bivexp._fitting.events import EventSummary
from bivexp._fitting.model import Model
from bivexp._laws.law import Law
from bivexp._laws.rows import FIRST

#: The profile limits of a gamma pivot with n − 1/3 failures are its exact limits with n, to the
#: order 1/n: the mean of the signed root of the deviance is −1/(3√n), and a third cancels it.
_THIRD = 1 / 3
#: Where the last two cumulative hazards stand among all of them.
_ANY_FIRST, _SYSTEM = -2, -1
#: In a log, a cumulative hazard counts as at most the first of these and a Weibull shape as at
#: least the second, so that every penalty has a supremum. No sample tells them from the limit.
_CERTAIN, _FLAT = 1e8, 1e-6
#: The log of a hazard of 0 counts as that of the least float, which a weight of 0 cancels.
_NO_HAZARD = np.log(np.finfo(float).smallest_subnormal)
#: The usual ceiling of a shape, over its estimate or 1. It only keeps a supremum finite.
_CEILING = 1e4
#: That of one among several shapes, with no estimate or no failure of its own. It is twice what a
#: fit accepts there. Beyond it lie hazards that are nil until just after the last record.
_LOW_CEILING = 20.0
#: A shape with no estimate is held near each of these. They are calibrated on the exact bound
#: from no failure at staggered ages, which the default then meets within 3%.
_HELD_SHAPES = np.array([0.02, 0.3, 1, 2, 4, 8, 16])


class WeibullShapes(NamedTuple):
    """Where the likelihood leaves each of S Weibull shapes in B samples; arrays are (S, B).

    A shape is `open` if it has no estimate, and `unsupported` if it has no failure of its own.
    """

    estimates: Array
    open: Array
    unsupported: Array


class Penalties(NamedTuple):
    """The `weights`, (J, terms, B), of J penalties, and where each `applies`, (J, B)."""

    weights: Array
    applies: Array


@lru_cache
def pseudo_count(tail: float, half_deviance: float) -> float:
    """The κ for which the profile limit of κ failures is the exact Poisson limit of none.

    That limit is the mean μ = −log(tail), and its half deviance is μ − κ − κ·log(μ/κ).
    """
    mean = -np.log(tail)

    def excess(kappa: float) -> Any:
        return mean - kappa - kappa * np.log(mean / kappa) - half_deviance

    return float(optimize.brentq(excess, 1e-300, mean, xtol=1e-15))


def terms(law: Law, start: Array, end: Array, alone: Array, used: Array) -> Array:
    """The terms over the ages `start` to `end`, on the first axis; only the `used` are right."""
    kinds = law.cumulative_hazards(start, end, alone)
    values = np.ones((len(used), *np.broadcast(*kinds).shape))
    hazards, shapes = values[: len(kinds) + 2], values[len(kinds) + 2 :]
    for kind, hazard in enumerate(kinds):
        hazards[kind] = hazard
    hazards[_ANY_FIRST] = hazards[FIRST].sum(0)
    if used[: len(hazards)][_SYSTEM]:
        hazards[_SYSTEM] = -law.life("parallel").log_outlasts(start, end)
    hazards[:] = np.fmax(np.log(_CERTAIN / (1 + _CERTAIN / hazards)), _NO_HAZARD)
    for i, c in enumerate(law.steepness(start, end) if len(shapes) else ()):
        shapes[2 * i], shapes[2 * i + 1] = np.log(c + _FLAT), c**2
    return values


def _on_counts(
    events: EventSummary, kinds: Array, kappa: float
) -> Iterator[tuple[int | None, Array, Any]]:
    """The rows of step 2: the one kind that each concerns, its weights, and where it applies."""
    log_cumulative_hazard = np.eye(len(events.first) + 2)[..., None]
    always = np.ones(len(events.failures), dtype=bool)

    def fewer(term: int, count: Array, amount: Any = _THIRD) -> Any:
        """An `amount` of failures less, but never more than half of the `count`."""
        return -np.minimum(amount, count / 2) * log_cumulative_hazard[term]

    fewer_first = fewer(_ANY_FIRST, events.failures)
    all_failed = ~events.at_risk[events.first].any(0)
    base = fewer_first * all_failed

    yield None, fewer_first, always
    for kind in kinds:
        count, more = events.counts[kind], kappa * log_cumulative_hazard[kind]
        if events.first[kind]:
            yield kind, base + more - kappa * log_cumulative_hazard[_ANY_FIRST] * all_failed, always
            yield kind, fewer(kind, count), count > 0
        else:
            yield kind, base + more, events.at_risk[kind]
            yield kind, base + fewer(kind, count), count > 0
    seconds = np.flatnonzero(~events.first).tolist()
    orders = np.count_nonzero(events.counts[seconds], axis=0)
    each = 1 - (1 - _THIRD) / np.maximum(orders, 1)
    yield None, fewer_first + sum(fewer(k, events.counts[k], each) for k in seconds), orders > 0
    yield None, kappa * log_cumulative_hazard[_SYSTEM] * always, events.unseen


def _lost_degrees_of_freedom(events: EventSummary, model: Model) -> Array:
    """The m of step 3, (B,)."""
    sharers = 1 if model.spec.moves_c.any(1).sum() == 1 else 2
    lost = events.failed_parts / sharers * (1 + len(model.coefficients) / 2)
    return np.asarray(_THIRD + lost)


def _on_shapes(
    events: EventSummary, model: Model, shapes: WeibullShapes
) -> Iterator[tuple[int | None, Array, Any]]:
    """The rows of step 3: the shape that each holds, its weights, and where it applies."""
    free = np.asarray(model.spec.moves_c.any(1, keepdims=True))
    always = np.ones(len(events.failures), dtype=bool)

    def weights(on_log: Any, ceiling: Array) -> Array:
        return np.hstack([on_log * free * always, free / -(ceiling**2)]).reshape(-1, len(always))

    ceiling = _CEILING * np.where(shapes.open, 1.0, np.fmax(shapes.estimates, 1.0))
    ceiling = np.where(
        (shapes.unsupported | shapes.open) & (not model.spec.one_clock), _LOW_CEILING, ceiling
    )
    lost = _lost_degrees_of_freedom(events, model) * ~shapes.open

    yield None, weights(0.0, ceiling), always
    yield None, weights(-lost, ceiling), (free & ~shapes.open).any(0)
    for shape in np.flatnonzero(shapes.open.any(1)).tolist():
        held = (np.arange(len(free)) == shape)[:, None]
        for value in _HELD_SHAPES:  # 2·log c − (c/value)² is highest at the value
            yield shape, weights(2.0 * held, np.where(held, value, ceiling)), shapes.open[shape]


def penalties_for(
    events: EventSummary, model: Model, shapes: WeibullShapes | None, kappa: float
) -> Penalties:
    """Each row of step 2 with each of step 3; `shapes` is None if all are known."""
    spec = model.spec
    kinds = np.flatnonzero(spec.possible & (spec.governs.any(1) | bool(model.coefficients)))
    counts = list(_on_counts(events, kinds, kappa))
    table = [(weights, applies) for _, weights, applies in counts]
    if shapes is not None:
        table = [
            (np.concatenate([on_counts, on_shapes]), applies & also)
            for held, on_shapes, also in _on_shapes(events, model, shapes)
            for kind, on_counts, applies in counts
            if held is None or (kind is not None and spec.owns[held, kind])
        ]
    weights, applies = map(np.array, zip(*(row for row in table if row[1].any()), strict=True))
    return Penalties(weights, applies)
