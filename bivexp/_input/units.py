"""The names of pairs, and the rows of other tables matched to them.

Pairs have names when they come from `from_long`, or from a table whose index has a name.
An index without one is taken for row numbers, which sorting and filtering leave in any state.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from bivexp._base.arguments import as_array
from bivexp._base.types import Array
from bivexp._input.columns import fields_of, index_of
from bivexp._input.labels import as_objects, plain_label, plain_labels, trimmed

#: The columns that together name each pair. There is usually one.
Units: TypeAlias = dict[Any, Array]


def as_units(columns: Any, size: int) -> Units:
    """A copy of `columns` in plain values."""
    units = {}
    for name, values in columns.items() if isinstance(columns, Mapping) else ():
        array = as_array(values, "units")
        if array.shape == (size,):
            numeric = array.dtype.kind in "biuf"
            units[plain_label(name)] = array.copy() if numeric else as_objects(plain_labels(array))
    if not units or len(units) != len(columns):
        raise ValueError(f"units must map a column's name to a label for each of the {size} pairs.")
    return units


def units_of(table: Any) -> Units | None:
    """The names that a table's index gives its rows; in a dict, the first such index."""
    if isinstance(table, np.ndarray):
        return None
    if (fields := fields_of(table)) is not None:
        return next(filter(None, map(units_of, fields.values())), None)
    index = index_of(table)
    if index is None or not index.is_unique:
        return None
    names = list(index.names)
    if None in names or len(set(names)) < len(names):
        return None
    return as_units({name: index.get_level_values(name) for name in names}, len(index))


def select_units(units: Units | None, rows: Array) -> Units | None:
    """The names of some of the pairs."""
    return None if units is None else {name: labels[rows] for name, labels in units.items()}


def _keys(columns: Any) -> list[Any]:
    """One label for each row: a tuple if several columns make it up."""
    labels = [plain_labels(values) for values in columns]
    return labels[0] if len(labels) == 1 else list(zip(*labels, strict=True))


def _rows_of(wanted: list[Any], given: list[Any], unit: str, name: str) -> Array:
    """Where each of the `wanted` labels stands among the `given` ones."""
    if wanted == given:
        return np.arange(len(given))
    if not set(wanted) <= set(given):
        wanted, given = list(map(trimmed, wanted)), list(map(trimmed, given))
    rows: dict[Any, list[int]] = {}
    for row, label in enumerate(given):
        rows.setdefault(label, []).append(row)
    for label in wanted:
        if label not in rows:
            raise ValueError(
                f"{name} is matched to the pairs by {unit}, but has no row for {label!r}; its "
                f"labels begin {given[:3]}. Add the row, or give the labels the same type. If "
                "absent rows share a value, such as inf for no failure, use astype(object)"
                ".reindex(index_of_all_pairs, fill_value=value). To match by position instead, "
                "call reset_index(drop=True)."
            )
        if len(rows[label]) > 1:
            raise ValueError(
                f"{name} is matched to the pairs by {unit}, but has {len(rows[label])} rows for "
                f"{label!r}. Keep one for each pair, as groupby({unit}).first() does."
            )
    return np.array([rows[label][0] for label in wanted], dtype=int)


def _in_words(units: Units) -> str:
    return repr(list(units) if len(units) > 1 else next(iter(units)))


def rows_by_index(values: Any, units: Units | None, name: str) -> Array | None:
    """The row of `values` for each pair; None unless its index bears the units' name."""
    index = index_of(values)
    if units is None or index is None or not set(units) <= set(index.names):
        return None
    given = [np.asarray(index.get_level_values(level)) for level in units]
    numeric = all(labels.dtype.kind in "iu" for labels in given)
    if numeric and all(map(np.array_equal, given, units.values())):  # usual, and quick to see
        return np.arange(len(index))
    return _rows_of(_keys(units.values()), _keys(given), _in_words(units), name)


def rows_by_column(columns: Mapping[str, Any], units: Units | None) -> Array | None:
    """The row of a table for each pair; None unless a column lists the units."""
    if units is None or not all(str(name) in columns for name in units):
        return None
    wanted, given = _keys(units.values()), _keys(columns[str(name)] for name in units)
    if not set(map(trimmed, wanted)) <= set(map(trimmed, given)):
        return None  # the name has been reused for something else
    return _rows_of(wanted, given, _in_words(units), "The table of covariates")


def rows_of_column(
    values: Any, name: str, units: Units | None, listed: Array | None
) -> Array | None:
    """The row of a covariate for each pair: by its own index, or else as its table has `listed`."""
    indexed = rows_by_index(values, units, f"Column {name!r}")
    return listed if indexed is None else indexed


def rows_by_units(given: Units | None, units: Units | None, name: str) -> Array | None:
    """Where each pair stands among the `given` ones; None unless both are named alike."""
    if given is None or units is None or not units.keys() <= given.keys():
        return None
    return _rows_of(_keys(units.values()), _keys(given[k] for k in units), _in_words(units), name)


def for_units(values: Any, units: Units | None, name: str) -> Any:
    """A series or frame looked up for each pair, if it names them; else `values` as it is."""
    rows = rows_by_index(values, units, name)
    return values if rows is None else values.iloc[rows]


def reordered(values: Any, units: Units | None, name: str) -> Any:
    """As `for_units`, also within a dict, but never leaving a row out."""
    if units is None:
        return values
    if isinstance(values, Mapping):
        return {key: reordered(item, units, f"column {key!r}") for key, item in values.items()}
    rows = rows_by_index(values, units, name)
    if rows is None:
        return values
    if len(values) > len(rows):
        spare = index_of(values).delete(rows)[0]
        raise ValueError(
            f"{name} is matched to the pairs by {_in_words(units)}, but its row for "
            f"{plain_label(spare)!r} belongs to none of them. Give every column a row for each "
            "pair."
        )
    return values.iloc[rows]
