"""The tables of covariates that a regression is fitted to, as matrices of numbers."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bivexp._base.arguments import IF_EMPTY, KEEP_THE_PAIR, as_array, as_floats
from bivexp._base.stack import caller
from bivexp._base.types import Array
from bivexp._input.columns import as_table, column, column_names
from bivexp._input.labels import declared_order, plain_label
from bivexp._input.levels import codes_of, doubt_about, level_name, levels_of
from bivexp._input.units import Units, rows_by_column, rows_of_column

#: Each column's name, with its levels (the reference first), or None if it is numeric.
Coding: TypeAlias = Sequence[tuple[str, Sequence[Any] | None]]

#: The most coefficients that covariates may have. The time of a fit grows with the square of
#: their number, and more than this come from a column that names the pairs.
MAX_COEFFICIENTS = 1000

_CONSTANT = (
    "Column {name!r} is constant among the pairs that have weight, so the intercept already "
    "covers it. Drop it."
)


class _Covariate(NamedTuple):
    """One column, in the order of the pairs."""

    name: str
    values: Array
    levels: Sequence[Any] | None
    doubt: str | None


def is_table(value: Any) -> bool:
    """Whether `value` has columns, and so cannot be one."""
    return column_names(as_table(value)) is not None or as_array(value, "covariates").ndim > 1


def named_columns(table: Any, wanted: Sequence[str] = ()) -> dict[str, Any] | None:
    """The columns by the text of their names, or only those `wanted` if all are there.

    None if the table names no columns.
    """
    table = {} if table is None else as_table(table)
    names = column_names(table)
    if names is None:
        name = getattr(table, "name", None) if hasattr(table, "dtype") else None
        return None if name is None or name == "" else {str(name): table}
    if wanted and set(wanted) <= set(map(str, names)):
        names = [name for name in names if str(name) in wanted]
    columns = {}
    for name in names:
        if str(name) in columns:
            raise ValueError(f"Two columns share the name {str(name)!r}; rename one.")
        columns[str(name)] = table[name] if isinstance(table, Mapping) else column(table, name)
    return columns


def unnamed_columns(table: Any, *, one_row: bool = False) -> dict[str, Any]:
    """The columns of an array, as x0, x1, ...; a flat one is a column unless `one_row`."""
    typed = hasattr(table, "dtype") and not isinstance(table, np.ndarray)
    if hasattr(table, "to_pylist") or (typed and as_array(table, "covariates").ndim == 1):
        return {"x0": table}  # a series, which may declare levels
    array = table if isinstance(table, np.ndarray) else np.array(table, dtype=object)
    if array.ndim > 2:
        raise ValueError(
            f"A table of covariates has one row for each pair, but this has shape {array.shape}."
        )
    columns = array.T if array.ndim == 2 or (one_row and array.ndim) else [array]
    return {f"x{i}": values for i, values in enumerate(columns)}


def coded(values: Array, name: str, levels: Sequence[Any] | None) -> Array:
    """One column as numbers, with a last axis for its coefficients."""
    if levels is not None:
        indicators: Array = codes_of(values, levels, name)[..., None] == np.arange(1, len(levels))
        return indicators.astype(float)
    return _numbers(values, name)[..., None]


def _numbers(values: Array, name: str) -> Array:
    numbers = as_floats(values, f"column {name!r}", booleans=True)
    if not np.isfinite(numbers).all():
        raise ValueError(
            f"In row {np.isfinite(numbers).argmin()}: column {name!r} has a missing or "
            f"infinite value. Fill it in. {KEEP_THE_PAIR} {IF_EMPTY}"
        )
    return numbers


def coefficient_names(coding: Coding) -> list[str]:
    """The name of each column of the matrix."""
    return [
        label
        for name, levels in coding
        for label in (
            [name] if levels is None else [f"{name}[{level_name(v)}]" for v in levels[1:]]
        )
    ]


def width_of(levels: Sequence[Any] | None) -> int:
    """How many coefficients a column has."""
    return 1 if levels is None else len(levels) - 1


def plain_coding(coding: Coding) -> Coding:
    """The coding with plain levels, which those in older pickles may not be."""
    return [(name, levels and list(map(plain_label, levels))) for name, levels in coding]


def _covariate(
    name: str, given: Any, rows: Array | None, used: Array, records: Array | None
) -> _Covariate:
    """One column. `rows` has its row for each pair; `used` marks the pairs with weight."""
    values = as_array(given, f"column {name!r}")
    counted = np.zeros(values.shape, dtype=bool)
    if rows is None and records is not None and values.shape == records.shape:
        rows = np.flatnonzero(records)
    if rows is not None:
        # Rows of other units may hold anything. The rest keep their places, for messages.
        stand_ins = np.full(len(values), rows[used][0])
        stand_ins[rows] = rows
        values = values[stand_ins]
    elif values.shape == used.shape:
        rows = np.arange(len(used))
    else:
        raise ValueError(
            f"Column {name!r} has shape {values.shape}, but the data have {len(used)} "
            "rows. Give one row of covariates for each pair, in the same order, and no empty row."
        )
    counted[rows[used]] = True
    order = declared_order(given)
    levels = levels_of(values, order, name, counted)
    if levels is None:
        return _Covariate(name, _numbers(values, name)[rows], None, None)
    if len(levels) < 2:
        raise ValueError(_CONSTANT.format(name=name))
    # A pair with no weight counts for nothing, so it borrows a level rather than adds one.
    rows = np.where(used, rows, rows[used][0])
    doubt = doubt_about(levels, name) if order is None else None
    return _Covariate(name, values[rows], levels, doubt)


def _covariates(
    table: Any, units: Units | None, used: Array, records: Array | None
) -> list[_Covariate]:
    columns = named_columns(table)
    if columns is None:
        columns = unnamed_columns(table)
    listed = rows_by_column(columns, units)
    return [
        _covariate(name, values, rows_of_column(values, name, units, listed), used, records)
        for name, values in columns.items()
    ]


def _check_size(covariates: Sequence[_Covariate]) -> None:
    """Refuse too many coefficients, before any matrix is made."""
    total = sum(width_of(covariate.levels) for covariate in covariates)
    if total <= MAX_COEFFICIENTS:
        return
    widest = max(covariates, key=lambda covariate: width_of(covariate.levels))
    remedy = f"Use fewer columns; they run from {covariates[0].name!r} to {covariates[-1].name!r}."
    if widest.levels is not None:
        remedy = (
            f"Column {widest.name!r} has {len(widest.levels)} levels. Drop it if it only names "
            f"the pairs, or merge its levels. {widest.doubt or ''}"
        )
    raise ValueError(
        f"The covariates need {total} coefficients, and the limit is {MAX_COEFFICIENTS}. "
        + remedy.strip()
    )


def read_tables(
    tables: Mapping[str, Any], weights: Array, units: Units | None, records: Array | None
) -> tuple[dict[str, Coding], dict[str, Array]]:
    """The coding and the matrix of each table that has columns, with a row for each pair.

    `records` is that of the pairs' `Sample`.
    """
    used = weights > 0
    read = {key: _covariates(table, units, used, records) for key, table in tables.items()}
    everything = [covariate for covariates in read.values() for covariate in covariates]
    _check_size(everything)
    for doubt in dict.fromkeys(covariate.doubt for covariate in everything):
        if doubt:
            warnings.warn(doubt, stacklevel=caller())
    codings: dict[str, Coding] = {}
    matrices = {}
    for key, covariates in read.items():
        if covariates:
            codings[key] = [(c.name, c.levels) for c in covariates]
            matrices[key] = np.hstack([coded(c.values, c.name, c.levels) for c in covariates])
            _check_rank(matrices[key][used], codings[key])
    return codings, matrices


def _check_rank(matrix: Array, coding: Coding) -> None:
    """Refuse columns that are constant or that repeat the ones before them."""
    names = coefficient_names(coding)
    sources = [name for name, levels in coding for _ in range(width_of(levels))]
    for source, values in zip(sources, matrix.T, strict=True):
        if np.ptp(values) <= 1e-14 * np.abs(values).max():
            raise ValueError(_CONSTANT.format(name=source))
    centred = matrix - matrix.mean(0)
    spread = np.abs(centred).max(0)
    centred /= spread
    norms = np.linalg.norm(centred, axis=0)
    triangle = np.asarray(np.linalg.qr(centred / norms, mode="r"))
    for j, name in enumerate(names):
        if j >= len(triangle) or abs(triangle[j, j]) < 1e-7:
            shares = np.linalg.lstsq(triangle[:j, :j], triangle[:j, j])[0]
            others = np.flatnonzero(np.abs(shares) > 1e-6).tolist()
            listed = ", ".join(repr(names[i]) for i in others)
            droppable = ", ".join(dict.fromkeys(repr(sources[i]) for i in [*others, j]))
            raise ValueError(
                f"Column {name!r} is collinear with {listed}, so their effects cannot be told "
                f"apart. Drop one of the columns {droppable}."
            )
