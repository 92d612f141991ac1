"""Columns of wide and long tables. A table is anything indexed by column name."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bivexp._base.arguments import as_numbers, unknown
from bivexp._base.types import Array
from bivexp._input.columns import as_table, column
from bivexp._input.labels import as_objects, folded, labels_of, plain_label
from bivexp._input.reading import as_flags, same_time
from bivexp._input.units import Units, as_units, reordered, units_of

#: The default of `events`, for which None has a meaning of its own.
NOT_GIVEN: Any = type("NotGiven", (), {"__repr__": lambda _: "<not given>"})()


def _flag_names(events: Any, censored: Any, failed: Any) -> tuple[Any, bool]:
    """The name or names of the flags, and whether a set flag means a failure."""
    if (events is NOT_GIVEN) == (censored is None):
        raise ValueError(
            "Give exactly one of events (or event), which is 1 for a failure, and "
            "censored, which is 1 for a survivor. If every failure was seen, say so "
            "with events=None (or event=None)."
        )
    if failed is not None and (events is NOT_GIVEN or events is None):
        raise ValueError(
            "failed= is a label in the event columns. Name those columns in events (or event), "
            "in the place of censored, or leave failed= out."
        )
    return (events, True) if censored is None else (censored, False)


def _selected(frame: Any, names: Sequence[Any]) -> tuple[dict[Any, Any], Units | None]:
    """The named columns with their rows lined up, and the names of those rows if any."""
    table = as_table(frame)
    found = [column(table, name) for name in names]
    columns = dict(zip(names, found, strict=True))
    units = units_of(columns)
    return (reordered(columns, units, "frame") if isinstance(table, Mapping) else columns), units


def _failures(columns: Mapping[Any, Any], names: Sequence[Any], failed: Any) -> list[Array]:
    """Where each event column holds `failed`. Together they may hold one other label."""
    if np.ndim(failed) or isinstance(failed, set):
        raise ValueError(f"failed must be one label; got {failed!r}. Recode the others to it.")
    failure, flags = folded(plain_label(failed)), []
    spellings: dict[Any, Any] = {}
    for name in names:
        labels = labels_of(columns[name], name)
        for label in dict.fromkeys(labels):
            spellings.setdefault(folded(label), label)
            if folded(label) == "":
                raise ValueError(
                    f"In row {labels.index(label)}: column {name!r} is blank. Fill it in, or "
                    "remove the pair."
                )
            if len(spellings) > 2:
                raise ValueError(
                    f"In row {labels.index(label)}: column {name!r} brings a third label: there "
                    f"are {', '.join(map(repr, spellings.values()))}. Recode them to {failed!r} "
                    "for a failure and one label for a survivor."
                )
        flags.append(np.array([folded(label) == failure for label in labels], dtype=bool))
    if spellings and failure not in spellings:
        raise ValueError(
            f"{unknown('label in failed=:', failed, list(spellings.values()))} If nothing "
            "failed, give event flags that are all 0, without failed=."
        )
    return flags


def _censored(
    columns: Mapping[Any, Any], names: Sequence[Any], marks_failure: bool, failed: Any
) -> list[Array]:
    """For each column of flags, where its part survived."""
    if failed is not None:
        return [~flags for flags in _failures(columns, names, failed)]
    return [
        as_flags(columns[name], f"column {name!r}", marks_failure=marks_failure) ^ marks_failure
        for name in names
    ]


def _numbers(columns: Mapping[Any, Any], name: Any) -> Array:
    return as_numbers(columns[name], f"column {name!r}")


def _two(names: Any, what: str) -> tuple[Any, Any]:
    if isinstance(names, str) or np.ndim(np.array(names, object)) == 0 or len(names) != 2:
        raise ValueError(f"{what} must list two values, for X and Y; got {names!r}.")
    first, second = names
    return first, second


def wide(
    frame: Any, times: Sequence[Any], events: Any, censored: Any, failed: Any, **per_pair: Any
) -> tuple[dict[str, Any], Units | None]:
    """The arguments of `CensoredPairs.right_censored` and the units, from a row for each pair."""
    names, marks_failure = _flag_names(events, censored, failed)
    times = _two(times, "times")
    names = () if names is None else _two(names, "events" if marks_failure else "censored")
    per_pair = {key: name for key, name in per_pair.items() if name is not None}
    columns, units = _selected(frame, [*times, *names, *per_pair.values()])
    x, y = (_numbers(columns, name) for name in times)
    flags = [np.zeros(x.shape, dtype=bool), np.zeros(y.shape, dtype=bool)]
    if names:
        flags = _censored(columns, names, marks_failure, failed)
    extras = {key: _numbers(columns, name) for key, name in per_pair.items()}
    return {"times": {"x": x, "y": y}, "censored": {"x": flags[0], "y": flags[1]}, **extras}, units


def long(
    frame: Any,
    unit: Any,
    component: Any,
    order: Sequence[Any],
    time: Any,
    event: Any,
    censored: Any,
    failed: Any,
    **per_pair: Any,
) -> tuple[dict[str, Any], Units]:
    """The arguments of `CensoredPairs.right_censored` and the units, from a row for each part."""
    name, marks_failure = _flag_names(event, censored, failed)
    optional = [label for label in (name, *per_pair.values()) if label is not None]
    columns, _ = _selected(frame, [unit, component, time, *optional])
    x_part, y_part = map(plain_label, _two(order, "order"))
    units, positions = _pair_up(columns, unit, component, (x_part, y_part))
    size = 2 * len(units)

    def paired(values: Array, label: Any) -> Array:
        if len(values) != size:
            raise ValueError(f"Column {label!r} has {len(values)} values but {unit!r} has {size}.")
        result: Array = values[positions]
        return result

    def check(bad: Any, cause: str) -> None:
        if bad.any():
            raise ValueError(f"Unit {units[int(bad.argmax())]!r} {cause}")

    times = paired(_numbers(columns, time), time)
    check(
        ~((times >= 0) & (times < np.inf)).all(1),
        f"has a missing, negative or infinite time in column {time!r}. Correct it, or "
        "remove both rows of the unit.",
    )
    flags = np.zeros(size, bool)
    if name is not None:
        (flags,) = _censored(columns, [name], marks_failure, failed)
    arguments = {"times": times, "censored": paired(flags, name)}
    for key, label in per_pair.items():
        if label is not None:
            values = paired(_numbers(columns, label), label)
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
    return arguments, as_units({unit: as_objects(units)}, len(units))


def _pair_up(
    columns: Mapping[Any, Any], unit: Any, component: Any, order: tuple[Any, Any]
) -> tuple[list[Any], Array]:
    """The units in order of first appearance, and the rows of their two parts."""
    if order[0] == order[1]:
        raise ValueError(f"order must list two different parts; got {order!r}.")
    units = labels_of(columns[unit], unit)
    parts = labels_of(columns[component], component)
    if len(parts) != len(units):
        raise ValueError(f"Columns {unit!r} and {component!r} differ in length.")
    found: dict[Any, list[int]] = {}
    for row, (label, part) in enumerate(zip(units, parts, strict=True)):
        if part not in order:
            raise ValueError(
                f"Unit {label!r} has {component} = {part!r} in row {row}, but order is "
                f"{order!r}. List the two values of that column in order, X first, and "
                "remove the rows of any other part."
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
                f"{order[rows.index(-1)]!r}. Add the row (if nothing is known, censored "
                "at 0 or at the unit's entry), or remove the unit."
            )
    return list(found), np.array(list(found.values()), dtype=int).reshape(-1, 2)
