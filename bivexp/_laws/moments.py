"""Moments of the two lifetimes, from those of their ages since loc."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bivexp._base.types import Numeric

#: Gives log E[(X − loc)^i (Y − loc)^j], for i + j > 0.
LogMoment = Callable[[int, int], Any]


def moment(log_moment: LogMoment, loc: Numeric, shape: tuple[int, ...], i: int, j: int) -> Any:
    """E[X^i Y^j], for laws of this `shape`."""
    return sum(
        math.comb(i, m)
        * math.comb(j, n)
        * loc ** (i + j - m - n)
        * (np.exp(log_moment(m, n)) if m + n else np.ones(shape))
        for m in range(i + 1)
        for n in range(j + 1)
        if np.any(loc) or (m, n) == (i, j)
    )


def mean_ages(log_moment: LogMoment, shape: tuple[int, ...]) -> Any:
    """The means of X − loc and Y − loc, on the last axis."""
    logs = [log_moment(1, 0), log_moment(0, 1)]
    return np.exp(np.stack([np.broadcast_to(v, shape) for v in logs], axis=-1))


def relative_cov(log_moment: LogMoment, shape: tuple[int, ...]) -> Any:
    """The covariance matrix of (X − loc, Y − loc), each divided by its mean."""
    x, y = log_moment(1, 0), log_moment(0, 1)
    xx, xy, yy = (np.expm1(log_moment(i, j) - i * x - j * y) for i, j in ((2, 0), (1, 1), (0, 2)))
    entries = [np.broadcast_to(entry, shape) for entry in (xx, xy, xy, yy)]
    return np.stack(entries, axis=-1).reshape(*shape, 2, 2)
