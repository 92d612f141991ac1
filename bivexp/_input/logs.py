"""The columns of a maintenance log, and of the table of its systems."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.arguments import as_array, closest, is_numeral
from bivexp._base.types import Array
from bivexp._input.columns import as_table, column, column_names, index_of, record_rows
from bivexp._input.labels import as_objects, folded, labels_of, trimmed
from bivexp._input.moments import microseconds_in, read_moments
from bivexp._input.reading import TOLERANCE
from bivexp._input.units import for_units

_FLAGS = dict.fromkeys((1, "true", "t", "yes", "y"), True)
_FLAGS |= dict.fromkeys((0, "false", "f", "no", "n"), False)
_FILL_IN = "Fill it in, or remove the row if it is no record, such as a total."


def _loosely(label: Any) -> Any:
    """A label without its case and spaces; a number, whether or not it was read as text."""
    label = folded(label)
    return float(label) if is_numeral(label) and len(label) < 16 else label


def _distinct(values: Any, name: Any) -> tuple[list[Any], Array]:
    """The distinct labels of a column, "" for a missing one, and the place of each row's."""
    if hasattr(values, "factorize"):  # pandas' own way makes no object for each row
        with suppress(TypeError):  # for cells that hold several values, which are refused below
            places, labels = values.factorize(use_na_sentinel=False)
            return labels_of(labels, name, gaps=True), places
    array = as_array(values, f"column {name!r}")
    if array.dtype.kind in "biuf" and not np.ma.isMaskedArray(array):
        labels, places = np.unique(array, return_inverse=True)
        return labels_of(labels, name, gaps=True), places
    items = array.tolist() if array.dtype.kind in "OU" else []
    if set(map(type, items)) != {str}:
        items = labels_of(array, name, gaps=True)
    found = {label: place for place, label in enumerate(dict.fromkeys(items))}
    return list(found), np.fromiter(map(found.__getitem__, items), int, len(items))


class Columns:
    """The columns of a table. Its `rows` are those that are not wholly empty."""

    def __init__(self, table: Any) -> None:
        self.table = as_table(table)
        self.rows, self.size = np.empty(0, dtype=int), 0

    def __getitem__(self, name: Any) -> Any:
        return [] if isinstance(self.table, list) and not self.table else column(self.table, name)

    def skip_empty(self, missing: Array) -> None:
        """Find the `rows`, from where one column is `missing`."""
        records = record_rows(self.table, index_of(self.table), np.where(missing, np.nan, 0.0))
        self.size = len(missing)
        if not self.size and any("\r" in str(name) for name in column_names(self.table) or ()):
            raise ValueError(
                "The table has no rows, since its whole file was read as the header. Its lines end "
                "in a carriage return; tell the reader, as polars.read_csv(..., eol_char='\\r')."
            )
        self.rows = np.arange(self.size) if records is None else np.flatnonzero(records)

    def of_records(self, values: Array, name: Any) -> Array:
        """The `values` of a column, in the `rows`."""
        if len(values) != self.size:
            raise ValueError(
                f"Column {name!r} has {len(values)} values, but others have {self.size}."
            )
        return values if len(self.rows) == self.size else values[self.rows]

    def refuse(self, bad: Array, cause: str) -> None:
        """Raise for the first of the `rows` that is `bad`."""
        if bad.any():
            raise ValueError(f"In row {self.rows[bad].min()}: {cause}")

    def places(self, name: Any, declared: Sequence[Any], remedy: str) -> Array:
        """Where the label in each row stands among the `declared`.

        Case counts only where it is all that tells two of those apart.
        """
        labels, codes = _distinct(self[name], name)
        known = dict(zip(declared, range(len(declared)), strict=True))
        if -1 in (found := [known.get(label, -1) for label in labels]):
            loose: dict[Any, int] = {}
            for place, label in enumerate(map(_loosely, declared)):
                loose[label] = -1 if label in loose else place
            found = [known.get(trimmed(v), loose.get(_loosely(v), -1)) for v in labels]
        codes = self.of_records(codes, name)
        places: Array = np.array(found, dtype=int)[codes]
        if (bad := places < 0).any():
            label = labels[codes[bad.argmax()]]
            if folded(label) == "":
                self.refuse(bad, f"column {name!r} is blank. {_FILL_IN}")
            hint = "".join(f" Did you mean {close!r}?" for close in closest(label, declared))
            self.refuse(bad, f"column {name!r} holds {label!r}, {remedy}{hint}")
        return places

    def flags(self, name: Any) -> Array:
        """A column of yes and no."""
        labels, codes = _distinct(self[name], name)
        codes = self.of_records(codes, name)
        flags = np.array([_FLAGS.get(_loosely(label), -1) for label in labels], dtype=int)[codes]
        if (bad := flags < 0).any():
            label = labels[codes[bad.argmax()]]
            found = "is blank. Fill it in" if folded(label) == "" else f"holds {label!r}. Recode it"
            self.refuse(bad, f"column {name!r} {found}, with True or False, 1 or 0, or yes or no.")
        return np.asarray(flags > 0)


