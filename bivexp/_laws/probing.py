"""A family's map from shapes to a law's outputs, and what shows at a few generic points.

A family declares nothing but its parameters and its map. All that fitting needs to know of
it follows from the map's values and derivatives there.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from bivexp._base import jet
from bivexp._base.jet import Numeric
from bivexp._base.types import Array
from bivexp._laws.kinds import KINDS, Ranges
from bivexp._laws.specification import Sources

#: Candidate probes lie within these factors, as logs, of 1. The nearest valid ones are used.
_SPREADS = np.repeat([0.1, 1.0, 3.0], 64)
#: Three generic points are enough to tell a constant derivative from a varying one.
_PROBES = 3
#: The rules of scaling double with each shape; beyond ten shapes, not all are tried.
_MOST_RULES = 2**10


@cache
def _candidates(kinds: tuple[str, ...]) -> Array:
    logs = _SPREADS * np.random.default_rng(0).uniform(-1, 1, (len(kinds), len(_SPREADS)))
    return np.ascontiguousarray(Ranges.of(*kinds).at_odds(np.exp(logs).T).T)


@cache
def trial_shapes(kinds: tuple[str, ...]) -> list[Array]:
    """A few of the candidates, near and far, as one array for each shape."""
    return list(_candidates(kinds)[:, ::16].copy())


def close(one: Any, other: Any) -> Any:
    """Whether two results differ by no more than the rounding of a short formula."""
    return np.isclose(one, other, rtol=1e-10, atol=1e-13)


@dataclass(frozen=True)
class ShapeMap:
    """A family's map, as it behaves now; `layout` tells its law what the outputs mean.

    Two maps are equal if their values at some generic shapes are. So what is known of a
    map is kept between fits, but never outlives an edit of it or of anything it reads.
    """

    function: Callable[..., Sequence[Any]] = field(compare=False)
    name: str = field(compare=False)
    kinds: tuple[str, ...]
    fingerprint: bytes
    layout: Any = None

    @classmethod
    def of(
        cls, function: Callable[..., Any], name: str, kinds: tuple[str, ...], layout: Any = None
    ) -> "ShapeMap":
        """The map of a family whose shapes have these `kinds`."""
        with np.errstate(all="ignore"):
            outputs = function(*trial_shapes(kinds))
        fingerprint = b"".join([np.asarray(v).tobytes() for v in outputs])
        return cls(function, name, kinds, fingerprint, layout)

    @property
    def dimensions(self) -> Array:
        """The power of a rate that each shape is."""
        return np.array([KINDS[kind].dimension for kind in self.kinds])

    def linearised(self, shapes: Sequence[Numeric], size: int, points: int) -> tuple[Array, Array]:
        """The outputs, and their Jacobian in the `size` variables of the jets in `shapes`."""
        with np.errstate(all="ignore"):
            return jet.stacked(self.function(*shapes), size, points)

    def at(self, shapes: Array) -> tuple[Array, Array]:
        """The outputs, and their Jacobian in all of the shapes."""
        return self.linearised(jet.variables(shapes), *shapes.shape)

    def probes(self, positive: slice) -> Array:
        """Generic shapes, (n, 3), at which no output is negative, and some are `positive`."""
        candidates = _candidates(self.kinds)
        values, _ = self.at(candidates)
        valid = (values >= 0).all(0) & np.isfinite(values).all(0) & (values[positive] > 0).all(0)
        if valid.sum() < _PROBES:
            raise ValueError(
                f"The definition of {self.name} gives a negative or undefined rate for nearly "
                "all shapes. Choose parameters that may take any value in their range."
            )
        return candidates[:, valid][:, :_PROBES]

    def intercept(self, probes: Array) -> Array | None:
        """The outputs at shapes of 0, if the map is affine with no negative coefficient."""
        values, jacobian = self.at(probes)
        matrix = jacobian[..., 0]
        intercept: Array = np.round((values - matrix @ probes)[:, 0], 12)
        affine = close(jacobian, matrix[..., None]).all() and min(matrix.min(), *intercept) >= 0
        return intercept if affine else None


class Scaling(NamedTuple):
    """How all shapes change with the unit of time, as `Structure` describes it."""

    clock_of: tuple[int, ...]
    powers: Array
    rescalable: bool
    multipliable: bool

    @classmethod
    def of(cls, mapping: ShapeMap, probes: Array, terms: Sequence[tuple[int, int]]) -> "Scaling":
        """The rule that holds best. `terms` has the places of each rate and its Weibull shape.

        The outputs must list all rates, and then the Weibull shapes.
        """
        (values, jacobian), dimensions = mapping.at(probes), mapping.dimensions
        rates, cs = np.transpose(terms)
        first_c = int(cs.min())
        # A shape goes with the Weibull shape of the first term whose rate it changes.
        own = [
            next((c for rate, c in terms if column[rate].any()), first_c)
            for column in jacobian.swapaxes(0, 1)
        ]

        def scales(shape_powers: Array, rate_powers: Any) -> bool:
            """Whether 3 to these powers on the shapes puts 3 to those on the rates alone."""
            moved, _ = mapping.at(probes * 3.0**shape_powers)
            scaled = close(moved[rates], values[rates] * 3.0**rate_powers).all()
            return bool(scaled and close(moved, values)[first_c:].all())

        best = cls(tuple(c - first_c for c in own), np.zeros((2, len(own))), False, False)
        choices = [(True, False) if dimension else (True,) for dimension in dimensions]
        for clocked in map(np.array, itertools.islice(itertools.product(*choices), _MOST_RULES)):
            powers = np.where([~clocked, clocked], dimensions, 0.0)
            in_time = powers[0, :, None] + powers[1, :, None] * values[own]
            found = scales(in_time, values[cs]), scales(in_time / values[own], 1.0)
            if found > best[2:]:
                best = cls(best.clock_of, powers, *found)
            if all(found):
                break
        return best


class Effects(NamedTuple):
    """How the k `free` shapes change the m outputs, at their `probes`, (k, 3).

    Attributes
    ----------
    values : (m, 3) array
    jacobian, elasticity : (m, k, 3) array
        The derivatives of the outputs in the shapes, and of their logs in the shapes' logs.
    affects : (m, k) array of bool
        Whether a shape changes an output.
    zeroes : (2, m, k) array of bool
        Whether that output is 0 at the lower end of the shape's range, and at a finite upper end.
    """

    free: list[int]
    ranges: Ranges
    probes: Array
    values: Array
    jacobian: Array
    elasticity: Array
    affects: Array
    zeroes: Array

    @classmethod
    def of(
        cls, mapping: ShapeMap, generic: Array, sources: Sources, zeros: tuple[bool, ...]
    ) -> "Effects":
        """The effects with the given `sources` and shapes fixed at 0; `generic` are probes."""
        free = [i for i, source in enumerate(sources) if source == (i, 1.0)]
        probes = generic[free]

        def at(values: Array) -> tuple[Array, Array]:
            jets = dict(zip(free, jet.variables(values), strict=True))
            shapes = [
                jets[source[0]] * source[1] if source else (0.0 if zero else probe[0])
                for source, zero, probe in zip(sources, zeros, generic, strict=True)
            ]
            return mapping.linearised(shapes, *values.shape)

        values, jacobian = at(probes)
        elasticity = jacobian * probes / np.where(values > 0, values, 1.0)[:, None]
        affects = ~close(elasticity, 0.0).all(-1)
        ranges, each = Ranges.of(*(mapping.kinds[i] for i in free)), np.eye(len(free), dtype=bool)
        tops = np.where(ranges.high < np.inf, ranges.high, probes[:, 0])
        at_ends = [at(np.where(each, end, probes[:, :1]))[0] for end in (ranges.low, tops)]
        zeroes = ~(np.array(at_ends) > 0) & affects
        return cls(free, ranges, probes, values, jacobian, elasticity, affects, zeroes)
