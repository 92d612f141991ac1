"""What every censoring pattern does, and the pattern with no censoring."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from bivexp._base.arguments import as_numbers
from bivexp._base.types import Array, Precision, Seed
from bivexp._base.values import Value, public
from bivexp._censoring import outcomes
from bivexp._censoring.cohorts import Cohorts
from bivexp._censoring.outcomes import Subject
from bivexp._input.reading import Times, check_times, join_ties, read_ranges, refuse, with_weights
from bivexp._input.units import Units
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows

if TYPE_CHECKING:
    from bivexp._data.pairs import CensoredPairs

DOUBLE = np.dtype(float)


@public
class Censoring(Value):
    """The base class of the censoring patterns, for annotations and `isinstance`."""

    # A pattern implements `_record`, `_check` and `_outcomes`. The other private methods
    # have defaults, and the rest of the package calls them all through `Design`.

    #: The arguments that were given as narrow floats, with their dtypes.
    _narrow: dict[str, Precision] = {}

    def apply(self, lifetimes: "ArrayLike | CensoredPairs", rng: Seed = None) -> "CensoredPairs":
        """What this design would record of complete data.

        Parameters
        ----------
        lifetimes : array_like of shape (n, 2), or CensoredPairs
            Full lifetimes. Complete `CensoredPairs` keep their weights and entry.
        rng : int or numpy.random.Generator, optional
            The source of random censoring times.

        Returns
        -------
        CensoredPairs
            The records, which know this pattern.
        """
        from bivexp._data.pairs import apply_pattern  # that module needs this one

        return apply_pattern(self, lifetimes, rng)

    def _note_precision(self, **times: Any) -> None:
        """Remember which of the pattern's own times are narrow floats."""
        dtypes = {name: as_numbers(value, name).dtype for name, value in times.items()}
        self._set(_narrow={name: dtype for name, dtype in dtypes.items() if dtype.itemsize < 8})

    def _coarser(self, precision: Precision) -> Precision:
        """The precision at which data of `precision` compare with the pattern's times."""
        return min(precision, *self._narrow.values()) if self._narrow else precision

    def __getstate__(self) -> dict[str, Any]:
        state = self._arguments()
        return state | {name: dtype.type(state[name]) for name, dtype in self._narrow.items()}

    def _unknown(self) -> str | None:
        """Why the law of the censoring is unknown, with a remedy; None if known."""
        return None

    def _record(self, lifetimes: Rows, precision: Precision, rng: Generator | None) -> Rows:
        """The records of checked, complete `lifetimes`, which stay as they are."""
        raise NotImplementedError

    def _check_lifetimes(self, times: Times) -> None:
        """Refuse a user's plain array that this design cannot read."""
        check_times(times.values)

    def _read(self, times: Times, rng: Generator | None = None, **extras: Any) -> Rows:
        """The records of a user's plain array; `rng` is None if it is to be fitted."""
        if reason := self._unknown():
            raise ValueError(reason)
        self._check_lifetimes(times)
        values, precision = times
        join_ties(values[0], values[1], precision)
        rows = self._record(complete_rows(values, **extras), precision, rng)
        if rows.low is not values and rows.high is None:
            join_ties(rows.low[0], rows.low[1], precision)
        return rows

    def _read_bounds(self, low: Array, high: Array, weights: Any, precision: Precision) -> Rows:
        """The rows of a user's bounds, in fresh arrays, and weights."""
        return with_weights(read_ranges(low, high, precision), weights)

    def _check(self, rows: Rows, precision: Precision) -> None:
        """Refuse rows that this design cannot have recorded."""
        raise NotImplementedError

    def _contradicted(self, bad: Any, cause: str) -> None:
        refuse(
            bad,
            lambda _: (
                f"{cause}, which contradicts {in_one_line(self)}. censoring= never changes "
                "the rows of a CensoredPairs: correct the flags or the pattern, or censor "
                "full lifetimes with pattern.apply(lifetimes)."
            ),
        )

    def _check_seen(self, rows: Rows) -> None:
        if rows.unseen is not None:
            self._contradicted(rows.unseen, "the pair is an unseen survivor")

    def _check_right_censored(self, rows: Rows) -> None:
        self._check_seen(rows)
        if rows.high is not None:
            ranged = rows.failed() & ~rows.timed
            self._contradicted(ranged, "{part} is known only to fail in an interval")

    def _for_rows(self, index: Any) -> "Censoring":
        """The pattern of the rows at `index`, where it differs from pair to pair."""
        return self

    def _for_units(self, units: Units | None) -> "Censoring":
        """The pattern in the order of these pairs, where it names its own."""
        return self

    def _reweighted(self, before: Rows, after: Rows) -> "Censoring":
        """A pattern that is still true when rows are dropped, repeated or weighted."""
        return self

    def _per_pair(self) -> list[Array]:
        """The settings that differ from pair to pair."""
        return []

    def _fewest_pairs(self) -> int:
        """The size of the smallest test."""
        return 1

    def _for_draws(self, rows: Rows) -> "Censoring":
        """The pattern under which new samples like `rows` are recorded."""
        return self

    def _horizon(self, law: Law, pairs: float) -> Any:
        """The ages after which nothing is recorded in a test; they broadcast to (2, rows)."""
        return np.inf

    def _divided(self, cohorts: Cohorts, rng: Generator) -> Cohorts:
        """The cohorts after any random limits have been drawn."""
        return cohorts

    def _record_within(self, lifetimes: Rows, limits: Array, rng: Generator) -> Rows:
        """The records of lifetimes whose `limits` came from `_horizon` and `_divided`."""
        return self._record(lifetimes, DOUBLE, rng)

    def _as_fitted(self, rows: Rows) -> Rows:
        """The rows as the likelihood takes them."""
        return rows

    def _outcomes(self, subject: Subject) -> Rows:
        """All that can be recorded of a pair, weighted by its probability."""
        raise NotImplementedError


def in_one_line(pattern: Censoring) -> str:
    """The pattern as it is written, with long arrays cut short."""
    with np.printoptions(threshold=6, edgeitems=2, linewidth=1000):
        return repr(pattern)


def complete_rows(lifetimes: Array, **extras: Any) -> Rows:
    """Rows in which every failure is timed."""
    return Rows(lifetimes, np.ones(lifetimes.shape, dtype=bool), **extras)


def censored_at(lifetimes: Rows, limits: Array) -> Rows:
    """Complete rows with each part that outlasts its limit censored there."""
    return lifetimes._replace(low=np.minimum(lifetimes.low, limits), timed=lifetimes.low <= limits)


@public
class Complete(Censoring):
    """Every failure is timed. This is the default for a plain array."""

    def _check_lifetimes(self, times: Times) -> None:
        check_times(times.values, finite=True)

    def _record(self, lifetimes: Rows, precision: Precision, rng: Generator | None) -> Rows:
        return lifetimes

    def _check(self, rows: Rows, precision: Precision) -> None:
        self._contradicted(~rows.timed, "the failure of {part} is not timed")

    def _outcomes(self, subject: Subject) -> Rows:
        return outcomes.right_censored(subject, np.inf, np.inf, common=True)
