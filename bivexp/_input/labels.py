"""The labels in a column, as the same Python objects whichever library held them."""

import datetime
import unicodedata
from typing import Any

import numpy as np

from bivexp._base.arguments import IF_EMPTY, KEEP_THE_PAIR, as_array, intervals_of, is_missing
from bivexp._base.types import Array

_BUILT_IN = {str, bytes, int, float, bool}
_LIBRARIES = ("pandas", "polars", "pyarrow")
#: What copying text brings along: spaces of no width, soft hyphens and marks of direction.
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff\xad\u200e\u200f"))


def plain_label(label: Any) -> Any:
    """`label` in a type that needs no library of frames, so that any pickle of it loads.

    What Python has no type for, such as an interval of pandas, becomes its text.
    """
    if type(label) in _BUILT_IN:
        return label
    if hasattr(label, "as_py"):  # a scalar of Arrow
        return plain_label(label.as_py())
    if isinstance(label, tuple):
        return tuple(map(plain_label, label))
    if not hasattr(label, "__len__") and is_missing(label):
        return None
    if isinstance(label, np.datetime64 | np.timedelta64):
        # Python's own times stop at microseconds.
        coarse = np.asarray(label).astype(f"{label.dtype.kind}8[us]")
        return coarse.item() if coarse == label else str(label).replace("T", " ")
    if isinstance(label, np.generic):
        return label.item()
    if type(label).__module__.partition(".")[0] not in _LIBRARIES:
        return label
    if isinstance(label, datetime.datetime) and label.tzinfo is not None:
        zone = datetime.timezone(label.utcoffset() or datetime.timedelta())
        local = plain_label(label.replace(tzinfo=None))
        return local.replace(tzinfo=zone) if isinstance(local, datetime.datetime) else str(label)
    return plain_label(label.to_numpy()) if hasattr(label, "to_numpy") else str(label)


def plain_labels(values: Any) -> list[Any]:
    """The values of a column, each as `plain_label` gives it."""
    array = as_array(values, "a column").ravel()
    # tolist would turn nanoseconds into integers.
    items = list(array) if array.dtype.kind in "mM" else array.tolist()
    return items if set(map(type, items)) <= _BUILT_IN else list(map(plain_label, items))


def labels_of(values: Any, name: Any, *, gaps: bool = False) -> list[Any]:
    """A column as plain labels. Missing ones are refused, or become "" if it may have `gaps`."""
    labels = plain_labels(values)
    if set(map(type, labels)) <= {str, int}:
        return labels
    for row, label in enumerate(labels):
        if isinstance(label, list | dict | np.ndarray):
            raise ValueError(
                f"In row {row}: column {name!r} holds several values. Give each its own column."
            )
        if is_missing(label):
            if not gaps:
                raise ValueError(
                    f"In row {row}: column {name!r} has a missing value. Fill it in. "
                    f"{KEEP_THE_PAIR} {IF_EMPTY}"
                )
            labels[row] = ""
    return labels


def trimmed(label: Any) -> Any:
    """A label without what a reader cannot see.

    That is spaces around it, repeated or of another kind, characters of no width, and the
    way in which its accents are encoded.
    """
    if isinstance(label, str):
        if not label.isascii():
            label = unicodedata.normalize("NFC", label.translate(_INVISIBLE))
        return " ".join(label.split())
    if isinstance(label, tuple):
        return tuple(map(trimmed, label))
    return b" ".join(label.split()) if isinstance(label, bytes) else label


def folded(label: Any) -> Any:
    """A trimmed label without regard to its case."""
    label = trimmed(label.decode(errors="replace") if isinstance(label, bytes) else label)
    return label.casefold() if isinstance(label, str) else label


def as_objects(labels: Any) -> Array:
    """Labels in an array of one axis, even if they are tuples."""
    return np.fromiter(labels, dtype=object, count=len(labels))


def declared_order(values: Any) -> list[Any] | None:
    """The levels of a categorical column, perhaps repeated.

    Empty if it gives no order, and None if it is not categorical.
    """
    order = _order_in_type(values)
    if not order and (intervals := intervals_of(values)):
        return [text for _, _, text in sorted(set(filter(None, intervals)))]
    return order


def _order_in_type(values: Any) -> list[Any] | None:
    if hasattr(values, "to_pylist"):
        return _arrow_order(values)
    dtype = getattr(values, "dtype", None)
    if hasattr(dtype, "pyarrow_dtype"):  # Arrow inside pandas
        return _arrow_order(getattr(values, "array", values).__arrow_array__())
    if type(dtype).__name__ == "Categorical":  # polars, which keeps orders in Enum
        return []
    categories = getattr(dtype, "categories", None)
    return None if categories is None else plain_labels(categories)


def _arrow_order(values: Any) -> list[Any] | None:
    if not hasattr(values.type, "index_type"):
        return None
    if not values.type.ordered:  # the dictionary is then in the order in which rows came
        return []
    chunks = getattr(values, "chunks", [values])
    return [level for chunk in chunks for level in plain_labels(chunk.dictionary)]
