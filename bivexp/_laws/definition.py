"""The one place that picks the law for a family, from the method that the family defines."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.chain.law import ChainLaw
from bivexp._laws.chain.rates import Chain
from bivexp._laws.chain.specification import ChainSpecification
from bivexp._laws.hazards.hazard import Hazard
from bivexp._laws.hazards.law import HazardsKind
from bivexp._laws.hazards.probing import map_of
from bivexp._laws.hazards.specification import HazardsSpecification
from bivexp._laws.law import Law
from bivexp._laws.probing import ShapeMap
from bivexp._laws.specification import Sources, Specification

__all__ = ["Definition", "Hazard", "behaviour_of", "check_definition", "law_of", "specification_of"]


class Definition(Protocol):
    """What the author of a family writes: `parameters`, and one of the two methods."""

    name: str

    @property
    def parameters(self) -> Mapping[str, str]:
        """The kind of each shape, by name."""

    @property
    def chain(self) -> Callable[..., Sequence[Any]]:
        """The map from the shapes to (a, b, g, a′, b′, c)."""

    @property
    def hazards(self) -> Callable[..., Sequence[Any]]:
        """The map from the shapes to five hazards."""


def check_definition(family: Definition) -> None:
    """Refuse a family whose method does not return what its law needs."""
    if not hasattr(family, "chain"):
        behaviour_of(family)
        return
    with np.errstate(all="ignore"):
        outputs = family.chain(*np.full(len(family.parameters), 0.5))
    if np.shape(outputs) != (6,):
        raise ValueError(f"chain must return (a, b, g, a′, b′, c); got {outputs!r}.")


def law_of(family: Definition, params: Sequence[Any] | Array) -> Law:
    """The law for (*shapes, loc, scale), which are not checked."""
    *shapes, loc, scale = (np.asarray(value, dtype=float)[()] for value in params)
    with np.errstate(all="ignore"):
        if hasattr(family, "chain"):
            return ChainLaw(Chain.of(*family.chain(*shapes), loc, scale))
        mapping = behaviour_of(family)
        return HazardsKind(mapping.layout)(*mapping.function(*shapes), loc, scale)


def behaviour_of(family: Definition) -> ShapeMap:
    """A value that changes whenever the family's definition does."""
    kinds = tuple(family.parameters.values())
    if hasattr(family, "chain"):
        return ShapeMap.of(family.chain, family.name, kinds)
    return map_of(family.hazards, family.name, kinds)


def specification_of(
    behaviour: ShapeMap, sources: Sources, zeros: tuple[bool, ...]
) -> Specification:
    """The specification of a family with the given `sources`, and shapes fixed at 0."""
    if behaviour.layout is None:
        return ChainSpecification(behaviour, sources, zeros)
    return HazardsSpecification(behaviour, sources, zeros)
