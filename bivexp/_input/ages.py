"""The records of pairs in service: an age, and when any part failed."""

from typing import Any

import numpy as np

from bivexp._base.arguments import IF_EMPTY, as_numbers
from bivexp._base.types import Array
from bivexp._input.reading import refuse, same_time
from bivexp._input.units import Units, reordered, units_of


def at_age(age: Any, x: Any, y: Any) -> tuple[Array, Array, Units | None]:
    """The times and flags of `CensoredPairs.right_censored`, and the units."""
    given = {"age": age, "x": x, "y": y}
    units = units_of(given)
    columns = [as_numbers(reordered(values, units, name), name) for name, values in given.items()]
    # A plain list of one number serves all pairs. A table's column of one row is about one pair.
    shapes = {
        column.shape
        for column, values in zip(columns, given.values(), strict=True)
        if column.shape != (1,) or not isinstance(values, list | tuple | np.ndarray)
    }
    if len(shapes - {()}) > 1 or any(len(shape) > 1 for shape in shapes):
        raise ValueError(
            "age, x and y must each be one number, or one for each pair, with inf for a part "
            "that still works; their shapes are "
            f"{', '.join(str(column.shape) for column in columns)}."
        )
    precision = min(column.dtype for column in columns)
    now, *parts = np.broadcast_arrays(*(np.atleast_2d(column) for column in columns))
    failures = np.array(parts)
    refuse(
        ~((now >= 0) & (now < np.inf)),
        lambda i: (
            f"age is {now[i]:g}, but must be finite and not negative. Correct the value."
            + (f" {IF_EMPTY}" if np.isnan(now[i]) else "")
        ),
    )
    refuse(
        np.isnan(failures),
        "the failure time of {part} is missing (NaN). Write inf for a part that still works, as "
        "column.astype(float).fillna(np.inf) does in pandas, and "
        "column.fill_nan(None).fill_null(np.inf) in polars; for one that failed at an unknown "
        "age, use CensoredPairs.interval_censored.",
    )
    works = failures == np.inf
    refuse(
        ~works & (failures > now) & ~same_time(failures, now, precision),
        lambda i: (
            f"{{part}} fails at {failures[i]:g}, after the pair's age of {now[i[1:]]:g}. Give the "
            "age at which it failed, or inf if it still works."
        ),
    )
    return np.minimum(failures, now)[:, 0].T, works[:, 0].T, units
