"""Columns of numbers, dates or durations, as numbers on one clock."""

import datetime
import warnings
import zoneinfo
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np

from bivexp._base.arguments import (
    as_array,
    as_decimals,
    is_missing,
    is_numeral,
    text_remedy,
    unknown,
)
from bivexp._base.types import Array
from bivexp._input.date_text import readings_of
from bivexp._input.labels import folded

_MICROSECOND = datetime.timedelta(microseconds=1)
_UNITS = {"minutes": 6e7, "hours": 3.6e9, "days": 8.64e10, "weeks": 6.048e11, "years": 3.15576e13}
#: What stands for a missing value in text.
_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "nan", "nat", "none", "null"}
#: Clocks change at multiples of a quarter of an hour, in microseconds.
_QUARTER = 9e8
_EPOCH = datetime.datetime(1970, 1, 1)
_CONVERT = "Convert the column, as pandas.to_datetime(column, {}) does, or write year-month-day."


def microseconds_in(time_unit: Any) -> float | None:
    """The length of a user's `time_unit`."""
    if time_unit is None:
        return None
    if isinstance(time_unit, str) and folded(time_unit) in _UNITS:
        return _UNITS[folded(time_unit)]
    if isinstance(time_unit, datetime.timedelta | np.timedelta64):
        with suppress(TypeError):  # numpy's months and years have no fixed length
            if (length := float(np.timedelta64(time_unit) / np.timedelta64(1, "us"))) > 0:
                return length
    raise ValueError(f"{unknown('time_unit', time_unit, _UNITS)} A positive duration does too.")


