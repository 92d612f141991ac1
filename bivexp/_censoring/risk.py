"""Who is at risk at each event: the table behind product-limit estimates."""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.rows import Rows

#: Entries this close, relative to their size, are one age: they may have been float32.
_SAME_AGE = float(np.finfo(np.float32).eps)


def entries_of(rows: Rows) -> Array:
    """The age after which each row of a single sample is at risk; −inf if from new.

    A failure exactly at entry shows that the pairs that entered at that age were watched
    at it. All of them are at risk of it: the failed pair alone would make the hazard 1.
    """
    if rows.entry is None:
        return np.full(rows.size, -np.inf)
    entry = np.where(rows.entry[0] > 0, rows.entry[0], -np.inf)
    fails_at_entry = (rows.timed[:, 0] & (rows.low[:, 0] == entry)).any(0)
    ages = np.append(-np.inf, np.unique(entry[fails_at_entry & (rows.weights_of_one() > 0)]))
    latest = ages[np.searchsorted(ages, entry, side="right") - 1]
    return np.where(entry <= latest * (1 + _SAME_AGE), np.nextafter(latest, -np.inf), entry)


def at_risk(t: Array, start: Array, end: Array, weights: Array) -> Any:
    """The total weight of the rows with start < t ≤ end, for each t."""

    def from_t_on(times: Array) -> Array:
        order = np.argsort(times)
        totals = np.append(np.cumsum(weights[order][::-1])[::-1], 0.0)
        return totals[np.searchsorted(times[order], t)]

    return from_t_on(end) - from_t_on(np.minimum(start, end))


def events_at(t: Array, times: Array, weights: Array) -> Array:
    """The total weight of the `times` that equal each t; all of them are among `t`."""
    return np.bincount(np.searchsorted(t, times), weights, minlength=len(t))


class RiskTable(NamedTuple):
    """The distinct event times, with the weight of the events and of those at risk."""

    times: Array
    events: Array
    exposed: Array

    @classmethod
    def of(cls, rows: Rows, ends: Array, happened: Array) -> "RiskTable":
        """The table of a single sample whose rows end in an event where `happened`."""
        weights, entry = rows.weights_of_one(), entries_of(rows)
        happened = happened & (weights > 0) & (ends > entry)
        times = np.unique(ends[happened])
        events = events_at(times, ends[happened], weights[happened])
        exposed = at_risk(times, entry, ends, weights)
        # Sums of fractional weights must not leave a remainder at risk.
        return cls(times, events, np.where(exposed < events * (1 + 1e-9), events, exposed))

    def survival(self) -> Array:
        """The Kaplan–Meier estimate just after each time."""
        return np.cumprod(1 - self.events / self.exposed)
