"""The one place that picks the law for a family, from the method that the family defines."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.chain.form import ChainForm
from bivexp._laws.chain.probing import ChainMap
from bivexp._laws.form import Form, Sources
from bivexp._laws.law import Law


class Definition(Protocol):
    """What the author of a family writes."""

    name: str

    @property
    def parameters(self) -> Mapping[str, str]:
        """The kind of each shape, by name."""

    @property
    def chain(self) -> Callable[..., Sequence[Any]]:
        """The map from the shapes to (a, b, g, a′, b′, c)."""


def check_definition(family: Definition) -> None:
    """Refuse a family whose method does not return what its law needs."""
    with np.errstate(all="ignore"):
        outputs = family.chain(*np.full(len(family.parameters), 0.5))
    if np.shape(outputs) != (6,):
        raise ValueError(f"chain must return (a, b, g, a′, b′, c); got {outputs!r}.")


def law_of(family: Definition, params: Sequence[Any] | Array) -> Law:
    """The law for (*shapes, loc, scale), which are not checked."""
    *shapes, loc, scale = (np.asarray(value, dtype=float)[()] for value in params)
    with np.errstate(all="ignore"):
        return ChainForm.law(family.chain(*shapes), loc, scale)


def behaviour_of(family: Definition) -> ChainMap:
    """A value that changes whenever the family's definition does."""
    return ChainMap.of(family.chain, family.name, tuple(family.parameters.values()))


def form_of(behaviour: ChainMap, sources: Sources, zeros: tuple[bool, ...]) -> Form:
    """The form of a family with the given `sources`, and shapes fixed at 0."""
    return ChainForm(behaviour, sources, zeros)
