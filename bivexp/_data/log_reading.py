"""From a user's table of outages or of proof tests to the history of each system."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.arguments import as_scalar
from bivexp._base.masks import subset
from bivexp._base.types import Array
from bivexp._data.spells import Downtimes, Spells, run_starts
from bivexp._input.frames import two
from bivexp._input.labels import as_objects, plain_label, trimmed
from bivexp._input.logs import Log
from bivexp._input.moments import in_unit, microseconds_in
from bivexp._input.reading import PARTS
from bivexp._input.units import Units, as_units


class History(NamedTuple):
    """All that a log holds.

    Attributes
    ----------
    start, end : array
        The ages between which each system was watched.
    installed : array
        The date or time of each one's age 0, and `unit` the length of a unit of age there.
    units, records
        As in `Sample`.
    parts : pair of str
        The names of X and Y.
    label, notes
        The log in a few words, and what became of its rows.
    arguments : dict
        Plain arguments from which the log's constructor makes it again.
    """

    spells: Spells
    start: Array
    end: Array
    installed: Array
    unit: float
    units: Units | None
    records: Array | None
    parts: Sequence[str]
    label: str
    notes: list[str]
    arguments: dict[str, Any]


def _counted(count: Any, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _history(
    log: Log,
    unit: Any,
    time_unit: Any,
    spells: Spells,
    end: Array,
    parts: Sequence[Any],
    fates: Mapping[str, Any],
    table: Mapping[str, Array],
    arguments: dict[str, Any],
) -> History:
    """The history; `fates` counts rows, and `table` and `arguments` are the constructor's own."""
    size, empty = len(log.systems.labels), log.columns.size - len(log.system)
    units, records, listing = None, None, log.systems.table
    columns = {
        name: log.stored(values, empty) for name, values in table.items() if values.dtype == float
    }
    table = {name: values for name, values in table.items() if name not in columns}
    if unit is not None:
        units = as_units({unit: as_objects(log.systems.labels)}, size)
        ((unit, labels),) = units.items()
        table[unit] = labels[log.system]
    if listing is not None and len(listing.rows) < listing.size:
        records = np.isin(np.arange(listing.size), listing.rows)
    columns |= {
        k: np.append(v.astype(object), [None] * empty) if empty else v for k, v in table.items()
    }
    time_unit = plain_label(time_unit)
    arguments |= {name: log.stored(times) for name, times in log.watch.items()}
    arguments |= {"table": columns, "unit": unit, "units": units and labels, "time_unit": time_unit}

    label = f"{'a log' if spells.timed else 'the proof tests'} of {_counted(size, 'system')}"
    if time_unit is not None:
        label += f", in {time_unit}" if isinstance(time_unit, str) else f", in units of {time_unit}"
    fates = {**fates, "empty": empty} if empty else fates
    notes = [
        f"{_counted(log.columns.size, 'row')}: "
        + ", ".join(f"{n} {fate}" for fate, n in fates.items())
    ]
    start = log.age(log.watch["start"])
    if unwatched := np.count_nonzero(end == start):
        notes.append(
            f"{_counted(unwatched, 'system')} had no {'time watched' if spells.timed else 'test'}."
        )
    clock, names = (log.stored(log.watch["installed"]), log.unit), list(map(str, parts))
    return History(spells, start, end, *clock, units, records, names, label, notes, arguments)


def _names(unit: Any, *wanted: str) -> list[str]:
    """Names for stored columns that differ from that of the units."""
    return [f"{name} " if name == unit else name for name in wanted]


