"""The public container of paired lifetimes."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.arguments import as_decimals, as_generator, choose
from bivexp._base.types import Array, Seed
from bivexp._base.values import public, read_only
from bivexp._censoring.design import Design
from bivexp._censoring.pattern import DOUBLE, Censoring, complete_rows
from bivexp._data.sample import Records, Sample, sample_of, undeclared
from bivexp._input import frames, reading
from bivexp._input.ages import at_age
from bivexp._input.causes import first_failures
from bivexp._input.reading import Times, lined_up, read_times, refuse
from bivexp._input.units import Units, as_units, for_units, select_units, units_of
from bivexp._laws.rows import Counts, Rows

NO_LOG = (
    "This needs pairs of lifetimes, and cannot take a RepairLog, whose systems fail many times. "
    "Fit a family to the log, and ask the fit."
)
_ROUNDING = {"nearest": (0.5, 0.5), "down": (0.0, 1.0), "up": (1.0, 0.0)}


@public
class CensoredPairs(Records):
    """What was recorded of the lifetimes of n pairs. Immutable; rows keep their order.

    `right_censored`, `interval_censored`, `rounded`, `from_frame`, `from_long`,
    `first_failures`, `at_age` and a pattern's ``apply`` are the usual ways to make one.
    The constructor takes the object's own attributes.

    Parameters
    ----------
    low, high : array_like of shape (n, 2)
        Each part failed in (low, high], or at low = high. Both are NaN throughout a row
        that is an unseen survivor of the `SystemTest` given as `censoring`.
    weights : array_like of shape (n,), optional
        How many pairs each row stands for.
    entry : array_like of shape (n,), optional
        The age at which each pair, both parts working, came under observation.
    censoring : pattern, optional
        The design, against which the rows are checked.
    precision : {"float64", "float32", "float16"}, optional
        The dtype to which times are rounded when compared; by default, their own.
    units : dict, optional
        The name of the column that identifies pairs, with its n labels; by default, the index
        of `low` if that has a name. A series or frame whose index has the same name is
        matched to the pairs by it. Units play no part in ``==``.

    Attributes
    ----------
    censoring : pattern
        The design. Limits are never inferred: if none was given, this is
        ``Complete()``, ``RandomCensoring()`` or ``IntervalCensoring()``.

    Examples
    --------
    >>> import bivexp
    >>> data = bivexp.CensoredPairs.right_censored(
    ...     [[2.0, 3.5], [5.0, 1.0], [4.0, 4.0]], [[0, 0], [1, 0], [0, 0]]
    ... )
    >>> data.counts
    Counts(x_first=1, y_first=1, together=1, x_second=0, y_second=1)
    >>> data[1].high
    array([[inf,  1.]])
    """

    _rows: Rows

    def __init__(
        self,
        low: ArrayLike,
        high: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        censoring: Censoring | None = None,
        precision: str | None = None,
        units: Mapping[Any, Any] | None = None,
    ) -> None:
        choose("precision", precision, (None, "float64", "float32", "float16"))
        lows = read_times(low, "low")
        named = (
            units_of({"low": low, "high": high})
            if units is None
            else as_units(units, lows.values.shape[2])
        )
        if units is not None and units_of(low):
            lows = read_times(lined_up(low, "low", low, named), "low")
        highs = read_times(lined_up(high, "high", low, named), "high")
        weights, entry = for_units(weights, named, "weights"), for_units(entry, named, "entry")
        dtype = np.dtype(precision or min(lows.precision, highs.precision))
        design = Design.of(censoring, named)
        rows = design.read_bounds(lows.values, highs.values, weights, dtype)
        rows = reading.with_entry(rows, entry, dtype)
        if censoring is None:
            design = undeclared(rows)
        else:
            design.check(rows, dtype)
        self._hold(Sample(rows, design, dtype, named))

    def _hold(self, sample: Sample) -> None:
        self._set(_sample=sample, _rows=sample.rows, censoring=sample.design.pattern)

    @classmethod
    def _of(cls, sample: Sample) -> Self:
        """Pairs that hold a sample, which is trusted."""
        pairs = object.__new__(cls)
        cls._hold(pairs, sample)
        return pairs

    @classmethod
    def right_censored(
        cls,
        times: ArrayLike,
        censored: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> Self:
        """Pairs in which each part was either seen to fail or last seen working.

        Parameters
        ----------
        times : array_like of shape (n, 2)
            The time of failure or of censoring.
        censored : array_like of shape (n, 2)
            True or 1 where the part was still working, as in scipy's ``CensoredData``.
        weights, entry : array_like of shape (n,), optional
            As in `CensoredPairs`.

        Returns
        -------
        CensoredPairs
            The data.
        """
        units = units_of({"times": times, "censored": censored})
        return cls._right_censored(units, times, censored, weights, entry)

    @classmethod
    def _right_censored(
        cls, units: Units | None, times: Any, censored: Any, weights: Any = None, entry: Any = None
    ) -> Self:
        read = read_times(times, "times")
        rows = reading.read_right_censored(read, lined_up(censored, "censored", times, units))
        if weights is not None:
            rows = reading.with_weights(rows, for_units(weights, units, "weights"))
        rows = reading.with_entry(rows, for_units(entry, units, "entry"), read.precision)
        return cls._of(Sample(rows, undeclared(rows), read.precision, units))

    @classmethod
    def interval_censored(
        cls,
        low: ArrayLike,
        high: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> Self:
        """Pairs in which each part failed after `low` and by `high`.

        Parameters
        ----------
        low, high : array_like of shape (n, 2)
            Equal for a timed failure. A `low` of 0 or ``-inf`` is left censoring, and
            a `high` of ``inf`` is right censoring.
        weights, entry : array_like of shape (n,), optional
            As in `CensoredPairs`.

        Returns
        -------
        CensoredPairs
            The data.
        """
        return cls(low, high, weights=weights, entry=entry)

    @classmethod
    def rounded(
        cls,
        times: ArrayLike,
        resolution: ArrayLike,
        censored: ArrayLike | None = None,
        rounding: Literal["nearest", "down", "up"] = "nearest",
        *,
        weights: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> Self:
        """Pairs timed by a coarse clock: each failure becomes an interval.

        This is how a family without common shocks fits data that have ties.

        Parameters
        ----------
        times : array_like of shape (n, 2)
            The recorded times. Censoring times are taken as they stand.
        resolution : float or array_like
            The clock's step; an array broadcasts against `times`.
        censored : array_like of shape (n, 2), optional
            True or 1 where the part was still working.
        rounding : {"nearest", "down", "up"}
            How the true times were rounded.
        weights, entry : array_like of shape (n,), optional
            As in `CensoredPairs`.

        Returns
        -------
        CensoredPairs
            The data.
        """
        choose("rounding", rounding, _ROUNDING)
        values, precision = read_times(times, "times")
        reading.check_times(values, finite=True)
        if precision != DOUBLE:
            values = as_decimals(values.astype(precision), "times")
        units = units_of({"times": times, "censored": censored})
        step = reading.read_resolution(resolution, times, units, values.shape[2])
        survives = np.zeros(values.shape, dtype=bool)
        if censored is not None:
            censored = lined_up(censored, "censored", times, units)
            survives = reading.read_flags(censored, "censored", values)
        below, above = _ROUNDING[rounding]
        low = np.where(survives, values, np.maximum(values - below * step, 0.0))
        high = np.where(survives, np.inf, values + above * step)
        refuse(high == 0, "{part} cannot be rounded up to 0; check rounding=.")
        return cls(low[:, 0].T, high[:, 0].T, weights=weights, entry=entry, units=units)

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        times: Sequence[Any],
        events: Sequence[Any] | None = frames.NOT_GIVEN,
        *,
        censored: Sequence[Any] | None = None,
        failed: Any = None,
        weights: Any = None,
        entry: Any = None,
        time_unit: Any = None,
    ) -> Self:
        """Right-censored pairs from a table with one row for each pair.

        Parameters
        ----------
        frame : table
            A pandas, polars or Arrow table, a dict of columns, a list of records or a
            structured array. Rows keep their order, and wholly empty ones are skipped. An
            index that has a name gives the pairs their units; see `CensoredPairs`.
        times : pair of column names
            The times of X and of Y.
        events, censored : pair of column names
            Give one: flags that are 1 for a failure, or 1 for a survivor.
            ``events=None`` says that every failure was seen.
        failed : label, optional
            What the `events` columns hold for a failure, such as ``"Fail"``, whatever its
            case and the spaces around it. They may hold one other label, for a survivor.
        weights, entry : column name, optional
            As in `CensoredPairs`.
        time_unit : str or duration, optional
            The unit into which columns of durations are turned; see `RepairLog`.

        Returns
        -------
        CensoredPairs
            The data.
        """
        names = (times, events, censored, failed, time_unit)
        arguments, units, records = frames.wide(frame, *names, weights=weights, entry=entry)
        pairs = cls._right_censored(None, **arguments)
        sample = sample_of(pairs if records is None else pairs[records])
        return cls._of(sample._replace(units=units, records=records))

    @classmethod
    def from_long(
        cls,
        frame: Any,
        unit: Any,
        component: Any,
        order: Sequence[Any],
        time: Any,
        event: Any = frames.NOT_GIVEN,
        *,
        censored: Any = None,
        failed: Any = None,
        weights: Any = None,
        entry: Any = None,
        time_unit: Any = None,
    ) -> Self:
        """Right-censored pairs from a table with one row for each part.

        Parameters
        ----------
        frame : table
            As in `from_frame`. Its rows may come in any order.
        unit : column name
            Says to which pair a row belongs.
        component : column name
            Says which part a row is.
        order : pair of values
            The values of `component` that stand for X and for Y.
        time : column name
            The time of failure or of censoring.
        event, censored : column name
            Give one: a flag that is 1 for a failure, or 1 for a survivor.
            ``event=None`` says that every failure was seen.
        failed : label, optional
            What the `event` column holds for a failure, as in `from_frame`.
        weights, entry : column name, optional
            As in `CensoredPairs`; a unit's two rows must agree.
        time_unit : str or duration, optional
            The unit into which columns of durations are turned; see `RepairLog`.

        Returns
        -------
        CensoredPairs
            The pairs, in the order in which their units first appear. Covariates and
            weights whose index is named like `unit` are matched to them by it; others must
            be in that order, which is that of ``frame.drop_duplicates(unit)``.
        """
        names = (unit, component, order, time, event, censored, failed, time_unit)
        arguments, units, records = frames.long(frame, *names, weights=weights, entry=entry)
        return cls._of(sample_of(cls._right_censored(units, **arguments))._replace(records=records))

    @classmethod
    def first_failures(
        cls,
        times: ArrayLike,
        causes: ArrayLike,
        *,
        x: Any,
        y: Any,
        both: Any = None,
        censored: Any = None,
        weights: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> Self:
        """Pairs of which only the first failure and its cause are known, as of series systems.

        The partner of a failed part is censored at the same time.

        Parameters
        ----------
        times : array_like of shape (n,)
            The time of the first failure, or of censoring. An index that has a name gives
            the pairs their units; see `CensoredPairs`.
        causes : array_like of shape (n,)
            A label for each pair. One that no keyword lists is refused.
        x, y : label or list of labels
            What `causes` holds where X alone failed, and where Y alone did. Case and
            surrounding spaces are ignored.
        both, censored : label or list of labels, optional
            What it holds where both parts failed at once, and where neither had failed.
            In `censored`, ``""`` stands for every blank or missing cause.
        weights, entry : array_like of shape (n,), optional
            As in `CensoredPairs`.

        Returns
        -------
        CensoredPairs
            The data.

        Examples
        --------
        >>> import bivexp
        >>> bivexp.CensoredPairs.first_failures(
        ...     [13, 275, 300], ["surge", "wear", "ok"], x="surge", y="wear", censored="ok"
        ... ).high
        array([[ 13.,  inf],
               [ inf, 275.],
               [ inf,  inf]])
        """
        labels = {"x": x, "y": y, "both": both, "censored": censored}
        ages, survivors, units = first_failures(times, causes, labels)
        return cls._right_censored(units, ages, survivors, weights, entry)

    @classmethod
    def at_age(
        cls,
        age: ArrayLike,
        x: ArrayLike = np.inf,
        y: ArrayLike = np.inf,
        *,
        weights: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> Self:
        """Pairs in service, for ``given=`` and ``forecast``.

        Parameters
        ----------
        age : float or array_like of shape (n,)
            How old each pair is now. An index that has a name gives the pairs their units;
            see `CensoredPairs`.
        x, y : float or array_like of shape (n,)
            The age at which that part failed, or ``inf`` if it still works.
        weights, entry : array_like of shape (n,), optional
            As in `CensoredPairs`.

        Returns
        -------
        CensoredPairs
            The records.

        Examples
        --------
        >>> import bivexp
        >>> one_down = bivexp.CensoredPairs.at_age(1000, y=420)
        >>> one_down.low, one_down.high
        (array([[1000.,  420.]]), array([[ inf, 420.]]))
        """
        times, survivors, units = at_age(age, x, y)
        return cls._right_censored(units, times, survivors, weights, entry)

    def with_weights(self, weights: ArrayLike | None) -> Self:
        """The same rows with other weights.

        Parameters
        ----------
        weights : array_like of shape (n,), or None
            How many pairs each row stands for.

        Returns
        -------
        CensoredPairs
            The data. A test stopped by a count becomes one stopped at the same time,
            unless the count still holds; the same goes for a selection of rows.
        """
        sample = self._sample
        rows = reading.with_weights(sample.rows, sample.matched(weights, "weights"))
        derived = sample.derived(rows, sample.design, sample.units)
        return self._of(derived._replace(records=sample.records))

    def _public(self, values: Array) -> Array:
        if self._rows.unseen is not None:
            values = np.where(self._rows.unseen, np.nan, values)
        return read_only(values[:, 0].T)

    @cached_property
    def low(self) -> Array:
        """The failure time, or the last time known to be working; shape (n, 2)."""
        return self._public(self._rows.low)

    @cached_property
    def high(self) -> Array:
        """The time by which the part had failed, ``inf`` if it had not; shape (n, 2)."""
        return self._public(self._rows.upper())

    @property
    def weights(self) -> Array:
        """How many pairs each row stands for."""
        weights = self._rows.weights
        return read_only(np.ones(len(self)) if weights is None else weights[0])

    @property
    def entry(self) -> Array:
        """The age at which each pair came under observation."""
        entry = self._rows.entry
        return read_only(np.zeros(len(self)) if entry is None else entry[0])

    @property
    def counts(self) -> Counts:
        """The failures of right-censored data, by their place in the pair's history."""
        return Counts(*map(whole_if_possible, self._rows.counts()))

    def __len__(self) -> int:
        return self._rows.size

    def __getitem__(self, rows: Any) -> Self:
        if getattr(getattr(rows, "dtype", None), "kind", None) == "b":
            rows = self._sample.matched(rows, "The mask")
        index = _row_numbers(rows, len(self))
        selected = _simplest(self._rows.select(index))
        units = select_units(self._sample.units, index)
        design = self._sample.design.for_rows(index)
        return self._of(self._sample.derived(selected, design, units))

    def __iter__(self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        rows = self._rows
        if not rows.timed.all() or rows.weights is not None or rows.entry is not None:
            raise TypeError(
                "Pairs with censoring, weights or entry are no plain array; use .low and "
                ".high. fit_many takes arrays of times, with flags in censored=."
            )
        return np.array(self.low, dtype=dtype, copy=copy)

    def _arguments(self) -> dict[str, Any]:
        return self._key() | ({} if self._sample.units is None else {"units": self._sample.units})

    def _key(self) -> dict[str, Any]:
        rows = self._rows
        return {
            "low": np.array(self.low),
            "high": np.array(self.high),
            "weights": None if rows.weights is None else np.array(self.weights),
            "entry": None if rows.entry is None else np.array(self.entry),
            "censoring": self.censoring,
            "precision": self._sample.precision.name,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        low, weights = state["low"], state["weights"]
        if len(low) and (weights is None or weights.any()):
            super().__setstate__(state)
        elif len(low):  # a selection may stand for no pairs, which the constructor refuses
            super().__setstate__(state | {"weights": None})
            self._hold(self._sample._replace(rows=self._rows._replace(weights=weights[None])))
        else:
            rows = complete_rows(np.empty((2, 1, 0)))
            design, precision = Design(state["censoring"]), np.dtype(state["precision"])
            self._hold(Sample(rows, design, precision, state.get("units")))

    def __repr__(self) -> str:
        sample = self._sample
        return f"<CensoredPairs: {len(self)} rows, {sample.design.label}; {sample.summary()}>"


def _row_numbers(rows: Any, size: int) -> Array:
    """The positions that a user's index selects."""
    if isinstance(rows, slice):
        return np.arange(*rows.indices(size))
    index = np.asarray(None if isinstance(rows, tuple) else rows)
    if index.size and (index.dtype.kind not in "biu" or index.ndim > 1):
        raise IndexError(
            "Only rows can be selected, by a number, a slice, a list of numbers or a mask "
            "with no missing value. For a part, use .low or .high."
        )
    if index.dtype.kind in "iu" and not index.ndim and -size <= index < size:
        return np.array([int(index) % size])
    return np.arange(size)[np.atleast_1d(index) if index.size else []]


def _simplest(rows: Rows) -> Rows:
    """The rows without the fields that say nothing about them."""
    high, unseen, weights, entry = rows.high, rows.unseen, rows.weights, rows.entry
    return rows._replace(
        high=None if (rows.failed() == rows.timed).all() else high,
        unseen=None if unseen is None or not unseen.any() else unseen,
        weights=None if weights is None or (weights == 1).all() else weights,
        entry=None if entry is None or not entry.any() else entry,
    )


def whole_if_possible(number: float) -> int | float:
    """`number` as an int if it is one."""
    return int(number) if float(number).is_integer() else float(number)


def pairs_of(sample: Sample) -> CensoredPairs:
    """The pairs that hold `sample`."""
    return CensoredPairs._of(sample)


def _recorded(
    times: Times, units: Units | None, censoring: Any, rng: np.random.Generator | None
) -> CensoredPairs:
    """What a user's pattern records of a plain array."""
    design = Design.of(censoring, units)
    return pairs_of(Sample(design.read(times, rng), design, times.precision, units))


def apply_pattern(pattern: Censoring, lifetimes: Any, rng: Seed) -> CensoredPairs:
    """What `pattern` records of a user's complete data."""
    if not isinstance(lifetimes, CensoredPairs):
        times = read_times(lifetimes, "lifetimes")
        return _recorded(times, units_of(lifetimes), pattern, as_generator(rng))
    given, _, precision, units, records, _ = sample_of(as_data(lifetimes, None))
    refuse(~given.timed, "{part} is already censored, but apply needs full lifetimes.")
    design, times = Design.of(pattern, units), Times(given.low.copy(), precision)
    rows = design.read(times, as_generator(rng), weights=given.weights, entry=given.entry)
    rows = reading.with_entry(rows, None if given.entry is None else given.entry[0], precision)
    return pairs_of(Sample(rows, design, precision, units, records))


def as_data(data: Any, censoring: Any) -> CensoredPairs:
    """The `data` and `censoring` arguments of a public function, as checked pairs."""
    if isinstance(data, Records) and not isinstance(data, CensoredPairs):
        raise ValueError(NO_LOG)
    if not isinstance(data, CensoredPairs):
        return _recorded(read_times(data, "data"), units_of(data), censoring, None)
    rows, _, precision, units, records, _ = sample_of(data)
    if not rows.size or not (rows.weights is None or rows.weights.any()):
        raise ValueError("data is empty; give at least one pair.")
    if censoring is None:
        return data
    design = Design.of(censoring, units)
    design.check(rows, precision)
    return pairs_of(Sample(rows, design, precision, units, records))


def as_records(data: Any, censoring: Any) -> Any:
    """The same for a function that also takes a log."""
    if isinstance(data, CensoredPairs) or not isinstance(data, Records):
        return as_data(data, censoring)
    if censoring is not None:
        raise ValueError("A log says itself when each system was watched; leave censoring= out.")
    return data
