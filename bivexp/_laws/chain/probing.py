"""Whether a chain has a closed form, reduces to sums, or can be fitted in another unit of time."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.chain.rates import RATES, SHAPE
from bivexp._laws.probing import Effects, Scaling, ShapeMap, close
from bivexp._laws.rows import Transition
from bivexp._laws.specification import Sources, Structure


@lru_cache(maxsize=256)
def _probe_family(chain: ShapeMap) -> tuple[Array, Scaling, Array | None, float | None]:
    """What holds whichever shapes are fixed: probes, the scaling, any intercept, any constant c."""
    probes = chain.probes(positive=slice(SHAPE, None))
    values, jacobian = chain.at(probes)
    scaling = Scaling.of(chain, probes, [(kind, SHAPE) for kind in Transition])
    constant_c = None if jacobian[SHAPE].any() else float(values[SHAPE, 0])
    return probes, scaling, chain.intercept(probes), constant_c


class Sharing(NamedTuple):
    """How the r free shapes that are `in_rates` add up to the five rates of an affine chain.

    `linear`, (5, r), is the Jacobian and `back` its transpose; `products`, (r·r, 5), holds
    those of every two lines of `back`. Shapes are `shared` if some rate holds more than one.
    """

    in_rates: Array
    linear: Array
    back: Array
    products: Array
    shared: bool

    @classmethod
    def of(cls, jacobian: Array, governs: Array, possible: Array) -> "Sharing":
        """The sharing of a chain with these fields of its `Structure`."""
        in_rates = np.flatnonzero(governs.any(0))
        linear = jacobian[RATES, in_rates]
        back = np.ascontiguousarray(linear.T)
        products = (back * back[:, None]).reshape(-1, len(Transition))
        return cls(in_rates, linear, back, products, bool(governs.sum() > possible.sum()))


@dataclass(eq=False)
class Findings(Structure):
    """The `Structure` of a chain, and what only a chain has.

    Attributes
    ----------
    constant_c : float or None
        The Weibull shape, if no shape changes it.
    memoryless : bool
        Whether each part's own hazard is the same before and after its partner fails,
        so that the order of failures is never needed.
    exponents : (5, k) array, or None
        If each rate is a power of at most one free shape and c is known, those powers.
    varying : tuple of int
        The outputs that depend on any free shape.
    on_the_clock : bool
        Whether the shapes' unit is that of the clock, t^c, rather than that of time.
    sharing : Sharing or None
        None unless the chain is affine.
    """

    constant_c: float | None
    memoryless: bool
    exponents: Array | None
    varying: tuple[int, ...]
    on_the_clock: bool
    sharing: Sharing | None


@lru_cache(maxsize=1024)
def probe(chain: ShapeMap, sources: Sources, zeros: tuple[bool, ...]) -> Findings:
    """The findings on `chain` with the given `sources`, and shapes fixed at 0."""
    probes, scaling, intercept, constant_c = _probe_family(chain)
    effects = Effects.of(chain, probes, sources, zeros)
    affects, elasticity, size = effects.affects, effects.elasticity, len(effects.free)
    a, b, g, a_prime, b_prime, _ = effects.values
    exponents = np.where(affects, np.round(elasticity[..., 0], 10), 0.0)
    separable = (
        not (affects[SHAPE].any() or effects.ranges.bounded.any())
        and (affects.sum(1) <= 1).all()
        and close(elasticity, elasticity[..., :1]).all()
        and all(len(set(column[column != 0])) == 1 for column in exponents.T)
    )
    possible = effects.values[RATES].min(1) > 0
    linear = None if intercept is None else effects.jacobian[..., 0].copy()
    return Findings(
        probe=effects.probes[:, 0],
        dimensions=chain.dimensions[effects.free],
        governs=affects[RATES],
        ranges=effects.ranges,
        silences=effects.zeroes[0, RATES],
        silences_at_top=effects.zeroes[1, RATES],
        possible=possible,
        sets_c=affects[SHAPE],
        moves_c=affects[SHAPE:],
        owns=np.ones((1, len(Transition)), dtype=bool),
        in_sums=np.zeros(1, dtype=bool),
        unidentified_by=np.zeros((size, size), dtype=bool),
        unused=(),
        one_clock=True,
        **scaling._asdict(),
        linear=linear,
        intercept=intercept,
        constant_c=constant_c,
        memoryless=bool(close([a + g, b + g], [a_prime, b_prime]).all()),
        exponents=exponents[RATES] if separable else None,
        varying=tuple(np.flatnonzero(affects.any(1)).tolist()),
        on_the_clock=not scaling.powers[0].any(),
        sharing=None if linear is None else Sharing.of(linear, affects[RATES], possible),
    )
