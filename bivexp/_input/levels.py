"""The levels of a categorical covariate, and text that only looks like one."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bivexp._base.arguments import is_numeral, text_remedy, unknown
from bivexp._base.types import Array
from bivexp._input.labels import labels_of

#: Numbers are often written as text on purpose, to make groups; months make twelve.
_MOST_NUMBERED_GROUPS = 12

_DECLARE = "If these are groups, declare the column categorical, or put a letter before each label."


def levels_of(values: Array, order: list[Any] | None, name: str, used: Array) -> list[Any] | None:
    """The levels in the `used` rows, the reference first; None if the column is numeric.

    `order` is what `declared_order` says of the column.
    """
    if order is None and values.dtype.kind not in "OUST":
        return None
    labels = labels_of(values, name)
    present = {label for label, counts in zip(labels, used, strict=True) if counts}
    if order:
        return [level for level in order if level in present]
    texts = [item for item in values.tolist() if isinstance(item, str | bytes)]
    if 0 < len(texts) < len(labels):
        text = next((text for text in texts if not is_numeral(text)), texts[0])
        raise ValueError(
            f"Column {name!r} mixes text and numbers: row {labels.index(text)} holds {text!r}. "
            f"{text_remedy(text)} If these are groups, make them all text."
        )
    return sorted(present) if texts or order is not None else None


def doubt_about(levels: Sequence[Any], name: str) -> str | None:
    """Why undeclared text may not be the groups that it is taken for."""
    taken = f"Column {name!r} is text, and is taken for {len(levels)} groups"
    # A decimal comma does not stop a value from looking like a measurement.
    measured = [v for v in levels if is_numeral(v) or re.fullmatch(r"[-+\d\s.]*\d,[\d,.]+", str(v))]
    strays = [level for level in levels if not is_numeral(level)]
    if strays and 2 * len(measured) > len(levels):
        stray = min(strays, key=set(measured).__contains__)
        return (
            f"{taken}, though most are numbers: {stray!r} is not. {text_remedy(stray)} "
            f"A measurement must end up in a numeric column. {_DECLARE}"
        )
    if not strays and len(levels) > _MOST_NUMBERED_GROUPS:
        return f"{taken}, though all are numbers. {text_remedy(levels[0])} {_DECLARE}"
    if blanks := [level for level in levels if not level.strip()]:
        return f"{taken}, of which one is blank: {blanks[0]!r}. Fill it in. {_DECLARE}"
    return None


def level_name(level: Any) -> str:
    """A level as the name of its coefficient shows it; a duration, as pandas prints it."""
    if isinstance(level, datetime.timedelta):
        rest = level - datetime.timedelta(level.days)
        return f"{level.days} days {(datetime.datetime.min + rest).time()}"
    return f"{level}"


def _whole_ends(label: Any) -> Any:
    """The text of an interval without its idle decimals, since (0.0, 5.0] is (0, 5]."""
    if isinstance(label, str) and label.startswith(("(", "[")):
        return re.sub(r"\.0(?=[,\])])", "", label)
    return label


def codes_of(values: Array, levels: Sequence[Any], name: str) -> Array:
    """The position of each of `values` among the levels."""
    codes = {_whole_ends(level): code for code, level in enumerate(levels)}
    codes |= {level: code for code, level in enumerate(levels)}
    labels = labels_of(values, name)
    for label in dict.fromkeys(labels):
        if label not in codes:
            if _whole_ends(label) not in codes:
                raise ValueError(unknown(f"level of column {name!r}:", label, levels))
            codes[label] = codes[_whole_ends(label)]
    return np.array([codes[label] for label in labels], dtype=int).reshape(values.shape)
