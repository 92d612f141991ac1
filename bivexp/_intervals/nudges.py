"""The ways in which a sample might just as well have come out, as terms of its log-likelihood.

One more failure of some kind, with the same exposure, adds the log of that kind's cumulative
hazard to the log-likelihood. A *nudge* adds or removes a share of a failure in this way.
It is a weight for each `Feature`, which are such logs.
"""

from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from bivexp._base.types import Array
from bivexp._fitting.surface import Surface
from bivexp._laws.law import Law
from bivexp._laws.rows import FIRST, SECOND, Rows, Transition

#: A cumulative hazard counts as infinite from here on, and a Weibull shape as 0 or infinite
#: beyond these. So every nudged likelihood has a finite supremum.
_CERTAIN, _FLAT, _STEEP = 1e8, 1e-6, 1e6
#: A shape that is open is tried near each of these. Between them, a limit is short by 3% or less.
_OPEN_SHAPES = np.array([0.02, 0.3, 1, 2, 4, 8, 16])
#: The log of a hazard of 0, as a number that a weight of 0 cancels.
_NO_HAZARD = -1e100


class Feature(IntEnum):
    """What a nudge weighs, after the cumulative hazard of each `Transition`."""

    ANY_FIRST = len(Transition)  #: the cumulative hazard of the first failure
    SYSTEM = ANY_FIRST + 1  #: that of the parallel system
    TOO_STEEP = SYSTEM + 1  #: minus the square of the Weibull shape over its largest value
    STEEPNESS = TOO_STEEP + 1  #: the Weibull shape, as far as the watched ages show it


_HAZARDS, _FEATURES = slice(0, Feature.TOO_STEEP), len(Transition) + len(Feature)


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


class Evidence(NamedTuple):
    """What the nudges depend on, for each of B samples.

    Attributes
    ----------
    start, end : (B,) array
        The ages between which any pair was watched.
    shown : (5, B) array
        At least how many failures of each `Transition` there were.
    awaited : (5, B) array of bool
        Whether one more would have been recorded, had it come a little sooner.
    unseen : (B,) array of bool
        Whether there is an unseen survivor.
    failures : (B,) array
        The pairs with a failure.
    dated : (B,) array
        Those in which a failure is known not to have come at once.
    finished : (B,) array
        The share of the X that failed, plus that of the Y.
    staggered : (B,) array of bool
        Whether nothing failed, and the pairs were not all watched over the same ages.
    """

    start: Array
    end: Array
    shown: Array
    awaited: Array
    unseen: Array
    failures: Array
    dated: Array
    finished: Array
    staggered: Array

    @classmethod
    def of(cls, rows: Rows, surface: Surface) -> "Evidence":
        """The evidence of the `rows` behind `surface`."""
        failed = rows.failed()
        failures = dated = rows.total(failed[0] | failed[1])
        if rows.high is not None:
            after_entry = rows.low > (0.0 if rows.entry is None else rows.entry)
            dated = rows.total((rows.timed | (failed & after_entry)).any(0))
        unseen, awaited = np.zeros(rows.samples, dtype=bool), _awaited(rows)
        if rows.unseen is not None:
            unseen = rows.total(rows.unseen) > 0
            awaited[SECOND] |= unseen
        return cls(
            *_watched_ages(rows),
            shown=np.maximum(surface.counts, surface.required() * rows.smallest_weight()),
            awaited=awaited,
            unseen=unseen,
            failures=failures,
            dated=dated,
            finished=rows.total(failed).sum(0) / rows.pairs(),
            staggered=(failures == 0) & (not failures.all() and _ages_differ(rows)),
        )


def _watched_ages(rows: Rows) -> tuple[Array, Array]:
    start, end = np.full(rows.samples, -np.inf), rows.low.max((0, 2))
    if rows.entry is not None:
        counted = True if rows.weights is None else rows.weights > 0
        first = np.where(counted, rows.entry, np.inf).min(1)
        start = np.where(first > 0, first, start)
    if rows.high is not None:
        end = np.maximum(end, np.where(rows.failed(), rows.high, 0.0).max((0, 2)))
    return start, end


def _ages_differ(rows: Rows) -> Any:
    ages = np.ptp(rows.low, axis=(0, 2))
    return (ages if rows.entry is None else ages + np.ptp(rows.entry, axis=1)) > 0


def _awaited(rows: Rows) -> Array:
    """Whether some pair was left in each `Transition`'s state, or left it at an unknown time."""
    awaited = np.zeros((len(Transition), rows.samples), dtype=bool)
    for block in rows.blocks():
        failed, later = block.failed(), block.low > block.low[::-1]
        awaited[FIRST] |= block.total(~(block.timed & ~later).any(0)) > 0
        awaited[SECOND] |= block.total(later & ~failed & failed[::-1]) > 0
        if awaited.all():
            break
    return awaited


