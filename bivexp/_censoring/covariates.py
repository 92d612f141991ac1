"""Tables of covariates as matrices of numbers."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from bivexp._base.arguments import as_floats, unknown
from bivexp._base.types import Array
from bivexp._censoring.frames import column, column_names, labels_of

#: Each column's name, with its levels (the reference first), or None if it is numeric.
Coding: TypeAlias = Sequence[tuple[str, Sequence[Any] | None]]

_CONSTANT = "Column {name!r} is constant, so the intercept already covers it. Drop it."


def is_table(value: Any) -> bool:
    """Whether `value` has columns, and so cannot be one."""
    return column_names(value) is not None or np.ndim(value) > 1


def _columns(table: Any, expected: Coding | None = None) -> tuple[dict[str, Any], bool]:
    """The columns of a table, and whether their names are the user's."""
    if table is None:
        return {}, True
    if isinstance(table, Mapping):
        return {str(name): values for name, values in table.items()}, True
    if (names := column_names(table)) is not None:
        wanted = [n for n in names if expected is None or str(n) in dict(expected)]
        return {str(name): column(table, name) for name in wanted or names}, True
    if hasattr(table, "dtype") and np.ndim(table) == 1 and not isinstance(table, np.ndarray):
        if expected and hasattr(table, "keys") and all(name in table for name, _ in expected):
            return {name: table[name] for name, _ in expected}, True  # one row of a frame
        name = getattr(table, "name", None)  # a series or a categorical
        named = name not in (None, "")
        return {str(name) if named else "x0": table}, named
    array = table if isinstance(table, np.ndarray) else np.array(table, dtype=object)
    if array.ndim > 2:
        raise ValueError(
            f"A table of covariates has one row for each pair, but this has shape {array.shape}."
        )
    several = expected is not None and len(expected) > 1
    columns = array.T if array.ndim == 2 or (several and array.ndim) else [array]
    return {f"x{i}": values for i, values in enumerate(columns)}, False


def _levels(values: Any, name: str) -> list[Any] | None:
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind not in "OUST":
        return None
    present = set(labels_of(values, name))
    categories = getattr(dtype, "categories", None)
    if categories is not None and hasattr(categories, "to_list"):
        return [level for level in categories.to_list() if level in present]
    texts = [isinstance(label, str | bytes) for label in present]
    if any(texts) and not all(texts):
        raise ValueError(f"Column {name!r} mixes text and numbers; convert it to one of them.")
    return sorted(present) if any(texts) else None


def _coded(values: Any, name: str, levels: Sequence[Any] | None) -> Array:
    """One column as numbers, with a last axis for its coefficients."""
    if levels is None:
        numbers = as_floats(values, f"column {name!r}", booleans=True)
        if not np.isfinite(numbers).all():
            raise ValueError(
                f"In row {np.isfinite(numbers).argmin()}: column {name!r} has a missing or "
                "infinite value. Fill it in, or remove the pair."
            )
        return numbers[..., None]
    codes = {level: code for code, level in enumerate(levels)}
    labels = labels_of(values if np.ndim(values) else np.ravel(values), name)
    try:
        found = np.reshape([codes[label] for label in labels], np.shape(values))
    except KeyError as error:
        raise ValueError(unknown(f"level of column {name!r}:", error.args[0], levels)) from None
    indicators: Array = found[..., None] == np.arange(1, len(levels))
    return indicators.astype(float)


def coefficient_names(coding: Coding) -> list[str]:
    """The name of each column of the matrix."""
    return [
        label
        for name, levels in coding
        for label in ([name] if levels is None else [f"{name}[{v}]" for v in levels[1:]])
    ]


def read_table(table: Any, rows: int) -> tuple[Coding, Array]:
    """The coding of a table with `rows` rows, and its matrix."""
    coding, blocks = [], [np.empty((rows, 0))]
    for name, values in _columns(table)[0].items():
        if np.shape(values) != (rows,):
            raise ValueError(
                f"Column {name!r} has shape {np.shape(values)}, but the data have {rows} "
                "rows. Give one row of covariates for each pair, in the same order."
            )
        levels = _levels(values, name)
        if levels is not None and len(levels) < 2:
            raise ValueError(_CONSTANT.format(name=name))
        coding.append((name, levels))
        blocks.append(_coded(values, name, levels))
    return coding, np.hstack(blocks)


def code_table(table: Any, coding: Coding) -> Array:
    """The matrix of a new table: by name if both tables have names, else by position."""
    columns, named = _columns(table, coding)
    names = [name for name, _ in coding]
    unnamed = names == [f"x{i}" for i in range(len(names))]
    if names and (not named or (unnamed and not columns.keys() >= set(names))):
        if len(columns) != len(names):
            raise ValueError(
                f"The covariates have {len(columns)} columns, but the fit needs "
                f"{len(names)}: {', '.join(names)}."
            )
        columns = dict(zip(names, columns.values(), strict=True))
    for name in names:
        if name not in columns:
            raise ValueError(f"The covariates have no column {name!r}; the fit needs {names}.")
    blocks = [_coded(columns[name], name, levels) for name, levels in coding]
    shapes = [np.shape(columns[name]) for name in names or columns]
    if len(set(shapes) - {()}) > 1 or any(len(shape) > 1 for shape in shapes):
        raise ValueError(f"The columns {names} must be single values or equally long lists.")
    shape = max(shapes, default=())
    blocks = [np.broadcast_to(block, (*shape, block.shape[-1])) for block in blocks]
    return np.concatenate([np.empty((*shape, 0)), *blocks], axis=-1)


def check_rank(matrix: Array, names: Sequence[str]) -> None:
    """Refuse columns that are constant or that repeat the ones before them."""
    for name, values in zip(names, matrix.T, strict=True):
        if np.ptp(values) <= 1e-14 * np.abs(values).max():
            raise ValueError(_CONSTANT.format(name=name))
    centred = matrix - matrix.mean(0)
    spread = np.abs(centred).max(0)
    centred /= spread
    norms = np.linalg.norm(centred, axis=0)
    triangle = np.asarray(np.linalg.qr(centred / norms, mode="r"))
    for j, name in enumerate(names):
        if j >= len(triangle) or abs(triangle[j, j]) < 1e-7:
            shares = np.linalg.lstsq(triangle[:j, :j], triangle[:j, j])[0]
            others = [n for n, share in zip(names, shares, strict=False) if abs(share) > 1e-6]
            raise ValueError(
                f"Column {name!r} is collinear with {', '.join(map(repr, others))}, so "
                "their effects cannot be told apart. Drop one of them."
            )
