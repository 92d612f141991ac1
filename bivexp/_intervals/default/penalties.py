"""The ways in which a sample might just as well have come out, as terms of its log-likelihood.

One more failure of some kind, with the same exposure, adds the log of that kind's cumulative
hazard to the log-likelihood. A *nudge* adds or removes a share of a failure in this way.
It is a weight for each `Feature`, which are such logs.
"""

from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import optimize

from bivexp._base.types import Array
from bivexp._fitting.events import Evidence
from bivexp._fitting.model import Model
from bivexp._fitting.spikes import suspects_of
from bivexp._fitting.surface import Surface
from bivexp._intervals.default.groups import excesses
from bivexp._laws.law import Law
from bivexp._laws.rows import FIRST, SECOND, Rows, Transition

#: A cumulative hazard counts as infinite from here on, and a Weibull shape as 0 or infinite
#: beyond these. So every nudged likelihood has a finite supremum.
_CERTAIN, _FLAT, _STEEP = 1e8, 1e-6, 1e6
#: A shape that is open is tried near each of these. Between them, a limit is short by 3% or less.
_OPEN_SHAPES = np.array([0.02, 0.3, 1, 2, 4, 8, 16])
#: A shape with no failure of its own stays below about this, or it would run up a spike.
_SPIKE = 20.0
#: The log of a hazard of 0, as a number that a weight of 0 cancels.
_NO_HAZARD = -1e100


class Feature(IntEnum):
    """What a nudge weighs, after the cumulative hazard of each `Transition`."""

    ANY_FIRST = len(Transition)  #: the cumulative hazard of the first failure
    SYSTEM = ANY_FIRST + 1  #: that of the parallel system


#: After these features come two for each Weibull shape: minus its square over that of its
#: largest value, and its log, each as far as the watched ages show the shape.
_HAZARDS = len(Transition) + len(Feature)


@lru_cache
def share_of_a_failure(tail: float, drop: float, beyond: bool) -> float:
    """The share that makes a profile limit exact for a Poisson count of 0.

    It is about 2/3 at every usual level, and is then within 1% of exact for every other
    count too. `beyond` says that the limit lies beyond the estimate, as below 50% it does.
    """
    limit = -np.log(tail)

    def excess(share: float) -> Any:
        return limit - share - share * np.log(limit / share) - drop

    bracket = (limit, limit + 10 * (1 + drop)) if beyond else (1e-300, limit)
    return float(optimize.brentq(excess, *bracket, xtol=1e-15))


def features(law: Law, start: Array, end: Array, alone: Array, weighed: Array) -> Array:
    """The features over the ages `start` to `end`, on the first axis; some are not `weighed`."""
    hazards = law.cumulative_hazards(start, end, alone)
    values = np.ones((len(weighed), *np.broadcast(*hazards).shape))
    for transition, hazard in enumerate(hazards):
        values[transition] = hazard
    values[Feature.ANY_FIRST] = values[FIRST].sum(0)
    if weighed[Feature.SYSTEM]:
        values[Feature.SYSTEM] = -law.life("parallel").log_outlasts(start, end)
    values[:_HAZARDS] = -np.log(1 / values[:_HAZARDS] + 1 / _CERTAIN)
    for shape, steepness in enumerate(
        law.steepness(start, end) if weighed[_HAZARDS:].any() else ()
    ):
        values[_HAZARDS + 2 * shape] = -((steepness / _STEEP) ** 2)
        values[_HAZARDS + 2 * shape + 1] = np.log(steepness + _FLAT)
    finite: Array = np.fmax(values, _NO_HAZARD)
    return finite


def _counts_nudged(evidence: Evidence, can_change: Array, share: Array) -> tuple[Array, Array]:
    """The nudges of one failure more or fewer, (K, features, B), and where each applies, (K, B).

    With every failure timed and none awaited, a rate has the gamma law of its count, which
    a profile matches with 1 − `share` of a failure removed. If one more was awaited, the
    other limit has the law of the next count, which takes a whole failure more than that.
    """
    axes = np.eye(_HAZARDS)[..., None]
    first_awaited = evidence.awaited[Transition.X_FIRST]
    # Half of a count always stays, however small its weight.
    fewer = np.minimum(1 - share, evidence.shown / 2).clip(0)
    any_fewer = -np.minimum(1 - share, evidence.failures / 2).clip(0) * axes[Feature.ANY_FIRST]
    settled = any_fewer * ~first_awaited
    nudges = [(any_fewer, np.True_), (share * axes[Feature.SYSTEM], evidence.unseen)]
    # A system's hazard adds up both orders of failure. Their rates share the one correction,
    # and the second loses a whole failure more, since count over a complete exposure is too high
    # by that much.
    orders = np.count_nonzero(evidence.shown[SECOND], axis=0)
    each = (1 - share + (orders - 1) * evidence.finished / 2) / np.maximum(orders, 1)
    in_every_state = any_fewer.copy()
    in_every_state[SECOND] = -np.minimum(each, evidence.shown[SECOND] / 2).clip(0)
    nudges.append((in_every_state, orders > 0))
    for kind in np.flatnonzero(can_change):
        if kind < Transition.X_SECOND:
            # Where all first failures were seen, one more of this kind is one fewer of another.
            more = share * (axes[kind] - axes[Feature.ANY_FIRST] * ~first_awaited) + settled
            nudges += [(more, np.True_), (-fewer[kind] * axes[kind], fewer[kind] > 0)]
        else:
            nudges.append((share * axes[kind] + settled, evidence.awaited[kind]))
            nudges.append((settled - fewer[kind] * axes[kind], fewer[kind] > 0))
    weights, applies = (np.array(np.broadcast_arrays(*each)) for each in zip(*nudges, strict=True))
    return weights[applies.any(1)], applies[applies.any(1)]


