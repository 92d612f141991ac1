"""What a family's map from shapes to rates looks like, found by probing it.

A family declares nothing but its parameters and its map. Whether it has a closed
form, reduces to sums, or can be fitted in another unit of time follows from the
map's values and derivatives at a few generic points.
"""

import itertools
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from bivexp._base.types import Array, Numeric
from bivexp._chain.jet import Jet, value_of, variables

#: The power of a rate that each kind of parameter is.
DIMENSIONS = {"rate": 1, "time": -1, "factor": 0}

#: For each shape, the free shape it follows and its ratio to it; None if it is fixed.
Sources = tuple[tuple[int, float] | None, ...]


class Family(Protocol):
    """What the fitting code needs of an `rv_bivariate`."""

    name: str

    @property
    def parameters(self) -> Mapping[str, str]:
        """The kind of each shape, by name."""

    @property
    def chain(self) -> Any:
        """The map from the shapes to (a, b, g, a′, b′, c)."""

    def __hash__(self) -> int: ...

    def __call__(self, *args: Any, **kwds: Any) -> Any:
        """A frozen distribution."""


def stacked(outputs: Sequence[Numeric], size: int, samples: int) -> tuple[Array, Array]:
    """The values (6, B) and Jacobian (6, size, B) of the chain's outputs."""
    values, jacobian = np.empty((6, samples, 1)), np.zeros((6, size, samples, 1))
    for j, output in enumerate(outputs):
        values[j] = value_of(output)
        if isinstance(output, Jet):
            jacobian[j] = output.grad
    return values[..., 0], jacobian[..., 0]


def _close(one: Any, other: Any) -> Any:
    return np.isclose(one, other, rtol=1e-10, atol=1e-13)


class Traits(NamedTuple):
    """Facts about a whole family.

    Attributes
    ----------
    probes : (m, 3) array
        Generic shapes that give valid rates.
    dimensions : (m,) array
    clocked : (m,) array of bool, or None
        Multiplying every rate by k multiplies a shape by k^dimension where this is
        True, and by k^(dimension/c) where it is False. None if no such rule holds.
    affine : (6, m) array and (6,) array, or None
        The matrix and offset of the map, if it is affine with no negative entry.
    """

    probes: Array
    dimensions: Array
    clocked: Array | None
    affine: tuple[Array, Array] | None

    def powers(self, c: Numeric) -> list[Numeric]:
        """The power to which each shape is inverse to the unit of time."""
        assert self.clocked is not None
        pairs = zip(self.dimensions, self.clocked, strict=True)
        return [d * c if d and clocked else d for d, clocked in pairs]


@lru_cache(maxsize=256)
def traits_of(family: Family) -> Traits:
    """The traits of `family`."""
    dimensions = np.array([DIMENSIONS[kind] for kind in family.parameters.values()])
    size = len(dimensions)
    generator = np.random.default_rng(0)

    def chain(shapes: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            return stacked(family.chain(*variables(shapes)), size, shapes.shape[1])

    spread = np.repeat([0.1, 1.0, 3.0], 64)
    candidates = np.exp(spread * generator.uniform(-1, 1, (size, len(spread))))
    values = chain(candidates)[0]
    valid = (values >= 0).all(0) & np.isfinite(values).all(0) & (values[5] > 0)
    if valid.sum() < 3:
        raise ValueError(
            f"The chain of {family.name} gives a negative or undefined rate for nearly "
            "all shapes. Choose parameters that may take any positive value."
        )
    probes = candidates[:, valid][:, :3]
    values, jacobian = chain(probes)

    def scales(clocked: Array) -> bool:
        powers = dimensions[:, None] / np.where(clocked[:, None], 1.0, values[5])
        expected = values * np.array([3.0] * 5 + [1.0])[:, None]
        return bool(_close(chain(probes * 3.0**powers)[0], expected).all())

    rules = (np.array(rule) for rule in itertools.product((True, False), repeat=size))
    clocked = next(filter(scales, itertools.islice(rules, 1024)), None)
    matrix = jacobian[..., 0]
    offsets = values - matrix @ probes
    offset = np.round(offsets[:, 0], 12)
    is_affine = _close(jacobian, matrix[..., None]).all() and (matrix >= 0).all()
    affine = (matrix, offset) if is_affine and (offset >= 0).all() else None
    return Traits(probes, dimensions, clocked, affine)


class Structure(NamedTuple):
    """Facts about a family with some of its shapes fixed or tied.

    Attributes
    ----------
    probe : (k,) array
        Valid values of the k free shapes.
    dimensions : (k,) array
    affects : (6, k) array of bool
        Whether a free shape changes each of a, b, g, a′, b′ and c.
    silences : (5, k) array of bool
        Whether a rate is 0 when the shape is.
    has_shock : bool
    memoryless : bool
        Whether each part's own hazard is the same before and after its partner fails,
        so that the order of failures is never needed.
    exponents : (5, k) array, or None
        If each rate is a power of at most one free shape and c is known, those powers.
    linear : (6, k) array, or None
        The constant Jacobian of an affine map.
    """

    probe: Array
    dimensions: Array
    affects: Array
    silences: Array
    has_shock: bool
    memoryless: bool
    exponents: Array | None
    linear: Array | None
    #: Which of a, b, g, a′, b′ and c depend on any free shape.
    varying: tuple[int, ...]

    @property
    def c_is_free(self) -> bool:
        """Whether the Weibull shape is estimated."""
        return 5 in self.varying


@lru_cache(maxsize=1024)
def structure_of(family: Family, sources: Sources, zeros: tuple[bool, ...]) -> Structure:
    """The structure of `family` with the given `sources` and shapes fixed at 0."""
    traits = traits_of(family)
    free = [i for i, source in enumerate(sources) if source == (i, 1.0)]
    size, probes = len(free), traits.probes[free]

    def chain(values: Array) -> tuple[Array, Array]:
        jets = dict(zip(free, variables(values), strict=True))
        shapes = [
            jets[source[0]] * source[1] if source else probe[0] * (not zero)
            for source, zero, probe in zip(sources, zeros, traits.probes, strict=True)
        ]
        with np.errstate(all="ignore"):
            return stacked(family.chain(*shapes), size, values.shape[1])

    values, jacobian = chain(probes)
    a, b, g, a_prime, b_prime, _ = values
    elasticity = jacobian * probes / np.where(values > 0, values, 1.0)[:, None]
    affects = ~_close(elasticity, 0.0).all(-1)
    powers = np.where(affects, np.round(elasticity[..., 0], 10), 0.0)
    separable = (
        not affects[5].any()
        and (affects.sum(1) <= 1).all()
        and _close(elasticity, elasticity[..., :1]).all()
        and all(len(set(column[column != 0])) == 1 for column in powers.T)
    )
    without_each = chain(probes[:, :1] * (1 - np.eye(size)))[0]
    return Structure(
        probe=probes[:, 0],
        dimensions=traits.dimensions[free],
        affects=affects,
        silences=~(without_each[:5] > 0) & affects[:5],
        has_shock=bool((g > 0).all()),
        memoryless=bool(_close([a + g, b + g], [a_prime, b_prime]).all()),
        exponents=powers[:5] if separable else None,
        linear=None if traits.affine is None else jacobian[..., 0].copy(),
        varying=tuple(np.flatnonzero(affects.any(1)).tolist()),
    )
