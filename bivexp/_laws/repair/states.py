"""The states of a repaired pair, and the moves between them.

Each part is up, hidden (failed, but not yet found) or in repair. An *outage* is a move from a state
in which the system works to one in which it does not. A state whose repair takes no time is passed
through at once, but the outage into it counts.
"""

from functools import lru_cache
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.repair.policy import Repair
from bivexp._laws.rows import Transition

_UP, _HIDDEN, _IN_REPAIR = range(3)
_STATES = list(product(range(3), repeat=2))
_X, _Y = np.transpose(_STATES)
#: Which parts are down in each state, (2, 9).
DOWN = np.array([_X, _Y]) != _UP
_WORKS = {
    "x": _X == _UP,
    "y": _Y == _UP,
    "series": (_X == _UP) & (_Y == _UP),
    "parallel": (_X == _UP) | (_Y == _UP),
}
#: How a pair may start: both parts up, X in repair, Y in repair, both, or with its life `ENDED`.
_STARTS, ENDED = [0, 6, 2, 8], 4
#: What drives the moves within a stretch of time: the cumulative hazard of each `Transition`, the
#: stretch's `DURATION`, and the `WEIGHT` with which its time is tallied.
DURATION, WEIGHT = len(Transition), len(Transition) + 1

Tally = Literal["alive", "up", "down", "outages"]


def failure_moves(found_at_once: bool) -> Array:
    """The move that each `Transition` makes from each state, (5, 9, 9)."""
    down, moves = _IN_REPAIR if found_at_once else _HIDDEN, np.zeros((len(Transition), 3, 3, 3, 3))
    moves[Transition.X_FIRST, _UP, _UP, down, _UP] = 1
    moves[Transition.Y_FIRST, _UP, _UP, _UP, down] = 1
    moves[Transition.TOGETHER, _UP, _UP, down, down] = 1
    for partner in (_HIDDEN, _IN_REPAIR):
        moves[Transition.X_SECOND, _UP, partner, down, partner] = 1
        moves[Transition.Y_SECOND, partner, _UP, partner, down] = 1
    return moves.reshape(-1, 9, 9)


def repair_moves(repair: Repair) -> tuple[Array, Array]:
    """The mean time until a repair ends in each state, and the chance of each next state."""
    x_time, y_time = np.broadcast_to(repair.mean_time, 2)
    times, moves = np.full((3, 3), np.inf), np.zeros((3, 3, 3, 3))
    for other in (_UP, _HIDDEN):
        times[_IN_REPAIR, other], times[other, _IN_REPAIR] = x_time, y_time
        moves[_IN_REPAIR, other, _UP, other] = moves[other, _IN_REPAIR, other, _UP] = 1
    x_first, y_first = (
        np.divide([y_time, x_time], x_time + y_time) if x_time + y_time else (0.5, 0.5)
    )
    times[_IN_REPAIR, _IN_REPAIR] = 2 * x_time * x_first if repair.outage is None else repair.outage
    ends = moves[_IN_REPAIR, _IN_REPAIR]
    ends[_UP, _UP] = repair.together
    ends[_UP, _IN_REPAIR], ends[_IN_REPAIR, _UP] = (1 - repair.together) * np.array(
        [x_first, y_first]
    )
    return times.ravel(), moves.reshape(9, 9)


class MarkovChain(NamedTuple):
    """A chain of `size` states. The columns after those are the end of life, if any, and tallies.

    Attributes
    ----------
    rates : (7, N, N) array
        The generator without its diagonal, for a unit of each driver.
    test : (N, N) array
        What a proof test does.
    starts : (5, N) array
        The distribution for each way to start.
    conserved : (N, N) array
        1 for the entries of each row of a transition matrix that add up to 1.
    """

    size: int
    mortal: bool
    rates: Array
    test: Array
    starts: Array
    conserved: Array


@lru_cache(maxsize=256)
def markov_chain(
    repair: Repair, system: str, fatal: float, tallies: tuple[Tally, ...], starts: tuple[int, ...]
) -> MarkovChain:
    """The chain in which a share `fatal` of the outages ends the life, from some `starts`."""
    works, failures = _WORKS[system], failure_moves(repair.test_interval is None)
    times, restorations = repair_moves(repair)
    outages, at_once = failures * np.outer(works, ~works), times == 0
    # Where a pair comes to rest: at most two repairs that take no time follow each other.
    rests = np.linalg.matrix_power(np.where(at_once[:, None], restorations, np.eye(9)), 2)

    size = 10 + len(tallies)
    rates, test, first = np.zeros((WEIGHT + 1, size, size)), np.eye(size), np.zeros((5, size))
    rates[:DURATION, :9, :9] = (failures - fatal * outages) @ rests
    rates[:DURATION, :9, 9] = fatal * outages.sum(-1)
    rates[DURATION, :9, :9] = restorations @ rests / np.where(at_once, np.inf, times)[:, None]
    for column, tally in enumerate(tallies, start=10):
        if tally == "outages":
            rates[:DURATION, :9, column] = outages.sum(-1)
        else:
            rates[WEIGHT, :9, column] = {"alive": True, "up": works, "down": ~works}[tally]
    found = [_STATES.index((_IN_REPAIR * (x > _UP), _IN_REPAIR * (y > _UP))) for x, y in _STATES]
    test[:9, :9], first[:ENDED, :9], first[ENDED, 9] = rests[found], rests[_STARTS], 1

    moves = rates.sum(0) + test + np.eye(size)
    kept: Any = (first[[0, *starts]].sum(0) @ np.linalg.matrix_power(moves > 0, size)) > 0
    kept[9], kept[10:] = fatal > 0, True
    conserved = np.eye(size)
    conserved[:10, :10] = 1
    rates, test, conserved = (
        matrix[..., kept, :][..., kept] for matrix in (rates, test, conserved)
    )
    return MarkovChain(int(kept[:9].sum()), fatal > 0, rates, test, first[:, kept], conserved)