def _tilts(evidence: Evidence, model: Model, share: Array, runs_off: Array) -> list[Array]:
    """The least and the most degrees of freedom, (S, B), that each Weibull shape may have lost.

    A shape that is fitted beside a rate comes out too steep, as a variance about a fitted mean
    comes out too small. Each part that always fails costs one degree of freedom, and one that
    rarely does next to none; a coefficient adds half as much. The first failure's date buys
    nothing, so it is never spent. Where the parts have shapes of their own, each bears half.
    """
    form = model.form
    estimated = form.moves_c.any(1, keepdims=True)
    owns_all = (form.owns | ~form.possible).all(1, keepdims=True)
    own = np.where(owns_all, np.inf, form.owns @ evidence.shown)
    lost = evidence.finished * (1 + len(model.coefficients) / 2) / np.where(owns_all, 1, 2)
    least = np.minimum(lost / 2, (np.minimum(evidence.dated, own) - 1) / 2).clip(0)
    most = np.where(runs_off, 2 * np.minimum(evidence.failures, own), lost) + (1 - share).clip(0)
    return [least * estimated, most * estimated * (evidence.failures > 0)]


def _on_shapes(caps: Array, tilts: Array) -> Array:
    """The weights, (2 S, B), of the features of the Weibull shapes."""
    return np.stack([caps, -tilts], axis=1).reshape(-1, tilts.shape[1])


def _pinned(kind: int, shape: int, share: Array, others: Array) -> Array:
    """One more failure of a `kind` with a Weibull `shape` near each of several values.

    Left free, an open shape would move to where a failure is least surprising, and the limit
    would hold for that value alone. `others` are the weights for the other shapes.
    """
    weights = np.zeros((len(_OPEN_SHAPES), _HAZARDS + len(others), len(share)))
    weights[:, kind], weights[:, _HAZARDS:] = share, others
    # These two terms together are highest at the value.
    weights[:, _HAZARDS + 2 * shape] = (_STEEP / _OPEN_SHAPES[:, None]) ** 2
    weights[:, _HAZARDS + 2 * shape + 1] = 2.0
    return weights


def nudges_of(
    evidence: Evidence, surface: Surface, share: Array, runs_off: Array, idle: Array
) -> tuple[Array, Array]:
    """All nudges, (K, features, B), and where each applies, (K, B).

    For each Weibull shape, `runs_off` says where the likelihood rises without end in it, and
    `idle` where it has no effect at the maximum.
    """
    model, form = surface.model, surface.model.form
    can_change = form.possible & (form.governs.any(1) | bool(model.coefficients))
    counts, applies = _counts_nudged(evidence, can_change, share)
    if model.c is not None:
        return counts, applies
    failed, estimated = evidence.failures > 0, form.moves_c.any(1, keepdims=True)
    caps = estimated * np.where(suspects_of(surface) & failed, (_STEEP / _SPIKE) ** 2, 1.0)
    least, most = (_on_shapes(caps, t * ~idle) for t in _tilts(evidence, model, share, runs_off))
    nudges = [
        (np.concatenate([counts, np.broadcast_to(tilt, (len(counts), *tilt.shape))], 1), applies)
        for tilt in (least, most)
    ]
    open_ = estimated & (evidence.staggered | (idle & failed))
    for shape, kind in zip(*np.nonzero(form.owns & can_change), strict=True):
        where = open_[shape] & (evidence.awaited[kind] | (kind < SECOND.start))
        if where.any():
            nudges.append(
                (_pinned(kind, shape, share, least), np.tile(where, (len(_OPEN_SHAPES), 1)))
            )
    weights, applies = map(np.concatenate, zip(*nudges, strict=True))
    return weights, applies


def places_of(rows: Rows, model: Model) -> Array | None:
    """The covariates, (p, places), at which a single sample is nudged: the mean of each group."""
    if rows.covariates is None:
        return None
    shares = excesses(rows, model.factors) * rows.weights_of_one()
    places: Array = np.unique(rows.covariates[:, 0] @ shares.T / shares.sum(1), axis=1)
    return places
