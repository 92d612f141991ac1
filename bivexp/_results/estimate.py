"""An estimate of one quantity, with its uncertainty."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, TypedDict, Unpack

import numpy as np

from bivexp._base.tables import Table, Tabular, rows_to_print
from bivexp._base.types import Alternative, Array, Floats, IntervalMethod, Seed, Workers
from bivexp._base.values import Immutable, public, read_only
from bivexp._input.units import Units
from bivexp._intervals.request import ConfidenceInterval, Request
from bivexp._quantities.quantity import Quantity, given_of


class BootstrapOptions(TypedDict, total=False):
    """The keywords of ``method="bootstrap"``."""

    n_resamples: int
    rng: Seed
    workers: Workers


class RowNames(NamedTuple):
    """The `units` and `covariates` that say which row is which, on one `axis` of the values."""

    units: Units | None = None
    covariates: Mapping[str, Array] = {}
    axis: int = -1

    def columns(self, ndim: int) -> dict[str, Array]:
        """Each that differs from row to row, shaped to broadcast with values of `ndim` axes."""
        named = {str(name): labels for name, labels in (self.units or {}).items()}
        shape = (-1,) + (1,) * (ndim - 1 if self.axis == 0 else 0)
        return {k: v.reshape(shape) for k, v in {**named, **self.covariates}.items() if v.ndim}


class Working(NamedTuple):
    """How an estimate finds its errors and limits, and how it is shown and stored.

    Attributes
    ----------
    errors, limits : callable
        Give those of so many values, from the first on.
    recipe : tuple
        The public call that makes it again, for pickles.
    labels : mapping
        The arguments that tell the values apart when they are printed.
    notes : callable
        Gives the remarks below them.
    """

    title: object
    errors: Callable[[int], Array]
    limits: Callable[[int, Request], Array]
    recipe: tuple[Any, ...]
    labels: Mapping[str, Any]
    notes: Callable[[], list[str]] = list
    rows: RowNames = RowNames()


@public
class Estimate(Tabular, Immutable):
    """An estimate of a quantity. Fits and `empirical_reliability` make these.

    Attributes
    ----------
    value : float or ndarray
        The estimate.
    """

    value: Floats
    _working: Working

    @cached_property
    def standard_error(self) -> Floats:
        """The standard error of `value`."""
        flat = self._working.errors(np.size(self.value))
        errors: Floats = read_only(flat.reshape(np.shape(self.value)))[()]
        return errors

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        *,
        method: IntervalMethod = None,
        alternative: Alternative = "two-sided",
        **options: Unpack[BootstrapOptions],
    ) -> ConfidenceInterval[Floats]:
        """A confidence interval for the quantity.

        Parameters
        ----------
        confidence_level : float
            The probability with which the interval covers the truth.
        method : {None, "log-wald", "wald", "profile", "bootstrap"}
            Each default limit errs on the safe side, however few the failures. It is
            deterministic, and stays within the quantity's range. The other methods hold in
            large samples only; "log-wald" is the quickest that stays in range.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower bound alone, and "less" an upper one.
        **options
            For the bootstrap: ``n_resamples`` (1999), ``rng`` and ``workers``.

        Returns
        -------
        ConfidenceInterval
            ``low`` and ``high``, each shaped like `value`.
        """
        request = Request.read(confidence_level, method, alternative, dict(options))
        ends = self._working.limits(np.size(self.value), request)
        low, high = ends.reshape(2, *np.shape(self.value))
        return ConfidenceInterval(low, high)

    def __float__(self) -> float:
        return float(self.value)

    def __reduce__(self) -> tuple[Any, ...]:
        units = self._working.rows.units  # the plain arguments of the recipe have no index
        return self._working.recipe if units is None else (*self._working.recipe, {"units": units})

    def __setstate__(self, state: Mapping[str, Units]) -> None:
        rows = self._working.rows._replace(units=state["units"])
        self._set(_working=self._working._replace(rows=rows))

    def _table(self) -> Table:
        return self._first_rows(np.size(self.value))

    def _printed(self) -> Table:
        size = np.size(self.value)
        return self._first_rows(rows_to_print(size)).of_length(size)

    def _first_rows(self, count: int) -> Table:
        working = self._working
        low, high = working.limits(count, Request())
        figures = {"estimate": np.ravel(self.value)[:count], "std. error": working.errors(count)}
        figures |= {"95% low": low, "95% high": high}
        table = table_of(np.shape(self.value), working.labels, working.rows, figures)
        return table._replace(title=str(working.title), notes=working.notes())


def title_and_labels(quantity: Any) -> tuple[object, dict[str, Any]]:
    """What to call a quantity, and the arguments that tell its values apart."""
    if not isinstance(quantity, Quantity):
        return getattr(quantity, "__name__", "quantity"), {}
    labels = {name: getattr(quantity, name) for name in "tq" if hasattr(quantity, name)}
    if (given := given_of(quantity)) is not None and len(given) > 1:
        labels["given"] = np.arange(len(given))
    return quantity, labels


def table_of(
    shape: tuple[int, ...], labels: Mapping[str, Any], rows: RowNames, figures: dict[str, Array]
) -> Table:
    """The `figures` of the first few values of a quantity, after all that tells those apart."""
    count = min(map(len, figures.values()))

    def column(values: Any) -> Array:
        return np.broadcast_to(values, shape).flat[:count]

    figures = {name: column(v) for name, v in labels.items() if np.ndim(v)} | figures
    names = {
        f"{name} (row)" if name in figures else name: column(values)
        for name, values in rows.columns(len(shape)).items()
    }
    lines = list(zip(*(values.tolist() for values in (names | figures).values()), strict=True))
    return Table("", (*names, *figures), lines, labels=len(names))


def estimate_of(values: Array, working: Working) -> Estimate:
    """The estimate with these values."""
    estimate = object.__new__(Estimate)
    vars(estimate).update(value=read_only(values)[()], _working=working)
    return estimate
