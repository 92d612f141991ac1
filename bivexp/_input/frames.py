"""Columns of wide and long tables. A table is anything indexed by column name."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.arguments import KEEP_THE_PAIR, as_array, as_numbers
from bivexp._base.types import Array
from bivexp._input.columns import as_table, column, index_of, record_rows
from bivexp._input.events import failures
from bivexp._input.labels import as_objects, folded, labels_of, plain_label, trimmed
from bivexp._input.moments import in_unit, microseconds_in
from bivexp._input.reading import as_flags, check_times, read_times, same_time
from bivexp._input.units import Units, as_units, reordered, units_of

#: The default of `events`, for which None has a meaning of its own.
NOT_GIVEN: Any = type("NotGiven", (), {"__repr__": lambda _: "<not given>"})()

_SURVIVOR = (
    "A part that was not seen to fail is censored at the last time it was known to work (if "
    f"never, at 0 or at the unit's entry). {KEEP_THE_PAIR}"
)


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


class _Selection(NamedTuple):
    """Some columns of a table, with their rows lined up.

    `records` marks the rows that are not empty; it is None if none is. An empty row holds a
    copy of the record before it, so that messages count rows as the table does.
    """

    numbers: dict[Any, Array]
    labels: dict[Any, Any]
    units: Units | None
    records: Array | None


def _selected(
    frame: Any, numeric: Sequence[Any], others: Sequence[Any], time_unit: Any
) -> _Selection:
    """The named columns, of which the first `numeric` one holds times."""
    table, names = as_table(frame), [*numeric, *others]
    columns = dict(zip(names, [column(table, name) for name in names], strict=True))
    units = units_of(columns)
    if isinstance(table, Mapping):
        columns = reordered(columns, units, "frame")
    length, titles = microseconds_in(time_unit), {name: f"column {name!r}" for name in numeric}
    numbers = {
        k: as_numbers(in_unit(columns[k], title, length), title) for k, title in titles.items()
    }
    labels = {name: columns[name] for name in others}
    records = record_rows(table, index_of(columns[numeric[0]]), numbers[numeric[0]])
    if records is None or any(len(values) != len(records) for values in columns.values()):
        return _Selection(numbers, labels, units, None)
    rows = np.flatnonzero(records)
    if not rows.size:
        raise ValueError("Every row of the table is empty; give at least one pair.")
    copies = rows[np.maximum(records.cumsum() - 1, 0)]
    return _Selection(
        {name: values[copies] for name, values in numbers.items()},
        {name: as_array(values, f"column {name!r}")[copies] for name, values in labels.items()},
        units_of({k: v.iloc[rows] for k, v in columns.items() if index_of(v) is not None}),
        records,
    )


def _censored(columns: Mapping[Any, Any], marks_failure: bool, failed: Any) -> dict[Any, Array]:
    """For each column of flags, where its part survived."""
    if failed is not None:
        return {name: ~flags for name, flags in failures(columns, failed).items()}
    return {
        name: as_flags(values, f"column {name!r}", marks_failure=marks_failure) ^ marks_failure
        for name, values in columns.items()
    }


def two(names: Any, what: str) -> tuple[Any, Any]:
    """A user's value for X and for Y."""
    if isinstance(names, str) or np.ndim(np.array(names, object)) == 0 or len(names) != 2:
        raise ValueError(f"{what} must list two values, for X and Y; got {names!r}.")
    first, second = names
    return first, second


def wide(
    frame: Any,
    times: Sequence[Any],
    events: Any,
    censored: Any,
    failed: Any,
    time_unit: Any,
    **per_pair: Any,
) -> tuple[dict[str, Any], Units | None, Array | None]:
    """The arguments of `CensoredPairs.right_censored`, from a row for each pair.

    Then come the units and the mask of the rows that are records. The arguments still have
    a copy of a record in the place of each empty row, but the units do not.
    """
    names, marks_failure = _flag_names(events, censored, failed)
    times = two(times, "times")
    names = () if names is None else two(names, "events" if marks_failure else "censored")
    per_pair = {key: name for key, name in per_pair.items() if name is not None}
    numbers, labels, units, records = _selected(
        frame, [*times, *per_pair.values()], names, time_unit
    )
    arguments: dict[str, Any] = {key: numbers[name] for key, name in per_pair.items()}
    arguments["times"] = {"x": numbers[times[0]], "y": numbers[times[1]]}
    # A row with no time is likely to have no flag either, which is the lesser fault.
    check_times(read_times(arguments["times"], "times").values, finite=True)
    arguments["censored"] = np.zeros((len(numbers[times[0]]), 2), dtype=bool)
    if names:
        flags = _censored(labels, marks_failure, failed)
        arguments["censored"] = {"x": flags[names[0]], "y": flags[names[1]]}
    return arguments, units, records


