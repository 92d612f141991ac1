"""Checks of users' arguments, with messages that name the cause and a remedy."""

import datetime
import decimal
import difflib
import functools
import inspect
import itertools
import json
import numbers
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import stats

from bivexp._base.types import Array, Seed

SYSTEMS = ("series", "parallel", "x", "y")

_UNITS = (
    "{name} holds durations or dates, and bivexp does not guess a unit. Convert "
    "them to numbers, for instance with np.asarray(durations, 'm8[us]') / np.timedelta64(1, 'D'); "
    "dates give durations as end - start. from_frame and from_long convert durations if you "
    "give time_unit=, and RepairLog reads dates."
)
_REGROUPED = (
    "scipy.stats.CensoredData regroups its values, so it loses which X goes with which Y. "
    "Give the original arrays, each of shape (n, 2), to "
    "CensoredPairs.right_censored(times, censored)."
)
_RAGGED = "The rows of {name} differ in length; give each the same number of values."

#: Ends the remedy for a missing value. Gaps are seldom random: survivors have most of them.
KEEP_THE_PAIR = (
    "Leaving the pair out can bias the fit: remove only a row that is no pair, such as totals."
)
#: For a gap that may be part of a row with nothing in it.
IF_EMPTY = (
    "If the row is wholly empty, it is no record: remove it from the table before you take "
    "times, weights or covariates from that."
)

#: What numpy puts in one array without loss of meaning.
_PLAIN = {float, int, np.float64, np.int64}


def closest(given: Any, valid: Collection[Any]) -> list[Any]:
    """The valid name most like `given`, whatever its case or padding; empty if none is."""
    spellings = {str(name).strip().casefold(): name for name in valid}
    close = difflib.get_close_matches(str(given).strip().casefold(), spellings, n=1)
    return [spellings[spelling] for spelling in close]


def unknown(what: str, given: Any, valid: Collection[Any]) -> str:
    """The message for a misspelt name, which lists the valid ones."""
    close = closest(given, valid)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"Unknown {what} {given!r}; valid are {', '.join(map(repr, valid))}.{hint}"


def choose(what: str, given: Any, valid: Collection[str | None]) -> None:
    """Raise unless `given` is one of the `valid` options."""
    if not (isinstance(given, str | None) and given in valid):
        raise ValueError(unknown(what, given, valid))