class Moments(NamedTuple):
    """A column in `values`, which are microseconds unless it holds numbers, and NaN where missing.

    Dates count from 1970: in UTC where they are `zoned`, and elsewhere on the local clock. `zone`
    is that of the first zoned one. `kind` is None if all are missing.
    """

    values: Array
    kind: Literal["numbers", "dates", "durations"] | None
    zoned: Any = False
    zone: datetime.tzinfo | None = None

    def in_zone(self, zone: datetime.tzinfo | None) -> Array:
        """The values, with the local dates taken for those of `zone`."""
        local = np.flatnonzero(~(np.isnan(self.values) | self.zoned))
        if zone is None or not local.size:
            return self.values
        if name := getattr(zone, "zone", None):  # pytz has an interface of its own
            zone = zoneinfo.ZoneInfo(name)
        quarters, back = np.unique(self.values[local] // _QUARTER * _QUARTER, return_inverse=True)
        dates = (_EPOCH.replace(tzinfo=zone) + int(t) * _MICROSECOND for t in quarters)
        offsets = np.array(
            [(date.utcoffset() or 0 * _MICROSECOND) / _MICROSECOND for date in dates]
        )
        values = self.values.copy()
        values[local] -= offsets[back]
        return values


def _counted(array: Array) -> Moments:
    """The moments of numpy's own dates or durations."""
    exact = array.astype(f"{array.dtype.kind}8[us]")
    values = np.where(np.isnat(exact), np.nan, exact.astype(np.int64))
    return Moments(values, "dates" if array.dtype.kind == "M" else "durations")


def _typed(values: Any, name: str) -> Moments | Array:
    """The moments of a column whose type says what it holds; else the column as an array."""
    if hasattr(getattr(values, "dtype", None), "pyarrow_dtype"):  # Arrow inside pandas
        values = getattr(values, "array", values).__arrow_array__()
    kind = getattr(values, "type" if hasattr(values, "to_pylist") else "dtype", None)
    if zone := getattr(kind, "tz", None) or getattr(kind, "time_zone", None):
        if isinstance(zone, str):
            fixed = zone[0] in "+-"
            zone = (
                datetime.datetime.strptime(zone, "%z").tzinfo if fixed else zoneinfo.ZoneInfo(zone)
            )
        utc = values.to_numpy("M8[us]") if hasattr(values, "tz_convert") else np.asarray(values)
        return _counted(utc)._replace(zoned=True, zone=zone)
    array = as_array(values, name)
    if array.dtype.kind in "mM":
        return _counted(array)
    return Moments(as_decimals(array, name), "numbers") if array.dtype.kind in "fiub" else array


def _in_iso(items: list[Any]) -> Moments | None:
    """The moments of a column of text in numpy's own spelling, which it reads far faster."""
    texts = [item if isinstance(item, str) else "" if is_missing(item) else "?" for item in items]
    if any(texts) and all(text[4:8:3] == "--" or not text for text in texts):
        with suppress(ValueError, Warning), warnings.catch_warnings(action="error"):  # for a zone
            return _counted(np.array(texts, "M8[us]"))
    return None


def _meaning(item: Any) -> Any:
    """An item as None, a number, a duration, or the `Readings` of a date."""
    item = item.as_py() if hasattr(item, "as_py") else item
    if is_missing(item):
        return None
    if isinstance(item, np.datetime64 | np.timedelta64):
        item = item.astype(f"{item.dtype.kind}8[us]").item()
    if hasattr(item, "to_timestamp"):  # a period of pandas
        item = item.to_timestamp()
    if isinstance(item, str | bytes):
        return None if folded(item) in _NO_VALUE else readings_of(folded(item))
    if isinstance(item, datetime.date) and not isinstance(item, datetime.datetime):
        item = datetime.datetime.combine(item, datetime.time())
    return (item, item) if isinstance(item, datetime.datetime) else item


class _Column:
    """A column of any objects, each distinct one of which is read once."""

    def __init__(self, items: list[Any], name: str) -> None:
        # Equal dates in two zones, or in the hour that a clock repeats, must stay apart.
        keys = [item if isinstance(item, str) else id(item) for item in items]
        self.name, self.items, self.keys = name, items, keys
        self.meanings = {
            key: _meaning(item) for key, item in dict(zip(keys, items, strict=True)).items()
        }
        self.dates = {key: v for key, v in self.meanings.items() if isinstance(v, tuple)}
        for key, readings in self.dates.items():
            if not any(readings):
                remedy = f"Correct it. {_CONVERT.format('format=...')}"
                if is_numeral(str(key).replace(",", "")):
                    remedy = text_remedy(str(key))
                raise ValueError(f"{self._at(key)}, which is no date. {remedy}")
        #: For each order of days and months, a text that rules it out.
        self.against = [next((k for k, v in self.dates.items() if not v[i]), None) for i in (0, 1)]
        if all(self.against):
            first, second = map(self._at, self.against)
            raise ValueError(
                f"{first}, with the month first. {second}, with the day first. Write all alike."
            )

    def _at(self, key: Any) -> str:
        row = self.keys.index(key)
        return f"{f'In row {row}: ' * (len(self.keys) > 1)}{self.name} holds {self.items[row]!r}"

    @property
    def orders(self) -> set[int]:
        """The order that the column proves, if any: 0 with days first, and 1 with months first."""
        return {1 - order for order, text in enumerate(self.against) if text}

    def moments(self, orders: set[int]) -> Moments:
        """The moments. If the column proves no order, that of the others serves: their `orders`."""
        orders = self.orders or orders
        if len(orders) != 1 and (
            key := next((k for k, v in self.dates.items() if v[0] != v[1]), None)
        ):
            raise ValueError(
                f"{self._at(key)}, and nothing shows whether the day or the month comes first. "
                f"{_CONVERT.format('dayfirst=True or False')}"
            )
        order, found = min(orders, default=0), {}
        kinds: dict[Any, Any] = {}
        zone = next((v[order].tzinfo for v in self.dates.values() if v[order].tzinfo), None)
        for key, meaning in self.meanings.items():
            offset = None
            if key in self.dates:
                kinds.setdefault("dates", key)
                offset = meaning[order].utcoffset()
                local = meaning[order].replace(tzinfo=None) - _EPOCH
                meaning = (local - (offset or datetime.timedelta())) / _MICROSECOND
            elif isinstance(meaning, datetime.timedelta):
                kinds.setdefault("durations", key)
                meaning /= _MICROSECOND
            elif meaning is not None:
                kinds.setdefault("numbers", key)
            found[key] = meaning, offset is not None
        if len(kinds) > 1:
            first, second, *_ = map(self._at, kinds.values())
            raise ValueError(f"{first}. {second}. Make them all {' or all '.join(kinds)}.")
        values = as_decimals(np.array([found[key][0] for key in self.keys], object), self.name)
        zoned = np.array([found[key][1] for key in self.keys], dtype=bool)
        return Moments(values, next(iter(kinds), None), zoned, zone)


def _read(values: Any, name: str) -> Moments | _Column:
    if isinstance(typed := _typed(values, name), Moments):
        return typed._replace(kind=None) if np.isnan(typed.values).all() else typed
    items = typed.tolist()
    return _in_iso(items) or _Column(items, name)


def _from_digits(column: Moments) -> Moments | None:
    """The dates of a column of numbers that are all written like 20240131; else None."""
    if column.kind not in ("numbers", None):
        return None
    digits = column.values[~np.isnan(column.values)]
    if not np.all((digits > 19e6) & (digits < 22e6) & (digits % 1 == 0)):
        return None
    texts = [None if np.isnan(value) else f"{value:.0f}" for value in column.values]
    with suppress(ValueError):
        return _Column(texts, "").moments(set())
    return None


def read_moments(columns: Mapping[str, Any], own: Sequence[str]) -> dict[str, Moments]:
    """The `columns` on one clock; the keys name them in messages.

    Text that leaves the order of days and months open takes that of the table's `own` columns.
    """
    read = {name: _read(values, name) for name, values in columns.items()}
    orders = {i for name in own if isinstance(c := read[name], _Column) for i in c.orders}
    moments = {k: c.moments(orders) if isinstance(c, _Column) else c for k, c in read.items()}
    if own and moments[own[0]].kind and all(_from_digits(moments[name]) for name in own):
        moments = {name: _from_digits(column) or column for name, column in moments.items()}
    kinds = {column.kind: name for name, column in reversed(moments.items()) if column.kind}
    if "dates" in kinds and len(kinds) > 1:
        other = next(kind for kind in kinds if kind != "dates")
        raise ValueError(
            f"{kinds['dates']} holds dates, but {kinds[other]} holds {other}. Make all of them "
            "dates, or all numbers. A spreadsheet's day numbers become dates with "
            "pandas.to_datetime(column, unit='D', origin='1899-12-30')."
        )
    zone = next((column.zone for column in moments.values() if column.zone), None)
    return {name: column._replace(values=column.in_zone(zone)) for name, column in moments.items()}


def in_unit(values: Any, name: str, length: float | None) -> Any:
    """A column of durations as numbers in a unit of this `length`; any other column as it is."""
    if length is not None:
        array = as_array(values, name)
        items = array.flat if array.dtype == object else ()
        if array.dtype.kind == "m" or any(
            isinstance(v, datetime.timedelta | np.timedelta64) for v in items
        ):
            return read_moments({name: array}, [])[name].values / length
    return values