def long(
    frame: Any,
    unit: Any,
    component: Any,
    order: Sequence[Any],
    time: Any,
    event: Any,
    censored: Any,
    failed: Any,
    time_unit: Any,
    **per_pair: Any,
) -> tuple[dict[str, Any], Units, Array | None]:
    """The arguments of `CensoredPairs.right_censored`, from a row for each part.

    Then come the units and, if there are empty rows, the mask of the records among the rows
    of ``frame.drop_duplicates(unit)``, which keeps the first empty one.
    """
    name, marks_failure = _flag_names(event, censored, failed)
    numeric = [time, *(label for label in per_pair.values() if label is not None)]
    others = [unit, component, *([] if name is None else [name])]
    numbers, columns, _, records = _selected(frame, numeric, others, time_unit)
    x_part, y_part = map(plain_label, two(order, "order"))
    units, positions = _pair_up(columns, unit, component, (x_part, y_part), records)
    size = len(columns[unit])

    def paired(values: Array, label: Any) -> Array:
        if len(values) != size:
            raise ValueError(f"Column {label!r} has {len(values)} values but {unit!r} has {size}.")
        result: Array = values[positions]
        return result

    def check(bad: Any, cause: str) -> None:
        if bad.any():
            raise ValueError(f"Unit {units[int(bad.argmax())]!r} {cause}")

    times = paired(numbers[time], time)
    check(
        ~((times >= 0) & (times < np.inf)).all(1),
        f"has a missing, negative or infinite time in column {time!r}. Correct it. {_SURVIVOR}",
    )
    flags = np.zeros(size, bool)
    if name is not None:
        flags = _censored({name: columns[name]}, marks_failure, failed)[name]
    arguments = {"times": times, "censored": paired(flags, name)}
    for key, label in per_pair.items():
        if label is not None:
            values = paired(numbers[label], label)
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
    if records is not None:
        earlier = np.count_nonzero(positions.min(1) < records.argmin())
        records = np.arange(len(units) + 1) != earlier
    return arguments, as_units({unit: as_objects(units)}, len(units)), records


def _pair_up(
    columns: Mapping[Any, Any],
    unit: Any,
    component: Any,
    order: tuple[Any, Any],
    records: Array | None,
) -> tuple[list[Any], Array]:
    """The units in order of first appearance, and the rows of their two parts."""
    if order[0] == order[1]:
        raise ValueError(f"order must list two different parts; got {order!r}.")
    units = labels_of(columns[unit], unit)
    parts = labels_of(columns[component], component)
    if len(parts) != len(units):
        raise ValueError(f"Columns {unit!r} and {component!r} differ in length.")
    # Case and spaces count only if they are all that tells the two parts apart.
    spelling = folded if folded(order[0]) != folded(order[1]) else plain_label
    wanted = list(map(spelling, order))
    sides = {part: wanted.index(spelling(part)) for part in set(parts) if spelling(part) in wanted}
    found: dict[Any, list[int]] = {}
    for row in range(len(units)) if records is None else np.flatnonzero(records).tolist():
        label, part = trimmed(units[row]), parts[row]
        if part not in sides:
            raise ValueError(
                f"Unit {label!r} has {component} = {part!r} in row {row}, but order is "
                f"{order!r}. List the two values of that column in order, X first. Correct "
                "any that is misspelt, and remove the rows of any other part."
            )
        rows, side = found.setdefault(label, [-1, -1]), sides[part]
        if rows[side] >= 0:
            raise ValueError(
                f"Unit {label!r} has a repeated part: {component} = {part!r} is in rows "
                f"{rows[side]} and {row}. Keep one row for each part: its first failure, or the "
                "last time it was known to work if it has none."
            )
        rows[side] = row
    for label, rows in found.items():
        if -1 in rows:
            raise ValueError(
                f"Unit {label!r} is missing its part with {component} = "
                f"{order[rows.index(-1)]!r}. Add the row, unless it is there with another "
                f"spelling of the unit. {_SURVIVOR}"
            )
    return list(found), np.array(list(found.values()), dtype=int).reshape(-1, 2)
