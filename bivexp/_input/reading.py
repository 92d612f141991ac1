"""Users' times, flags and weights as checked arrays. The originals are never changed."""

import reprlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.arguments import (
    IF_EMPTY,
    KEEP_THE_PAIR,
    as_array,
    as_decimals,
    as_numbers,
    place_of,
)
from bivexp._base.types import Array, Precision
from bivexp._input.columns import as_table, header_of, row_of
from bivexp._input.units import Units, reordered, rows_by_index, units_of
from bivexp._laws.rows import BLOCK, Rows

#: Two times that agree to this relative difference are the same time.
TOLERANCE = 1e-12

_INFINITY = np.array(np.inf).view(np.uint64).item()

PARTS = ("X", "Y")


class Times(NamedTuple):
    """A fresh array of shape (2, B, n), and the narrowest float type it came from."""

    values: Array
    precision: Precision


def refuse(bad: Any, cause: str | Callable[[tuple[int, ...]], str]) -> None:
    """Raise for the first row where `bad`, of shape (B, n) or (2, B, n), holds.

    `cause` is the message, or makes it from the index. {part} in it becomes X or Y.
    """
    if not bad.any():
        return
    by_row = np.moveaxis(bad, 0, -1) if bad.ndim == 3 else bad
    sample, row, *part = map(int, np.unravel_index(by_row.argmax(), by_row.shape))
    message = cause if isinstance(cause, str) else cause((*part, sample, row))
    if part:
        message = message.replace("{part}", PARTS[part[0]])
    place = f"row {row}" if bad.shape[-2] == 1 else f"sample {sample}, row {row}"
    raise ValueError(f"In {place}: {message}")


def same_time(one: Any, other: Any, precision: Precision) -> Any:
    """Whether two times are equal, as far as they can be told apart."""
    with np.errstate(invalid="ignore", over="ignore"):
        close = np.abs(one - other) <= TOLERANCE * np.minimum(abs(one), abs(other))
        rounded = [np.asarray(t).astype(precision, copy=False) for t in (one, other)]
    # Times beyond the range of a narrow float all round to inf.
    return close | (one == other) | ((rounded[0] == rounded[1]) & (rounded[0] < np.inf))


def earliest(limit: Any, precision: Precision) -> Any:
    """The smallest time that counts as `limit`."""
    if precision.itemsize == 8:
        return limit * (1 - TOLERANCE)
    with np.errstate(over="ignore"):
        rounded = np.asarray(limit).astype(precision)
    # Whatever lies beyond halfway from the narrow float below rounds to this one.
    halfway = (rounded.astype(float) + np.nextafter(rounded, precision.type(0))) / 2
    return np.minimum(limit * (1 - TOLERANCE), halfway)


def join_ties(one: Array, other: Array, precision: Precision) -> None:
    """In two contiguous arrays, make the times that count as equal exactly so."""
    one, other = one.reshape(-1), other.reshape(-1)
    for start in range(0, len(one), BLOCK):
        x, y = one[start : start + BLOCK], other[start : start + BLOCK]
        later, sooner = np.maximum(x, y), np.minimum(x, y)
        near = (sooner >= earliest(later, precision)) & (sooner < later)
        if np.count_nonzero(near):
            x[near] = y[near] = later[near]


def _is_plain(values: Any) -> bool:
    return type(values) is np.ndarray and values.dtype.names is None


def _lists_tables(values: Any, name: str) -> bool:
    """Whether `values` is a list of tables or records, at any depth."""
    if type(values) not in (list, tuple) or not values:
        return False
    first = values[0]
    return _lists_tables(first, name) or bool(row_of(first) or header_of(as_table(first), name))


def _parts_of(values: Any, name: str) -> list[Any] | None:
    """The names of the columns; in a list of tables or records, those of the first."""
    if _lists_tables(values, name):
        return _parts_of(row_of(values[0]) or values[0], name)
    return header_of(as_table(values), name)


def _in_order(values: Any, name: str, parts: list[Any] | None) -> Any:
    """`values`, swapped if it names the two `parts` in the other order."""
    table = as_table(values)
    labels = header_of(table, name)
    if labels and len(labels) == 2 and labels[0] != labels[1] and labels[::-1] == parts:
        return {label: table[label] for label in labels[::-1]}
    return table


