"""The steps of a repaired pair from one age to another, through proof tests and ageing.

Proof tests cut the time into a first stretch, whole test intervals and a last stretch. Under ageing
each is cut into cells, in which the hazards count as constant at their means. Where an interval is
a small share of the age, the middle one of a group stands for all. Both errors fall as the square
of the number of cells, which is doubled until Richardson's extrapolation settles.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.stack import caller
from bivexp._base.types import Array
from bivexp._laws.law import Law
from bivexp._laws.quadrature import ROUGH
from bivexp._laws.repair.states import MarkovChain
from bivexp._laws.repair.steps import Steps
from bivexp._laws.rows import FIRST

#: The first stretch, in which hazards change most, has this many times the cells of the others.
#: Test intervals are grouped from the age of that many of them for each cell.
_FIRST_STRETCH, _UNGROUPED = 4, 4
#: The first stretch is cut evenly in the age to this multiple of the Weibull shape. The error of
#: the cell at birth, where hazards are not smooth, then falls faster than that of the others.
_GRADING = 1 / 3
#: Extrapolation ends at this estimate of its error, which is seldom under four times the true one,
#: or at so many cells: for a value, and in a search.
_ACCURATE, _IN_A_SEARCH = (2e-7, 2**12), (2e-3, 2**5)
#: It also ends at this many cells in all for one law, which take about ten seconds.
_MOST_CELLS = 2**21
#: An age within this share of a test is taken for that of the test.
_ROUNDING = 1e-12
#: Matrices worked on at a time, so that they stay in the processor's cache.
_MATRICES = 2**10


class Timeline(NamedTuple):
    """Flat arrays of laws with a `loc` of 0, each followed from the age `start` to `end`.

    A test comes where the age plus `origin` is a multiple of `interval`. Time is tallied as the
    growth of end·(age/end)^`order`.
    """

    chain: MarkovChain
    law: Law
    start: Array
    end: Array
    origin: Array
    interval: float | None
    order: float = 1.0

    @property
    def steady(self) -> bool:
        """Whether no rate changes with age, so that a stretch needs one cell."""
        return self.order == 1 and not self.law.ages

    def take(self, rows: Any) -> "Timeline":
        """Some of the laws."""
        ages = {name: getattr(self, name)[rows] for name in ("start", "end", "origin")}
        return self._replace(law=self.law.take(rows), **ages)

    def _across(self, begin: Array, length: Array, shares: Array) -> Steps:
        """The steps over a stretch for each law, which is cut at these `shares`, (cells + 1, B)."""
        cells, parts = len(shares) - 1, []
        ages = length * shares + (0.0 if self.steady else begin)
        for first in range(0, max(len(begin), 1), size := max(_MATRICES // cells, 1)):
            here, edges = self.take(slice(first, first + size)), ages[:, first : first + size]
            durations = weights = np.diff(edges, axis=0)
            if self.order != 1:
                weights = here.end * np.diff((edges / here.end) ** self.order, axis=0)
            hazards = here.law.cumulative_hazards(edges[:-1], edges[1:], (np.inf, np.inf))
            drivers = np.array(np.broadcast_arrays(*hazards, durations, weights)).T
            steps = Steps.driven_by(self.chain, drivers.reshape(-1, drivers.shape[-1]))
            parts.append(steps.joined(cells)[1:])
        return Steps(self.chain, *map(np.concatenate, zip(*parts, strict=True)))

    def _first_stretch(self, end: Array, cells: int) -> Steps:
        length, shares = end - self.start, np.array([[0.0], [1.0]])
        if not self.steady:
            # Both ends get short cells too, since fast repair remembers only the latest hazards.
            shares = np.sin(np.linspace(0, np.pi / 2, _FIRST_STRETCH * cells + 1))[:, None] ** 2
            power = _GRADING * self.law.c
            ages = end * (shares + (1 - shares) * (self.start / end) ** power) ** (1 / power)
            graded = np.maximum.accumulate(((ages - self.start) / length).clip(0, 1))
            shares = np.where((length > 0) & (shares > 0) & (shares < 1), graded, shares)
        return self._across(self.start, length, shares)

    def _tests(self) -> tuple[Array, Array]:
        """The age of the first test after the start, and the number of tests before the end."""
        if self.interval is None:
            return np.full(len(self.end), np.inf), np.zeros(len(self.end))
        first = np.maximum((self.start + self.origin) * (1 + _ROUNDING) // self.interval, 0) + 1
        last = np.ceil((self.end + self.origin) * (1 - _ROUNDING) / self.interval) - 1
        return first * self.interval - self.origin, np.maximum(last - first + 1, 0)

    def _groups(self, cells: int) -> tuple[Array, Array]:
        """The first and last test on a scale whose unit is one group of test intervals."""
        (first, tests), ungrouped = self._tests(), _UNGROUPED * cells
        ends = first / (self.interval or 1.0) + [0 * tests, np.maximum(tests - 1, 0)]
        low, high = np.minimum(ends, ungrouped) + ungrouped * np.log(
            np.maximum(ends / ungrouped, 1)
        )
        return low, np.where(tests > 1, high, low)

    def stretches(self, cells: int) -> Any:
        """How many stretches follow the first, for each law."""
        tests = self._tests()[1]
        if self.steady or self.interval is None:
            return np.minimum(tests, 2)
        low, high = self._groups(cells)
        return np.minimum(np.ceil(high - low).clip(1, None) + 1, tests)

    def steps(self, cells: int) -> Steps:
        """The step from the start to the end, which is finite, for each law."""
        (first, tests), interval = self._tests(), self.interval
        head = self._first_stretch(np.where(tests > 0, first, self.end), cells)
        if interval is None or not tests.any():
            return head
        # The number of whole intervals before each stretch; the last is the rest of the time.
        whole, stretches = np.maximum(tests - 1, 0)[:, None], self.stretches(cells)[:, None]
        shares = np.minimum(np.arange(stretches.max()) / np.maximum(stretches - 1, 1), 1)
        before = shares * whole
        if not self.steady:
            (low, high), ungrouped = self._groups(cells), _UNGROUPED * cells
            scale = low[:, None] + shares * (high - low)[:, None]
            ages = np.minimum(scale, ungrouped) * np.exp(np.maximum(scale / ungrouped - 1, 0))
            before = np.where(shares < 1, np.round(ages - ages[:, :1]), whole)
        counts = np.column_stack([np.diff(before), tests > 0])
        begins = first[:, None] + (before + (counts - 1) / 2) * interval
        lengths = np.full(counts.shape, interval)
        lengths[:, -1] = np.clip(self.end - begins[:, -1], 0, interval * (1 + _ROUNDING * tests))

        rows, places = np.nonzero(counts > 0)
        even = np.linspace(0, 1, cells + 1)[:, None]
        steps = self.take(rows)._across(begins[rows, places], lengths[rows, places], even)
        rest = Steps.repeating(self.chain, np.eye(len(self.chain.test)), counts.size)
        rest.put(counts.ravel() > 0, steps.after_a_test().raised(counts[rows, places]))
        return head.then(rest.joined(counts.shape[1]))

    def long_run(self) -> Steps:
        """For constant rates: the step for ever, from a test if there are any."""
        ones, whole = np.ones(len(self.end)), np.array([[0.0], [1.0]])
        if self.interval is not None:
            return self._across(self.start, ones * self.interval, whole).after_a_test().for_ever()
        # Any period would do. One with about one first failure needs the fewest squarings.
        length = np.exp(-np.logaddexp.reduce(self.law.log_hazards(ones, ones)[FIRST]))
        return self._across(self.start, np.where(length < np.inf, length, 1.0), whole).for_ever()

    def for_ever(self) -> Steps:
        """For constant rates: the step from the start on, for ever."""
        if self.interval is None:
            return self.long_run()
        return self._first_stretch(self._tests()[0], 1).then(self.long_run())

    def read(self, reader: Callable[[Array, Steps], Any], rows: Array, cells: int) -> Array:
        """The logs that `reader` takes from some laws' rows and steps, with these `cells`."""
        here = self.take(rows)
        size = max(int(16 * _MATRICES / (here.stretches(cells).max(initial=0) + 1)), 1)
        parts = [slice(first, first + size) for first in range(0, max(len(rows), 1), size)]
        return np.concatenate([reader(rows[part], here.take(part).steps(cells)) for part in parts])

    def extrapolated(self, reader: Callable[[Array, Steps], Any]) -> Array:
        """The same for all laws, in the limit of many cells."""
        rows, cells = np.arange(len(self.end)), 1
        latest = self.read(reader, rows, cells)
        logs, rough = latest.copy(), self.law.tolerance >= ROUGH
        tolerance, most = _IN_A_SEARCH if rough else _ACCURATE
        while rows.size and not self.steady:
            cells *= 2
            before, latest = latest, self.read(reader, rows, cells)
            correction = np.nan_to_num((latest - before) / 3, posinf=0, neginf=0)
            error = np.fmin(np.abs(correction), np.abs(latest + correction - logs[rows]))
            logs[rows] = latest + correction
            spent = (cells >= most) | (cells * self.take(rows).stretches(cells) > _MOST_CELLS / 4)
            if not rough and (worst := error[spent].max(initial=0)) > 10 * tolerance:
                warnings.warn(
                    f"The hazards change too fast for this repair policy, so a result may be off "
                    f"by a share of {worst:.0e}.",
                    RuntimeWarning,
                    stacklevel=caller(),
                )
            going = (error > tolerance) & ~spent
            rows, latest = rows[going], latest[going]
        return logs
