"""Cheaper stand-ins for a surface, which agree with it to second order at its maximum."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting.newton import Optimum
from bivexp._fitting.surface import Chart, Surface, Terrain
from bivexp._intervals.default.groups import excesses
from bivexp._laws.rows import Rows

#: A sample is thinned to this many rows of each kind. The skewness of the likelihood is then
#: known to a few percent, and it moves a limit by a few percent of a standard error at most.
_ROWS_OF_A_KIND = 512
#: They are picked from at most this many, since sorting more would cost more than a fit.
_SORTED = 2**14
#: Smaller samples than this are not worth thinning.
_MANY_ROWS = 4096
#: A row with a covariate this many standard deviations out is of a kind of its own.
_OUTLYING = 4.0


class Expansion(NamedTuple):
    """A `Terrain`: a quadratic around x, plus the log-likelihood `rest` if there is one."""

    chart: Chart
    pairs: Array
    x: Array
    value: Array
    gradient: Array
    hessian: Array
    rest: Terrain | None = None

    @property
    def width(self) -> int:
        return 0 if self.rest is None else self.rest.width

    @property
    def lower(self) -> Array | None:
        return self.chart.lower

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        move = x - self.x
        change = (self.hessian * move).sum(1)
        value = self.value + ((self.gradient + change / 2) * move).sum(0)
        rest = (0.0, 0.0, 0.0) if self.rest is None else self.rest(x)
        return value + rest[0], self.gradient + change + rest[1], self.hessian + rest[2]

    def take(self, samples: Array) -> "Expansion":
        arrays = (self.pairs, self.x, self.value, self.gradient, self.hessian)
        pairs, x, value, gradient, hessian = (array[..., samples] for array in arrays)
        rest = None if self.rest is None else self.rest.take(samples)
        return Expansion(self.chart.take(samples), pairs, x, value, gradient, hessian, rest)


def quadratic(surface: Terrain, peak: Optimum) -> Expansion:
    """The surface to second order around `peak`."""
    return Expansion(surface.chart, surface.pairs, peak.x, peak.value, peak.gradient, peak.hessian)


def _kinds(rows: Rows, factors: Sequence[str | None]) -> Array:
    """A small number for each row of a single sample, which tells the kinds of record apart.

    With covariates, so it does the groups with few failures, and the rows that lie far out.
    """
    x, y = rows.low[:, 0]
    kinds: Array = np.zeros(rows.size, dtype=np.uint8)
    for sign in (*rows.failed()[:, 0], x < y, y < x):
        kinds = 2 * kinds + sign
    if rows.covariates is None:
        return kinds
    groups = excesses(rows, factors)
    failures = rows.total((groups > 0)[:, None] & rows.failed().any(0))[:, 0]
    rarest = np.zeros(rows.size, dtype=int)
    for number, group in enumerate(np.argsort(-failures), start=1):
        rarest[(groups[group] > 0) & (failures[group] < _ROWS_OF_A_KIND)] = number
    outlying = (groups > _OUTLYING * groups.std(1, keepdims=True)).any(0)
    kinds = kinds + 16 * (2 * rarest + outlying)
    return kinds


def at_even_steps(masses: Array, size: int) -> Any:
    """The places of `size` even steps through the running sum of `masses`."""
    totals = np.cumsum(masses)
    return np.searchsorted(totals, (np.arange(size) + 0.5) / size * totals[-1])


def _thinned(rows: Rows, factors: Sequence[str | None]) -> Rows:
    """Rows of each kind at even steps of their ages, weighted to stand for all of that kind."""
    kinds, picks, shares = _kinds(rows, factors), [], []
    for kind in np.flatnonzero(np.bincount(kinds)):
        members = np.flatnonzero(kinds == kind)
        share = np.ones(len(members)) if rows.weights is None else rows.weights[0, members]
        if len(members) > _ROWS_OF_A_KIND:
            total, every = share.sum(), slice(None, None, 1 + len(members) // _SORTED)
            order = np.argsort(rows.low[:, 0, members[every]].sum(0))
            members = members[every][order[at_even_steps(share[every][order], _ROWS_OF_A_KIND)]]
            share = np.full(_ROWS_OF_A_KIND, total / _ROWS_OF_A_KIND)
        picks.append(members)
        shares.append(share)
    return rows.select(np.concatenate(picks))._replace(weights=np.concatenate(shares)[None])


def lightened(surface: Surface, rows: Rows, peak: Optimum) -> Terrain:
    """The surface, or for one large sample that of some rows plus a quadratic for the others.

    Rare kinds of record keep all of their rows, so a count that is small stays exact.
    """
    if rows.samples > 1 or surface.width <= _MANY_ROWS or not peak.converged[0]:
        return surface
    rest = surface.on_rows(_thinned(rows, surface.model.factors))
    value, gradient, hessian = (
        whole - part for whole, part in zip(peak[1:4], rest(peak.x), strict=True)
    )
    return Expansion(surface.chart, surface.pairs, peak.x, value, gradient, hessian, rest)
