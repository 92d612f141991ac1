"""A cheaper stand-in for the likelihood of a large sample, which agrees with it at its maximum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bivexp._base.thinning import kinds_of, systematic_sample
from bivexp._base.types import Array
from bivexp._fitting.newton import Optimum
from bivexp._fitting.surface import Modified, Objective, Surface
from bivexp._intervals.default.groups import excesses
from bivexp._laws.rows import Rows

#: A sample is thinned to this many rows of each kind. The skewness of the likelihood is then
#: known to a few percent, and it moves a limit by a few percent of a standard error at most.
_ROWS_OF_A_KIND = 512
#: Smaller samples than this are not worth thinning.
_MANY_ROWS = 4096
#: A row with a covariate this many standard deviations out is of a kind of its own.
_OUTLYING = 4.0


@dataclass(eq=False)
class Expansion(Modified):
    """The `loglik` of some rows, plus a quadratic around x."""

    x: Array
    value: Array
    gradient: Array
    hessian: Array

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        move = x - self.x
        change = (self.hessian * move).sum(1)
        value = self.value + ((self.gradient + change / 2) * move).sum(0)
        rest = self.loglik(x)
        return value + rest[0], self.gradient + change + rest[1], self.hessian + rest[2]


def _kinds(rows: Rows, factors: Sequence[str | None]) -> Array:
    """A small number for each row of a single sample, which tells the kinds of record apart.

    With covariates, so it does the groups with few failures, and the rows that lie far out.
    """
    x, y = rows.low[:, 0]
    kinds: Array = kinds_of(*rows.failed()[:, 0], x < y, y < x)
    if rows.covariates is None:
        return kinds
    groups = excesses(rows, factors)
    failures = rows.total((groups > 0)[:, None] & rows.failed().any(0))[:, 0]
    rarest = np.zeros(rows.size, dtype=int)
    for number, group in enumerate(np.argsort(-failures), start=1):
        rarest[(groups[group] > 0) & (failures[group] < _ROWS_OF_A_KIND)] = number
    outlying = (groups > _OUTLYING * groups.std(1, keepdims=True)).any(0)
    return np.asarray(kinds + (kinds.max() + 1) * (2 * rarest + outlying))


def lightened(surface: Surface, rows: Rows, peak: Optimum) -> Objective:
    """The surface, or for one large sample that of some rows plus a quadratic for the others.

    Rare kinds of record keep all of their rows, so a count that is small stays exact.
    """
    if rows.samples > 1 or surface.width <= _MANY_ROWS or not peak.converged[0]:
        return surface
    kinds, ages = _kinds(rows, surface.model.factors), rows.low[:, 0].sum(0)
    picks, weights = systematic_sample(kinds, rows.weights_of_one(), ages, _ROWS_OF_A_KIND)
    rest = surface.on_rows(rows.select(picks)._replace(weights=weights[None]))
    others = (whole - part for whole, part in zip(peak[1:4], rest(peak.x), strict=True))
    return Expansion(rest, peak.x, *others)
