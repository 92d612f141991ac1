"""Random histories of repaired pairs whose failures show at once."""

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.law import Law
from bivexp._laws.repair.policy import Repair
from bivexp._laws.repair.states import DOWN, failure_moves, repair_moves
from bivexp._laws.rows import Transition


@np.errstate(all="ignore")
def draw_downtimes(
    law: Law, repair: Repair | None, start: Array, end: Array, rng: np.random.Generator
) -> tuple[Array, ...]:
    """The system, the part and the ages of each time down, for pairs that work at `start`.

    A part that is still down at `end` never comes back.
    """
    failures = failure_moves(found_at_once=True)
    times, repairs = (np.full(9, np.inf), np.eye(9)) if repair is None else repair_moves(repair)
    system, age, state = np.arange(len(start)), start, np.zeros(len(start), dtype=int)
    since, found = np.zeros((2, len(start))), []
    while system.size:
        # Each kind of failure that is possible races against the end of any repair.
        ages = np.full((len(Transition) + 1, len(system)), np.inf)
        for kind in Transition:
            if (rows := np.flatnonzero(failures[kind].any(1)[state])).size:
                ages[kind, rows] = np.maximum(
                    law.next_failure(kind, age[rows], rng), np.nextafter(age[rows], np.inf)
                )
        ages[-1] = age + times[state] * rng.standard_exponential(len(system))
        event, age = ages.argmin(0), ages.min(0)
        chances = np.concatenate([failures, [repairs]])[event, state].cumsum(1)
        going = age <= end[system]
        after = np.where(
            going, (chances < rng.random((len(system), 1)) * chances[:, -1:]).sum(1), 0
        )
        part, rows = np.nonzero(DOWN[:, state] & ~DOWN[:, after])
        found.append((system[rows], part, since[part, rows], np.where(going, age, np.inf)[rows]))
        since = np.where(DOWN[:, state], since, age)[:, going]
        system, age, state = system[going], age[going], after[going]
    return tuple(map(np.concatenate, zip(*found, strict=True)))
