"""The cumulative incidence of a cause of first failure, given a record, under any law."""

from functools import reduce
from typing import Any

import numpy as np

from bivexp._base.types import Array, Real
from bivexp._laws.conditional import ConditionalLife, allowing
from bivexp._laws.history import Boxes
from bivexp._laws.law import Law
from bivexp._laws.pointwise import pointwise
from bivexp._laws.probabilities import hazard_from_odds
from bivexp._laws.quadrature import log_means
from bivexp._laws.rows import Transition

CAUSES = {"x": Transition.X_FIRST, "y": Transition.Y_FIRST, "both": Transition.TOGETHER}


def log_cumulative_hazard(cause: str, series: ConditionalLife, t: Any) -> Any:
    """log(−log(1 − P)), for the probability P that the `series` life ends by `t`, of this cause."""

    def block(series: ConditionalLife, t: Array) -> Any:
        odds = _log_odds(CAUSES[cause], series, t)
        if (rows := np.flatnonzero(np.isnan(odds))).size:
            law, system, history = series.take(rows)
            nearby = ConditionalLife(allowing(law, history), system, history)
            odds[rows] = _log_odds(CAUSES[cause], nearby, t[rows])
        return hazard_from_odds(odds)

    return pointwise(block, series, t, impossible=np.nan)


def _log_odds(kind: Transition, series: ConditionalLife, t: Array) -> Array:
    """The log odds of P. Where P is large, its complement is summed too, to keep its digits."""
    own = _log_incidence(kind, series, t)
    odds: Array = own - np.log1p(-np.exp(own))
    if (rows := np.flatnonzero(own > -np.log(2))).size:
        series, t = series.take(rows), t[rows]
        others = [_log_incidence(other, series, t) for other in CAUSES.values() if other != kind]
        odds[rows] = own[rows] - reduce(
            np.logaddexp, others, -np.exp(series.log_cumulative_hazard(t))
        )
    return odds


def _log_incidence(kind: Transition, series: ConditionalLife, t: Array) -> Any:
    """Log P: the likelihood of the record and the event together, over that of the record."""
    law, _, history = series
    logs, entry = np.full(len(t), -np.inf), np.minimum(history.x_low, history.y_low)
    if history.intact.all():
        return law.log_incidence(kind, entry, t)
    for boxes in history.boxes():
        for part in (_where_the_order_is_known, _where_ranges_overlap):
            rows = boxes.rows
            found = part(kind, law.take(rows), boxes, entry[rows], t[rows])
            logs[rows] = np.logaddexp(logs[rows], found)
    return logs - history.log_likelihood(law)


def _where_the_order_is_known(
    kind: Transition, law: Law, boxes: Boxes, entry: Array, t: Array
) -> Array:
    """The part in which the first failure is timed, or comes before the partner's range."""
    _, low, high = boxes
    timed = low == high
    if kind is Transition.TOGETHER:
        age = low.max(0)
        reached = np.where(timed, low == age, (low < age) & (age <= high)).all(0)
        possible, low = timed.any(0) & reached & (age <= t), np.array([age, age])
        high = low
    else:
        own, other, low, high = kind, 1 - kind, low.copy(), high.copy()
        # A timed failure of the partner must be later, which leaves out a tie.
        before = np.where(timed[other], np.nextafter(low[other], -np.inf), low[other])
        high[own] = np.where(timed[own], high[own], reduce(np.minimum, (high[own], before, t)))
        possible = np.where(
            timed[own], (low[own] <= t) & (low[own] < high[other]), low[own] < high[own]
        )
        low[other] = np.maximum(low[other], low[own])
    logs = np.full(len(t), -np.inf)
    if (rows := np.flatnonzero(possible)).size:
        logs[rows] = law.take(rows).log_record(low[:, rows], high[:, rows], entry[rows])
    return logs


def _where_ranges_overlap(
    kind: Transition, law: Law, boxes: Boxes, entry: Array, t: Array
) -> Array:
    """The part in which the first failure comes at an age at which either part may fail."""
    _, low, high = boxes
    start, end = np.maximum(low.max(0), law.loc), np.minimum(high.min(0), t)
    logs, survivors = np.full(len(t), -np.inf), (high == np.inf).all(0)
    if (rows := np.flatnonzero((start < end) & survivors)).size:
        here, age = law.take(rows), start[rows]
        reached = here.life("series").log_outlasts(entry[rows], age)
        logs[rows] = reached + here.log_incidence(kind, age, end[rows])
    ranged = np.flatnonzero((start < end) & ~survivors)

    start, end = start[ranged], end[ranged]

    def integrand(index: Array, age: Array) -> Real:
        """The density of the record with its first failure timed."""
        rows = ranged[index]
        ends = [age if kind in (part, Transition.TOGETHER) else high[part, rows] for part in (0, 1)]
        density = law.take(rows).log_record((age, age), ends, entry[rows])
        inside = (start[index] < age) & (age < end[index])  # rounding may put a node on an end
        return np.where(inside, density, -np.inf)

    logs[ranged] = log_means(integrand, start, end, law.tolerance) + np.log(end - start)
    return logs
