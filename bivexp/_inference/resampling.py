"""New samples like an observed one, for the bootstrap and for Monte Carlo tests."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.stats import FitError

from bivexp._base.parallel import Chunk, run_chunks
from bivexp._base.stack import caller
from bivexp._base.types import Array, Seed, Workers
from bivexp._censoring.pattern import DOUBLE, Censoring, complete_rows
from bivexp._censoring.risk import weights_of
from bivexp._censoring.rows import Rows
from bivexp._chain.law import Law
from bivexp._chain.sampling import sample
from bivexp._fitting.fits import Fits
from bivexp._inference.estimator import Estimator
from bivexp._inference.fleet import Fleet

#: Up to this many pairs, drawing every one is cheap.
_SMALL_FLEET = 2048
#: A row of a fleet costs about as much as this many pairs that are drawn outright.
_FLEET_ROW_COST = 8


def lifetimes(
    law: Law, samples: int, n: int, rng: np.random.Generator, entry: Array | None = None
) -> Rows:
    """Complete samples of `n` pairs, each alive at its `entry` (0 for none)."""
    start = None if entry is None else np.where(entry > 0, entry, -np.inf)
    times = np.ascontiguousarray(sample(law, (samples, n), rng, start).transpose(2, 0, 1))
    entry = None if entry is None else np.broadcast_to(entry, (samples, n))
    return complete_rows(times, entry=entry)


def reweighted(rows: Rows, samples: int, rng: np.random.Generator) -> Rows:
    """Samples of pairs drawn with replacement from a single sample, as weights."""
    weights = weights_of(rows)
    total = weights.sum()
    n = max(round(total), 2)
    counts = rng.multinomial(n, weights / total, size=samples)
    return rows.repeated(samples)._replace(weights=counts * (total / n))


@dataclass(frozen=True)
class Resampler:
    """Draws samples under `law` and `pattern`, or from `rows` if the pattern is unknown."""

    law: Law
    rows: Rows
    pattern: Censoring

    def _pairs(self) -> Any:
        """The row on which each new pair is modelled; weights need not be whole."""
        totals = np.cumsum(weights_of(self.rows))
        n = max(round(totals[-1]), 1)
        return np.searchsorted(totals, (np.arange(n) + 0.5) * totals[-1] / n)

    @cached_property
    def _fleet(self) -> Fleet | None:
        """The pairs as a fleet, if weights make them many and few of them fail."""
        pairs = self.rows.pairs().item()
        if pairs <= max(_SMALL_FLEET, self.rows.size):
            return None
        fleet = Fleet.like(self.law, self.rows, self.pattern._for_draws(self.rows))
        return fleet if fleet.typical_size() * _FLEET_ROW_COST < pairs else None

    @property
    def size(self) -> int:
        """About how many rows a new sample has."""
        if self.pattern._unknown():
            return self.rows.size
        return len(self._pairs()) if self._fleet is None else self._fleet.typical_size()

    def draw(self, samples: int, rng: np.random.Generator) -> tuple[Rows, Censoring]:
        """New samples, and the pattern that recorded them."""
        if self.pattern._unknown():
            return reweighted(self.rows, samples, rng), self.pattern
        if self._fleet is not None:
            return self._fleet.draw(samples, rng), self._fleet.pattern
        pairs = self._pairs()
        pattern = self.pattern._for_draws(self.rows)._for_rows(pairs)
        entry = None if self.rows.entry is None else self.rows.entry[0, pairs]
        complete = lifetimes(self.law, samples, len(pairs), rng, entry)
        return pattern._record(complete, DOUBLE, rng), pattern


@dataclass(frozen=True)
class _Refit:
    resampler: Resampler
    estimator: Estimator
    statistic: Callable[[Fits], Array]

    def __call__(self, chunk: Chunk) -> Array:
        rows, pattern = self.resampler.draw(chunk.size, np.random.default_rng(chunk.seed))
        fits = self.estimator.fit(rows, pattern)
        return self.statistic(fits.take(np.flatnonzero(fits.success)))


def refitted(
    resampler: Resampler,
    estimator: Estimator,
    statistic: Callable[[Fits], Array],
    count: int,
    rng: Seed,
    workers: Workers,
) -> Array:
    """`statistic` of the fit to each of `count` new samples that has one, on axis 0."""
    task = _Refit(resampler, estimator._replace(information="observed"), statistic)
    return collected(task, count, resampler.size, rng, workers)


def collected(
    task: Callable[[Chunk], Array], count: int, pairs: int, rng: Seed, workers: Workers
) -> Array:
    """The results of `count` resamples of `pairs` pairs; `task` leaves out failed fits."""
    results: list[Array] = []
    # Chunks are kept small enough for a few workers to share a usual bootstrap.
    run_chunks(task, results.append, count, max(pairs, 512), rng, workers)
    values = np.concatenate(results)
    message = (
        f"{count - len(values)} of the {count} resamples have no maximum-likelihood "
        "estimate{}. The data are too few for this family: fix a parameter, or use "
        "method='profile' for intervals."
    )
    if not len(values):
        raise FitError(message.format(""))
    if len(values) < 0.8 * count:
        warnings.warn(message.format(" and were left out"), RuntimeWarning, stacklevel=caller())
    return values
