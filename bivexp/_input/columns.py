"""The named columns of a table: a frame, a dict, a structured array or a list of records."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bivexp._base.arguments import as_array, is_missing, require_evaluated, unknown
from bivexp._base.types import Array
from bivexp._input.labels import folded, plain_labels


def index_of(values: Any) -> Any:
    """The index of a pandas frame or series; None for anything else."""
    return values.index if hasattr(type(values), "iloc") else None


def fields_of(record: Any) -> Mapping[Any, Any] | None:
    """The values by name, if `record` is a dict, a named tuple or one row of a table."""
    if hasattr(type(record), "as_py"):  # a scalar of Arrow
        record = record.as_py()
    if isinstance(record, Mapping):
        return record
    if isinstance(record, Sequence) and hasattr(record, "_fields"):
        return dict(zip(record._fields, record, strict=True))
    if isinstance(record, Sequence) and hasattr(record, "keys"):  # a row of a database
        return dict(zip(record.keys(), record, strict=True))
    if isinstance(record, np.void | np.ndarray) and record.dtype.names and not record.ndim:
        return {name: np.asarray(record)[name][()] for name in record.dtype.names}
    if dataclasses.is_dataclass(record) and not isinstance(record, type):
        return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    return None


def row_of(record: Any) -> Mapping[Any, Any] | None:
    """As `fields_of`, where a series labelled with text is known to be a row."""
    index = index_of(record)
    if index is not None and record.ndim == 1 and all(isinstance(v, str) for v in index):
        return dict(record.items()) if index.is_unique else None
    return fields_of(record)


def as_table(values: Any) -> Any:
    """A record, or a list of them, as a dict of columns; anything else as it is."""
    if (fields := fields_of(values)) is not None:
        return fields
    if type(getattr(values, "dtype", None)).__name__ == "Struct":  # a polars series of records
        return values.struct.unnest()
    if not isinstance(values, list | tuple) or not values:
        return values
    first = row_of(values[0])
    if first is None or any(map(_is_column, first.values())):
        return values
    rows = []
    for number, record in enumerate(values):
        row = row_of(record)
        if row is None:
            if not _is_column(record) or len(record) != len(first):
                raise ValueError(
                    f"Row 0 has the fields {list(first)}, but row {number} is {record!r}. "
                    "Give every row the same fields."
                )
            row = dict(zip(first, record, strict=True))
        rows.append(row)
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def _is_column(value: Any) -> bool:
    sized = hasattr(value, "__len__") and not isinstance(value, str | bytes)
    return sized and getattr(value, "ndim", 1) > 0


def header_of(values: Any, name: str) -> list[Any] | None:
    """The names of the columns, if `values` is a table that has any."""
    labels: Any = None
    if isinstance(values, np.ndarray):
        labels = values.dtype.names
    elif isinstance(values, Mapping):
        labels = values
    else:
        require_evaluated(values, name)
        # The columns of an Arrow table are its values, not their names.
        if hasattr(type(values), "column_names"):
            labels = values.column_names
        elif not hasattr(type(values), "dtype"):  # a series shows its labels as attributes
            labels = getattr(values, "columns", None)
    return None if labels is None else list(labels)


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
    if isinstance(name, list) or not isinstance(name == name, bool | np.bool_) or _is_arrow(name):
        raise ValueError(
            f"Expected the name of a column, but got a {type(name).__name__}. Add the values "
            "to the frame as a column, and pass its name."
        )
    names = column_names(frame)
    if names is not None and name not in names:
        if name in getattr(index_of(frame), "names", ()):
            raise ValueError(f"{name!r} is in the index, not a column; call reset_index() first.")
        raise ValueError(unknown("column", name, names))
    if names is not None and names.count(name) > 1:
        raise ValueError(f"Two columns share the name {name!r}; rename one.")
    no_table = ValueError(
        f"No column {name!r} can be taken from this {type(frame).__name__}. Pass a data "
        "frame, a dict of columns, a list of records or a structured array."
    )
    if names is None and isinstance(frame, np.ndarray | Sequence):  # these would give a row
        raise no_table
    try:
        values = frame[name]
    except (TypeError, IndexError, KeyError):
        raise no_table from None
    if _is_arrow(values):
        return _with_pandas_order(values, frame)
    shape = values.shape if hasattr(values, "shape") else as_array(values, repr(name)).shape
    if len(shape) != 1:
        raise ValueError(
            f"Column {name!r} has shape {shape}. Give a list with one value for each row."
        )
    return values


def record_rows(table: Any, index: Any, times: Array) -> Array | None:
    """Which rows of a table hold anything, in any column or a named `index`; None if all do.

    Only those that lack one of the `times` are looked at.
    """
    empty, names = np.flatnonzero(np.isnan(times)), column_names(table)
    # Columns that are not listed, or that share a name, cannot be seen to be empty.
    if not empty.size or names is None or len(set(names)) < len(names):
        return None
    columns = [table[name] for name in names]
    levels = [level for level, name in enumerate(getattr(index, "names", ())) if name is not None]
    for values in (*columns, *(index.get_level_values(level) for level in levels)):
        cells = as_array(values, "a column")
        if cells.shape[:1] == times.shape:
            empty = empty[[_is_blank(cells[row : row + 1]) for row in empty]]
    return ~np.isin(np.arange(len(times)), empty) if empty.size else None


def _is_blank(cells: Array) -> bool:
    return all(
        not folded(cell)
        if isinstance(cell, str | bytes)
        else not _is_column(cell) and is_missing(cell)
        for cell in plain_labels(cells)
    )


def _is_arrow(values: Any) -> bool:
    return hasattr(type(values), "to_pylist")


def _with_pandas_order(values: Any, table: Any) -> Any:
    """An Arrow column, marked as ordered if its dictionary holds the categories of pandas."""
    from_pandas = getattr(getattr(table, "schema", None), "pandas_metadata", None)
    if not hasattr(values.type, "index_type") or not from_pandas:
        return values
    import pyarrow

    kind = values.type
    return values.cast(pyarrow.dictionary(kind.index_type, kind.value_type, ordered=True))
