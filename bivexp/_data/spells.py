"""The history of repaired systems, from the ages at which their parts were down."""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.masks import subset
from bivexp._base.types import Array
from bivexp._input.reading import TOLERANCE
from bivexp._laws.rows import Rows

#: The states of a part.
UP, FAILED, PLANNED = range(3)
#: The order of events at one instant. A part that is down at the start goes down then.
_FAILS, _COMES_BACK, _GOES_DOWN, _WATCH_ENDS = range(4)


def run_starts(*keys: Array) -> Array:
    """Which rows differ from the one before in any of the `keys`."""
    firsts = np.zeros(len(keys[0]), dtype=bool)
    for key in keys:
        firsts[1:] |= key[1:] != key[:-1]
    firsts[:1] = True
    return firsts


def _one_key(group: Array, age: Array) -> Array:
    """Numbers that compare by `group`, and within it by `age`, as numpy's complex ones do."""
    key = np.empty(len(age), dtype=complex)
    key.real, key.imag = group, age
    return key


def _lasts(firsts: Array) -> Array:
    return np.roll(firsts, -1)


def first_of_run(firsts: Array) -> Any:
    """For each row, the latest of the `firsts` up to it."""
    return np.maximum.accumulate(np.where(firsts, np.arange(len(firsts)), 0))


class Downtimes(NamedTuple):
    """The times for which a `part`, 0 or 1, of a `system` was down; `up` may be infinite."""

    system: Array
    part: Array
    down: Array
    up: Array
    planned: Array

    def merged(self) -> tuple["Downtimes", Array, Array]:
        """Those that overlap or touch as one, and how many rows each has.

        Then come the rows that have no end, though their part goes down again.
        """
        group, size = self.part * (self.system.max(initial=0) + 1) + self.system, len(self.part)
        order = np.argsort(self.down)
        # A stable sort by the group, as a plain one of integers, which is several times faster.
        group, places = np.divmod(np.sort(group[order] * size + np.arange(size)), size)
        ours = subset(self, order := order[places])
        down, up = ours.down, ours.up
        new_part, latest = run_starts(group), np.maximum.accumulate(_one_key(group, up)).imag
        firsts = new_part | (down > np.roll(latest, 1))
        outage = np.cumsum(firsts) - 1
        outages = subset(ours, firsts)._replace(up=latest[_lasts(firsts)])
        outages.planned[outage[~ours.planned & (down == outages.down[outage])]] = False
        last_down = down[_lasts(new_part)][np.cumsum(new_part) - 1]
        return outages, np.bincount(outage), order[(up == np.inf) & (last_down > down)]

    def within(self, start: Array, end: Array) -> Array:
        """Which lie partly within their system's watch."""
        return np.asarray((self.up > start[self.system]) & (self.down <= end[self.system]))

    def joined(self, window: float, start: Array) -> tuple["Downtimes", int]:
        """The merged ones with each two failures within `window` at the first's time; how many."""
        came_back = np.where(run_starts(self.system, self.part), -np.inf, np.roll(self.up, 1))
        rows = np.flatnonzero(~self.planned & (self.down > start[self.system]))
        rows = rows[np.lexsort((self.down[rows], self.system[rows]))]
        new = run_starts(self.system[rows], self.down[rows])
        rows = rows[new & _lasts(new)]  # an exact tie needs no window
        one, other = subset(self, rows[:-1]), subset(self, rows[1:])
        close = other.down - one.down <= window + TOLERANCE * other.down
        close &= (
            (one.system == other.system)
            & (one.part != other.part)
            & (came_back[rows[1:]] < one.down)
        )
        # In a run of close failures, the first two are a pair, and then the next two.
        close &= (np.arange(len(close)) - first_of_run(run_starts(close))) % 2 == 0
        down = self.down.copy()
        down[rows[1:][close]] = one.down[close]
        return self._replace(down=down), int(close.sum())


