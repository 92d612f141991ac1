"""The log-likelihood of a batch of samples as a function of the law's numbers."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from bivexp._base import jet
from bivexp._base.jet import Numeric
from bivexp._base.masks import of_samples, subset
from bivexp._base.types import Array, Real
from bivexp._laws.hazards.contributions import Contribution, Records, contributions_of
from bivexp._laws.hazards.terms import Gradient, Hazards, Hessian, Layout
from bivexp._laws.quadrature import ROUGH
from bivexp._laws.rows import Rows

#: A rate of 0 counts as this, so that the derivatives of a density that needs it exist.
_LEAST_RATE = 1e-100
#: Rows worked on at a time, if their history is known and if it is not.
_KNOWN_ROWS, _HIDDEN_ROWS = 2**14, 2**12


class Group(NamedTuple):
    """Some rows, by their `sample` and `place` in it, with the `contributions` of their likelihood.

    If their history is `known`, there is one contribution, which is no integral.
    """

    sample: Array
    place: Array
    contributions: Sequence[Contribution]
    known: bool

    def expanded(self, law: Hazards, varying: Sequence[int]) -> tuple[Array, Gradient, Hessian]:
        """The log-likelihood of each row, and its derivatives in the `varying` numbers."""
        if self.known:
            density = self.contributions[0].density(law)
            return density.log, *density.log_derivatives(varying)
        size = len(self.sample)
        total, parts = np.full(size, -np.inf), []
        for contribution in self.contributions:
            rows = contribution.rows
            logs, *derivatives = _contribution_expanded(contribution, law.take(rows), varying)
            total[rows] = np.logaddexp(total[rows], logs)
            parts.append((rows, logs, *derivatives))
        firsts, seconds = np.zeros((len(varying), size)), np.zeros((len(varying),) * 2 + (size,))
        for rows, logs, own_firsts, own_seconds in parts:
            share = np.exp(logs - total[rows])
            firsts[:, rows] += share * own_firsts
            seconds[..., rows] += share * own_seconds
        seconds -= firsts * firsts[:, None]
        pairs = combinations_with_replacement(range(len(varying)), 2)
        upper = {(varying[i], varying[j]): seconds[i, j] for i, j in pairs}
        return total, dict(zip(varying, firsts, strict=True)), upper


def _contribution_expanded(
    contribution: Contribution, law: Hazards, varying: Sequence[int]
) -> tuple[Array, Array, Array]:
    """The log of a contribution, and its derivatives divided by itself."""
    size = len(contribution.rows)
    if not contribution.is_integral(law.layout):
        density = contribution.density(law)
        return np.fmax(density.log, -np.inf), *density.mean_derivatives(varying, np.ones((1, size)))
    logs, firsts = np.empty(size), np.empty((len(varying), size))
    seconds = np.empty((len(varying), *firsts.shape))
    for rows, found, shares, done, density in contribution.rules(law):
        if done.any():
            logs[rows] = found
            firsts[:, rows], seconds[..., rows] = density.mean_derivatives(varying, shares)
    return logs, firsts, seconds


def _flat(rows: Rows, loc: Real) -> tuple[Array, Array, Records]:
    """The sample and the place of each row with a weight, and their records."""
    shape = rows.low.shape[1:]
    counted = np.ones(shape, dtype=bool) if rows.weights is None else rows.weights > 0
    sample, place = np.nonzero(counted)

    def flat(values: Any) -> Any:
        if values is None:
            return None
        whole = len(sample) == counted.size
        return values.reshape(*values.shape[:-2], -1) if whole else values[..., sample, place]

    unseen, alone = (False if flags is None else flat(flags) for flags in (rows.unseen, rows.alone))
    low, high, entry = flat(rows.low), flat(rows.upper()), flat(rows.entry)
    return sample, place, Records.of(low, high, entry, unseen, of_samples(loc, (sample, 0)), alone)


def groups_of(rows: Rows, loc: Real, layout: Layout) -> Iterator[Group]:
    """All rows with a weight, in groups that are in the order of their samples."""
    start = 0
    for block in rows.blocks():
        sample, place, records = _flat(block, loc)
        place, start = place + start, start + block.size
        contributions = list(contributions_of(records, layout))
        ways = np.zeros(len(sample), dtype=int)
        for contribution in contributions:
            ways[contribution.rows] += 2 if contribution.is_integral(layout) else 1
        for contribution in contributions:
            for part in _chunks(np.flatnonzero(ways[contribution.rows] == 1), _KNOWN_ROWS):
                known = subset(contribution, part)
                yield Group(sample[known.rows], place[known.rows], [known], True)
        for part in _chunks(np.flatnonzero(ways != 1), _HIDDEN_ROWS):
            own = list(contributions_of(subset(records, ..., part), layout))
            yield Group(sample[part], place[part], own, False)


def _chunks(index: Array, size: int) -> Iterator[Array]:
    return (index[first : first + size] for first in range(0, len(index), size))


def _law(layout: Layout, numbers: Sequence[Real], unit: Real) -> Hazards:
    rates = [np.where(rate == 0, _LEAST_RATE, rate) for rate in numbers[layout.rates]]
    return Hazards(layout, (*rates, *numbers[layout.n_rates :]), 0.0, unit, ROUGH)


class GroupedRows:
    """The rows of every sample in a `unit` of time, (B, 1), in their groups; a `RowBatch`."""

    def __init__(self, layout: Layout, rows: Rows, loc: Real, unit: Array) -> None:
        self.layout, self.rows, self.loc, self.unit = layout, rows, loc, unit
        self.groups = list(groups_of(rows, loc, layout))
        self.samples, self.covariates = np.arange(rows.samples), rows.covariates
        self.weights: Real = 1.0 if rows.weights is None else rows.weights

    def totals(self, outputs: Array, varying: Sequence[int]) -> tuple[Array, Array, Array]:
        """`Likelihood.evaluate`, with derivatives in the `varying` numbers."""
        value, gradient = np.zeros(outputs.shape[1]), np.zeros(outputs.shape)
        hessian = np.zeros((len(outputs), *outputs.shape))
        law = _law(self.layout, list(outputs), self.unit[:, 0])
        for group in self.groups:
            here = law.take(0 if len(value) == 1 else group.sample)
            logs, firsts, seconds = group.expanded(here, varying)
            which, sums = self._by_sample(group, [logs, *firsts.values(), *seconds.values()])
            totals = [value, *(gradient[i] for i in firsts), *(hessian[pair] for pair in seconds)]
            for total, line in zip(totals, sums, strict=True):
                total[which] += line
        below = np.tril_indices(len(outputs), -1)
        hessian[below] = hessian[below[::-1]]
        return value, gradient, hessian

    def _by_sample(self, group: Group, lines: Sequence[Real]) -> tuple[Any, Array]:
        """The samples that have rows in a group, and their weighted sums of each line."""
        table = np.empty((len(lines), len(group.sample)))
        for row, line in zip(table, lines, strict=True):
            row[:] = line
        if self.rows.weights is not None:
            table *= self.rows.weights[group.sample, group.place]
        starts = np.flatnonzero(np.diff(group.sample, prepend=-1))
        which = slice(None) if len(starts) == self.rows.samples else group.sample[starts]
        return which, np.add.reduceat(table, starts, axis=1)

    def log_likelihood(self, outputs: Sequence[Numeric]) -> Numeric:
        """See `RowBatch`."""
        shape = self.rows.low.shape[1:]
        varying = [i for i, output in enumerate(outputs) if isinstance(output, jet.Jet)]
        law = _law(self.layout, [jet.value_of(output) for output in outputs], self.unit)
        law = law.map(lambda field: np.broadcast_to(field, shape))
        total: dict[Any, Array] = {}
        for group in self.groups:
            index = group.sample, group.place
            logs, firsts, seconds = group.expanded(law.take(index), varying)
            for key, values in [((), logs), *firsts.items(), *seconds.items()]:
                total.setdefault(key, np.zeros(shape))[index] = values
        partials = [(outputs[i], total[i]) for i in varying if i in total]
        if not partials:
            return total[()]
        steps: list[Any] = []
        for i in varying:
            row = [
                total[i, j] * (1 if i == j else 2) * jet.grad_of(outputs[j])
                for j in varying
                if (i, j) in total
            ]
            if row:
                steps.append((1.0, sum(row), jet.grad_of(outputs[i])))
        return jet.step(total[()], partials, steps)

    def take(self, samples: Array) -> "GroupedRows":
        """See `RowBatch`."""
        loc = of_samples(self.loc, samples)
        return GroupedRows(self.layout, self.rows.take(samples), loc, self.unit[samples])
