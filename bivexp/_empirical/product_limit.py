"""The product-limit estimate of a life: Aalen–Johansen, which for one state is Kaplan–Meier.

A life starts in state 0. From there it ends, or moves to a state k > 0 in which one part
is left; from those it can only end. With the shares of those at risk that stay (s) and
that move (m) at each age, the probabilities of the states step as

    p₀ ← s₀·p₀,    pₖ ← sₖ·pₖ + mₖ·p₀,

and the reliability is their sum.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from bivexp._base.types import Array
from bivexp._censoring.risk import entries_of
from bivexp._intervals.request import Request
from bivexp._laws.rows import SINGLE, Rows

_BOTH = "with both parts working"
_WORKING = {
    "series": _BOTH,
    "parallel": "in working order",
    "x": "with X working",
    "y": "with Y working",
}
#: The parts that keep each life going when they are left alone.
_SURVIVORS = {"parallel": (0, 1), "x": (0,), "y": (1,)}
#: A smaller share of those at risk is rounding error in the sums of fractional weights.
_ROUNDING = 1e-12


def recorded_life(rows: Rows, system: str) -> tuple[Array, Array]:
    """When each life of a single sample was last seen, and whether it ended then."""
    times, timed = rows.low[:, 0], rows.timed[:, 0]
    if system == "series":
        first = timed & (times == times.min(0))
        return times.min(0), first[0] | first[1]
    if system == "parallel":
        return times.max(0), timed[0] & timed[1]
    return times["xy".index(system)], timed["xy".index(system)]


def _needs_states(rows: Rows, system: str) -> bool:
    """Whether those at risk differ in their state from all that are alive.

    Kaplan–Meier is biased then: a parallel system whose part was censored is not known
    to fail, and pairs that enter late all have two working parts.
    """
    if system == "series":
        return False
    differs = entries_of(rows) > -np.inf
    if system == "parallel":
        differs |= rows.censored_early()[0]
    return bool(rows.weights_of_one()[differs].any())


def loses_survivors(rows: Rows) -> bool:
    """Whether pairs go out of sight together, and some just as their first part fails.

    Kaplan–Meier takes such a survivor for any other, though perhaps none was ever watched alone.
    """
    at_failure = (rows.low[0] == rows.low[1]) & (rows.timed[0] != rows.timed[1])
    return bool(rows.total(at_failure)[0] > 0 and rows.total(rows.censored_early())[0] == 0)


class _Stay(NamedTuple):
    """The `rows` that visit a state: until when, and whether the life ended then."""

    state: str
    rows: Array
    until: Array
    ended: Array


def _stays(rows: Rows, system: str, by_state: bool) -> list[_Stay]:
    """The visits to each state. A pair is followed until one of its parts is censored."""
    everyone = np.arange(rows.size)
    if not (_needs_states(rows, system) or (by_state and system != "series")):
        return [_Stay(_WORKING[system], everyone, *recorded_life(rows, system))]
    first, ended = recorded_life(rows, "series")
    fails_first = rows.transitions()[SINGLE, 0]
    alone = []
    for part in _SURVIVORS[system]:
        left = np.flatnonzero(fails_first[1 - part])
        ended[left] = False
        state = f"with only {'XY'[part]} working"
        alone.append(_Stay(state, left, rows.low[part, 0, left], rows.timed[part, 0, left]))
    return [_Stay(_BOTH, everyone, first, ended), *alone]


def _covering(start: Array, end: Array, weights: Array, size: int) -> Array:
    """The total weight of the rows with start < i ≤ end, for each i below `size`."""

    def total(weights: Array) -> Array:
        changes = np.bincount(end, weights, size)
        changes -= np.bincount(start, weights, size)
        return np.cumsum(changes[::-1])[::-1]

    if (weights == weights.round()).all():
        return total(weights)
    # Sums of fractions leave a remainder where nobody is at risk; counts of rows do not.
    return np.where(total(np.ones(len(weights))) > 0, total(weights), 0.0)


def _recurrence(factor: Array, term: Array) -> Array:
    """The sequence x[i] = factor[i]·x[i − 1] + term[i], from x[0] = term[0].

    These equations are a bidiagonal system, which BLAS solves in one pass.
    """
    bands = np.empty((len(term), 2))
    bands[:, 0], bands[:, 1] = -factor, 1.0
    result: Array = blas.dtbsv(1, bands.T, term, trans=1, diag=1)
    return result


def before(values: Array, first: float = 0.0) -> Array:
    """The `values` at each previous age, along the last axis."""
    shifted = np.empty_like(values)
    shifted[..., 0], shifted[..., 1:] = first, values[..., :-1]
    return shifted


class StateTable(NamedTuple):
    """Who is watched in each of K working states, and what befalls them, at m ages.

    Attributes
    ----------
    ages : (m,) array
        Increasing from −inf, with every age at which someone enters, moves or leaves.
    exposed : (K, m) array
        The weight at risk after the previous age, up to and at this one.
    failing, moving : (K, m) array
        The weight whose life ends in the state, and that comes to it from state 0.
    states : tuple of str
        What a pair in each state is called.
    pairs : float
        The total weight.
    """

    ages: Array
    exposed: Array
    failing: Array
    moving: Array
    states: tuple[str, ...]
    pairs: float

    @classmethod
    def of(cls, rows: Rows, system: str, t: Array, *, by_state: bool = False) -> "StateTable":
        """The table of a single sample, with `t` among its ages.

        Unless it is to be `by_state`, it has one state wherever that gives no bias.
        """
        if rows.weights is not None:
            rows = rows.select(rows.weights[0] > 0)
        weights, entry = rows.weights_of_one(), entries_of(rows)
        stays = _stays(rows, system, by_state)
        late = np.flatnonzero(entry > -np.inf)
        times = [entry[late], *(stay.until for stay in stays), t, np.array([-np.inf])]
        ages, places = np.unique(np.concatenate(times), return_inverse=True)
        entries, *ends = np.split(places, np.cumsum([len(each) for each in times]))
        entered = np.zeros(rows.size, dtype=int)
        entered[late] = entries
        exposed, failing, moving = (np.zeros((len(stays), len(ages))) for _ in range(3))
        for k, (stay, end) in enumerate(zip(stays, ends, strict=False)):
            start, weight = ends[0][stay.rows] if k else entered, weights[stay.rows]
            exposed[k] = _covering(start, end, weight, len(ages))
            failing[k] = np.bincount(end, weight * stay.ended, len(ages))
            if k:
                moving[k] = np.bincount(start, weight, len(ages))
        states = tuple(stay.state for stay in stays)
        return cls(ages, exposed, failing, moving, states, float(weights.sum()))

    @property
    def first_watched(self) -> int:
        """The place of the first age at which anybody is at risk, or else the length."""
        return int(np.append(self.exposed[0] > 0, True).argmax())

    @property
    def start(self) -> float:
        """The age on which the estimate is conditional; −inf if a pair was watched from new."""
        return float(self.ages[self.first_watched - 1])

    def since_start(self) -> "StateTable":
        """The table with the ages up to `start` left out."""
        return self._at(np.append(0, np.arange(self.first_watched, len(self.ages))))

    def _at(self, places: Array) -> "StateTable":
        ages, exposed, failing, moving = (np.take(v, places, axis=-1) for v in self[:4])
        return StateTable(ages, exposed, failing, moving, self.states, self.pairs)

    def _divisor(self) -> Array:
        return np.where(self.exposed > 0, self.exposed, np.inf)

    def shares(self) -> tuple[Array, Array]:
        """The shares s that stay in each state, and m that come to it from state 0."""
        divisor = self._divisor()
        moves = self.moving / divisor[0]
        stays = 1 - self.failing / divisor
        stays[0] -= moves.sum(0)
        stays[stays < _ROUNDING] = 0.0
        return stays, moves

    def occupancy(self) -> Array:
        """The probability of each state just after each age."""
        return _occupancy(*self.shares())

    def reliability(self) -> Array:
        """The estimate just after each age."""
        return self._total(self.occupancy())

    def _total(self, occupancy: Array) -> Array:
        # Until a life ends it is exactly 1, which a sum of shares would miss by rounding.
        any_failure = np.logical_or.accumulate(self.failing.any(0))
        return np.where(any_failure, occupancy.sum(0).clip(0, 1), 1.0)

    def estimate(self, t: Array) -> tuple[Array, Array]:
        """The estimate at each of `t`, and its standard error."""
        # Only the events up to the last t matter, after the table's first age.
        needed = (self.failing.any(0) | self.moving.any(0)) & (self.ages <= t.max(initial=0))
        needed[0] = True
        events = self._at(np.flatnonzero(needed))
        stays, moves = events.shares()
        occupancy = _occupancy(stays, moves)
        index = np.searchsorted(events.ages, t, side="right") - 1
        values = events._total(occupancy)[index]
        variances = events._variance(stays, moves, occupancy)[index]
        return values, np.where(values < 1, np.sqrt(variances.clip(0)), 0.0)

    def _variance(self, stays: Array, moves: Array, occupancy: Array) -> Array:
        """The Greenwood-type variance of the estimate just after each age.

        The shares that leave a state are multinomial, and independent of the other states'
        and of the past. Each covariance of two states' probabilities steps as they do.
        """
        noise = before(occupancy) ** 2 / self._divisor()
        with_first: list[Array] = []  # each state's covariance with state 0, one age before
        variance = np.zeros(len(self.ages))
        for j, k in combinations_with_replacement(range(len(self.states)), 2):
            if k == 0:
                term = noise[0] * stays[0] * (1 - stays[0])
            elif j == 0:
                term = stays[0] * moves[k] * (with_first[0] - noise[0])
            else:
                term = moves[j] * moves[k] * (with_first[0] - noise[0])
                term += stays[j] * moves[k] * with_first[j] + stays[k] * moves[j] * with_first[k]
                if j == k:
                    term += noise[0] * moves[k] + noise[k] * stays[k] * (1 - stays[k])
            covariance = _recurrence(stays[j] * stays[k], term)
            variance += covariance if j == k else 2 * covariance
            if j == 0:
                with_first.append(before(covariance))
        return variance


def _occupancy(stays: Array, moves: Array) -> Array:
    first = np.cumprod(stays[0])
    arriving = moves[1:] * before(first)
    return np.array([first, *map(_recurrence, stays[1:], arriving)])


def log_log_limits(values: Array, errors: Array, request: Request) -> Array:
    """The Wald limits on the log(−log) scale. A value of 0 or 1 is its own limit."""
    with np.errstate(all="ignore"):
        ends = values ** np.exp(request.around(0.0, errors / values / np.log(values)))
    return np.where((values > 0) & (values < 1), ends, values)
