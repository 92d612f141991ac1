"""What a family's map from shapes to the chain looks like, found by probing it.

A family declares nothing but its parameters and its map. Whether it has a closed
form, reduces to sums, or can be fitted in another unit of time follows from the
map's values and derivatives at a few generic points.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from bivexp._base import jet
from bivexp._base.types import Array, Numeric
from bivexp._laws.chain.rates import RATES, SHAPE
from bivexp._laws.form import DIMENSIONS, Sources

#: Candidate probes lie within these factors, as logs, of 1. The nearest valid ones are used.
_SPREADS = np.repeat([0.1, 1.0, 3.0], 64)
#: Three generic points are enough to tell a constant derivative from a varying one.
_PROBES = 3
#: The rules of scaling double with each shape; beyond ten shapes, not all are tried.
_MOST_RULES = 2**10


@cache
def _candidates(size: int) -> Array:
    generator = np.random.default_rng(0)
    logs: Array = _SPREADS * generator.uniform(-1, 1, (size, len(_SPREADS)))
    return np.exp(logs)


@cache
def _landmarks(size: int) -> list[Array]:
    """A few of the candidates, near and far, as one array for each shape."""
    return list(_candidates(size)[:, ::16].copy())


def _close(one: Any, other: Any) -> Any:
    """Whether two results differ by no more than the rounding of a short formula."""
    return np.isclose(one, other, rtol=1e-10, atol=1e-13)


@dataclass(frozen=True)
class ChainMap:
    """A family's `chain`, as it behaves now.

    Two maps are equal if their values at some generic shapes are. So what is known of a
    map is kept between fits, but never outlives an edit of it or of anything it reads.
    """

    function: Callable[..., Sequence[Numeric]] = field(compare=False)
    name: str = field(compare=False)
    kinds: tuple[str, ...]
    fingerprint: bytes

    @classmethod
    def of(cls, function: Callable[..., Any], name: str, kinds: tuple[str, ...]) -> "ChainMap":
        """The map of a family whose shapes have these `kinds`."""
        with np.errstate(all="ignore"):
            outputs = function(*_landmarks(len(kinds)))
        return cls(function, name, kinds, b"".join([np.asarray(v).tobytes() for v in outputs]))

    def linearised(self, shapes: Sequence[Numeric], size: int, points: int) -> tuple[Array, Array]:
        """The outputs, and their Jacobian in the `size` variables of the jets in `shapes`."""
        with np.errstate(all="ignore"):
            return jet.stacked(self.function(*shapes), size, points)

    def at(self, shapes: Array) -> tuple[Array, Array]:
        """The outputs, and their Jacobian in all of the shapes."""
        return self.linearised(jet.variables(shapes), *shapes.shape)


class _WholeFamily(NamedTuple):
    """What holds whichever shapes are fixed.

    Attributes
    ----------
    probes : (m, 3) array
        Generic shapes that give valid rates.
    clocked : (m,) array of bool, or None
        Multiplying every rate by k multiplies a shape by k^dimension where this is
        True, and by k^(dimension/c) where it is False. None if no such rule holds.
    constant_c : float or None
        The Weibull shape, if no shape changes it.
    """

    probes: Array
    dimensions: Array
    clocked: Array | None
    intercept: Array | None
    constant_c: float | None


@lru_cache(maxsize=256)
def _probe_family(chain: ChainMap) -> _WholeFamily:
    dimensions = np.array([DIMENSIONS[kind] for kind in chain.kinds])
    candidates = _candidates(len(dimensions))
    values, _ = chain.at(candidates)
    valid = (values >= 0).all(0) & np.isfinite(values).all(0) & (values[SHAPE] > 0)
    if valid.sum() < _PROBES:
        raise ValueError(
            f"The chain of {chain.name} gives a negative or undefined rate for nearly "
            "all shapes. Choose parameters that may take any positive value."
        )
    probes = candidates[:, valid][:, :_PROBES]
    values, jacobian = chain.at(probes)
    tripled = values.copy()
    tripled[RATES] *= 3

    def triples_the_rates(clocked: Array) -> bool:
        powers = dimensions[:, None] / np.where(clocked[:, None], 1.0, values[SHAPE])
        return bool(_close(chain.at(probes * 3.0**powers)[0], tripled).all())

    rules = map(np.array, itertools.product((True, False), repeat=len(dimensions)))
    clocked = next(filter(triples_the_rates, itertools.islice(rules, _MOST_RULES)), None)
    matrix = jacobian[..., 0]
    intercept = np.round((values - matrix @ probes)[:, 0], 12)
    affine = _close(jacobian, matrix[..., None]).all() and min(matrix.min(), *intercept) >= 0
    constant_c = None if jacobian[SHAPE].any() else float(values[SHAPE, 0])
    return _WholeFamily(probes, dimensions, clocked, intercept if affine else None, constant_c)


@dataclass(eq=False)
class Findings:
    """How the free shapes act. `Form` describes the attributes that are not listed.

    Attributes
    ----------
    memoryless : bool
        Whether each part's own hazard is the same before and after its partner fails,
        so that the order of failures is never needed.
    exponents : (5, k) array, or None
        If each rate is a power of at most one free shape and c is known, those powers.
    varying : tuple of int
        The outputs that depend on any free shape.
    on_the_clock : bool
        Whether the shapes' unit is that of the clock, t^c, rather than that of time.
    """

    whole: _WholeFamily
    probe: Array
    dimensions: Array
    governs: Array
    silences: Array
    possible: Array
    sets_c: Array
    rescalable: bool
    powers: Array
    linear: Array | None
    intercept: Array | None
    memoryless: bool
    exponents: Array | None
    varying: tuple[int, ...]
    on_the_clock: bool


def _unit_powers(whole: _WholeFamily) -> Array:
    if whole.clocked is None:
        return np.zeros((2, len(whole.dimensions)))
    return np.where([~whole.clocked, whole.clocked], whole.dimensions, 0.0)


@lru_cache(maxsize=1024)
def probe(chain: ChainMap, sources: Sources, zeros: tuple[bool, ...]) -> Findings:
    """The findings on `chain` with the given `sources`, and shapes fixed at 0."""
    whole = _probe_family(chain)
    free = [i for i, source in enumerate(sources) if source == (i, 1.0)]
    probes = whole.probes[free]

    def at(values: Array) -> tuple[Array, Array]:
        jets = dict(zip(free, jet.variables(values), strict=True))
        shapes = [
            jets[source[0]] * source[1] if source else (0.0 if zero else generic[0])
            for source, zero, generic in zip(sources, zeros, whole.probes, strict=True)
        ]
        return chain.linearised(shapes, *values.shape)

    values, jacobian = at(probes)
    a, b, g, a_prime, b_prime, _ = values
    elasticity = jacobian * probes / np.where(values > 0, values, 1.0)[:, None]
    affects = ~_close(elasticity, 0.0).all(-1)
    powers = np.where(affects, np.round(elasticity[..., 0], 10), 0.0)
    separable = (
        not affects[SHAPE].any()
        and (affects.sum(1) <= 1).all()
        and _close(elasticity, elasticity[..., :1]).all()
        and all(len(set(column[column != 0])) == 1 for column in powers.T)
    )
    without_each, _ = at(probes[:, :1] * (1 - np.eye(len(free))))
    return Findings(
        whole=whole,
        probe=probes[:, 0],
        dimensions=whole.dimensions[free],
        governs=affects[RATES],
        silences=~(without_each[RATES] > 0) & affects[RATES],
        possible=values[RATES].min(1) > 0,
        sets_c=affects[SHAPE],
        rescalable=whole.clocked is not None,
        powers=_unit_powers(whole),
        linear=None if whole.intercept is None else jacobian[..., 0].copy(),
        intercept=whole.intercept,
        memoryless=bool(_close([a + g, b + g], [a_prime, b_prime]).all()),
        exponents=powers[RATES] if separable else None,
        varying=tuple(np.flatnonzero(affects.any(1)).tolist()),
        on_the_clock=whole.clocked is None or bool(whole.clocked.all()),
    )
