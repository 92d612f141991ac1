"""The ages at which many cumulative hazards reach their targets."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from scipy.optimize import elementwise

from bivexp._base.types import Array, Real
from bivexp._laws.law import Law

#: A log hazard counts as no farther than this from its target, so that it is never infinite.
_FAR = 1e6
#: A bracket doubles until it is this wide, which holds the logs of all floats.
_WIDEST = 1500.0
#: A life that outlasts this log reading of the steepest clock is endless; floats end at 709.
_LAST_READING = 690.0


def log_last_wait(law: Law) -> Real:
    """The log of the longest wait at which no clock overflows."""
    steepest = reduce(np.maximum, law.steepness(-np.inf, law.loc + law.scale), 1.0)
    return np.minimum(np.log(law.scale) + _LAST_READING / steepest, _LAST_READING)


def log_ages_at(
    log_cumulative_hazard: Callable[[Array, Array], Any],
    target: Array,
    guess: tuple[Array, Array],
    tolerance: float,
    least: Array | None = None,
) -> Array:
    """Where each `log_cumulative_hazard(rows, log_ages)` meets its `target`; all arrays are flat.

    The search widens from the two log ages of `guess`, but not below `least`. The result is
    −inf for a hazard that is above its target at every age, and inf for one that stays below.
    """
    rows = np.flatnonzero(np.isfinite(target))

    def excess(x: Array, index: Array) -> Array:
        x, index = np.broadcast_arrays(x, index.astype(int))
        logs = log_cumulative_hazard(index.ravel(), x.ravel()).reshape(x.shape)
        result: Array = np.clip(logs - target[index], -_FAR, _FAR)
        return result

    low, high, bottom = guess[0][rows], guess[1][rows], None if least is None else least[rows]
    doublings = int(np.log2(_WIDEST / np.nanmin(high - low, initial=2.0))) + 1
    bracket = elementwise.bracket_root(
        excess, low, high, xmin=bottom, args=(rows,), maxiter=doublings
    )
    tolerances = {"xatol": 1e-15, "fatol": tolerance}
    root = elementwise.find_root(excess, bracket.bracket, args=(rows,), tolerances=tolerances)
    beyond = np.where(bracket.f_bracket[0] > 0, -np.inf, np.inf)
    logs = target.copy()
    logs[rows] = np.where(np.isnan(root.x), beyond, root.x)
    return logs
