"""The covariates at which a regression predicts, coded like the fitted ones."""

import keyword
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from bivexp._base.arguments import as_array, closest
from bivexp._base.types import Array
from bivexp._input.columns import index_of
from bivexp._input.covariates import Coding, coded, named_columns, unnamed_columns, width_of
from bivexp._input.labels import as_objects
from bivexp._input.levels import level_name
from bivexp._input.units import Units, reordered, rows_by_column, rows_of_column, units_of


def _is_row(table: Any, names: list[str]) -> bool:
    """Whether `table` is a series whose labels are the names of columns."""
    index = index_of(table)
    if index is None or table.ndim > 1 or not names:
        return False
    if len(names) == 1 and str(table.name) == names[0]:
        return False
    if len(index) == 1 and table.name is None and index.name is None and names != ["x0"]:
        return isinstance(index[0], str) or str(index[0]) in names
    # Numbers among the labels may just as well count the rows of one column.
    labels = {str(v) for v in index if len(names) > 1 or isinstance(v, str) or len(index) == 1}
    return not labels.isdisjoint(names)


def _restored(columns: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """The columns under the names that a named tuple had to replace by _0, _1, ..."""
    nameless = [field for field in columns if re.fullmatch(r"_\d+", field) and field not in names]
    lost = [
        name
        for name in names
        if name not in columns
        and (not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_"))
    ]
    if not nameless or not lost:
        return columns
    numbered = [f"_{name}" for name in lost] == nameless
    if numbered or (len(nameless) == 1 and len(lost) == 1):
        return columns | {name: columns[field] for name, field in zip(lost, nameless, strict=True)}
    raise ValueError(
        f"A named tuple cannot hold the names {lost}, so its fields {nameless} cannot be "
        "matched. Pass the frame, or rows from frame.to_dict('records')."
    )


def _matched(table: Any, names: list[str]) -> dict[str, Any]:
    """The columns of a new table: by name if both tables have names, else by position."""
    if _is_row(table, names):
        row = named_columns(table.to_frame().T, names) or {}
        return {name: as_array(values, name).reshape(()) for name, values in row.items()}
    named = named_columns(table, names)
    columns = unnamed_columns(table, one_row=len(names) > 1) if named is None else named
    fitted_unnamed = names == [f"x{i}" for i in range(len(names))]
    if not names or (named is not None and not (fitted_unnamed and named.keys().isdisjoint(names))):
        return _restored(columns, names)
    if len(columns) != len(names):
        raise ValueError(
            f"The covariates have {len(columns)} columns, but the fit needs "
            f"{len(names)}: {', '.join(names)}."
        )
    return dict(zip(names, columns.values(), strict=True))


def _needed(table: Any, coding: Coding) -> dict[str, Any]:
    """The columns that `coding` names; if it names none, any that give the number of rows."""
    names = [name for name, _ in coding]
    columns = _matched(table, names)
    for name in names:
        if name not in columns:
            close = closest(name, [given for given in columns if given not in names])
            hint = f" If {close[0]!r} is that column, rename it." if close else ""
            raise ValueError(
                f"The covariates have no column {name!r}; the fit needs {names}.{hint}"
            )
    return {name: columns[name] for name in names} or columns


def _matrix(columns: Mapping[str, Any], coding: Coding) -> Array:
    arrays = {name: as_array(values, f"column {name!r}") for name, values in columns.items()}
    shapes = {array.shape for array in arrays.values()}
    if len(shapes - {()}) > 1 or any(len(shape) > 1 for shape in shapes):
        raise ValueError(f"The columns {list(arrays)} must be single values or equally long lists.")
    shape = max(shapes, default=())
    blocks = [coded(arrays[name], name, levels) for name, levels in coding]
    blocks = [np.broadcast_to(block, (*shape, block.shape[-1])) for block in blocks]
    return np.concatenate([np.empty((*shape, 0)), *blocks], axis=-1)


def _for_pairs(table: Any, columns: dict[str, Any], units: Units | None) -> dict[str, Any]:
    """The `columns` of `table`, looked up for each pair if its index or a column names them."""
    if units is None:
        return columns
    listed = rows_by_column(named_columns(table) or {}, units)
    found = {}
    for name, values in columns.items():
        rows = rows_of_column(values, name, units, listed)
        single = rows is None or not np.ndim(values)
        found[name] = values if single else as_array(values, f"column {name!r}")[rows]
    return found


def code_tables(
    covariates: Any, codings: Mapping[str, Coding], units: Units | None = None
) -> dict[str, Array]:
    """The matrix for each coding, from one table or a dict of them, with rows alike.

    If there are `units`, the rows are theirs.
    """
    own = isinstance(covariates, Mapping) and covariates.keys() >= codings.keys()
    tables = {}
    for key, coding in codings.items():
        table = covariates[key] if own else covariates
        tables[key] = _for_pairs(table, _needed(table, coding), units)
    tables = reordered(tables, units_of(tables), "covariates")
    matrices = {key: _matrix(tables[key], coding) for key, coding in codings.items()}
    shapes = {matrix.shape[:-1] for matrix in matrices.values()}
    if len(shapes - {()}) > 1:
        raise ValueError(f"The tables for {', '.join(matrices)} differ in their number of rows.")
    return {key: np.broadcast_to(z, (*max(shapes), z.shape[-1])) for key, z in matrices.items()}


def decoded(matrices: Mapping[str, Array], codings: Mapping[str, Coding]) -> dict[str, Any]:
    """Plain covariates from which `code_tables` makes `matrices` again."""
    tables = {}
    for key, matrix in matrices.items():
        table, start = {}, 0
        for name, levels in codings.get(key, []):
            block = matrix[..., start : start + width_of(levels)]
            start += width_of(levels)
            if levels is None:
                table[name] = np.array(block[..., 0])
            else:
                codes = block.astype(int) @ np.arange(1, len(levels))
                table[name] = as_objects(levels)[codes.ravel()].reshape(codes.shape)
        tables[key] = table or {"rows": matrix.sum(-1).tolist()}
    return tables


def row_labels(matrices: Mapping[str, Array], codings: Mapping[str, Coding]) -> list[str]:
    """Each row of the covariates in words, such as "load = 2, site = b"."""
    tables = decoded({key: np.atleast_2d(matrix) for key, matrix in matrices.items()}, codings)
    cells = [
        [
            f"{name} = {value:g}" if levels is None else f"{name} = {level_name(value)}"
            for value in tables[key][name]
        ]
        for key, coding in codings.items()
        for name, levels in coding
    ]
    size = len(np.atleast_2d(next(iter(matrices.values()))))
    return [", ".join(dict.fromkeys(column[row] for column in cells)) for row in range(size)]