def listing_keywords(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, with an error for a misspelt keyword that lists the valid ones."""
    code = function.__code__
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    valid = [name for name in names if name not in ("self", "cls")]
    if not valid or code.co_flags & inspect.CO_VARKEYWORDS:
        return function

    @functools.wraps(function)
    def checked(*args: Any, **keywords: Any) -> Any:
        for keyword in keywords:
            if keyword not in valid:
                raise TypeError(unknown("keyword", keyword, valid))
        return function(*args, **keywords)

    return checked


def is_missing(item: Any) -> bool:
    """Whether `item` is None, NaN or a library's own marker of a missing value."""
    if item is None or item is np.ma.masked:
        return True
    try:
        return bool(item != item)
    except TypeError:  # pandas.NA has no truth value
        return True


def require_evaluated(values: Any, name: str) -> None:
    """Refuse iterators and lazy frames, whose values do not exist yet."""
    if isinstance(values, Iterator) or hasattr(type(values), "collect"):
        remedy = "list(...)" if isinstance(values, Iterator) else ".collect()"
        raise ValueError(f"{name} is a {type(values).__name__}; evaluate it first, with {remedy}.")


def _is_mixed(items: Sequence[Any]) -> bool:
    """Whether numpy would lose a mask, or a value's type, in joining nested lists."""
    kinds: set[Any] = set(map(type, items))
    if kinds <= _PLAIN:
        return False
    if all(issubclass(kind, list | tuple) for kind in kinds):
        return _is_mixed(list(itertools.chain.from_iterable(items)))
    if kinds == {np.ndarray}:
        kinds = {item.dtype.type for item in items}
    masked = any(issubclass(kind, np.ma.MaskedArray) for kind in kinds)
    return masked or (len(kinds) > 1 and not kinds <= _PLAIN)


def _unpacked(values: Any) -> Any:
    """Nested lists of scalars that keep their types, with None for masked ones."""
    if isinstance(values, np.ndarray) and not values.ndim:
        return None if np.ma.is_masked(values) else values[()]
    if isinstance(values, list | tuple | np.ndarray):
        return [_unpacked(item) for item in values]
    return values


def _needs_a_list(values: Any) -> bool:
    """Whether `values` is a column that its library would hand to numpy wrongly, or not at all."""
    if hasattr(type(values), "to_pylist"):  # Arrow's dictionaries lose their nulls
        return hasattr(getattr(values, "type", None), "value_type")
    return type(getattr(values, "dtype", None)).__name__ in ("Int128", "UInt128")  # of polars


def intervals_of(values: Any) -> list[tuple[Any, Any, str] | None] | None:
    """The ends and the text of each value, if `values` holds intervals that pandas made.

    Arrow and polars keep the ends as records, and the closed side in the column's type.
    """
    kind: Any = getattr(values, "type" if hasattr(type(values), "to_pylist") else "dtype", None)
    kind = getattr(kind, "pyarrow_dtype", kind)
    closed = getattr(kind, "closed", None)
    if hasattr(kind, "index_type"):
        # In a process where pandas has not told Arrow of its types, only the ends are left.
        bare = getattr(kind.value_type, "names", None) == ["left", "right"]
        closed = getattr(kind.value_type, "closed", "right" if bare else None)
    if hasattr(kind, "ext_name") and kind.ext_name() == "pandas.interval":  # of polars
        closed = json.loads(kind.ext_metadata())["closed"]
    if closed is None:
        return None
    before = "[" if closed in ("left", "both") else "("
    after = "]" if closed in ("right", "both") else ")"

    def described(item: Any) -> tuple[Any, Any, str]:
        left, right = item.values() if isinstance(item, dict) else (item.left, item.right)
        return left, right, f"{before}{left}, {right}{after}"

    return [None if is_missing(item) else described(item) for item in _as_list(values)]


def _as_list(values: Any) -> list[Any]:
    return list(values.to_pylist() if hasattr(values, "to_pylist") else values)


def as_array(values: Any, name: str) -> Array:
    """`values` as an array of whatever they hold; it may share their memory."""
    if isinstance(values, np.ma.MaskedArray):
        return values
    require_evaluated(values, name)
    if intervals := intervals_of(values):
        return np.array([interval and interval[2] for interval in intervals], dtype=object)
    if _needs_a_list(values):
        items = _as_list(values)
        return np.fromiter(items, dtype=object, count=len(items))
    try:
        if isinstance(values, list | tuple) and _is_mixed(values):
            array = np.array(_unpacked(values), dtype=object)
            if any(isinstance(item, list) for item in array.flat):
                raise ValueError
            return array
        return np.asarray(values)
    except ValueError:
        raise ValueError(_RAGGED.format(name=name)) from None


def as_numbers(values: Any, name: str, *, booleans: bool = False) -> Array:
    """`values` as an array of floats, NaN where missing; it may share their memory.

    Narrow floats keep their dtype, which says how precisely they compare.
    """
    direct = type(values) in (np.ndarray, float, int)
    array = np.asarray(values) if direct else as_array(values, name)
    if isinstance(array, np.ma.MaskedArray):
        data = as_numbers(array.data, name, booleans=booleans)
        return np.where(np.ma.getmaskarray(array), np.nan, data)
    kind = array.dtype.kind
    if kind == "f" and array.itemsize <= 8:
        return array
    if kind in "fiu" or (kind == "b" and booleans):
        return array.astype(float)
    if kind in "mM":
        raise ValueError(_UNITS.format(name=name))
    items = array.ravel().tolist()
    converted = [_as_number(item, booleans) for item in items]
    if None in converted:
        bad = [i for i, number in enumerate(converted) if number is None]
        # One stray entry turns a whole column into text; it is the one to show.
        index = next((i for i in bad if not is_numeral(items[i])), bad[0])
        raise ValueError(_not_a_number(items[index], name, place_of(index, array.shape)))
    return np.array(converted, dtype=float).reshape(array.shape)


def place_of(index: int, shape: tuple[int, ...]) -> str:
    """The row, and the sample if there are many, of a flat index into a user's array."""
    words = ("sample", "row") if len(shape) > 2 else ("row",)
    position = np.unravel_index(index, shape) if shape else ()
    return ", ".join(f"{word} {i}" for word, i in zip(words, position, strict=False))


def _as_number(item: Any, booleans: bool) -> float | None:
    if hasattr(item, "as_py"):  # a scalar of Arrow
        item = item.as_py()
    if isinstance(item, bool | np.bool_):
        return float(item) if booleans else None
    if isinstance(item, np.float32 | np.float16):
        return float(str(item))
    if isinstance(item, np.timedelta64):  # numpy counts it among the integers
        return None
    if isinstance(item, numbers.Real | decimal.Decimal):
        return float(item)
    return np.nan if not hasattr(item, "__len__") and is_missing(item) else None


def _as_text(item: str | bytes) -> str:
    return (item.decode(errors="replace") if isinstance(item, bytes) else item).strip()


def is_numeral(item: Any) -> bool:
    """Whether `item` is text that spells a finite number."""
    number = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
    return isinstance(item, str | bytes) and bool(re.fullmatch(number, _as_text(item)))


def text_remedy(item: str | bytes) -> str:
    """How to get a number in the place of this text."""
    if is_numeral(item):
        start = "Convert" if item == item.strip() else "Strip the spaces, and convert"
        return f"{start} the column with astype(float), or with cast in polars and Arrow."
    if re.fullmatch(r"[-+]?[\d.]*\d,[\d,.]+", _as_text(item)):
        return (
            "Say what the comma means when you read the file: in pandas, decimal=',' for a "
            "decimal mark, or thousands=',' for a separator. Or rewrite it with a decimal point."
        )
    if not _as_text(item):
        return "Make it a missing value, as skipinitialspace=True does when pandas reads a file."
    if _as_text(item).startswith((">", "<")) or _as_text(item).endswith("+"):
        return (
            "Replace it with the number, and read the data again. If it is a time, record that "
            f"it is only a bound, by a flag or in CensoredPairs.interval_censored. {KEEP_THE_PAIR}"
        )
    return (
        f"Replace it with the number that it stands for, and read the data again. {KEEP_THE_PAIR}"
    )


def _not_a_number(item: Any, name: str, place: str) -> str:
    dates = datetime.date | datetime.time | np.datetime64
    if isinstance(item, dates | datetime.timedelta | np.timedelta64):
        return _UNITS.format(name=name)
    if isinstance(item, stats.CensoredData):
        return _REGROUPED
    remedy = "Replace it with a real number."
    if isinstance(item, str | bytes) and place:
        remedy = text_remedy(item)
    return (
        f"{name} must hold real numbers, but holds {item!r} of type {type(item).__name__}"
        f"{place and ' in '}{place}. {remedy}"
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
    if type(value) in (int, float) and (0 if positive else -1e300) < value < 1e300:
        return float(value)
    array = as_numbers(value, name)
    if array.ndim or not np.isfinite(array) or (positive and array <= 0):
        kind = "positive" if positive else "finite"
        raise ValueError(f"{name} must be one {kind} number; got {value!r}.")
    return float(array)


def as_count(value: Any, name: str, *, least: int = 1) -> int:
    """`value` as a whole number of at least `least`."""
    number = _as_number(value, booleans=False)
    if number is None or not number.is_integer() or number < least:
        raise ValueError(f"{name} must be a whole number of at least {least}; got {value!r}.")
    return int(value)


def as_generator(rng: Seed) -> np.random.Generator:
    """A generator from any of numpy's kinds of seed."""
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**31, size=4))
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be a whole number that is not negative, or a numpy Generator; got {rng!r}."
        ) from None
