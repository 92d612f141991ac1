"""Random pairs of lifetimes."""

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.chain.rates import Chain
from bivexp._laws.clock import is_linear


def fill(pairs: Array, chain: Chain, rng: np.random.Generator, entry: Array | None) -> None:
    """See `Law._fill`."""
    a, b, _, a_prime, b_prime, total = chain.rates
    first, gap = rng.standard_exponential((2, len(pairs)))
    cause = rng.random(len(pairs))
    first /= total
    if entry is not None:
        first += chain.span(None, entry).value
    outlives = (cause >= 1 - b / total, cause < a / total)
    plain = is_linear(chain.c) and np.all(chain.loc == 0) and np.all(chain.scale == 1)
    for part, rate in enumerate((a_prime, b_prime)):
        clock = gap * outlives[part]
        clock *= 1 / np.where(rate > 0, rate, 1.0)  # a zero rate is never reached
        clock += first
        pairs[:, part] = clock if plain else chain.time(clock)
