"""The log-likelihood of a batch of samples as a function of the chain's parameters."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Numeric
from bivexp._censoring.rows import Rows
from bivexp._chain import jet
from bivexp._chain.clock import is_linear
from bivexp._chain.law import BLOCK, Rates
from bivexp._chain.records import APART, Group, Kind, Records, each_kind
from bivexp._fitting.sums import Sums


def blocks_of(rows: Rows) -> Iterator[tuple[int, Rows]]:
    """The rows in blocks, each with the position of its first row."""
    if rows.size <= BLOCK:
        yield 0, rows
    else:
        for start in range(0, rows.size, BLOCK):
            yield start, rows.select(slice(start, start + BLOCK))


def _of_samples(value: Numeric, samples: Any) -> Numeric:
    return value[samples] if np.ndim(value) else value


class Term(NamedTuple):
    """The rows of one kind, in the `samples` that have any.

    A sample with fewer such rows than others repeats one with a weight of 0.
    """

    group: Group
    samples: Array
    weights: Any

    def take(self, samples: Array) -> "Term | None":
        """The term of some samples, which may repeat; None if they have no such rows."""
        places = np.minimum(np.searchsorted(self.samples, samples), len(self.samples) - 1)
        present = np.flatnonzero(self.samples[places] == samples)
        if not present.size:
            return None
        places, group = places[present], self.group
        loc, scale = _of_samples(group.loc, places), group.scale[places]
        taken = Group(group.kind, group.records.take(places), loc, scale)
        return Term(taken, present, _of_samples(self.weights, places))


def terms_of(rows: Rows, wanted: Any, loc: Numeric, unit: Array) -> Iterator[tuple[Term, Array]]:
    """The `wanted` rows by kind, each term with the positions of its rows."""
    records = Records.of(rows.low, rows.upper(), rows.entry)
    kinds = records.kinds()
    if rows.unseen is not None:
        kinds[rows.unseen] = Kind.UNSEEN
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
        taken = records.take(index)
        if np.isinf(taken.x_high).all():
            taken = taken._replace(x_high=None)
        if np.isinf(taken.y_high).all() or kind is Kind.INSIDE:
            taken = taken._replace(y_high=None)
        group = Group(kind, taken, _of_samples(loc, samples), unit[samples])
        yield Term(group, samples, weights), positions


class Likelihood:
    """The log-likelihood of `rows` on the clock ((t − loc)/unit)^c; see `Sums`.

    Rows whose history is known are reduced to sums, and so are all right-censored
    rows of a `memoryless` family. The rest are evaluated row by row.
    """

    def __init__(self, rows: Rows, loc: Numeric, unit: Array, c: Numeric, memoryless: bool) -> None:
        self.terms: list[Term] = []
        self._linear = is_linear(c)

        def known_histories() -> Iterator[Rows]:
            for _, block in blocks_of(rows):
                hidden = _hidden(block, memoryless)
                if hidden is None:
                    yield block
                    continue
                self.terms += [term for term, _ in terms_of(block, hidden, loc, unit)]
                if block.samples > 1:
                    weights = 1.0 if block.weights is None else block.weights
                    timed = block.timed & ~hidden
                    yield block._replace(timed=timed, weights=weights * ~hidden)
                elif not hidden.all():
                    yield block.select(np.flatnonzero(~hidden))

        self.sums = Sums(known_histories(), loc, unit, c)

    def evaluate(self, chain: Array, varying: Sequence[int]) -> tuple[Array, Array, Array]:
        """The value (B,), gradient (6, B) and Hessian (6, 6, B) at `chain`, (6, B).

        Only the derivatives in the `varying` parameters are complete.
        """
        value, gradient, hessian = self.sums.evaluate(chain)
        index = np.array(varying, dtype=int)[:, None]
        for group, samples, weights in self.terms:
            values = chain[:, samples]
            inputs: list[Numeric] = list(values[..., None])
            for j, variable in zip(varying, jet.variables(values[index[:, 0]]), strict=True):
                inputs[j] = variable
            c = 1.0 if self._linear else inputs[5]
            rows = group.log_likelihood(Rates.of(*inputs[:5]), c)
            slope, curvature = jet.differentiate([(rows, weights)], len(index), len(samples))
            value[samples] += (jet.value_of(rows) * weights).sum(-1)
            gradient[index, samples] += slope
            hessian[index[:, None], index, samples] += curvature
        return value, gradient, hessian

    def required(self) -> Array:
        """Which of the five rates, (5, B), some row shows to be positive."""
        required: Array = self.sums.counts > 0
        for group, samples, _ in self.terms:
            if group.kind in APART:
                swap, y_high = group.records.swap, group.records.y_high
                both = False if y_high is None else y_high < np.inf
                shown = (~swap, swap, both & swap, both & ~swap)
                required[[[0], [1], [3], [4]], samples] |= np.any(shown, axis=-1)
        return required

    def take(self, samples: Array) -> "Likelihood":
        """The likelihood of some samples, which may repeat."""
        taken = copy(self)
        taken.sums = self.sums.take(samples)
        terms = (term.take(samples) for term in self.terms)
        taken.terms = [term for term in terms if term is not None]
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
