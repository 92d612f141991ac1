"""Random pairs of lifetimes: each term strikes at a time of its own, and the earliest counts."""

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.hazards.terms import LOG_ZERO, PARTNER, Hazards, Terms
from bivexp._laws.rows import FIRST


def log_wait(law: Hazards, terms: Terms, since: Array, rng: np.random.Generator) -> Array:
    """Draw the log of the time, over the scale, until one of the `terms` strikes."""
    log_since, least = law.log_age(since - law.loc), np.full(len(since), -LOG_ZERO)
    for term in terms:
        log_cumulative_hazard = np.log(rng.standard_exponential(len(since)))
        least = np.fmin(least, law.log_wait(term, log_since, log_cumulative_hazard))
    return least


def fill(pairs: Array, law: Hazards, rng: np.random.Generator, entry: Array | None) -> None:
    """See `Law._fill`."""
    start = np.maximum(np.full(len(pairs), -np.inf) if entry is None else entry, law.loc)

    waits = np.array([log_wait(law, terms, start, rng) for terms in law.layout.terms[FIRST]])
    cause, first = waits.argmin(0), start + law.scale * np.exp(waits.min(0))
    for failed, lone in PARTNER.items():
        second = first + law.scale * np.exp(log_wait(law, law.layout.terms[lone], first, rng))
        # Only a shock may give a tie, however soon the partner follows.
        second = np.maximum(second, np.nextafter(first, np.inf))
        pairs[:, 1 - failed] = np.where(cause == failed, second, first)
