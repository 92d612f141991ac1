"""Many integrals over the real line at once, in logs, by the tanh-sinh rule.

The variable z = π·sinh(τ) is meant to be a logit, in which a power at either end of a range
dies out exponentially. The trapezoid rule in τ then doubles its digits with its nodes.
Each integral is refined by itself, on the window of τ that holds its mass.
"""

from collections.abc import Callable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from scipy import special

from bivexp._base.types import Array

#: The first window reaches to within 2e-14 of both ends, and the widest to 1e-300.
_WINDOW, _WIDEST = 3.0, 6.08
#: The panels of the first rule, which is enough for most integrals, and of the last. A search
#: visits absurd laws, so for its `ROUGH` tolerance the last rule comes sooner.
_PANELS, _MOST_PANELS, _MOST_IF_ROUGH = 48, 48 * 2**7, 48 * 2**3
#: The error that the cruder half of a rule may have in a search. The whole is far more accurate.
ROUGH = 1e-6
#: Nodes that are this far below the highest, as logs, are left out of the next window.
_NEGLIGIBLE = 40.0
#: The rounding error in the log of an integrand, relative to that log.
_ROUNDING = 1e-14
#: Nodes worked on at a time, so that temporaries stay in the processor's cache.
_NODES = 2**14

_T = TypeVar("_T")


class Rule(NamedTuple, Generic[_T]):
    """One attempt at some `rows` of the integrals.

    Attributes
    ----------
    logs : (rows,) array
        The logs of the integrals.
    shares : (nodes, rows) array
        Each node's part in its integral.
    done : (rows,) array of bool
        Which are accurate. The others come again in a later attempt.
    state
        What the integrand gave beside its logs.
    """

    rows: Array
    logs: Array
    shares: Array
    done: Array
    state: _T


#: Takes the indices of some integrals and z, (nodes, rows or 1); gives log f(z) and any state.
Integrand = Callable[[Array, Array], tuple[Array, _T]]


def _attempt(
    integrand: Integrand[_T], rows: Array, window: Array, panels: int, tolerance: float
) -> tuple[Rule[_T], Array]:
    """The rule on a `window`, (2, rows or 1), and the next window of each row."""
    step = (window[1] - window[0]) / panels
    nodes = window[0] + step * np.arange(panels + 1)[:, None]
    logs, state = integrand(rows, np.pi * np.sinh(nodes))
    logs = np.fmax(logs + np.log(np.pi * np.cosh(nodes) * step), -np.inf)
    logs = np.broadcast_to(logs, (len(nodes), len(rows)))
    top = logs.max(0)
    found = np.isfinite(top)
    shares = np.exp(logs - np.where(found, top, 0.0))
    total = shares.sum(0)
    shares /= np.where(found, total, 1.0)

    allowed = tolerance + _ROUNDING * np.abs(np.where(found, top, 0.0))
    cut_short = ((shares[[0, -1]] > tolerance / 10) | (top == -np.inf)) & (np.abs(window) < _WIDEST)
    # Every other node makes a rule of its own, whose error bounds that of this one. That error
    # may pass through 0 by chance, but those of the four rules on every fourth node never all do.
    a, b, c, d = (shares[first::4].sum(0) for first in range(4))
    error = np.maximum(np.abs(a - b + c - d), np.hypot(a - c, b - d) ** 3)
    last = panels == (_MOST_IF_ROUGH if tolerance >= ROUGH else _MOST_PANELS)
    done = ~(cut_short.any(0) | (error > allowed)) | last
    rule = Rule(rows, top + np.log(total), shares, done, state)
    if done.all():
        return rule, window
    matters = logs >= top - _NEGLIGIBLE
    margins = np.maximum([matters.argmax(0) - 1, matters[::-1].argmax(0) - 1], 0)
    narrowed = window + step * margins * [[1], [-1]]
    return rule, np.where(cut_short, [[-_WIDEST], [_WIDEST]], narrowed)


def rules(integrand: Integrand[_T], size: int, tolerance: float) -> Iterator[Rule[_T]]:
    """Attempts at `size` integrals, until each is done within a relative `tolerance`."""
    rows, windows, panels = np.arange(size), np.array([[-_WINDOW], [_WINDOW]]), _PANELS
    while rows.size:
        left, next_windows, chunk = [], [], max(_NODES // panels, 1)
        for first in range(0, len(rows), chunk):
            part = slice(first, first + chunk)
            window = windows if panels == _PANELS else windows[:, part]
            rule, window = _attempt(integrand, rows[part], window, panels, tolerance)
            yield rule
            left.append(rule.rows[~rule.done])
            next_windows.append(np.broadcast_to(window, (2, len(rule.rows)))[:, ~rule.done])
        rows, windows, panels = np.concatenate(left), np.hstack(next_windows), 2 * panels


def log_integrals(integrand: Callable[[Array, Array], Any], size: int, tolerance: float) -> Array:
    """The logs of `size` integrals, for an integrand that gives nothing but its logs."""
    logs = np.empty(size)
    for rule in rules(lambda rows, z: (integrand(rows, z), None), size, tolerance):
        logs[rule.rows] = rule.logs
    return logs


def log_means(
    integrand: Callable[[Array, Array], Any], low: Array, high: Array, tolerance: float
) -> Array:
    """The logs of the means from `low` to `high`, for an `integrand` that takes those points."""

    def per_logit(rows: Array, z: Array) -> Any:
        points = low[rows] + (high - low)[rows] * special.expit(z)
        return integrand(rows, points) + special.log_expit(z) + special.log_expit(-z)

    return log_integrals(per_logit, len(low), tolerance)
