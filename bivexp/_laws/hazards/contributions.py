"""The likelihood of every kind of record, as a sum of contributions.

Each is one way in which the record can have come about: a kind of first failure at an age s, and
what is then known of the partner. Let h be the hazard of that kind, H the cumulative hazard of
all three kinds since entry, and Λ the partner's from s on. A contribution is

    h(s)·exp(−H(s))·exp(−Λ(low))·Q,

integrated over s if that has a range. Q is the partner's hazard at `low` if its failure is timed,
1 − exp(Λ(low) − Λ(high)) if it has a range, and 1 if it survives. With X first, the cases are:

    mask          the record                                       s
    intact        neither part was seen to fail                    none by the later low
    at_its_time   X is timed, and Y may have worked then           X's time
    in_its_range  X's range starts before Y's low                  from X's low to Y's, or X's high
    overlap       both ranges hold some ages, and one has an end   those ages, for a tie too
    reaches       one part is timed, and the other may tie         that time, for a tie alone
    gone          as in_its_range, for a survivor with no memory   from X's low on, in closed form
    alone         X is down at entry, so there is no h             the entry
"""

from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.masks import subset
from bivexp._base.types import Array, Real
from bivexp._laws.hazards.density import Density
from bivexp._laws.hazards.terms import (
    INFINITE,
    PARTNER,
    CumulativeHazard,
    HazardRate,
    Hazards,
    Layout,
    Moment,
    Terms,
)
from bivexp._laws.quadrature import Rule, rules
from bivexp._laws.rows import Transition

#: The nodes of a range are spread so that its mass lies within this logit of its end.
_FARTHEST_MASS = 300.0


class Records(NamedTuple):
    """Records in ages since loc; `low`, `high` and `timed` have the part as first axis.

    No range starts before `entry`, which is 0 for a new pair. An `unseen` system outlasted
    its lows. Where a pair is `alone`, the part with the lower low is down at entry.
    """

    low: Array
    high: Array
    timed: Array
    entry: Array | None
    unseen: Array
    alone: Array

    @classmethod
    def of(
        cls, low: Array, high: Array, entry: Any, unseen: Any, loc: Any, alone: Any = False
    ) -> "Records":
        """The records of the ranges (`low`, `high`], or of failures at low = high."""
        timed, entry = low == high, None if entry is None else np.maximum(entry - loc, 0.0)
        if entry is not None and not entry.any():
            entry = None
        low = np.where(timed, low - loc, np.maximum(low - loc, 0.0 if entry is None else entry))
        unseen, alone = (np.broadcast_to(flags, low.shape[1:]) for flags in (unseen, alone))
        return cls(low, high - loc, timed, entry, unseen, alone)


