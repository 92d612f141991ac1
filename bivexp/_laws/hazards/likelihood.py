"""The log-likelihood of a batch of samples as a function of the law's numbers."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from bivexp._base import jet
from bivexp._base.types import Array, Numeric
from bivexp._laws.hazards.legs import Leg, Records, legs_of
from bivexp._laws.hazards.terms import Bends, Hazards, Layout, Slopes
from bivexp._laws.quadrature import ROUGH
from bivexp._laws.rows import Rows

#: A rate of 0 counts as this, so that the derivatives of a path that needs it exist.
_LEAST_RATE = 1e-100
#: Rows worked on at a time, if their history is known and if it is not.
_KNOWN_ROWS, _HIDDEN_ROWS = 2**14, 2**12


class Group(NamedTuple):
    """Some rows, by their `sample` and `place` in it, with the `legs` of their likelihood.

    If their history is `known`, there is one leg, which is no integral.
    """

    sample: Array
    place: Array
    legs: Sequence[Leg]
    known: bool

    def expanded(self, law: Hazards, varying: Sequence[int]) -> tuple[Array, Slopes, Bends]:
        """The log-likelihood of each row, and its derivatives in the `varying` numbers."""
        if self.known:
            path = self.legs[0].path(law)
            return path.log, *path.log_derivatives(varying)
        size = len(self.sample)
        parts = [_leg_expanded(leg, law.take(leg.rows), varying) for leg in self.legs]
        total = np.full(size, -np.inf)
        for leg, (logs, _, _) in zip(self.legs, parts, strict=True):
            total[leg.rows] = np.logaddexp(total[leg.rows], logs)
        slopes, bends = np.zeros((len(varying), size)), np.zeros((len(varying),) * 2 + (size,))
        for leg, (logs, own_slopes, own_bends) in zip(self.legs, parts, strict=True):
            share = np.exp(logs - total[leg.rows])
            slopes[:, leg.rows] += share * own_slopes
            bends[..., leg.rows] += share * own_bends
        bends -= slopes * slopes[:, None]
        pairs = combinations_with_replacement(range(len(varying)), 2)
        upper = {(varying[i], varying[j]): bends[i, j] for i, j in pairs}
        return total, dict(zip(varying, slopes, strict=True)), upper


def _leg_expanded(leg: Leg, law: Hazards, varying: Sequence[int]) -> tuple[Array, Array, Array]:
    """The log of a leg, and its derivatives divided by itself."""
    size = len(leg.rows)
    if not leg.is_integral(law.layout):
        path = leg.path(law)
        return np.fmax(path.log, -np.inf), *path.mean_derivatives(varying, np.ones((1, size)))
    logs, slopes = np.empty(size), np.empty((len(varying), size))
    bends = np.empty((len(varying), *slopes.shape))
    for rows, found, shares, done, path in leg.rules(law):
        if done.any():
            logs[rows] = found
            slopes[:, rows], bends[..., rows] = path.mean_derivatives(varying, shares)
    return logs, slopes, bends


def _flat(rows: Rows, loc: Numeric) -> tuple[Array, Array, Records]:
    """The sample and the place of each row with a weight, and their records."""
    shape = rows.low.shape[1:]
    counted = np.ones(shape, dtype=bool) if rows.weights is None else rows.weights > 0
    sample, place = np.nonzero(counted)

    def flat(values: Any) -> Any:
        if values is None:
            return None
        whole = len(sample) == counted.size
        return values.reshape(*values.shape[:-2], -1) if whole else values[..., sample, place]

    unseen, loc = flat(rows.unseen), loc[sample, 0] if np.ndim(loc) else loc
    low, high, entry = flat(rows.low), flat(rows.upper()), flat(rows.entry)
    return sample, place, Records.of(low, high, entry, False if unseen is None else unseen, loc)


def groups_of(rows: Rows, loc: Numeric, layout: Layout) -> Iterator[Group]:
    """All rows with a weight, in groups that are in the order of their samples."""
    start = 0
    for block in rows.blocks():
        sample, place, records = _flat(block, loc)
        place, start = place + start, start + block.size
        legs, ways = list(legs_of(records, layout)), np.zeros(len(sample), dtype=int)
        for leg in legs:
            ways[leg.rows] += 2 if leg.is_integral(layout) else 1
        for leg in legs:
            for part in _chunks(np.flatnonzero(ways[leg.rows] == 1), _KNOWN_ROWS):
                known = leg.take(part)
                yield Group(sample[known.rows], place[known.rows], [known], True)
        for part in _chunks(np.flatnonzero(ways != 1), _HIDDEN_ROWS):
            yield Group(sample[part], place[part], list(legs_of(records.take(part), layout)), False)


def _chunks(index: Array, size: int) -> Iterator[Array]:
    return (index[first : first + size] for first in range(0, len(index), size))


def _law(layout: Layout, numbers: Sequence[Numeric], unit: Numeric) -> Hazards:
    rates = [np.where(rate == 0, _LEAST_RATE, rate) for rate in numbers[layout.rates]]
    return Hazards(layout, (*rates, *numbers[layout.n_rates :]), 0.0, unit, ROUGH)


class Totals:
    """The log-likelihood of `rows` in a `unit` of time, (B, 1), with `varying` numbers."""

    def __init__(
        self, layout: Layout, rows: Rows, loc: Numeric, unit: Array, varying: Sequence[int]
    ) -> None:
        self.layout, self.rows, self.loc = layout, rows, loc
        self.unit, self.varying = unit, varying
        self.groups = list(groups_of(rows, loc, layout))

    def evaluate(self, outputs: Array) -> tuple[Array, Array, Array]:
        """See `Likelihood`."""
        value, gradient = np.zeros(outputs.shape[1]), np.zeros(outputs.shape)
        hessian = np.zeros((len(outputs), *outputs.shape))
        law = _law(self.layout, list(outputs), self.unit[:, 0])
        for group in self.groups:
            here = law.take(0 if len(value) == 1 else group.sample)
            logs, slopes, bends = group.expanded(here, self.varying)
            which, sums = self._by_sample(group, [logs, *slopes.values(), *bends.values()])
            totals = [value, *(gradient[i] for i in slopes), *(hessian[pair] for pair in bends)]
            for total, line in zip(totals, sums, strict=True):
                total[which] += line
        below = np.tril_indices(len(outputs), -1)
        hessian[below] = hessian[below[::-1]]
        return value, gradient, hessian

    def _by_sample(self, group: Group, lines: Sequence[Numeric]) -> tuple[Any, Array]:
        """The samples that have rows in a group, and their weighted sums of each line."""
        table = np.empty((len(lines), len(group.sample)))
        for row, line in zip(table, lines, strict=True):
            row[:] = line
        if self.rows.weights is not None:
            table *= self.rows.weights[group.sample, group.place]
        starts = np.flatnonzero(np.diff(group.sample, prepend=-1))
        which = slice(None) if len(starts) == self.rows.samples else group.sample[starts]
        return which, np.add.reduceat(table, starts, axis=1)


class RowsWithNumbers(NamedTuple):
    """A block of rows of every sample, each row with its own numbers; a `RowBatch`."""

    layout: Layout
    rows: Rows
    loc: Numeric
    unit: Array
    groups: Sequence[Group]

    @classmethod
    def of(cls, layout: Layout, rows: Rows, loc: Numeric, unit: Array) -> "RowsWithNumbers":
        """The batch of some rows, in a `unit` of time, (B, 1)."""
        return cls(layout, rows, loc, unit, list(groups_of(rows, loc, layout)))

    @property
    def samples(self) -> Array:
        """See `RowBatch`."""
        return np.arange(self.rows.samples)

    @property
    def weights(self) -> Numeric:
        """See `RowBatch`."""
        return 1.0 if self.rows.weights is None else self.rows.weights

    @property
    def covariates(self) -> Array | None:
        """See `RowBatch`."""
        return self.rows.covariates

    def log_likelihood(self, outputs: Sequence[Numeric]) -> Numeric:
        """See `RowBatch`."""
        shape = self.rows.low.shape[1:]
        varying = [i for i, output in enumerate(outputs) if isinstance(output, jet.Jet)]
        law = _law(self.layout, [jet.value_of(output) for output in outputs], self.unit)
        law = law.map(lambda field: np.broadcast_to(field, shape))
        total: dict[Any, Array] = {}
        for group in self.groups:
            index = group.sample, group.place
            logs, slopes, bends = group.expanded(law.take(index), varying)
            for key, values in [((), logs), *slopes.items(), *bends.items()]:
                total.setdefault(key, np.zeros(shape))[index] = values
        partials = [(outputs[i], total[i]) for i in varying if i in total]
        if not partials:
            return total[()]
        steps: list[Any] = []
        for i in varying:
            row = [
                total[i, j] * (1 if i == j else 2) * outputs[j].grad
                for j in varying
                if (i, j) in total
            ]
            if row:
                steps.append((1.0, sum(row), outputs[i].grad))
        return jet.step(total[()], partials, steps)

    def take(self, samples: Array) -> "RowsWithNumbers":
        """See `RowBatch`."""
        loc = self.loc[samples] if np.ndim(self.loc) else self.loc
        return self.of(self.layout, self.rows.take(samples), loc, self.unit[samples])
