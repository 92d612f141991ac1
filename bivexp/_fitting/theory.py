"""What fitting may know of a family beyond its definition."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, Protocol

from bivexp._laws.definition import Definition


class Theory(NamedTuple):
    """Results that hold for one built-in family. A user's family has the defaults.

    Attributes
    ----------
    independence, symmetry : mapping, or None if unknown
        The null hypotheses: shapes, each with its value or the shape that it equals.
    exact : bool
        Whether Hong's unbiased estimators and exact pivots apply.
    convex : bool
        Whether the rates range over a convex set, as an affine map's do, whichever shapes are held.
    hint : callable
        The family's own reason for a failed fit, from the sign with which each shape runs off.
    """

    independence: Mapping[str, Any] | None = None
    symmetry: Mapping[str, Any] | None = None
    exact: bool = False
    convex: bool = False
    hint: Callable[[Mapping[str, float]], str] = lambda _: ""


class Family(Definition, Protocol):
    """What the layers below `rv_bivariate` need of it."""

    _theory: ClassVar[Theory]

    def __call__(self, *args: Any, **kwds: Any) -> Any:
        """A frozen distribution."""


def theory_of(family: Family) -> Theory:
    """The theory of `family`."""
    return family._theory