def from_outages(
    table: Any,
    unit: Any,
    units: Any,
    component: Any,
    order: Any,
    down: Any,
    up: Any,
    planned: Any,
    watch: Mapping[str, Any],
    window: Any,
    time_unit: Any,
) -> History:
    """The history for the arguments of `RepairLog`."""
    if unit is not None and units is None:
        raise ValueError(
            "List every system that was watched in units=. One that never failed is not in the "
            "log, and leaving it out overstates every rate."
        )
    order = [trimmed(plain_label(part)) for part in two(order, "order")]
    if order[0] == order[1]:
        raise ValueError(f"order must list two different parts; got {order!r}.")
    if isinstance(window, str):
        raise ValueError(
            f"window must be a number in the log's unit of time, or a duration such as "
            f"datetime.timedelta(minutes=30); got {window!r}."
        )
    (window,) = in_unit(as_objects([window]), "window", microseconds_in(time_unit))
    if (window := as_scalar(window, "window")) < 0:
        raise ValueError(f"window is a length of time, so it cannot be negative; got {window:g}.")
    log = Log.read(table, unit, units, [down] if up is None else [down, up], watch, time_unit)
    columns, went, came = log.columns, log.times[down], log.times[down if up is None else up]
    remedy = f"but order is {tuple(order)!r}. Correct it, or leave out the rows of other parts."
    part = columns.places(component, order, remedy)
    flags = np.zeros(len(part), dtype=bool) if planned is None else columns.flags(planned)
    columns.refuse(
        came < went,
        f"column {up!r} is before column {down!r}. Correct it; a date with no time of day means "
        "midnight.",
    )
    start, end = log.age(log.watch["start"]), log.age(log.watch["end"])
    ages = log.age(went, log.system), np.fmin(log.age(came, log.system), np.inf)
    rows = Downtimes(log.system, part, *ages, flags)
    outages, sizes, unclosed = rows.merged()
    columns.refuse(
        np.isin(np.arange(len(part)), unclosed) & rows.within(start, end),
        f"column {up!r} is missing, though the part goes down again later. Fill in when it "
        "came back.",
    )
    within = outages.within(start, end)
    outages, sizes = subset(outages, within), sizes[within]
    outages, joined = outages.joined(window, start) if window else (outages, 0)
    fates = {
        "merged into others": sizes.sum() - len(sizes),
        "planned": outages.planned.sum(),
        "joined by the window": joined,
        "outside the watch": len(part) - sizes.sum(),
    }
    if early := np.count_nonzero(outages.down <= start[outages.system]):
        fates["down from the start"] = early
    names = _names(unit, "component", "down", "up", "planned")
    stored = dict(zip(names, (as_objects(order)[part], went, came, flags), strict=True))
    arguments: dict[str, Any] = {"order": tuple(order), "window": window}
    arguments |= zip(("component", "down", "up", "planned"), names, strict=True)
    return _history(
        log, unit, time_unit, Spells.of(outages, start, end), end, order, fates, stored, arguments
    )


def from_tests(
    table: Any,
    unit: Any,
    units: Any,
    time: Any,
    failed: Any,
    watch: Mapping[str, Any],
    time_unit: Any,
) -> History:
    """The history for the arguments of `RepairLog.from_tests`."""
    log = Log.read(table, unit, units, [time], watch, time_unit)
    flags = np.array([log.columns.flags(name) for name in two(failed, "failed")])
    start, ages = log.age(log.watch["start"]), log.age(log.times[time], log.system)
    rows = np.lexsort((ages, log.system))
    rows = rows[ages[rows] > start[log.system[rows]]]
    again = ~run_starts(log.system[rows], ages[rows])
    differs = again & (flags[:, rows] != flags[:, np.roll(rows, 1)]).any(0)
    log.columns.refuse(
        np.isin(np.arange(len(ages)), rows[differs]),
        f"another row has the same system and {time!r}, but other flags. Keep one row for each "
        "test, with the parts as they were found.",
    )
    fates = {"merged into others": again.sum(), "outside the watch": len(ages) - len(rows)}
    rows, end = rows[~again], start.copy()
    end[log.system[rows]] = ages[rows]
    spells = Spells.between_tests(log.system[rows], ages[rows], flags[:, rows], start)
    names = _names(unit, "time", "x", "y")
    stored = dict(zip(names, (log.times[time], *flags), strict=True))
    arguments = {"time": names[0], "failed": tuple(names[1:])}
    return _history(log, unit, time_unit, spells, end, PARTS, fates, stored, arguments)
