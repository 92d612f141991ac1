"""Random pairs of lifetimes."""

import math

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.chain.rates import Chain
from bivexp._laws.clock import is_linear

#: Pairs drawn at a time. Changing it changes what every seed gives.
_BLOCK = 2**14


def sample(
    chain: Chain, shape: tuple[int, ...], rng: np.random.Generator, entry: Array | None = None
) -> Array:
    """Pairs of shape `shape` + (2,), given that both parts work at `entry`."""
    size = math.prod(shape)
    chain = chain.map(lambda field: np.broadcast_to(field, shape).reshape(-1))
    pairs = np.empty((size, 2))
    with np.errstate(all="ignore"):
        if entry is not None:
            entry = chain.span(None, np.broadcast_to(entry, shape).reshape(-1)).value
        for start in range(0, size, _BLOCK):
            block = slice(start, start + _BLOCK)
            offset = None if entry is None else entry[block]
            _fill(pairs[block], chain.take(block), rng, offset)
    return pairs.reshape(*shape, 2)


def _fill(pairs: Array, chain: Chain, rng: np.random.Generator, offset: Array | None) -> None:
    a, b, _, a_prime, b_prime, total = chain.rates
    first, gap = rng.standard_exponential((2, len(pairs)))
    cause = rng.random(len(pairs))
    first /= total
    if offset is not None:
        first += offset
    outlives = (cause >= 1 - b / total, cause < a / total)
    plain = is_linear(chain.c) and np.all(chain.loc == 0) and np.all(chain.scale == 1)
    for part, rate in enumerate((a_prime, b_prime)):
        clock = gap * outlives[part]
        clock *= 1 / np.where(rate > 0, rate, 1.0)  # a zero rate is never reached
        clock += first
        pairs[:, part] = clock if plain else chain.time(clock)
