"""The failures that a law expects in the spells of a log, given the state in each."""

from typing import Any

import numpy as np

from bivexp._base.masks import subset
from bivexp._base.types import Array
from bivexp._data.spells import UP, Spells
from bivexp._laws.law import Law
from bivexp._laws.rows import FIRST


def _cumulative_hazards(law: Law, spells: Spells, end: Array) -> Array:
    x, y = spells.states == UP
    at_risk = [x & y] * FIRST.stop + [x & ~y, y & ~x]
    hazards = law.cumulative_hazards(spells.begin, end, (np.inf, np.inf))
    return np.where(at_risk, np.broadcast_arrays(*hazards, end)[:-1], 0.0)


@np.errstate(all="ignore")
def expected(law: Law, spells: Spells) -> Array:
    """The expectation of `Spells.transitions`, under one law or one for each spell."""
    if spells.timed:
        return _cumulative_hazards(law, spells, spells.end)
    x, y, either = (
        -np.expm1(law.life(s).log_outlasts(spells.begin, spells.end)) for s in ("x", "y", "series")
    )
    return np.array([either - y, either - x, x + y - either, 0 * x, 0 * x]).clip(0.0)


@np.errstate(all="ignore")
def shares_by(law: Law, spells: Spells, age: float) -> Any:
    """The share of each spell's cumulative hazard that lies before an `age`."""
    shares = (spells.end <= age) * 1.0
    if (rows := np.flatnonzero((spells.begin < age) & (age < spells.end))).size:
        here, cut = law.take(rows), subset(spells, ..., rows)
        part, whole = (
            _cumulative_hazards(here, cut, end).sum(0) for end in (np.full(len(rows), age), cut.end)
        )
        shares[rows] = np.nan_to_num(part / whole)
    return shares
