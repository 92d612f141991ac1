"""The layout of a family's hazards, and how its shapes act on their numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from bivexp._base.jet import Numeric
from bivexp._base.types import Array
from bivexp._laws.hazards.hazard import read_hazards
from bivexp._laws.hazards.terms import Layout, Term, Terms
from bivexp._laws.probing import Effects, Scaling, ShapeMap, close, trial_shapes
from bivexp._laws.specification import Sources, Structure

#: Where a number is found in what `hazards` returns: the transition, the addend and the field.
_Place = tuple[int, int, int]


def _numbers(hazards: Callable[..., Any], places: Sequence[_Place], *shapes: Numeric) -> list[Any]:
    sums = read_hazards(hazards(*shapes))
    return [sums[kind][addend][field] for kind, addend, field in places]


def map_of(hazards: Callable[..., Any], name: str, kinds: tuple[str, ...]) -> ShapeMap:
    """The map from the shapes to the distinct rates, Weibull shapes and speeds of `hazards`."""
    with np.errstate(all="ignore"):
        sums = read_hazards(hazards(*trial_shapes(kinds)))
    places: list[_Place] = []
    index: dict[_Place, int] = {}
    counts = []
    for field in range(3):
        distinct: dict[bytes, int] = {}
        for kind, addends in enumerate(sums):
            for i, addend in enumerate(addends):
                if addend[field] is not None:
                    key = np.asarray(addend[field]).tobytes()
                    if key not in distinct:
                        distinct[key] = len(places)
                        places.append((kind, i, field))
                    index[kind, i, field] = distinct[key]
        counts.append(len(distinct))
    terms = tuple(
        tuple(
            Term(index[kind, i, 0], index[kind, i, 1], index.get((kind, i, 2)), addend.restarted)
            for i, addend in enumerate(addends)
        )
        for kind, addends in enumerate(sums)
    )
    return ShapeMap.of(partial(_numbers, hazards, places), name, kinds, Layout(terms, *counts))


@lru_cache(maxsize=256)
def _probe_family(mapping: ShapeMap) -> tuple[Array, Scaling]:
    probes = mapping.probes(positive=slice(mapping.layout.n_rates, None))
    return probes, Scaling.of(mapping, probes, [term[:2] for term in sum(mapping.layout.terms, ())])


@dataclass(eq=False)
class Findings(Structure):
    """The `Structure` of some hazards, and what only they have.

    Attributes
    ----------
    layout : Layout
        Without the terms whose rates are fixed at 0.
    affects : (m, k) array of bool
        Whether a free shape changes each number.
    """

    layout: Layout
    affects: Array


@lru_cache(maxsize=1024)
def probe(mapping: ShapeMap, sources: Sources, zeros: tuple[bool, ...]) -> Findings:
    """The findings on `mapping` with the given `sources`, and shapes fixed at 0."""
    (probes, scaling), layout = _probe_family(mapping), mapping.layout
    effects = Effects.of(mapping, probes, sources, zeros)
    affects, values, size = effects.affects, effects.values, len(effects.free)
    live = tuple(tuple(t for t in terms if values[t.rate].any()) for terms in layout.terms)
    terms = sum(live, ())

    def changes(indices: Sequence[int | None]) -> Any:
        return affects[[i for i in indices if i is not None]].any(0)

    def silenced(terms: Terms, end: int = 0) -> Any:
        return effects.zeroes[end, [term.rate for term in terms]].all(0) & bool(terms)

    cs = range(len(values))[layout.cs]
    same_c = {i: next(j for j in cs if close(values[i], values[j]).all()) for i in cs}
    shapes_in = [{same_c[term.c] for term in terms} for terms in live]
    used = set().union(*shapes_in)
    is_c = changes(cs) & ~changes([i for i in range(len(values)) if i not in cs])
    acts_on = [tuple(term for term in terms if affects[term.c, j]) for j in range(size)]
    intercept = mapping.intercept(probes)
    return Findings(
        probe=effects.probes[:, 0],
        dimensions=mapping.dimensions[effects.free],
        governs=np.array([changes([i for t in ts for i in (t.rate, t.speed)]) for ts in live]),
        silences=np.array([silenced(terms) for terms in live]),
        silences_at_top=np.array([silenced(terms, 1) for terms in live]),
        ranges=effects.ranges,
        possible=np.array([bool(terms) for terms in live]),
        sets_c=changes(cs),
        moves_c=np.array([affects[i] & (i in used) for i in cs]),
        owns=np.array([[each == {i} for each in shapes_in] for i in cs]),
        in_sums=np.array([any(i in each and len(each) > 1 for each in shapes_in) for i in cs]),
        unidentified_by=np.reshape([silenced(terms) for terms in acts_on], (size, size))
        & is_c[:, None]
        & ~effects.ranges.bounded,
        unused=tuple(j for j in range(size) if is_c[j] and not acts_on[j]),
        one_clock=False,
        **scaling._asdict(),
        linear=None if intercept is None else effects.jacobian[..., 0].copy(),
        intercept=intercept,
        layout=layout._replace(terms=live),
        affects=affects,
    )