class Contribution(NamedTuple):
    """One contribution of some `rows` of the records.

    Attributes
    ----------
    first : Transition or None
        The first failure; None if both parts work at `start`.
    start, end : array
        Its range; `end` is None if it is timed.
    low, high : array
        The partner's range. `low` is None if that starts at the first failure, and `high` if it
        has no end or is `timed` at `low`.
    own_high : array or None
        Only where no order of failures is needed; see `_unordered`.
    given : bool
        Whether the first failure is a condition of the record, and no part of its likelihood.
    """

    rows: Array
    first: Transition | None
    entry: Array | None
    start: Array
    end: Array | None = None
    low: Array | None = None
    high: Array | None = None
    timed: bool = False
    own_high: Array | None = None
    given: bool = False

    def is_integral(self, layout: Layout) -> bool:
        """Whether the contribution needs a quadrature."""
        return self.end is not None and not layout.memoryless

    def density(self, law: Hazards) -> Density:
        """The density of a contribution that is no integral."""
        first = law.at(self.start)
        if self.end is not None:
            return self._unordered(law, first)
        return self._density(law, first, self.start, 0.0)

    def _density(self, law: Hazards, first: Moment, anchor: Array, lead: Real) -> Density:
        """The density with a `first` failure `lead` before `anchor`, from which lags are exact."""
        outlasted = [
            CumulativeHazard.since_entry(law, term, self.entry, first) for term in law.layout.first
        ]
        if self.first is None:
            return Density(outlasted)
        terms, integral = law.layout.terms[self.first], self.end is not None
        failure = [HazardRate(law, term, first, per_log_age=integral) for term in terms]
        lone, rates, ends = self._partner(law, first, anchor, lead)
        return Density(outlasted + lone, rates if self.given else [failure, *rates], ends)

    def _partner(
        self, law: Hazards, first: Moment, anchor: Array, lead: Real
    ) -> tuple[list[CumulativeHazard], list[list[HazardRate]], list[list[CumulativeHazard]]]:
        """The partner's share of a density's three arguments."""
        terms = law.layout.terms[PARTNER[self.first]] if self.first in PARTNER else ()
        lag = 0.0 if self.low is None else (self.low - anchor) + lead
        outlasted = [] if self.low is None else _cumulative(law, terms, first, 0.0, lag)
        if self.timed:
            return outlasted, [[HazardRate(law, term, first, lag) for term in terms]], []
        if self.high is None:
            return outlasted, [], []
        length = (self.high - anchor) + lead if self.low is None else self.high - self.low
        return outlasted, [], [_cumulative(law, terms, first, lag, length)]

    def _unordered(self, law: Hazards, start: Moment) -> Density:
        """The density for a memoryless law, in which three independent shocks settle everything.

        Each integral then has a closed form. In an overlap of two ranges, the contributions of X
        first and of Y first are one, which has the `own_high` of X.
        """
        assert self.end is not None
        assert self.first is not None
        terms, length = law.layout.terms, self.end - self.start
        outlasted = [
            CumulativeHazard.since_entry(law, term, self.entry, start) for term in law.layout.first
        ]
        if self.own_high is None:
            lone, rates, ends = self._partner(law, start, self.start, 0.0)
            if not np.isinf(length).all():
                ends.append(_cumulative(law, terms[self.first], start, 0.0, length))
            return Density(outlasted + lone, rates, ends)
        shocks, ends = terms[Transition.TOGETHER], []
        for own, high in zip(PARTNER, (self.own_high, self.high), strict=True):
            if high is not None and not np.isinf(high).all():
                by_itself = _cumulative(law, terms[own], start, 0.0, high - self.start)
                ends.append(by_itself + _cumulative(law, shocks, start, length, high - self.end))
        return Density(outlasted + _cumulative(law, shocks, start, 0.0, length), [], ends)

    def rules(self, law: Hazards) -> Iterator[Rule[Density]]:
        """The attempts at an integral; `law` has one set of numbers for each row.

        The nodes are even in the power of the age that makes the first failure's hazard flat:
        (s/end)^power = (before + e^z)/(1 + e^z), where `before` is its value at the start and
        `within` is 1 less that. So d log s/dz = within·expit(z)/(power·(before + e^z)).
        """
        assert self.end is not None
        assert self.first is not None
        log_end = law.log_age(self.end)
        overdue = np.maximum(log_end - law.log_due(law.layout.first), 0.0)
        shapes = [law.numbers[term.c] for term in law.layout.terms[self.first]]
        power = reduce(np.fmin, shapes, _FARTHEST_MASS / overdue)
        fall = power * np.log1p((self.end - self.start) / self.start)
        constants = np.array([log_end, power, np.exp(-fall), -np.expm1(-fall)])

        def integrand(rows: Array, z: Array) -> tuple[Array, Density]:
            contribution, here = subset(self, rows), law.take(rows)
            (log_end, power, before, within), end = constants[:, rows], np.asarray(contribution.end)
            odds = before + np.exp(z)
            back = np.log1p(within / odds) / power  # the log of the end over the node
            first = Moment(end * np.exp(-back), log_end - back)
            density = contribution._density(here, first, end, end * -np.expm1(-back))
            log_step = np.log(within / power) - np.log(odds) - np.logaddexp(0.0, -z)
            # Where a lag underflows to 0, a restarted hazard is infinite, but has no weight.
            return np.where(density.log < INFINITE, density.log + log_step, -np.inf), density

        return rules(integrand, len(self.rows), law.tolerance)


def _cumulative(
    law: Hazards, terms: Terms, first: Moment, lag: Real, length: Real
) -> list[CumulativeHazard]:
    return [CumulativeHazard.after(law, term, first, lag, length) for term in terms]


