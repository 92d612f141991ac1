"""The search for the first sample size whose simulated power reaches a goal.

Power is saw-toothed in n. It jumps where one more failure can be afforded, and then sinks as the
expected number of failures grows. So a bisection is not enough: a stretch of sizes is passed over
only if no tooth in it can reach the goal.
"""

import operator
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

#: A size gets this many tests, and then four times as many in all while its power is in doubt.
_FIRST, _GROWTH = 32, 4
#: The doubt ends at so many standard errors from the goal.
_CLEAR = 3.0


class _Effort(NamedTuple):
    """The most `tests` for a size in the search, and the standard `error` of the final power.

    Where power does not jump, sizes within a share `resolution` are not told apart.
    """

    tests: int
    error: float
    resolution: float


#: A plan takes some 12,000 tests, or a quarter of that if each is costly: under a minute for both.
_USUAL, _SPARING = _Effort(512, 0.007, 0.015), _Effort(192, 0.015, 0.05)


class Tally(NamedTuple):
    """How many simulated `tests` there were, and how many `passed`.

    `rarest` sums, over the tests, the failures of the kind of which there are fewest.
    A `costly` test takes about ten times as long as others.
    """

    tests: int = 0
    passed: int = 0
    rarest: float = 0.0
    costly: int = 0

    def plus(self, other: "Tally") -> "Tally":
        """The tally of both sets of tests."""
        return Tally._make(map(operator.add, self, other))

    @property
    def effort(self) -> _Effort:
        """How much work such tests are worth."""
        return _SPARING if self.costly else _USUAL

    @property
    def power(self) -> float:
        """The share that passed."""
        return self.passed / self.tests

    @property
    def error(self) -> float:
        """Its standard error."""
        return float(np.sqrt(self.power * (1 - self.power) / self.tests))


class Search:
    """A search for the power `goal`; `simulate(n, tests)` gives the tally of new tests."""

    def __init__(self, simulate: Callable[[int, int], Tally], goal: float) -> None:
        self.simulate, self.goal = simulate, goal
        self.tallies: dict[int, Tally] = {}

    def _grown(self, n: int, tests: int) -> Tally:
        """The tally of n, with at least so many `tests`."""
        tally = self.tallies.get(n, Tally())
        if tally.tests < tests:
            tally = self.tallies[n] = tally.plus(self.simulate(n, tests - tally.tests))
        return tally

    def _is_clear(self, n: int, level: float) -> bool:
        """Whether the power at n is beyond doubt on one side of `level`."""
        tally = self._grown(n, _FIRST)
        # The relative entropy is half the squared normal score, also for levels near 0 or 1.
        entropy = special.rel_entr([tally.power, 1 - tally.power], [level, 1 - level]).sum()
        return bool(2 * tally.tests * entropy > _CLEAR**2)

    def _exceeds(self, n: int, level: float) -> bool:
        """Whether the power at n reaches `level`, as far as a search need know."""
        tally = self._grown(n, _FIRST)
        while not self._is_clear(n, level) and tally.tests < tally.effort.tests:
            tally = self._grown(n, min(_GROWTH * tally.tests, tally.effort.tests))
        return tally.power >= level

    def _may_hide_a_tooth(self, low: int, high: int) -> bool:
        """Whether a size between two that fall short may reach the goal.

        Where r failures are expected, each one more lowers the normal score of the power by
        1/√r. A tooth ends after one, and the stretch holds r·gap, so the fall is at most √gap.
        """
        tally = self.tallies[high]
        fall = np.sqrt(min((high - low) / high, tally.tests / max(tally.rarest, 1.0)))
        level = special.ndtr(special.ndtri(self.goal) - fall)
        return self._exceeds(high, level)

    def _first(self, low: int, high: int) -> int | None:
        """The first size in (low, high] that reaches the goal."""
        found = high if self._exceeds(high, self.goal) else None
        jumps = found and low in self.tallies and self._is_clear(low, self.goal)
        close = high - low < self.tallies[high].effort.resolution * high
        if high - low == 1 or (close and not jumps):
            return found
        if not (found or self._may_hide_a_tooth(low, high)):
            return None
        middle = (low + high) // 2
        return self._first(low, middle) or self._first(middle, high)

    def _is_confirmed(self, n: int) -> bool:
        """Whether n still reaches the goal once its power is known well enough to report."""
        effort = self.tallies[n].effort
        tally = self._grown(n, effort.tests)
        while tally.power >= self.goal and tally.error > effort.error:
            tally = self._grown(n, tally.tests + effort.tests)
        return tally.power >= self.goal

    def first(self, low: int, high: int) -> int | None:
        """The first size in (low, high] that is confirmed to reach the goal."""
        while (n := self._first(low, high)) and not self._is_confirmed(n):
            continue  # its tally now falls short, so the next search passes it
        return n