class Systems(NamedTuple):
    """The `labels` of the systems, and the `table` that lists them, if any."""

    labels: list[Any]
    table: Columns | None = None

    @classmethod
    def declared(cls, units: Any, unit: Any) -> "Systems":
        """The systems of a user's `units`."""
        table = Columns(units) if column_names(as_table(units)) is not None else None
        labels = list(units) if isinstance(units, set | range | type({}.keys())) else units
        if table is not None:
            index = index_of(units)
            indexed = (
                index is not None
                and unit not in units
                and index.nlevels == 1
                and index.name in (unit, None)
            )
            labels = index if indexed else table[unit]
        if as_array(labels, "units").ndim != 1:
            raise ValueError(f"units must list the systems, or be a table of them; got {units!r}.")
        labels = list(map(trimmed, labels_of(labels, "units", gaps=True)))
        blank = np.array([label == "" for label in labels], dtype=bool)
        rows = list(range(len(labels)))
        if table is not None:
            table.skip_empty(blank)
            rows = table.rows.tolist()
        if blank[rows].any():
            row = rows[blank[rows].argmax()]
            raise ValueError(f"In row {row} of units: the system has no name. Fill it in.")
        if len(set(names := [labels[row] for row in rows])) < len(rows):
            seen: dict[Any, int] = {}
            row = next(row for row in rows if seen.setdefault(labels[row], row) != row)
            raise ValueError(
                f"Rows {seen[labels[row]]} and {row} of units both name {labels[row]!r}. List "
                "each system once, as drop_duplicates() does."
            )
        if not names:
            raise ValueError("units is empty; list every system that was watched.")
        return cls(names, table)

    @classmethod
    def appearing(cls, columns: Columns, unit: Any) -> "Systems":
        """The systems that a table names, each in its first spelling."""
        labels, codes = _distinct(columns[unit], unit)
        spellings: dict[Any, Any] = {}
        for code in dict.fromkeys(codes.tolist()):
            spellings.setdefault(_loosely(labels[code]), trimmed(labels[code]))
        return cls([label for label in spellings.values() if label != ""])

    def setting(self, value: Any, name: str, unit: Any) -> tuple[str, Any, Any]:
        """The name in messages of the argument `name`, its column, and the row of each system."""
        count = len(self.labels)
        if np.ndim(value) == 0:
            if self.table is not None and value in (column_names(self.table.table) or ()):
                return f"column {value!r} of units", self.table[value], self.table.rows
            title = f"{name} (one value, or a column of units)"
            return title, as_objects([value]), np.zeros(count, int)
        values = for_units(value, {unit: as_objects(self.labels)}, name)
        if np.shape(values) != (count,):
            raise ValueError(
                f"{name} must be one value, a column of units, or one for each of the {count} "
                "systems."
            )
        return name, values, np.arange(count)