def lined_up(values: Any, name: str, leader: Any, units: Units | None) -> Any:
    """`values` with its columns in the order of `leader`'s, and its rows in that of `units`."""
    if _is_plain(values):
        return values
    return reordered(_in_order(values, name, _parts_of(leader, name)), units, name)


def lined_up_samples(flags: Any, samples: Any) -> Any:
    """The flags of many samples, each lined up with its sample as that is read."""
    if not _lists_tables(samples, "samples") or not isinstance(flags, list | tuple | np.ndarray):
        return flags
    if len(flags) != len(samples):  # reading them reports it
        return flags
    parts, lined = _parts_of(samples, "samples"), []
    for number, (table, sample) in enumerate(zip(flags, samples, strict=True)):
        swapped = parts and _parts_of(sample, "samples") == parts[::-1]
        if parts and swapped and set(_parts_of(table, "censored") or ()) != set(parts):
            raise ValueError(
                f"Sample {number} has the columns {parts} in the other order, and its flags do "
                "not say which is which. Put the columns of every sample in the same order."
            )
        lined.append(lined_up(table, "censored", samples, units_of(sample)))
    return lined


def _stacked(values: Any, name: str, convert: Callable[[Any], Array]) -> tuple[Array, Precision]:
    """An array, a table or a list of tables as one array, and its narrowest dtype."""
    values = as_table(values)
    if (labels := header_of(values, name)) is not None:
        if len(labels) != 2 or labels[0] == labels[1]:
            raise ValueError(
                f"{name} has the columns {reprlib.repr(labels)}, but needs exactly two, X and Y, "
                "with different names. Select them, or name the times and the event flags in "
                "CensoredPairs.from_frame. Transpose a table that has a row for each part."
            )
        if isinstance(values, Mapping):  # its columns may each have an index of their own
            values = reordered(values, units_of(values), name)
        x, y = (convert(values[label]) for label in labels)
        if x.shape != y.shape:
            raise ValueError(
                f"The columns of {name} have {x.size} and {y.size} values; give both "
                "parts of every pair."
            )
        return np.stack([x, y], axis=-1), min(x.dtype, y.dtype)
    if _lists_tables(values, name):
        parts = _parts_of(values, name)
        tables = [_stacked(_in_order(table, name, parts), name, convert) for table in values]
        arrays, dtypes = zip(*tables, strict=True)
        return convert(arrays), min(dtypes)
    array = convert(values)
    return array, array.dtype


def read_resolution(resolution: Any, times: Any, units: Units | None, size: int) -> Array:
    """The step of the clock for each of `size` pairs of `times`, in the shape (2, 1, n)."""
    if rows_by_index(resolution, units, "resolution") is not None and resolution.ndim == 1:
        resolution = resolution.to_frame()  # a step for each pair, even if there are two
    given = lined_up(row_of(resolution) or resolution, "resolution", times, units)
    if len(header_of(given, "resolution") or ()) == 2:
        step, _ = _stacked(given, "resolution", lambda v: as_decimals(v, "resolution"))
    else:
        step = as_decimals(given, "resolution")
    fits = step.shape in ((), (2,), (1, 2), (size, 1), (size, 2))
    if not fits or not np.all((step > 0) & (step < np.inf)):
        raise ValueError(
            "resolution must be a positive number, or such numbers of shape (2,), "
            f"(n, 1) or (n, 2); got {resolution!r}."
        )
    return np.broadcast_to(step, (size, 2)).T[:, None]


def _as_pairs(
    values: Any, name: str, batch: bool, convert: Callable[[Any], Array]
) -> tuple[Array, Precision]:
    """`values` with the shape (2, B, n), and its narrowest dtype."""
    if _is_plain(values):
        array = convert(values)
        narrowest = array.dtype
    else:
        array, narrowest = _stacked(values, name, convert)
    if array.size == 0:
        raise ValueError(f"{name} is empty; give at least one pair.")
    if array.ndim != 2 + batch or array.shape[-1] != 2:
        raise ValueError(_shape_message(name, array.shape, batch))
    return array.transpose(2, 0, 1) if batch else array.T[:, None], narrowest