class Spells(NamedTuple):
    """The stretches in which no part of a `system` changed its state, in order.

    `states`, and which parts have `failed` or are `restored` at the end, have the shape (2, n).
    Unless they are `timed`, each lies between two proof tests, and the second found the failures.
    """

    system: Array
    begin: Array
    end: Array
    states: Array
    failed: Array
    restored: Array
    timed: bool = True

    @classmethod
    def of(cls, downtimes: Downtimes, start: Array, end: Array) -> "Spells":
        """The spells from `start` to `end`, for merged `downtimes` within those."""
        lasting = ~downtimes.planned | (downtimes.up > downtimes.down)
        system, part, down, up, planned = subset(downtimes, lasting)
        back, everyone = up <= end[system], np.arange(len(start))
        fails = ~planned & (down > start[system])
        change = np.where(planned, PLANNED, FAILED).astype(np.int8) * [part == 0, part == 1]
        nothing, quiet = np.zeros((2, len(start)), dtype=np.int8), system[~fails]
        events: list[tuple[Any, ...]] = [
            (_FAILS, system[fails], down[fails], change.compress(fails, 1)),
            (_COMES_BACK, system[back], up[back], -change.compress(back, 1)),
            (_GOES_DOWN, everyone, start, nothing),
            (_GOES_DOWN, quiet, np.maximum(down[~fails], start[quiet]), change[:, ~fails]),
            (_WATCH_ENDS, system[~back], end[system[~back]], -change[:, ~back]),
            (_WATCH_ENDS, everyone, end, nothing),
        ]
        events = [(np.full(len(s), kind, np.int8), s, t, c) for kind, s, t, c in events]
        kinds, whose, ages, changes = map(np.hstack, zip(*events, strict=True))
        order = np.argsort(_one_key(whose, ages), kind="stable")  # which merges a few sorted runs
        kinds, whose, ages = kinds[order], whose[order], ages[order]
        states = np.cumsum(changes.take(order, 1), axis=1, dtype=np.int8)
        # A spell lies between the last of some events that come together, and the next event.
        last = _lasts(run_starts(whose, ages, kinds))
        going = last & (kinds != _WATCH_ENDS)
        following, states = np.roll(going, 1), states.compress(last, 1)
        before, after = (states.compress(np.roll(going[last], by), 1) for by in (0, 1))
        changed, ending = before != after, kinds[following]
        failed, restored = changed & (ending == _FAILS), changed & (ending == _COMES_BACK)
        return cls(whose[going], ages[going], ages[following], before, failed, restored)

    @classmethod
    def between_tests(cls, system: Array, ages: Array, failed: Array, start: Array) -> "Spells":
        """The spells that end at some tests, which are in order, distinct and after `start`."""
        begin = np.where(run_starts(system), start[system], np.roll(ages, 1))
        return cls(system, begin, ages, np.zeros(failed.shape, np.int8), failed, failed, False)

    @property
    def lengths(self) -> Any:
        """How long each lasted."""
        return self.end - self.begin

    def last_states(self, systems: int) -> Array:
        """The states, (2, systems), at the end of each watch."""
        states, last = np.zeros((2, systems), np.int8), _lasts(run_starts(self.system))
        states[:, self.system[last]] = self.states[:, last]
        return states

    def transitions(self) -> Array:
        """Masks, (5, n), of the spells that end in each `Transition`.

        Two failures that one test finds count as together.
        """
        (x, y), alone = self.failed, (self.states != UP).any(0)
        return np.array([x & ~y & ~alone, y & ~x & ~alone, x & y, x & alone, y & alone])

    def outages(self) -> Any:
        """Which end in a failure that leaves neither part working."""
        return ((self.states != UP) | self.failed).all(0) & self.failed.any(0)

    def rows(self) -> tuple[Rows, Array]:
        """The history as the records of a single sample, and the system of each.

        A record starts where a part comes back, or goes down without a failure.
        """
        working, any_failed = self.states == UP, self.failed.any(0)
        if not self.timed:
            firsts = run_starts(self.system) | np.roll(any_failed, 1)
            ends = subset(self, ..., _lasts(firsts))
            low = np.where(ends.failed, ends.begin, ends.end)
            high = np.where(ends.failed, ends.end, np.inf)
            rows, kept = Rows.of_ranges(low[:, None], high[:, None]), np.flatnonzero(firsts)
        else:
            both, alone = working.all(0), working[0] != working[1]
            low, timed = np.where(working, self.end, self.begin), self.failed.copy()
            # A spell that follows a first failure goes on in the same record.
            follows = alone & np.roll(both & any_failed, 1)
            survivor, spell = np.nonzero(working & follows)
            low[survivor, spell - 1] = self.end[spell]
            timed[survivor, spell - 1] = timed[survivor, spell]
            (kept,) = np.nonzero((both | (alone & ~follows)) & (self.end > self.begin))
            low, timed, alone = low.take(kept, 1), timed.take(kept, 1), alone[None, kept]
            rows = Rows(low[:, None], timed[:, None], alone=alone if alone.any() else None)
        entry = self.begin[None, kept]
        return rows._replace(entry=entry if entry.any() else None), self.system[kept]
