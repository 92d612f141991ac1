"""What a `CensoredPairs` holds, as the layers above read it."""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.arguments import as_array
from bivexp._base.types import Array, Precision
from bivexp._base.values import Value
from bivexp._censoring.design import COMPLETE, Design
from bivexp._censoring.inspection import IntervalCensoring
from bivexp._censoring.pattern import Censoring
from bivexp._censoring.random_times import UNKNOWN_RANDOM
from bivexp._input import reading
from bivexp._input.units import Units, rows_by_index
from bivexp._laws.rows import Rows


class Owners(NamedTuple):
    """The system `of_rows` in a log of `size` systems, and that log in a few words."""

    of_rows: Array
    size: int
    label: str


class Sample(NamedTuple):
    """One sample of checked `rows`, whose times compare at `precision`.

    If they come from a table with empty rows, `records` marks its other rows, so that more
    of its columns can be matched to them. The rows of a log belong to some `systems`, and `units`
    and `records` are then those of the systems.
    """

    rows: Rows
    design: Design
    precision: Precision
    units: Units | None = None
    records: Array | None = None
    systems: Owners | None = None

    @property
    def weights(self) -> Array:
        """The weight of each pair, or of each system."""
        if self.systems is None:
            return self.rows.weights_of_one()
        return np.minimum(np.bincount(self.systems.of_rows, minlength=self.systems.size), 1.0)

    @property
    def size(self) -> float:
        """The number of pairs, or of systems."""
        return float(self.rows.pairs().item()) if self.systems is None else self.systems.size

    @property
    def label(self) -> str:
        """The sample in a few words."""
        return (
            f"{self.size:.10g} pairs, {self.design.label}"
            if self.systems is None
            else self.systems.label
        )

    def matched(self, values: Any, name: str) -> Any:
        """A user's column with a value for each pair: by unit, or past the empty rows."""
        if (rows := rows_by_index(values, self.units, name)) is not None:
            return values.iloc[rows]
        if self.records is not None and as_array(values, name).shape == self.records.shape:
            return as_array(values, name)[self.records]
        return values

    def as_fitted(self) -> Rows:
        """The rows as the likelihood takes them."""
        return self.design.as_fitted(self.rows)

    def derived(self, rows: Rows, design: Design, units: Units | None) -> "Sample":
        """The sample of some of these rows, or of other weights."""
        return Sample(rows, design.reweighted(self.rows, rows), self.precision, units)

    def summary(self) -> str:
        """How many failures and survivors each part has."""
        rows = self.rows
        unseen = 0.0 if rows.unseen is None else rows.total(rows.unseen).item()
        failures = rows.total(rows.failed()).ravel()
        if self.systems is not None:
            return "X: {:.10g} failures; Y: {:.10g} failures".format(*failures)
        if rows.weights is None:
            survivors = rows.size - failures - unseen
        else:  # a difference of sums of weights would not be exactly 0
            survivors = rows.total(~rows.failed()).ravel() - unseen
        parts = [
            f"{part}: {failed:.10g} failures, {alive:.10g} survivors"
            for part, failed, alive in zip(reading.PARTS, failures, survivors, strict=True)
        ]
        if unseen:
            parts.append(f"{unseen:.10g} unseen working systems")
        return "; ".join(parts)


class Records(Value):
    """Data that a family can be fitted to: pairs, or a log."""

    censoring: Censoring
    _sample: Sample


def sample_of(data: Records) -> Sample:
    """What `data` hold."""
    return data._sample


def undeclared(rows: Rows) -> Design:
    """The design of rows for which none was given."""
    if rows.high is not None:
        return Design(IntervalCensoring())
    return Design(COMPLETE if np.count_nonzero(rows.timed) == rows.timed.size else UNKNOWN_RANDOM)


def as_batch(samples: Any, censored: Any, censoring: Any) -> tuple[Rows, Design]:
    """The arguments of `fit_many` as checked rows, and their design."""
    times, design = reading.read_times(samples, "samples", batch=True), Design.of(censoring)
    if censored is None:
        return design.read(times), design
    flags = reading.lined_up_samples(censored, samples)
    rows = reading.read_right_censored(times, flags, batch=True)
    if censoring is None:
        return rows, undeclared(rows)
    design.check(rows, times.precision)
    return rows, design