class Log(NamedTuple):
    """The times of a log, as numbers on its own clock, and the `system` of each row.

    Attributes
    ----------
    times : dict
        The columns of times, in the rows that are records; NaN where missing.
    watch : dict
        Each system's "start", "installed" and any "end".
    dated : bool
        Whether the clock counts microseconds from 1970. If not, it is in the unit of time.
    unit : float
        The length of the unit of time on that clock.
    """

    columns: Columns
    systems: Systems
    system: Array
    times: dict[Any, Array]
    watch: dict[str, Array]
    dated: bool
    unit: float

    @classmethod
    def read(
        cls,
        table: Any,
        unit: Any,
        units: Any,
        names: Sequence[Any],
        watch: Mapping[str, Any],
        time_unit: Any,
    ) -> "Log":
        """The log with the columns of times `names`, of which the first is never missing."""
        columns, length = Columns(table), microseconds_in(time_unit)
        if unit is None and units is not None:
            raise ValueError(
                "units lists the systems, so name their column in unit, or leave it out."
            )
        systems = Systems([0])
        if unit is not None:
            systems = (
                Systems.appearing(columns, unit) if units is None else Systems.declared(units, unit)
            )
        settings = {
            k: systems.setting(v, k, unit)
            for k, v in watch.items()
            if v is not None or k != "installed"
        }
        own = {f"column {name!r}": columns[name] for name in names}
        moments = read_moments(
            own | {title: values for title, values, _ in settings.values()}, list(own)
        )
        kinds = {column.kind: title for title, column in reversed(moments.items())}
        if length is None and (title := kinds.get("dates") or kinds.get("durations")):
            raise ValueError(
                f"{title} holds dates or durations, so say in which unit rates and times are to "
                "be: time_unit='hours', 'days' or 'years', for instance."
            )
        clock = {
            k: v.values / (length or 1) if v.kind == "durations" else v.values
            for k, v in moments.items()
        }
        if "dates" not in kinds:
            clock = _without_rounding(clock)
        columns.skip_empty(np.isnan(clock[next(iter(own))]))
        times = {name: columns.of_records(clock[f"column {name!r}"], name) for name in names}
        first = names[0]
        columns.refuse(~np.isfinite(times[first]), f"column {first!r} has no time. {_FILL_IN}")
        system = np.zeros(len(columns.rows), dtype=int)
        if unit is not None:
            system = columns.places(
                unit, systems.labels, "which is not in units. Add it there, or correct it."
            )
        ages = {name: clock[title][rows] for name, (title, _, rows) in settings.items()}
        for name, values in ages.items():
            if (bad := ~np.isfinite(values)).any():
                raise ValueError(
                    f"{settings[name][0]} has no time for {_named(systems, bad, unit)}. Fill it in."
                )
        ages.setdefault("installed", ages["start"])
        for earlier, later in (("installed", "start"), ("start", "end")):
            if (bad := ages[earlier] > ages.get(later, np.inf)).any():
                raise ValueError(
                    f"{earlier} is after {later} for {_named(systems, bad, unit)}. Correct one "
                    "of them."
                )
        dated = "dates" in kinds
        return cls(
            columns, systems, system, times, ages, dated, length if length and dated else 1.0
        )

    def age(self, times: Array, system: Any = ...) -> Array:
        """The ages at some times, one for each system or for each of some."""
        ages: Array = (times - self.watch["installed"][system]) / self.unit
        return ages

    def stored(self, times: Array, empty_rows: int = 0) -> Array:
        """Some times, followed by missing ones, as a constructor takes them."""
        times = np.append(times, np.full(empty_rows, np.nan))
        if not self.dated:
            return times
        dates = np.nan_to_num(times).astype(np.int64).astype("M8[us]")
        return np.where(np.isnan(times), np.datetime64("NaT"), dates)


def _named(systems: Systems, bad: Array, unit: Any) -> str:
    return "the system" if unit is None else f"the system {systems.labels[bad.argmax()]!r}"


def _without_rounding(columns: dict[str, Array]) -> dict[str, Array]:
    """The columns with times that differ by rounding alone, as sums do, made equal."""
    distinct = np.unique(np.concatenate(list(columns.values())))
    with np.errstate(invalid="ignore"):
        apart = ~(np.diff(distinct, append=np.nan) < TOLERANCE * np.abs(distinct))
    if apart.all():
        return columns
    kept = distinct[apart]
    return {name: kept[np.searchsorted(kept, values)] for name, values in columns.items()}
