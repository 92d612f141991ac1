"""Event columns that hold labels, of which the user names the one for a failure."""

import difflib
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from bivexp._base.arguments import KEEP_THE_PAIR, unknown
from bivexp._base.stack import caller
from bivexp._base.types import Array
from bivexp._input.labels import folded, labels_of, plain_label

_FAILURE = {"fail", "failed", "failure", "fault", "broken", "dead", "death", "died", "event"}
#: Either answer can mean a failure, since a column may ask whether a part still works.
_YES, _NO = {"yes", "y", "true", "t", "1"}, {"no", "n", "false", "f", "0"}
_UNKNOWN = {"unknown", "unk", "notknown", "unsure", "missing", "na", "nan", "null", "tbd"}

#: difflib's similarity from which a word is taken for a slip: one letter in four is wrong.
_SLIP = 0.75


def failures(columns: Mapping[Any, Any], failed: Any) -> dict[Any, Array]:
    """Where each event column holds `failed`. Together they may hold one other label."""
    if np.ndim(failed) or isinstance(failed, set):
        raise ValueError(f"failed must be one label; got {failed!r}. Recode the others to it.")
    failure, flags = folded(plain_label(failed)), {}
    spellings: dict[Any, Any] = {}
    for name, values in columns.items():
        labels = labels_of(values, name, gaps=True)
        meanings = {label: folded(label) for label in dict.fromkeys(labels)}
        for label, meaning in meanings.items():
            spellings.setdefault(meaning, label)
            if meaning == "":
                raise ValueError(
                    f"In row {labels.index(label)}: column {name!r} is blank or missing. Fill in "
                    f"{failed!r} for a failure, or one other label for a survivor. {KEEP_THE_PAIR}"
                )
            if len(spellings) > 2:
                raise ValueError(
                    f"In row {labels.index(label)}: column {name!r} brings a third label: there "
                    f"are {', '.join(map(repr, spellings.values()))}. Recode them to {failed!r} "
                    "for a failure and one label for a survivor."
                )
        flags[name] = np.array([meanings[label] == failure for label in labels], dtype=bool)
    if spellings and failure not in spellings:
        raise ValueError(
            f"{unknown('label in failed=:', failed, list(spellings.values()))} If nothing "
            "failed, give event flags that are all 0, without failed=."
        )
    for other in spellings.keys() - {failure}:
        if doubt := _doubt_about(str(other), str(failure)):
            warnings.warn(
                f"The label {spellings[other]!r} is read as a survivor, but {doubt}. Recode it to "
                f"{failed!r} where the part failed, and to a label such as 'working' where it "
                "still worked at its time.",
                stacklevel=caller(),
            )
    return flags


def _doubt_about(other: str, failure: str) -> str | None:
    """Why the `other` label may not mean a survivor."""
    word, failed = (re.sub(r"[\W_]", "", label) for label in (other, failure))
    if word in _UNKNOWN or "?" in other or (failed and not word):
        return "looks like an unknown state"
    synonyms = _FAILURE | (_NO if failed in _NO else _YES if failed in _YES | _FAILURE else set())
    if word.isdigit() and failed.isdigit():  # any two codes are in use, even 1 and -1
        return "is the same number" if other == failure else None
    if word in synonyms or _is_variant(word, failed):
        return "looks like a failure"
    return None


def _is_variant(one: str, other: str) -> bool:
    """Whether two words are the same but for an abbreviation or a slip."""
    short, long = sorted((one, other), key=len)
    # A negation stands in front, or at the end as in "event-free"; digits tell codes apart.
    opposed = one[:1] != other[:1] or long.endswith(("free", "no", "not"))
    if not short or opposed or re.findall(r"\d", one) != re.findall(r"\d", other):
        return False
    return long.startswith(short) or difflib.SequenceMatcher(None, one, other).ratio() >= _SLIP
