"""What the data allow at ages that nobody watched.

The product-limit estimate assumes that nothing happens in a state while nobody is at risk
in it, and its standard error does not doubt that. Here the table is filled in with the
worst and with the best that may have happened. An interval has to cover the lower limit
of the worst case and the upper limit of the best.

A few pairs at risk are little better than none if they stand for many others: when none
of them fails, or all do, the standard error again sees no doubt. Both limits allow for it.
"""

import numpy as np

from bivexp._base.types import Array
from bivexp._empirical.product_limit import StateTable, before, log_log_limits
from bivexp._intervals.request import Request


def _occupied(table: StateTable) -> Array:
    """The probability of each state just before each age."""
    return before(table.occupancy())


def _empty(table: StateTable) -> Array:
    """Where nobody is at risk."""
    empty: Array = (table.exposed == 0) & (table.ages > -np.inf)
    return empty


def _worst_case(table: StateTable) -> StateTable:
    """The table if a life ends as soon as it is in a state that nobody watches."""
    empty = _empty(table)
    return table._replace(exposed=table.exposed + empty, failing=table.failing + empty)


def lost(table: StateTable) -> Array:
    """The probability that goes out of sight in each state, just before each age."""
    result: Array = _occupied(_worst_case(table)) * _empty(table)
    return result


def _with_survivors(table: StateTable) -> StateTable:
    """The table with one more pair, which stays, where a few pairs empty a state for many.

    They count as few if they stand for more pairs that are out of sight than they number
    themselves. That never happens in complete data.
    """
    emptied = table.shares()[0] == 0
    if not emptied.any():
        return table
    standing_for = table.pairs * _occupied(table._replace(exposed=table.exposed + emptied))
    few = standing_for - table.exposed > table.exposed
    return table._replace(exposed=table.exposed + (emptied & few))


def _best_cases(table: StateTable) -> list[StateTable]:
    """The tables if no life ends unwatched; any one of them may be the best.

    Pairs that were out of sight with both parts working may come back so, or with either
    part alone, which need not be the worse state.
    """
    cases = [table]
    empty = _empty(table)[0]
    gap_ends = np.flatnonzero(empty[:-1] & ~empty[1:])
    if gap_ends.size:
        for state in range(1, len(table.states)):
            exposed, moving = table.exposed.copy(), table.moving.copy()
            exposed[0, gap_ends] = moving[state, gap_ends] = table.pairs
            cases.append(table._replace(exposed=exposed, moving=moving))
    return [_with_survivors(case) for case in cases]


def _limits(case: StateTable, table: StateTable, request: Request) -> Array:
    """The limits of a `case`; NaN at the ages at which it does not differ from `table`."""
    changed = (case.exposed != table.exposed) & (_occupied(case) > 0)
    differs = np.logical_or.accumulate(changed.any(0))
    if not differs.any():
        return np.full((2, len(differs)), np.nan)
    ends = log_log_limits(*case.estimate(case.ages), request)
    return np.where(differs, ends, np.nan)


def _overlooked(table: StateTable, tail: float) -> Array:
    """The largest share of the living that may have failed unnoticed at one age so far.

    All r pairs at risk miss a risk of 1 − tail^(1/r) with probability `tail`. That risk
    applies to the pairs that they stand for besides themselves.
    """
    occupied, watched = _occupied(table), table.exposed > 0
    others = (occupied - table.exposed / table.pairs).clip(0) * watched
    risk = 1 - tail ** (1 / np.where(watched, table.exposed, 1.0))
    living = occupied.sum(0)
    shares: Array = (others * risk).max(0) / np.where(living > 0, living, 1.0)
    return np.maximum.accumulate(shares)


def lower_limit(table: StateTable, request: Request) -> Array:
    """A value that the interval must reach down to at each age, or NaN."""
    worst = _worst_case(table)
    low: Array = _limits(worst, table, request)[0]
    if request.tail >= 0.5:  # such a lower limit is meant to exceed the estimate
        return low
    result: Array = np.fmin(low, worst.reliability() * (1 - _overlooked(table, request.tail)))
    return result


def upper_limit(table: StateTable, request: Request) -> Array:
    """A value that the interval must reach up to at each age, or NaN."""
    highs = [_limits(case, table, request)[1] for case in _best_cases(table)]
    result: Array = np.fmax.reduce(highs)
    return result


def doubt(table: StateTable) -> Array:
    """How far the best case lies above the worst at each age."""
    best = np.max([case.reliability() for case in _best_cases(table)], axis=0)
    result: Array = best - _worst_case(table).reliability()
    return result


def reasons(table: StateTable, age: float, widened: bool) -> list[str]:
    """Sentences on what was not watched up to `age`; `widened` is whether an interval grew."""
    notes = []
    if table.start > -np.inf:
        notes.append(
            f"No pair was watched before age {table.start:g}, so the estimate is conditional on "
            "both parts working then. The interval is for the unconditional reliability, and "
            "so reaches 0."
        )
    if gaps := _gaps(table.since_start(), age):
        notes.append(
            f"No pair {'; none '.join(gaps)}. The estimate can only guess what happened "
            "there, so the interval spans all that the data allow."
        )
    if widened and not notes:
        notes.append(
            "At some ages so few pairs were watched that they cannot speak for the rest. The "
            "interval spans all that the data allow."
        )
    return notes


def _gaps(table: StateTable, age: float) -> list[str]:
    """For each state, the unwatched ages up to `age` that hide the most probability."""
    gaps = []
    hidden = lost(table) * (table.ages <= age)
    for state, losses, exposed in zip(table.states, hidden, table.exposed, strict=True):
        if losses.any():
            watched, worst = np.flatnonzero(exposed), losses.argmax()
            earlier, later = watched[watched < worst], watched[watched > worst]
            since = table.ages[earlier[-1] if earlier.size else worst - 1]
            span = f"after age {since:g}"
            if later.size:
                span = f"between ages {since:g} and {table.ages[later[0] - 1]:g}"
            gaps.append(
                f"{state} was watched {span}" if since > -np.inf else f"{state} was watched"
            )
    return gaps
