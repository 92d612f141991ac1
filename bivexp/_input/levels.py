"""The levels of a categorical covariate, and text that only looks like one."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from bivexp._base.arguments import is_numeral, text_remedy, unknown
from bivexp._base.types import Array
from bivexp._input.labels import folded, labels_of, trimmed

#: Numbers are often written as text on purpose, to make groups; months make twelve.
_MOST_NUMBERED_GROUPS = 12

#: A number, perhaps with commas, between a sign such as $ and a unit such as %, C or m2.
_MEASUREMENT = re.compile(
    r"(?P<sign>[^\w(\[.+-]*)[-+]?"
    r"(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[\d .]*\d,[\d,.]+|\d+(?: \d{3})+(?:\.\d+)?)"
    r"(?P<unit>\D*(?:[a-z][23])?)"
)

_DECLARE = "If these are groups, declare the column categorical, or put a letter before each label."


def levels_of(values: Array, order: list[Any] | None, name: str, used: Array) -> list[Any] | None:
    """The levels in the `used` rows, the reference first; None if the column is numeric.

    `order` is what `declared_order` says of the column.
    """
    if order is None and values.dtype.kind not in "OUST":
        return None
    labels = labels_of(values, name)
    present = {label for label, counts in zip(labels, used, strict=True) if counts}
    present = set(map(trimmed, present))
    if order:
        return [level for level in dict.fromkeys(map(trimmed, order)) if level in present]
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
    found = {level: m for level in levels if (m := _MEASUREMENT.fullmatch(folded(level)))}
    units = {level: (m["sign"].strip(), m["unit"].strip()) for level, m in found.items()}
    usual, count = max(Counter(units.values()).items(), key=lambda c: c[1], default=((), 0))
    strays = [level for level in levels if level not in found]
    if not any(usual):
        strays += [level for level in found if not is_numeral(level)]
    if strays and 2 * count > len(levels):
        return (
            f"{taken}, though most are numbers: {strays[0]!r} is not. {text_remedy(strays[0])} "
            f"A measurement must end up in a numeric column. {_DECLARE}"
        )
    if len(found) == len(levels) > _MOST_NUMBERED_GROUPS:
        example = min(levels, key=is_numeral)
        return (
            f"{taken}, though all are numbers, such as {example!r}. {text_remedy(example)} "
            f"{_DECLARE}"
        )
    if not all(levels):
        return f"{taken}, of which one is blank. Fill it in. {_DECLARE}"
    spellings: dict[str, Any] = {}
    for level in levels:
        key = unicodedata.normalize("NFKC", folded(level)).replace(" ", "").rstrip(".")
        if (other := spellings.setdefault(key, level)) != level:
            return (
                f"{taken}, though {other!r} and {level!r} differ only in case, spacing or a "
                "final stop. If they are one group, spell them alike; if two, declare the column "
                "categorical."
            )
    return None


def level_name(level: Any) -> str:
    """A level as the name of its coefficient shows it; a duration, as pandas prints it."""
    if isinstance(level, datetime.timedelta):
        rest = level - datetime.timedelta(level.days)
        return f"{level.days} days {(datetime.datetime.min + rest).time()}"
    return f"{level}"


def _loosely(label: Any) -> Any:
    """A trimmed label; an interval without its needless decimals, since (0.0, 5.0] is (0, 5]."""
    label = trimmed(label)
    if isinstance(label, str) and label.startswith(("(", "[")):
        return re.sub(r"\.0(?=[,\])])", "", label)
    return label


def codes_of(values: Array, levels: Sequence[Any], name: str) -> Array:
    """The position of each of `values` among the levels.

    The exact spelling comes first, since levels in older pickles may differ by spaces alone.
    """
    codes = {level: code for code, level in enumerate(levels)}
    loose = list(map(_loosely, levels))
    labels = labels_of(values, name)
    for label in dict.fromkeys(labels):
        if label not in codes:
            if loose.count(_loosely(label)) != 1:
                raise ValueError(unknown(f"level of column {name!r}:", label, levels))
            codes[label] = loose.index(_loosely(label))
    return np.array([codes[label] for label in labels], dtype=int).reshape(values.shape)
