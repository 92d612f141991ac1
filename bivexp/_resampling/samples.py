"""New samples like an observed one, for the bootstrap and for Monte Carlo tests."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._censoring.design import Design
from bivexp._censoring.pattern import complete_rows
from bivexp._data.sample import Owners
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows
from bivexp._resampling.fleet import Fleet

#: Up to this many pairs, drawing every one is cheap.
_SMALL_FLEET = 2048
#: A row of a fleet costs about as much as this many pairs that are drawn outright.
_FLEET_ROW_COST = 8
#: The variance among resamples of n systems is too small by 1/n, and below this by over a fifth.
_FEWEST_SYSTEMS = 5


def lifetimes(
    law: Law, samples: int, n: int, rng: np.random.Generator, entry: Array | None = None
) -> Rows:
    """Complete samples of `n` pairs, each alive at its `entry` (0 for none)."""
    start = None if entry is None else np.where(entry > 0, entry, -np.inf)
    times = np.ascontiguousarray(law.sample((samples, n), rng, start).transpose(2, 0, 1))
    entry = None if entry is None else np.broadcast_to(entry, (samples, n))
    return complete_rows(times, entry=entry)


def reweighted(rows: Rows, samples: int, rng: np.random.Generator) -> Rows:
    """Samples of pairs drawn with replacement from a single sample, as weights."""
    weights = rows.weights_of_one()
    total = weights.sum()
    n = max(round(total), 2)
    counts = rng.multinomial(n, weights / total, size=samples)
    return rows.repeated(samples)._replace(weights=counts * (total / n))


def merged(rows: Rows) -> Rows:
    """Samples with no timed failure, as weights on the few records that inspections can give."""
    if rows.timed.any() or rows.high is None or rows.entry is not None:
        return rows
    bounds = np.concatenate([rows.low, rows.high]).reshape(4, -1)
    records, kinds = np.unique(bounds, axis=1, return_inverse=True)
    if (size := records.shape[1]) >= rows.size:
        return rows
    weights = np.zeros((rows.samples, size))
    places = np.arange(rows.samples)[:, None], kinds.reshape(rows.samples, -1)
    np.add.at(weights, places, 1.0 if rows.weights is None else rows.weights)
    distinct = Rows.of_ranges(records[:2, None], records[2:, None])
    return distinct.repeated(rows.samples)._replace(weights=weights)


class FromRows(NamedTuple):
    """Draws the pairs of `rows` with replacement, or the `systems` that they belong to."""

    rows: Rows
    design: Design
    size: int
    systems: Owners | None = None

    def draw(self, samples: int, rng: np.random.Generator) -> tuple[Rows, Design]:
        """New samples, and the design that recorded them."""
        if self.systems is None:
            return reweighted(self.rows, samples, rng), self.design
        watched, owners = np.unique(self.systems.of_rows, return_inverse=True)
        if (size := len(watched)) < _FEWEST_SYSTEMS:
            raise ValueError(
                f"The bootstrap resamples whole systems, so it needs {_FEWEST_SYSTEMS} or more, "
                f"and this log has {size}. Use the default method."
            )
        counts = rng.multinomial(size, np.full(size, 1 / size), size=samples)
        return self.rows.repeated(samples)._replace(weights=counts[:, owners] * 1.0), self.design


@dataclass(frozen=True)
class FromLaw:
    """Draws from `law`, with the entries of `rows` and a known `design`."""

    law: Law
    rows: Rows
    design: Design

    def _pairs(self) -> Any:
        """The row on which each new pair is modelled; weights need not be whole."""
        totals = np.cumsum(self.rows.weights_of_one())
        n = max(round(totals[-1]), 1)
        return np.searchsorted(totals, (np.arange(n) + 0.5) * totals[-1] / n)

    @cached_property
    def _fleet(self) -> Fleet | None:
        """The pairs as a fleet, if weights make them many and few of them fail."""
        pairs = self.rows.pairs().item()
        if pairs <= max(_SMALL_FLEET, self.rows.size):
            return None
        fleet = Fleet.like(self.law, self.rows, self.design.for_draws(self.rows))
        return fleet if fleet.typical_size() * _FLEET_ROW_COST < pairs else None

    @property
    def size(self) -> int:
        """About how many rows a new sample has, by which the work is cut into chunks."""
        return len(self._pairs()) if self._fleet is None else self._fleet.typical_size()

    def draw(self, samples: int, rng: np.random.Generator) -> tuple[Rows, Design]:
        """New samples, and the design that recorded them."""
        if self._fleet is not None:
            return self._fleet.draw(samples, rng), self._fleet.design
        pairs = self._pairs()
        design = self.design.for_draws(self.rows).for_rows(pairs)
        entry = None if self.rows.entry is None else self.rows.entry[0, pairs]
        return design.record(lifetimes(self.law, samples, len(pairs), rng, entry), rng), design