def _shape_message(name: str, shape: tuple[int, ...], batch: bool) -> str:
    if batch:
        transposed = len(shape) == 3 and shape[1] == 2
        remedy = "Transpose each sample." if transposed else "For one sample, use fit."
        return (
            f"{name} must have shape (B, n, 2), for B samples of n pairs, but has "
            f"shape {shape}. {remedy}"
        )
    remedy = "Select the two columns of times; for many samples, use fit_many."
    if len(shape) < 2:
        remedy = (
            "Give both parts in one array, as np.column_stack([x, y]); a single pair is [[x, y]]."
        )
    elif len(shape) == 2 and shape[0] == 2:
        remedy = "Transpose it, or use np.column_stack([x, y])."
    return f"{name} must have shape (n, 2), one row for each pair, but has shape {shape}. {remedy}"


def read_times(values: Any, name: str, *, batch: bool = False) -> Times:
    """Pairs of times, not yet checked for their range."""
    array, precision = _as_pairs(values, name, batch, lambda v: as_numbers(v, name))
    return Times(np.array(array, dtype=float, order="C"), precision.newbyteorder("="))


def check_times(times: Array, *, finite: bool = False) -> None:
    """Refuse missing and negative times, and infinite ones if they must be `finite`."""
    # As unsigned integers, negative numbers and NaN lie above infinity: one pass finds all.
    if times.view(np.uint64).max() <= _INFINITY - finite:
        return

    def cause(index: tuple[int, ...]) -> str:
        if np.isnan(times[index]):
            return (
                "the time of {part} is missing (NaN, None or masked). Record a part that was not "
                "seen to fail as censored at the last time it was known to work (if never, at 0 "
                f"or at the pair's entry). {KEEP_THE_PAIR}"
            ) + (f" {IF_EMPTY}" if np.isnan(times[1 - index[0], *index[1:]]) else "")
        if times[index] < 0:
            return (
                f"the time of {{part}} is negative ({times[index]:g}). Times are ages, "
                "counted from the start of the pair's life; correct the value."
            )
        return (
            "the time of {part} is infinite. For a survivor, give the last time it was "
            "known to work and flag it as censored, or give fit the plain array, with the "
            "design in censoring=."
        )

    refuse(~(times >= 0) | (finite & (times == np.inf)), cause)


def as_flags(values: Any, name: str, *, marks_failure: bool = False) -> Array:
    """Booleans from booleans or from 0 and 1; no other coding is guessed."""
    array = values if type(values) is np.ndarray else as_array(values, name)
    if array.dtype == bool and not isinstance(array, np.ma.MaskedArray):
        return array
    try:
        numbers = as_numbers(array, name, booleans=True)
    except ValueError:
        found = sorted({repr(item) for item in array.ravel().tolist()})
        place = ""
    else:
        ones = numbers == 1
        bad = ~ones & (numbers != 0)
        if not bad.any():
            return np.asarray(ones)
        found = ["missing" if v != v else f"{v:g}" for v in np.unique(numbers)]
        place = place_of(int(bad.argmax()), bad.shape)
        place = place and f" (first bad value in {place})"
        if np.isnan(numbers[bad]).all():
            raise ValueError(
                f"{name} has a missing flag{place}. Fill in True or 1, whichever the column uses, "
                f"for a {'failure' if marks_failure else 'survivor'}, and otherwise False or 0. "
                f"{KEEP_THE_PAIR}"
            )
    listed = ", ".join(found[:8]) + (", ..." if len(found) > 8 else "")
    remedy = "convert with a comparison that is true for a survivor, such as status == 2"
    if marks_failure:
        remedy = (
            "name the label of a failure in failed=, or convert with a comparison that is true "
            "for a failure, such as status == 2"
        )
    raise ValueError(
        f"{name} must hold True and False, or 1 and 0, but holds {listed}{place}. No "
        f"coding is guessed and no row dropped: once missing flags are filled in, {remedy}."
    )


def _extent(values: Array) -> str:
    _, samples, rows = values.shape
    return f"{rows} rows" if samples == 1 else f"{samples} samples of {rows} rows"


