"""The joint distribution of the two lifetimes."""

from typing import Any

import numpy as np

from bivexp._base.masks import subset
from bivexp._base.types import Array, Real
from bivexp._laws.chain.integrals import log_sum
from bivexp._laws.chain.lives import NEAR_ONE, log_outlasts
from bivexp._laws.chain.paths import PhaseType
from bivexp._laws.chain.rates import Chain
from bivexp._laws.chain.records import KindLikelihood, OrderedRanges, RecordKind, each_kind
from bivexp._laws.pointwise import pointwise


def _group(kind: RecordKind, chain: Chain, records: OrderedRanges) -> Array:
    group = KindLikelihood(kind, records, chain.loc, chain.scale)
    result: Array = group.log_likelihood(chain.rates, chain.c)
    if times := group.failure_times():
        result[times[0] < chain.loc] = -np.inf
    return result


def _points(x: Array, y: Array) -> OrderedRanges:
    return OrderedRanges(y < x, np.minimum(x, y), None, np.maximum(x, y), None)


def sf(chain: Chain, x: Any, y: Any) -> Any:
    """P(X > x, Y > y)."""

    def block(chain: Chain, x: Array, y: Array) -> Any:
        group = KindLikelihood(RecordKind.SURVIVORS, _points(x, y), chain.loc, chain.scale)
        return group.probability(chain.rates, chain.c).clip(0.0, 1.0)

    return pointwise(block, chain, x, y, impossible=0.0)


def _log_survivors(chain: Chain, x: Array, y: Array, entry: Array | None = None) -> Array:
    swap, first, _, last, _, _ = _points(x, y)
    later = Chain(*chain.rates.swapped(swap)[:5], *chain[5:])
    intact = chain.rates.total * chain.span(entry, first).value
    result = log_outlasts("y", later, first, last) - intact
    return np.where(np.isnan(result), -np.inf, result)


def logsf(chain: Chain, x: Any, y: Any) -> Any:
    """Log P(X > x, Y > y), with a small relative error even near 0."""
    return pointwise(_log_survivors, chain, x, y)


def logpdf(chain: Chain, x: Real, y: Real) -> Any:
    """The log-density; on x = y, along that line if it carries probability."""

    def block(chain: Chain, x: Array, y: Array) -> Array:
        records = _points(x, y)
        result = _group(RecordKind.TIMED_TIMED, chain, records)
        ties = np.flatnonzero(x == y)
        if ties.size:
            chain, records = chain.take(ties), subset(records, ties)
            mirror = _group(RecordKind.TIMED_TIMED, chain, records._replace(swap=~records.swap))
            limits = np.logaddexp(result[ties], mirror) - np.log(2)
            along = _group(RecordKind.TOGETHER, chain, records)
            result[ties] = np.where(chain.g > 0, along, limits)
        return result

    return pointwise(block, chain, x, y)


def log_record(chain: Chain, low: Any, high: Any, entry: Any = -np.inf, unseen: Any = False) -> Any:
    """The log-likelihood of records; `low` and `high` have the part as first axis."""
    return pointwise(_log_record, chain, *low, *high, entry, unseen)


def _log_record(chain: Chain, *columns: Array) -> Array:
    low, high, (entry, unseen) = np.array(columns[:2]), columns[2:4], columns[4:]
    timed = low == high
    fastest = np.maximum(chain.rates.total, np.maximum(chain.a_prime, chain.b_prime))
    endless = ~(chain.span(None, np.array(high)).value * fastest < 1e300)
    top = np.where(endless & ~timed, np.inf, high)
    records = OrderedRanges.of(low, top, entry)
    result = np.empty(len(entry))
    for kind, mask in each_kind(np.where(unseen, RecordKind.UNSEEN, records.kinds())):
        result[mask] = _group(kind, chain.take(mask), subset(records, mask))
    near = (result > NEAR_ONE) & ~timed.any(0)
    if (mask := near & unseen).any():
        stop = low[0, mask]
        result[mask] = log_outlasts("parallel", chain.take(mask), entry[mask], stop)
    if (mask := near & ~unseen).any():
        result[mask] = _log_box_near_one(chain.take(mask), low[:, mask], top[:, mask], entry[mask])
    return result


def _log_box_near_one(chain: Chain, low: Array, high: Array, entry: Array) -> Real:
    def beyond(x: Array, y: Array) -> Real:
        return np.exp(_log_survivors(chain, x, y, entry))

    # The overlap that is subtracted is no larger than either of the other terms.
    late = beyond(high[0], low[1]) + beyond(low[0], high[1]) - beyond(*high)
    return np.log1p(np.expm1(_log_survivors(chain, low[0], low[1], entry)) - late)


def conditional_sf(chain: Chain, x: Real, y: Real) -> Any:
    """P(X > x | Y = y)."""

    def block(chain: Chain, x: Array, y: Array) -> Array:
        # On the clock in units of the first failure's mean, where the limits at
        # loc and at infinity are reached within the range of floats.
        total = chain.rates.total
        u = np.where(x == np.inf, x, total * chain.span(None, x).value)
        v = np.where(y == np.inf, y, total * chain.span(None, y).value)
        v = np.clip(v, 1e-290, 1e250)
        unit = chain.normalised()
        life = PhaseType.of("y", unit.rates)
        lift = np.where(unit.a > 0, np.minimum(unit.b_prime, life.total), life.total)
        life = life._replace(detours=[(unit.a, np.maximum(unit.b_prime, lift))])
        decay = life.total - lift
        inside = log_sum(life.ends_at(unit.span(u, v), lift)) - decay * u
        beyond = np.log(unit.b) - decay * v - unit.a_prime * (u - v)
        density = log_sum(life.ends_at(unit.span(None, v), lift))
        result: Array = np.minimum(np.where(u < v, inside, beyond) - density, 0.0)
        return result

    return np.exp(pointwise(block, chain, x, y))
