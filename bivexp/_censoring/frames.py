"""Columns of wide and long tables. A table is anything indexed by column name."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bivexp._base.arguments import as_array, as_numbers, is_missing, unknown
from bivexp._base.types import Array
from bivexp._censoring.reading import Columns, as_flags, header_of, same_time

#: The default of `events`, for which None has a meaning of its own.
NOT_GIVEN: Any = type("NotGiven", (), {"__repr__": lambda _: "<not given>"})()


def column_names(frame: Any) -> list[Any] | None:
    """The names of a table's columns; None if `frame` does not list any."""
    if (names := header_of(frame, "The table")) is not None:
        return names
    if hasattr(frame, "keys") and not hasattr(frame, "dtype"):
        return list(frame.keys())
    return None


def column(frame: Any, name: Any) -> Any:
    """One column of a table."""
    # Arrays and column expressions compare element by element; names do not.
    if isinstance(name, list) or not isinstance(name == name, bool | np.bool_):
        raise ValueError(
            f"Expected the name of a column, but got a {type(name).__name__}. Add the values "
            "to the frame as a column, and pass its name."
        )
    names = column_names(frame)
    if names is not None and name not in names:
        indexed = name in getattr(getattr(frame, "index", None), "names", ())
        hint = " That is in the index; call reset_index() first." if indexed else ""
        raise ValueError(unknown("column", name, names) + hint)
    no_table = ValueError(
        f"No column {name!r} can be taken from this {type(frame).__name__}. Pass a data "
        "frame, a dict of columns or a structured array."
    )
    if names is None and isinstance(frame, np.ndarray | Sequence):  # these would give a row
        raise no_table
    try:
        values = frame[name]
    except (TypeError, IndexError, KeyError):
        raise no_table from None
    shape = values.shape if hasattr(values, "shape") else as_array(values, repr(name)).shape
    if len(shape) != 1:
        raise ValueError(
            f"{name!r} must name one column of values, but gives shape {shape}. If two "
            "columns share the name, rename one."
        )
    return values


def _flag_names(events: Any, censored: Any) -> tuple[Any, bool]:
    """The name or names of the flags, and whether a set flag means a failure."""
    if (events is NOT_GIVEN) == (censored is None):
        raise ValueError(
            "Give exactly one of events (or event), which is 1 for a failure, and "
            "censored, which is 1 for a survivor. If every failure was seen, say so "
            "with events=None (or event=None)."
        )
    return (events, True) if censored is None else (censored, False)


def _censored(frame: Any, name: Any, marks_failure: bool) -> Array:
    return as_flags(column(frame, name), f"column {name!r}") ^ marks_failure


def _numbers(frame: Any, name: Any) -> Array:
    return as_numbers(column(frame, name), f"column {name!r}")


def _two(names: Any, what: str) -> tuple[Any, Any]:
    if isinstance(names, str) or np.ndim(np.array(names, object)) == 0 or len(names) != 2:
        raise ValueError(f"{what} must list two values, for X and Y; got {names!r}.")
    first, second = names
    return first, second


def wide(
    frame: Any, times: Sequence[Any], events: Any, censored: Any, **per_pair: Any
) -> dict[str, Any]:
    """The arguments of `CensoredPairs.right_censored`, from a row for each pair."""
    names, marks_failure = _flag_names(events, censored)
    values = Columns(*(_numbers(frame, name) for name in _two(times, "times")))
    if names is None:
        flags = [np.zeros(part.shape, dtype=bool) for part in values]
    else:
        names = _two(names, "events" if marks_failure else "censored")
        flags = [_censored(frame, name, marks_failure) for name in names]
    extras = {k: _numbers(frame, v) for k, v in per_pair.items() if v is not None}
    return {"times": values, "censored": Columns(*flags), **extras}


def long(
    frame: Any,
    unit: Any,
    component: Any,
    order: Sequence[Any],
    time: Any,
    event: Any,
    censored: Any,
    **per_pair: Any,
) -> dict[str, Any]:
    """The arguments of `CensoredPairs.right_censored`, from a row for each part."""
    name, marks_failure = _flag_names(event, censored)
    units, positions = _pair_up(frame, unit, component, _two(order, "order"))
    size = 2 * len(units)

    def paired(values: Array, label: Any) -> Array:
        if len(values) != size:
            raise ValueError(f"Column {label!r} has {len(values)} values but {unit!r} has {size}.")
        result: Array = values[positions]
        return result

    def check(bad: Any, cause: str) -> None:
        if bad.any():
            raise ValueError(f"Unit {units[int(bad.argmax())]!r} {cause}")

    times = paired(_numbers(frame, time), time)
    check(
        ~((times >= 0) & (times < np.inf)).all(1),
        f"has a missing, negative or infinite time in column {time!r}. Correct it, or "
        "remove both rows of the unit.",
    )
    flags = np.zeros(size, bool) if name is None else _censored(frame, name, marks_failure)
    arguments = {"times": times, "censored": paired(flags, name)}
    for key, label in per_pair.items():
        if label is not None:
            values = paired(_numbers(frame, label), label)
            check(
                (values[:, 0] != values[:, 1]) | (values[:, 0] < 0) | np.isinf(values[:, 0]),
                "must have one value, not negative, infinite or missing, in both of its rows of "
                f"column {label!r}: {key} belongs to the pair.",
            )
            arguments[key] = values[:, 0]
    if "entry" in arguments:
        entry, first = arguments["entry"], times.min(1)
        precision = min(entry.dtype, first.dtype)
        check(
            (entry > first) & ~same_time(entry.astype(float), first.astype(float), precision),
            f"has its entry after a time in column {time!r}. Count the times from age 0 "
            "too, not from entry.",
        )
    return arguments


def labels_of(values: Any, name: Any) -> list[Any]:
    """A column as Python objects, none of them missing."""
    if not isinstance(values, np.ndarray):
        values = values.to_list() if hasattr(values, "to_list") else values
    labels = values.tolist() if isinstance(values, np.ndarray) else list(values)
    for row, label in enumerate(labels):
        if is_missing(label):
            raise ValueError(
                f"In row {row}: column {name!r} has a missing value. Fill it in, or "
                "remove the pair."
            )
    return labels


def _pair_up(
    frame: Any, unit: Any, component: Any, order: tuple[Any, Any]
) -> tuple[list[Any], Array]:
    """The units in order of first appearance, and the rows of their two parts."""
    if order[0] == order[1]:
        raise ValueError(f"order must list two different parts; got {order!r}.")
    units = labels_of(column(frame, unit), unit)
    parts = labels_of(column(frame, component), component)
    if len(parts) != len(units):
        raise ValueError(f"Columns {unit!r} and {component!r} differ in length.")
    found: dict[Any, list[int]] = {}
    for row, (label, part) in enumerate(zip(units, parts, strict=True)):
        if part not in order:
            raise ValueError(
                f"Unit {label!r} has {component} = {part!r} in row {row}, but order is "
                f"{order!r}. List the two values of that column in order, X first."
            )
        rows, side = found.setdefault(label, [-1, -1]), order.index(part)
        if rows[side] >= 0:
            raise ValueError(
                f"Unit {label!r} has a repeated part: {component} = {part!r} is in rows "
                f"{rows[side]} and {row}. Keep one row for each part."
            )
        rows[side] = row
    for label, rows in found.items():
        if -1 in rows:
            raise ValueError(
                f"Unit {label!r} is missing its part with {component} = "
                f"{order[rows.index(-1)]!r}. Add the row (censored at 0 if nothing is "
                "known), or remove the unit."
            )
    return list(found), np.array(list(found.values()), dtype=int).reshape(-1, 2)
