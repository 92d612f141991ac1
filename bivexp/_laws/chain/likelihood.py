"""The log-likelihood of a batch of samples as a function of the chain's parameters."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bivexp._base import jet
from bivexp._base.jet import Numeric
from bivexp._base.masks import of_samples, subset
from bivexp._base.types import Array, Real
from bivexp._laws.chain.rates import RATES, SHAPE, Rates
from bivexp._laws.chain.records import APART, KindLikelihood, OrderedRanges, RecordKind, each_kind
from bivexp._laws.chain.sums import Sums
from bivexp._laws.clock import is_linear
from bivexp._laws.rows import Rows, Transition


@dataclass(eq=False)
class RowsOfKind:
    """The rows of one `RecordKind`, in the `samples` that have any; a `RowBatch`.

    A sample with fewer such rows than others repeats one with a weight of 0.
    """

    formula: KindLikelihood
    samples: Array
    weights: Any
    covariates: Array | None

    def log_likelihood(self, outputs: Sequence[Numeric]) -> Numeric:
        """The log-likelihood of each row at (a, b, g, a′, b′, c)."""
        logs: Numeric = self.formula.log_likelihood(Rates.of(*outputs[RATES]), outputs[SHAPE])
        return logs

    def take(self, samples: Array) -> "RowsOfKind | None":
        """The rows of some samples, which may repeat; None if they have none."""
        places = np.minimum(np.searchsorted(self.samples, samples), len(self.samples) - 1)
        present = np.flatnonzero(self.samples[places] == samples)
        if not present.size:
            return None
        places, whole = places[present], self.formula
        loc, scale = of_samples(whole.loc, places), of_samples(whole.scale, places)
        formula = KindLikelihood(whole.kind, subset(whole.records, places), loc, scale)
        covariates = None if self.covariates is None else self.covariates[:, places]
        return RowsOfKind(formula, present, of_samples(self.weights, places), covariates)


def rows_by_kind(rows: Rows, wanted: Any, loc: Real, unit: Array) -> Iterator[RowsOfKind]:
    """The `wanted` rows, a kind at a time."""
    records = OrderedRanges.of(rows.low, rows.upper(), rows.entry)
    kinds = records.kinds()
    if rows.unseen is not None:
        kinds[rows.unseen] = RecordKind.UNSEEN
    if rows.alone is not None:
        kinds[rows.alone] = RecordKind.ALONE + rows.timed[:, rows.alone].any(0)
    if rows.weights is not None:
        wanted = wanted & (rows.weights > 0)
    for kind, mask in each_kind(np.where(wanted, kinds, -1)):
        counts = mask.sum(1)
        samples = np.flatnonzero(counts)
        counts, slots = counts[samples, None], np.arange(counts.max())
        starts = np.cumsum(counts)[:, None] - counts
        positions = np.nonzero(mask)[1][starts + np.minimum(slots, counts - 1)]
        index = (samples[:, None], positions)
        weights: Any = 1.0 if rows.weights is None else rows.weights[index]
        if counts.min() < len(slots):
            weights = weights * (slots < counts)
        taken = subset(records, *index)
        if np.isinf(taken.x_high).all():
            taken = taken._replace(x_high=None)
        if np.isinf(taken.y_high).all() or kind is RecordKind.INSIDE:
            taken = taken._replace(y_high=None)
        formula = KindLikelihood(kind, taken, of_samples(loc, samples), unit[samples])
        covariates = None if rows.covariates is None else rows.covariates[:, *index]
        yield RowsOfKind(formula, samples, weights, covariates)


class SplitLikelihood:
    """The log-likelihood of `rows` on the clock ((t − loc)/unit)^c; see `Sums`.

    Rows whose history is known are reduced to `sums`, and so are all right-censored
    rows of a `memoryless` family. The rest are `hidden`, and are evaluated row by row,
    with derivatives in the `varying` outputs only.
    """

    def __init__(
        self,
        rows: Rows,
        loc: Real,
        unit: Array,
        c: Real | None,
        *,
        memoryless: bool,
        varying: Sequence[int],
    ) -> None:
        self.loc, self.unit, self.c = loc, unit, c
        # With a free c, a fixed rate changes too, since it refers to another unit of time.
        self.varying = range(SHAPE + 1) if c is None else varying
        self.hidden: list[RowsOfKind] = []
        self.sums = Sums(self._known_histories(rows, memoryless), loc, unit, c)
        by_row = sum(batch.formula.records.swap.shape[1] for batch in self.hidden)
        self.width = rows.size if c is None else by_row

    def _known_histories(self, rows: Rows, memoryless: bool) -> Iterator[Rows]:
        """The rows that reduce to sums, in blocks; the others are added to `hidden`."""
        for block in rows.blocks():
            hidden = _hidden(block, memoryless)
            if hidden is None:
                yield block
                continue
            self.hidden += rows_by_kind(block, hidden, self.loc, self.unit)
            if block.samples > 1:
                weights = 1.0 if block.weights is None else block.weights
                yield block._replace(timed=block.timed & ~hidden, weights=weights * ~hidden)
            elif not hidden.all():
                yield block.select(np.flatnonzero(~hidden))

    @property
    def counts(self) -> Array:
        """See `Likelihood`."""
        return self.sums.counts

    def evaluate(self, outputs: Array) -> tuple[Array, Array, Array]:
        """See `Likelihood`."""
        value, gradient, hessian = self.sums.evaluate(outputs)
        for batch in self.hidden:
            samples, index = batch.samples, np.array(self.varying, dtype=int)[:, None]
            values = outputs[:, samples]
            inputs: list[Numeric] = list(values[..., None])
            for j, variable in zip(self.varying, jet.variables(values[index[:, 0]]), strict=True):
                inputs[j] = variable
            if is_linear(self.c):
                inputs[SHAPE] = 1.0
            logs = batch.log_likelihood(inputs)
            slope, curvature = jet.differentiate([(logs, batch.weights)], len(index), len(samples))
            value[samples] += (jet.value_of(logs) * batch.weights).sum(-1)
            gradient[index, samples] += slope
            hessian[index[:, None], index, samples] += curvature
        return value, gradient, hessian

    def values(self, outputs: Array) -> Array:
        """See `Likelihood`."""
        value = self.sums.evaluate(outputs)[0]
        for batch in self.hidden:
            *rates, c = outputs[:, batch.samples, None]
            logs = batch.log_likelihood([*rates, 1.0 if is_linear(self.c) else c])
            value[batch.samples] += (jet.value_of(logs) * batch.weights).sum(-1)
        return value

    def required(self) -> Array:
        """See `Likelihood`."""
        required: Array = self.sums.counts > 0
        for batch in self.hidden:
            if (formula := batch.formula).kind in APART:
                y_first, last_high = formula.records.swap, formula.records.y_high
                both = False if last_high is None else last_high < np.inf
                observed = {
                    Transition.X_FIRST: ~y_first,
                    Transition.Y_FIRST: y_first,
                    Transition.X_SECOND: both & y_first,
                    Transition.Y_SECOND: both & ~y_first,
                }
                for transition, rows in observed.items():
                    required[transition, batch.samples] |= rows.any(-1)
        return required

    def take(self, samples: Array) -> Self:
        """See `Likelihood`."""
        taken = copy(self)
        taken.sums = self.sums.take(samples)
        batches = (batch.take(samples) for batch in self.hidden)
        taken.hidden = [batch for batch in batches if batch is not None]
        return taken


def _hidden(rows: Rows, memoryless: bool) -> Array | None:
    """The rows that cannot be reduced to sums; None if there are none."""
    if memoryless and rows.right_censored:
        return None
    hidden = np.zeros(rows.low.shape[1:], bool) if memoryless else rows.censored_early()
    if rows.high is not None:
        hidden |= (rows.failed() & ~rows.timed).any(0)
    if rows.unseen is not None:
        hidden |= rows.unseen
    return hidden if hidden.any() else None
