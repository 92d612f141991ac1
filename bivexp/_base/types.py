"""Type aliases."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

#: A number, or an array of them.
Real: TypeAlias = float | Array

#: A float for scalar arguments, else an array.
Floats: TypeAlias = float | NDArray[np.float64]

Seed: TypeAlias = (
    int
    | np.integer[Any]
    | np.random.Generator
    | np.random.BitGenerator
    | np.random.SeedSequence
    | np.random.RandomState
    | None
)
Workers: TypeAlias = int | Callable[..., Iterable[Any]]
System: TypeAlias = Literal["series", "parallel", "x", "y"]
Cause: TypeAlias = Literal["x", "y", "both"]
Alternative: TypeAlias = Literal["two-sided", "less", "greater"]
IntervalMethod: TypeAlias = Literal["log-wald", "wald", "profile", "bootstrap"] | None
#: The float type at which times are compared.
Precision: TypeAlias = np.dtype[Any]
