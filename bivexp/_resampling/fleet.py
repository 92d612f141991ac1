"""Samples in which few pairs fail, at a cost that follows the failures.

Of a cohort's pairs, a binomial number have a failure while they are watched. Only those
are drawn; the rest are one weighted row.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import elementwise

from bivexp._base.masks import subset
from bivexp._base.types import Array
from bivexp._censoring.cohorts import Cohorts
from bivexp._censoring.design import Design
from bivexp._censoring.pattern import complete_rows
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows


class Fleet(NamedTuple):
    """A law and a design, with the cohorts of one sample before any random censoring."""

    law: Law
    design: Design
    cohorts: Cohorts

    @classmethod
    def like(cls, law: Law, rows: Rows, design: Design) -> "Fleet":
        """The fleet of a single sample; its weights need not be whole."""
        totals = np.cumsum(rows.weights_of_one())
        counts = np.diff(np.round(totals * (round(totals[-1]) / totals[-1])), prepend=0)
        entry = np.zeros(rows.size) if rows.entry is None else rows.entry[0]
        limits = np.broadcast_to(design.horizon(law, counts.sum()), (2, rows.size))
        designs, groups = np.unique([entry, *limits], axis=1, return_inverse=True)
        sizes = np.bincount(groups.ravel(), counts).astype(np.int64)
        return cls(law, design, Cohorts(np.zeros_like(sizes), sizes, designs[0], designs[1:]))

    def _watched(self, samples: int, rng: np.random.Generator) -> tuple[Cohorts, Array]:
        """The cohorts of new samples, and the chance in each of a failure within its limits."""
        size = len(self.cohorts.count)
        numbers, index = np.divmod(np.arange(samples * size), size)
        copies = subset(self.cohorts, ..., index)._replace(sample=numbers)
        cohorts = self.design.divided(copies, rng)
        start, end = _hazard(self.law, _watched_from(cohorts)), _hazard(self.law, _end(cohorts))
        return cohorts, -np.expm1(np.minimum(start - end, 0.0))

    def typical_size(self) -> int:
        """About how many rows a new sample has."""
        # A seed of its own, so that the plan of the work is the same for every `rng`.
        cohorts, chance = self._watched(1, np.random.default_rng(0))
        return len(chance) + round(float(cohorts.count @ chance))

    def draw(self, samples: int, rng: np.random.Generator) -> Rows:
        """The records of new samples."""
        cohorts, chance = self._watched(samples, rng)
        failures = rng.binomial(cohorts.count, chance)
        intact = np.flatnonzero(failures < cohorts.count)
        failing = np.repeat(np.arange(len(failures)), failures)
        drawn = _failing_pairs(self.law, subset(cohorts, ..., failing), chance[failing], rng)
        times = np.hstack([np.full((2, len(intact)), np.inf), drawn])
        weights = np.append((cohorts.count - failures)[intact], np.ones(len(failing)))
        rows = subset(cohorts, ..., np.append(intact, failing))
        index, real = side_by_side(rows.sample, samples)
        lifetimes = complete_rows(
            times.take(index, axis=1),
            weights=weights[index] * real,
            entry=rows.entry[index] if rows.entry.any() else None,
        )
        return self.design.record_within(lifetimes, rows.limits.take(index, axis=1), rng)


def side_by_side(numbers: Array, samples: int) -> tuple[Array, Array]:
    """Where each sample's rows are, (B, n), and which are not mere copies that fill it up."""
    sizes = np.bincount(numbers, minlength=samples)[:, None]
    starts, places = np.cumsum(sizes)[:, None] - sizes, np.arange(sizes.max())
    return np.argsort(numbers, kind="stable")[starts + places % sizes], places < sizes


def _watched_from(cohorts: Cohorts) -> Array:
    return np.where(cohorts.entry > 0, cohorts.entry, -np.inf)


def _end(cohorts: Cohorts) -> Any:
    return cohorts.limits.max(0)


def _hazard(law: Law, t: Array) -> Any:
    """The cumulative hazard of the first failure."""
    return -law.life("series").logsf(t)


def _failing_pairs(law: Law, pairs: Cohorts, chance: Array, rng: np.random.Generator) -> Array:
    """Lifetimes, (2, m), given a failure within the limits, which has probability `chance`."""
    start, end, times = _watched_from(pairs), _end(pairs), np.empty(pairs.limits.shape)
    sure = end == np.inf
    times[:, sure] = law.sample((int(sure.sum()),), rng, start[sure]).T
    shares = chance[~sure] * (1 - rng.random(np.count_nonzero(~sure)))
    # Ages since loc keep the digits of a failure that comes just after it.
    first = np.exp(law.life("series").log_age_at(_hazard(law, start[~sure]) - np.log1p(-shares)))
    times[:, ~sure] = law.loc + _given_first(law.at_loc(0.0), first, end[~sure] - law.loc, rng)
    return times


def _given_first(law: Law, first: Array, end: Array, rng: np.random.Generator) -> Array:
    """Lifetimes, (2, m), given the first failure's time; infinite if beyond `end`."""

    def log_outlasts(t: Array, first: Array, x_first: Array) -> Any:
        """The log-likelihood of one failure at `first`, and a partner that works at `t`."""
        low = np.where(x_first, [first, t], [t, first])
        return law.log_record(low, np.where([x_first, ~x_first], first, np.inf))

    both, yes = np.array([first, first]), np.ones(len(first), dtype=bool)
    alone = [log_outlasts(first, first, x_first) for x_first in (yes, ~yes)]
    logs = np.array([*alone, law.log_record(both, both)])
    # With Gumbel noise added, each cause is the largest in proportion to its likelihood.
    cause = np.argmax(logs + rng.gumbel(size=logs.shape), axis=0)
    x_first, together = cause == 0, cause == 2
    level = np.choose(cause, logs) - rng.standard_exponential(len(first))
    fails = ~together & (log_outlasts(end, first, x_first) < level)
    second = np.where(together, first, np.inf)
    second[fails] = elementwise.find_root(
        lambda t, first, x_first, level: log_outlasts(t, first, x_first > 0) - level,
        (np.nextafter(first[fails], np.inf), end[fails]),
        args=(first[fails], x_first[fails], level[fails]),
    ).x
    # No bracket holds the root if the partner follows within the spacing of floats.
    second = np.where(np.isnan(second), np.nextafter(first, np.inf), second)
    return np.where(x_first, [first, second], [second, first])