def features(law: Law, start: Array, end: Array, weighed: Array) -> Array:
    """The features over the ages `start` to `end`, on the first axis; some are not `weighed`."""
    hazards = law.cumulative_hazards(start, end)
    values = np.ones((len(weighed), *np.broadcast(*hazards).shape))
    for transition, hazard in enumerate(hazards):
        values[transition] = hazard
    values[Feature.ANY_FIRST] = values[FIRST].sum(0)
    if weighed[Feature.SYSTEM]:
        values[Feature.SYSTEM] = -law.life("parallel").log_outlasts(start, end)
    values[_HAZARDS] = -np.log(1 / values[_HAZARDS] + 1 / _CERTAIN)
    if weighed[Feature.TOO_STEEP]:
        steepness = law.steepness(start, end)
        values[Feature.TOO_STEEP] = -((steepness / _STEEP) ** 2)
        values[Feature.STEEPNESS] = np.log(steepness + _FLAT)
    finite: Array = np.fmax(values, _NO_HAZARD)
    return finite


def _counts_nudged(evidence: Evidence, can_change: Array, share: Array) -> tuple[Array, Array]:
    """The nudges of one failure more or fewer, (K, features, B), and where each applies, (K, B).

    With every failure timed and none awaited, a rate has the gamma law of its count, which
    a profile matches with 1 − `share` of a failure removed. If one more was awaited, the
    other limit has the law of the next count, which takes a whole failure more than that.
    """
    axes = np.eye(_FEATURES)[..., None]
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


def _tilts(evidence: Evidence, coefficients: int, share: Array, runs_off: Array) -> list[Array]:
    """The least and the most degrees of freedom that a free Weibull shape may have lost.

    A shape that is fitted beside a rate comes out too steep, as a variance about a fitted mean
    comes out too small. Each part that always fails costs one degree of freedom, and one that
    rarely does next to none; a coefficient adds half as much. The first failure's date buys
    nothing, so it is never spent.
    """
    lost = evidence.finished * (1 + coefficients / 2)
    least = np.minimum(lost / 2, (evidence.dated - 1) / 2).clip(0)
    most = np.where(runs_off, 2 * evidence.failures, lost) + (1 - share).clip(0)
    return [least, most * (evidence.failures > 0)]


def _pinned(can_change: Array, share: Array, open_: Array) -> tuple[Array, Array]:
    """One more first failure at each of several Weibull shapes, where the shape is `open_`.

    Left free, such a shape would move to where a failure is least surprising, and the limit
    would hold for that shape alone.
    """
    kinds = np.flatnonzero(can_change[FIRST])
    weights = np.zeros((len(kinds), len(_OPEN_SHAPES), _FEATURES, len(share)))
    weights[np.arange(len(kinds)), :, kinds] = share
    # These two terms together are highest at the shape.
    weights[:, :, Feature.STEEPNESS] = 2.0
    weights[:, :, Feature.TOO_STEEP] = (_STEEP / _OPEN_SHAPES[:, None]) ** 2
    listed = weights.reshape(-1, _FEATURES, len(share))
    return listed, np.tile(open_, (len(listed), 1))


def nudges_of(
    evidence: Evidence, surface: Surface, share: Array, runs_off: Array
) -> tuple[Array, Array]:
    """All nudges, (K, features, B), and where each applies, (K, B).

    `runs_off` says where the likelihood rises without end in the Weibull shape.
    """
    model = surface.model
    can_change = model.form.possible & (model.form.governs.any(1) | bool(model.coefficients))
    weights, applies = _counts_nudged(evidence, can_change, share)
    if model.c is not None:
        return weights, applies
    tilts = _tilts(evidence, len(model.coefficients), share, runs_off)
    weights = np.concatenate([weights] * len(tilts))
    weights[:, Feature.TOO_STEEP] = 1.0
    weights[:, Feature.STEEPNESS] = -np.repeat(tilts, len(applies), axis=0)
    applies = np.concatenate([applies] * len(tilts))
    if not evidence.staggered.any():
        return weights, applies
    more, where = _pinned(can_change, share, evidence.staggered)
    return np.concatenate([weights, more]), np.concatenate([applies, where])


def places_of(rows: Rows) -> Array | None:
    """The covariates, (p, places), at which a single sample is nudged.

    They are the means of the rows above the mean of each covariate, and of the rest. For an
    indicator, those are its group and all others.
    """
    if rows.covariates is None:
        return None
    covariates, weights = rows.covariates[:, 0], rows.weights_of_one()
    above = covariates > np.average(covariates, 1, weights)[:, None]
    halves = np.vstack([above, ~above]) * weights
    places: Array = np.unique(covariates @ halves.T / halves.sum(1), axis=1)
    return places
