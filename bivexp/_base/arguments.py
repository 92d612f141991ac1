"""Checks of users' arguments, with messages that name the cause and a remedy."""

import datetime
import decimal
import difflib
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from bivexp._base.types import Array, Seed

SYSTEMS = ("series", "parallel", "x", "y")

_UNITS = (
    "{name} holds durations or dates, and bivexp does not guess a unit. Convert "
    "them to numbers, for instance with (end - start) / np.timedelta64(1, 'D')."
)


def unknown(what: str, given: Any, valid: Collection[Any]) -> str:
    """The message for a misspelt name, which lists the valid ones."""
    close = difflib.get_close_matches(str(given), [str(v) for v in valid], n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"Unknown {what} {given!r}; valid are {', '.join(map(repr, valid))}.{hint}"


def choose(what: str, given: Any, valid: Collection[str | None]) -> None:
    """Raise unless `given` is one of the `valid` options."""
    if not (isinstance(given, str | None) and given in valid):
        raise ValueError(unknown(what, given, valid))


def is_missing(item: Any) -> bool:
    """Whether `item` is None, NaN or a library's own marker of a missing value."""
    if item is None or item is np.ma.masked:
        return True
    try:
        return bool(item != item)
    except TypeError:  # pandas.NA has no truth value
        return True


def as_numbers(values: Any, name: str, *, booleans: bool = False) -> Array:
    """`values` as an array of floats, NaN where missing; it may share their memory.

    Narrow floats keep their dtype, which says how precisely they compare.
    """
    if isinstance(values, np.ma.MaskedArray):
        data = as_numbers(values.data, name, booleans=booleans)
        return np.where(np.ma.getmaskarray(values), np.nan, data)
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(
            f"The rows of {name} differ in length; give each the same number of values."
        ) from None
    kind = array.dtype.kind
    if kind == "f" and array.itemsize <= 8:
        return array
    if kind in "fiu" or (kind == "b" and booleans):
        return array.astype(float)
    if kind in "mM":
        raise ValueError(_UNITS.format(name=name))
    items = [_as_number(item, name, booleans) for item in array.ravel().tolist()]
    return np.array(items, dtype=float).reshape(array.shape)


def _as_number(item: Any, name: str, booleans: bool) -> float:
    if isinstance(item, datetime.date | datetime.timedelta | np.timedelta64):
        raise ValueError(_UNITS.format(name=name))
    if isinstance(item, bool | np.bool_):
        if booleans:
            return float(item)
    elif isinstance(item, np.float32 | np.float16):
        return float(str(item))
    elif isinstance(item, numbers.Real | decimal.Decimal):
        return float(item)
    elif np.ndim(item) == 0 and is_missing(item):
        return np.nan
    raise ValueError(
        f"{name} must hold real numbers, but holds {item!r} of type "
        f"{type(item).__name__}. Convert it, for instance with astype(float)."
    )


def as_floats(values: Any, name: str, *, booleans: bool = False) -> Array:
    """`values` in double precision; it may share their memory."""
    return as_numbers(values, name, booleans=booleans).astype(float, copy=False)


def as_decimals(values: Any, name: str) -> Array:
    """A double-precision copy in which a narrow float is the decimal it prints as."""
    array = as_numbers(values, name)
    return (array.astype(str) if array.itemsize < 8 else array).astype(float)


def as_scalar(value: Any, name: str, *, positive: bool = False) -> float:
    """`value` as one finite float."""
    array = as_numbers(value, name)
    if array.ndim or not np.isfinite(array) or (positive and array <= 0):
        kind = "positive" if positive else "finite"
        raise ValueError(f"{name} must be one {kind} number; got {value!r}.")
    return float(array)


def as_count(value: Any, name: str, *, least: int = 1) -> int:
    """`value` as a whole number of at least `least`."""
    whole = isinstance(value, numbers.Real) and float(value).is_integer()
    if not whole or isinstance(value, bool) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}; got {value!r}.")
    return int(value)


def as_generator(rng: Seed) -> np.random.Generator:
    """A generator from any of numpy's kinds of seed."""
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**31, size=4))
    return np.random.default_rng(rng)
