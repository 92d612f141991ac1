"""The records of series systems: a time and a cause for each pair."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from bivexp._base.arguments import (
    KEEP_THE_PAIR,
    as_array,
    as_numbers,
    is_missing,
    require_evaluated,
    unknown,
)
from bivexp._base.types import Array
from bivexp._input.columns import header_of
from bivexp._input.labels import folded, labels_of, plain_label
from bivexp._input.reading import check_times
from bivexp._input.units import Units, reordered, units_of

#: Whether X and Y still work after the outcome that each keyword names.
_SURVIVORS = {
    "x": (False, True),
    "y": (True, False),
    "both": (False, False),
    "censored": (True, True),
}


def first_failures(
    times: Any, causes: Any, labels: Mapping[str, Any]
) -> tuple[Array, Array, Units | None]:
    """The times and flags of `CensoredPairs.right_censored`, and the units.

    `labels` holds what the user gave for each keyword of `CensoredPairs.first_failures`.
    """
    units = units_of({"times": times, "causes": causes})
    ages = as_numbers(_one_column(times, "times"), "times")
    causes = _one_column(reordered(causes, units, "causes"), "causes")
    found = labels_of(causes, "causes", gaps=True)
    if len(found) != len(ages):
        raise ValueError(
            f"times has {len(ages)} values but causes has {len(found)}; give one of each for "
            "every pair."
        )
    if np.isnan(ages).any():  # an empty row has no cause either, which is the lesser fault
        check_times(np.array([[ages], [ages]], dtype=float))
    return np.column_stack([ages, ages]), _survivors(found, labels), units


def _one_column(values: Any, name: str) -> Array:
    table = header_of(values, name) is not None
    if table or (array := as_array(values, name)).ndim != 1:
        raise ValueError(
            f"{name} must be one column, with a value for each pair; select it from the table. "
            "For a time of each part, use CensoredPairs.right_censored or from_frame."
        )
    return array


def _listed(given: Any, keyword: str) -> list[Any]:
    """What was given for a keyword, as a list of plain labels."""
    if given is None and keyword in ("both", "censored"):
        return []
    require_evaluated(given, keyword)
    items = given.tolist() if isinstance(given, np.ndarray) else given
    # Text and the scalars of Arrow can be iterated too, but are single labels.
    single = isinstance(items, str | bytes) or hasattr(items, "as_py")
    several = isinstance(items, Iterable) and not single
    labels = [plain_label(label) for label in (items if several else [items])]
    if any(
        not isinstance(v, Hashable) or is_missing(v) or (folded(v) == "" and keyword != "censored")
        for v in labels
    ):
        raise ValueError(
            f"{keyword}= must be a label or a list of labels, none missing or blank; got "
            f"{given!r}. Only censored= may list '', which stands for every blank or missing "
            f"cause. If no row has this outcome, write {keyword}=[]."
        )
    return labels


def _survivors(causes: list[Any], labels: Mapping[str, Any]) -> Array:
    """Which parts, (n, 2), still worked after each of the `causes`."""
    keywords: dict[Any, str] = {}
    spellings = []
    for keyword, given in labels.items():
        for label in _listed(given, keyword):
            spellings.append(label)
            if (other := keywords.setdefault(folded(label), keyword)) != keyword:
                raise ValueError(
                    f"The label {label!r} is under both {other}= and {keyword}=, once case and "
                    "spaces are ignored. List it under one of them."
                )
    numbers = {label: number for number, label in enumerate(dict.fromkeys(causes))}
    for label in numbers:
        if folded(label) == "" and "" not in keywords:
            raise ValueError(
                f"In row {causes.index(label)}: the cause is blank or a missing value. Fill it in "
                "if a part failed. If it means that neither had, say so with censored='', or add "
                f"'' to that list. {KEEP_THE_PAIR}"
            )
        if folded(label) not in keywords:
            raise ValueError(
                f"In row {causes.index(label)}: {unknown('cause', label, spellings)} No row is "
                "dropped: list the label under x=, y= or both=, or under censored= if neither "
                "part had failed."
            )
    flags = np.array([_SURVIVORS[keywords[folded(label)]] for label in numbers], dtype=bool)
    return flags[[numbers[label] for label in causes]]
