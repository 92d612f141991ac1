"""What the layers above may ask of a censoring pattern.

Patterns are public, so the methods that they implement for the package are private.
This is the one place from which those are called.
"""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Precision
from bivexp._censoring.cohorts import Cohorts
from bivexp._censoring.outcomes import Subject
from bivexp._censoring.pattern import DOUBLE, Censoring, Complete, in_one_line
from bivexp._input.reading import Times
from bivexp._input.units import Units
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows


class Design(NamedTuple):
    """A `pattern`, as the package uses it; `Censoring` describes what each method does."""

    pattern: Censoring

    @classmethod
    def of(cls, censoring: Any, units: Units | None = None) -> "Design":
        """A user's `censoring` argument, None for complete data, for pairs of these `units`."""
        if censoring is None:
            return cls(COMPLETE)
        if not isinstance(censoring, Censoring):
            raise ValueError(
                "censoring must be a pattern: Complete(), TypeI(...), TypeII(...), "
                "SystemTest(...), RandomCensoring(...) or IntervalCensoring(...); got "
                f"{type(censoring).__name__}. For flags, use CensoredPairs.right_censored."
            )
        return cls(censoring._for_units(units))

    @property
    def complete(self) -> bool:
        return isinstance(self.pattern, Complete)

    @property
    def label(self) -> str:
        return in_one_line(self.pattern)

    @property
    def unknown(self) -> str | None:
        return self.pattern._unknown()

    @property
    def fewest_pairs(self) -> int:
        return self.pattern._fewest_pairs()

    def require_known(self) -> None:
        if reason := self.unknown:
            raise ValueError(reason)

    def read(self, times: Times, rng: np.random.Generator | None = None, **extras: Any) -> Rows:
        return self.pattern._read(times, rng, **extras)

    def read_bounds(self, low: Array, high: Array, weights: Any, precision: Precision) -> Rows:
        return self.pattern._read_bounds(low, high, weights, precision)

    def check(self, rows: Rows, precision: Precision) -> None:
        self.pattern._check(rows, precision)

    def record(self, lifetimes: Rows, rng: np.random.Generator) -> Rows:
        return self.pattern._record(lifetimes, DOUBLE, rng)

    def as_fitted(self, rows: Rows) -> Rows:
        return self.pattern._as_fitted(rows)

    def outcomes(self, subject: Subject) -> Rows:
        return self.pattern._outcomes(subject)

    def per_pair(self) -> list[Array]:
        return self.pattern._per_pair()

    def for_rows(self, index: Any) -> "Design":
        return Design(self.pattern._for_rows(index))

    def for_draws(self, rows: Rows) -> "Design":
        return Design(self.pattern._for_draws(rows))

    def reweighted(self, before: Rows, after: Rows) -> "Design":
        return Design(self.pattern._reweighted(before, after))

    def horizon(self, law: Law, pairs: float) -> Any:
        return self.pattern._horizon(law, pairs)

    def divided(self, cohorts: Cohorts, rng: np.random.Generator) -> Cohorts:
        return self.pattern._divided(cohorts, rng)

    def record_within(self, lifetimes: Rows, limits: Array, rng: np.random.Generator) -> Rows:
        return self.pattern._record_within(lifetimes, limits, rng)


COMPLETE = Complete()
