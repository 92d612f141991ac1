"""Random pairs of lifetimes: each term strikes at a time of its own, and the earliest counts."""

import math

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.hazards.terms import LOG_ZERO, PARTNER, Hazards, Terms
from bivexp._laws.pointwise import flattened
from bivexp._laws.rows import FIRST

#: Pairs drawn at a time. Changing it changes what every seed gives.
_BLOCK = 2**14


def sample(
    law: Hazards, shape: tuple[int, ...], rng: np.random.Generator, entry: Array | None = None
) -> Array:
    """Pairs of shape `shape` + (2,), given that both parts work at `entry`."""
    law = law.map(lambda field: flattened(field, shape))
    start = np.maximum(flattened(-np.inf if entry is None else entry, shape), law.loc)
    pairs = np.empty((math.prod(shape), 2))
    with np.errstate(all="ignore"):
        for first in range(0, len(pairs), _BLOCK):
            block = slice(first, first + _BLOCK)
            pairs[block] = _draw(law.take(block), start[block], rng).T
    return pairs.reshape(*shape, 2)


def _draw(law: Hazards, start: Array, rng: np.random.Generator) -> Array:
    def wait(terms: Terms, since: Array) -> Array:
        log_since, least = law.log_age(since - law.loc), np.full(len(since), -LOG_ZERO)
        for term in terms:
            log_cumulative_hazard = np.log(rng.standard_exponential(len(since)))
            least = np.fmin(least, law.log_wait(term, log_since, log_cumulative_hazard))
        return least

    waits = np.array([wait(terms, start) for terms in law.layout.terms[FIRST]])
    cause, first = waits.argmin(0), start + law.scale * np.exp(waits.min(0))
    times = np.array([first, first])
    for failed, lone in PARTNER.items():
        second = first + law.scale * np.exp(wait(law.layout.terms[lone], first))
        # Only a shock may give a tie, however soon the partner follows.
        second = np.maximum(second, np.nextafter(first, np.inf))
        times[1 - failed] = np.where(cause == failed, second, first)
    return times
