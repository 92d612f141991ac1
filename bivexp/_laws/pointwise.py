"""A function of an array of laws and of points, broadcast and evaluated on flat blocks."""

import math
from collections.abc import Callable
from operator import itemgetter
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.rows import BLOCK


class Numbers(Protocol):
    """The numbers of a law, each a float or an array."""

    def arrays(self) -> tuple[Any, ...]:
        """All of them."""

    def map(self, function: Callable[[Any], Any]) -> Self:
        """The same with `function` applied to each that is an array."""


_Numbers = TypeVar("_Numbers", bound=Numbers)


def flattened(values: Any, shape: tuple[int, ...]) -> Array:
    """The `values` broadcast to `shape`, in a line; it may be a view."""
    values = np.asarray(values)
    if values.shape != shape:
        # A view saves memory, but takes longer to make than a small copy.
        large = math.prod(shape) > BLOCK
        values = np.broadcast_to(values, shape) if large else np.full(shape, values)
    line: Array = values.reshape(-1)
    return line


def pointwise(
    function: Callable[..., Array], law: _Numbers, *points: Any, impossible: float = -np.inf
) -> Any:
    """`function(law, *points)`, in the shape to which they broadcast.

    Infinite points and overflowing clocks give NaN only where the probability is 0, so
    NaN becomes `impossible` unless a point is NaN.
    """
    shape = np.broadcast(*law.arrays(), *points).shape
    law = law.map(lambda field: flattened(field, shape))
    columns = [flattened(point, shape) for point in points]
    result = np.empty(math.prod(shape))
    with np.errstate(all="ignore"):
        for start in range(0, len(result), BLOCK):
            block = slice(start, start + BLOCK)
            here = [np.ascontiguousarray(column[block]) for column in columns]
            values = function(law if len(result) <= BLOCK else law.map(itemgetter(block)), *here)
            if any(math.isnan(array.min()) for array in (values, *here)):
                values = np.where(np.isnan(values), impossible, values)
                for column in here:
                    values[np.isnan(column)] = np.nan
            result[block] = values
    return result.reshape(shape)[()]