def contributions_of(records: Records, layout: Layout) -> Iterator[Contribution]:
    """The contributions of all records that the layout allows. A record with none is impossible."""
    for where, first, fields in _candidates(records, layout.memoryless):
        rows = np.flatnonzero(where)
        if rows.size and (
            first is None or layout.terms[first] or {"own_high", "given"} & fields.keys()
        ):
            yield subset(Contribution(np.arange(len(where)), first, records.entry, **fields), rows)


_Candidate = tuple[Array, Transition | None, dict[str, Any]]


def _candidates(records: Records, memoryless: bool) -> Iterator[_Candidate]:
    """Each kind of contribution, with the rows that have it and its ages."""
    low, high, timed, entry, unseen, alone = records
    floor = np.zeros(len(unseen)) if entry is None else entry
    possible = ((high > low) | (timed & (low >= 0))).all(0) & (low < np.inf).all(0) & ~alone
    open_, last_low = high == np.inf, low.max(0)
    ranges = possible & ~timed.any(0)
    intact = ranges & open_.all(0)
    # With no memory, a part that is lost to view is as good as gone, whenever it fails.
    gone = memoryless & possible & open_ & (low < low[::-1]) & ~unseen

    yield intact & ~gone.any(0), None, {"start": last_low}
    for first, (own, other) in zip(PARTNER, ((0, 1), (1, 0)), strict=True):
        endings: list[tuple[Array, dict[str, Any]]] = [
            (timed[other], {"low": low[other], "timed": True}),
            (open_[other], {"low": low[other]}),
            (~timed[other] & ~open_[other], {"low": low[other], "high": high[other]}),
        ]
        at_its_time = possible & timed[own] & (high[other] > low[own]) & ~gone[other]
        start = np.where(unseen, floor, low[own])
        end = np.minimum(high[own], low[other])
        in_its_range = possible & ~timed[own] & (start < end) & ~gone[own]
        for where, partner in endings:
            since_then = partner | {"low": np.maximum(low[other], low[own])}
            yield at_its_time & where, first, {"start": low[own], **since_then}
            yield in_its_range & where, first, {"start": start, "end": end, **partner}
            yield gone[own] & where, first, {"start": start, "end": high[own], **partner}
            yield (
                alone & (low[own] < low[other]) & where,
                first,
                {"start": low[own], "given": True, **partner},
            )

    meet, first_high = possible & ~gone.any(0), high.min(0)
    reaches = np.where(timed, low == last_low, low < last_low).all(0) & (last_low <= first_high)
    yield meet & timed.any(0) & reaches, Transition.TOGETHER, {"start": last_low}
    overlap = meet & ranges & ~intact & (last_low < first_high)
    if overlap.any():
        yield from _in_overlaps(overlap, {"start": last_low, "end": first_high}, high, memoryless)


def _in_overlaps(
    overlap: Array, ages: dict[str, Array], high: Array, memoryless: bool
) -> Iterator[_Candidate]:
    """The contributions whose first failure comes at `ages` at which both parts may fail."""
    yield overlap, Transition.TOGETHER, ages
    open_ = high == np.inf
    if memoryless:
        for where in (open_[0], open_[1], ~open_.any(0)):
            yield overlap & where, Transition.X_FIRST, ages | {"own_high": high[0], "high": high[1]}
        return
    for first, other in zip(PARTNER, (1, 0), strict=True):
        yield overlap & open_[other], first, ages
        yield overlap & ~open_[other], first, ages | {"high": high[other]}


def log_likelihood(law: Hazards, records: Records) -> Array:
    """The log-likelihood of each record; `law` has one set of numbers, or one for each."""
    total = np.full(len(records.unseen), -np.inf)
    for contribution in contributions_of(records, law.layout):
        here, logs = law.take(contribution.rows), np.empty(len(contribution.rows))
        if contribution.is_integral(law.layout):
            for rule in contribution.rules(here):
                logs[rule.rows] = rule.logs
        else:
            logs[:] = contribution.density(here).log
        total[contribution.rows] = np.logaddexp(total[contribution.rows], np.fmax(logs, -np.inf))
    return total
