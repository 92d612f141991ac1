"""An estimate of one quantity, with its uncertainty."""

from collections.abc import Callable, Mapping
from typing import Any, TypedDict, Unpack

import numpy as np

from bivexp._base.tables import Table, Tabular
from bivexp._base.types import Alternative, Array, Broadcast, IntervalMethod, Seed, Workers
from bivexp._base.values import Immutable, public, read_only
from bivexp._inference.request import ConfidenceInterval, Request


class BootstrapOptions(TypedDict, total=False):
    """The keywords of ``method="bootstrap"``."""

    n_resamples: int
    rng: Seed
    workers: Workers


@public
class Estimate(Tabular, Immutable):
    """An estimate of a quantity. Fits and `empirical_reliability` make these.

    Attributes
    ----------
    value : float or ndarray
        The estimate.
    standard_error : float or ndarray
        Its standard error.
    """

    value: Broadcast
    standard_error: Broadcast
    _title: str
    _limits: Callable[[Request], Array]
    _recipe: tuple[Any, ...]
    _labels: Mapping[str, Any]
    _notes: Callable[[], list[str]]

    @classmethod
    def _of(
        cls,
        title: str,
        value: Array,
        error: Array,
        limits: Callable[[Request], Array],
        recipe: tuple[Any, ...],
        labels: Mapping[str, Any] | None = None,
        notes: Callable[[], list[str]] = list,
    ) -> "Estimate":
        """An estimate; `recipe` is the public call that makes it again, for pickles.

        `labels` are the arguments that tell the values apart when they are printed, and
        `notes` gives the remarks below them.
        """
        self = object.__new__(cls)
        self._set(
            value=read_only(value)[()],
            standard_error=read_only(error.reshape(value.shape))[()],
            _title=title,
            _limits=limits,
            _recipe=recipe,
            _labels=labels or {},
            _notes=notes,
        )
        return self

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        *,
        method: IntervalMethod = None,
        alternative: Alternative = "two-sided",
        **options: Unpack[BootstrapOptions],
    ) -> ConfidenceInterval:
        """A confidence interval for the quantity.

        Parameters
        ----------
        confidence_level : float
            The probability with which the interval covers the truth.
        method : {None, "wald", "profile", "bootstrap"}
            The default is deterministic and stays within the quantity's range.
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
        low, high = self._limits(request).reshape(2, *np.shape(self.value))
        return ConfidenceInterval(low, high)

    def __float__(self) -> float:
        return float(self.value)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe

    def _table(self) -> Table:
        labels = {name: values for name, values in self._labels.items() if np.ndim(values)}
        columns = [*labels.values(), self.value, self.standard_error, *self.confidence_interval()]
        rows = np.transpose([column.ravel() for column in np.broadcast_arrays(*columns)]).tolist()
        notes = []
        if len(rows) > 30:
            rows, notes = rows[:20], [f"... and {len(rows) - 20} more"]
        header = (*labels, "estimate", "std. error", "95% low", "95% high")
        return Table(self._title, header, rows, notes + self._notes(), labels=0)