def read_flags(values: Any, name: str, times: Array, *, batch: bool = False) -> Array:
    """One flag for each of `times`, in their layout."""
    flags, _ = _as_pairs(values, name, batch, lambda v: as_flags(v, name))
    if flags.shape != times.shape:
        raise ValueError(
            f"{name} has {_extent(flags)} but the times have {_extent(times)}; give one "
            "flag for each time, in the same shape."
        )
    return flags


def _negated(flags: Array) -> Array:
    """The negation of flags of shape (2, B, n), as a fresh contiguous array."""
    pairs = flags.transpose(1, 2, 0)
    if flags.size < BLOCK or not pairs.flags.c_contiguous:
        return np.array(~flags, order="C")
    # Reading a pair's two bytes as one number avoids a slow strided pass.
    both = pairs.view("<u2")[..., 0]
    return np.array([both & 255 == 0, both < 256])


def read_right_censored(times: Times, censored: Any, *, batch: bool = False) -> Rows:
    """Rows from times and flags that are True where a part was censored."""
    low = times.values
    check_times(low, finite=True)
    flags = read_flags(censored, "censored", low, batch=batch)
    join_ties(low[0], low[1], times.precision)
    return Rows(low, _negated(flags))


def read_ranges(low: Array, high: Array, precision: Precision) -> Rows:
    """Rows from fresh arrays of the bounds of each failure time."""
    if low.shape != high.shape:
        raise ValueError(
            f"low has {low[0].size} rows but high has {high[0].size}; give both bounds "
            "for every part."
        )
    refuse(
        (low == -np.inf) & (high == 0),
        "{part} failed before time 0. Times are ages; correct the value.",
    )
    refuse(
        np.isnan(low) ^ np.isnan(high),
        "a bound of {part} is missing (NaN, None or masked). Write low=0 for a part that "
        "had failed when first seen, and high=inf for one that was not seen to fail.",
    )
    low[low == -np.inf] = 0.0
    check_times(low, finite=True)
    check_times(high)
    # Twice, since joining one pair of times can move a time that another pair shares.
    for _ in range(2):
        for one, other in (low, high, (low[0], high[1]), (low[1], high[0]), (low, high)):
            join_ties(one, other, precision)
    refuse(
        low > high,
        lambda i: (
            f"low ({low[i]:g}) is above high ({high[i]:g}) for {{part}}. Swap "
            "them, or give high=inf for a part that was not seen to fail."
        ),
    )
    return Rows.of_ranges(low, high)


def _per_row(values: Any, name: str, size: int) -> Array:
    array = as_decimals(values, name)
    if array.shape not in ((), (size,)):
        raise ValueError(
            f"{name} must be one number or one for each of the {size} pairs, but has "
            f"shape {array.shape}."
        )
    array = np.broadcast_to(array, (1, size))
    refuse(
        ~(np.isfinite(array) & (array >= 0)),
        lambda i: (
            (
                f"{name} is {array[i]:g}, but must not be negative, infinite or "
                "missing. Correct the value."
            )
            + (f" {IF_EMPTY}" if np.isnan(array[i]) else "")
        ),
    )
    return array


def with_weights(rows: Rows, weights: Any) -> Rows:
    """The rows with checked weights."""
    if weights is None:
        return rows._replace(weights=None)
    array = _per_row(weights, "weights", rows.size)
    if not array.any():
        raise ValueError("All weights are 0; give at least one pair a positive weight.")
    return rows._replace(weights=None if (array == 1).all() else array)


def with_entry(rows: Rows, entry: Any, precision: Precision) -> Rows:
    """The rows with checked ages of entry."""
    if entry is None:
        return rows
    array = _per_row(entry, "entry", rows.size)
    precision = min(precision, as_numbers(entry, "entry").dtype)
    failed = rows.failed()
    end = np.where(failed, rows.upper(), rows.low)
    on_time = np.where(same_time(array, end, precision), rows.timed | ~failed, array < end)
    refuse(
        ~on_time,
        lambda i: (
            f"entry ({array[i[1:]]:g}) is not before the recorded "
            f"{'failure' if failed[i] else 'censoring'} of {{part}} ({end[i]:g}). entry is "
            "the age at which the pair came under observation with both parts working; "
            "count the times from age 0 too, not from entry."
        ),
    )
    array = np.minimum(array, end.min(0))  # an entry that counts as the end is not after it
    return rows._replace(entry=array if array.any() else None).since_entry()
