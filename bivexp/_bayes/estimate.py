"""The posterior of one quantity."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bivexp._base.tables import Table, Tabular, rows_to_print
from bivexp._base.types import Alternative, Array, Floats
from bivexp._base.values import Immutable, public, read_only
from bivexp._bayes.draws import Draws
from bivexp._intervals.estimands import QuantityEstimand, estimand_of
from bivexp._intervals.request import ConfidenceInterval, Request
from bivexp._quantities.links import Link
from bivexp._quantities.quantity import needs_a_shock, units_behind
from bivexp._results.assumptions import no_common_cause
from bivexp._results.estimate import RowNames, table_of, title_and_labels


@public
class PosteriorEstimate(Tabular, Immutable):
    """The posterior distribution of a quantity. `Posterior.estimate` makes these.

    Attributes
    ----------
    draws : ndarray
        The quantity at each draw, which is the last axis.
    """

    draws: Array
    _quantity: Any
    _link: Link
    _notes: list[str]
    _method: Callable[..., "PosteriorEstimate"]

    @cached_property
    def mean(self) -> Floats:
        """The posterior mean."""
        mean: Floats = read_only(np.asarray(self.draws.mean(-1)))[()]
        return mean

    @cached_property
    def median(self) -> Floats:
        """The posterior median."""
        median: Floats = read_only(np.asarray(np.median(self.draws, axis=-1)))[()]
        return median

    def credible_interval(
        self, level: float = 0.95, *, alternative: Alternative = "two-sided"
    ) -> ConfidenceInterval[Floats]:
        """An interval that holds the quantity with a given posterior probability.

        Parameters
        ----------
        level : float
            That probability. A two-sided interval leaves equally much on each side.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower bound alone, and "less" an upper one.

        Returns
        -------
        ConfidenceInterval
            ``low`` and ``high``, each shaped like `mean`.
        """
        request, shape = Request.read(level, None, alternative, {}), self.draws.shape[:-1]
        ends = np.quantile(self.draws, request.shares, axis=-1, method="inverted_cdf")
        ends = request.opened(ends.reshape(2, -1), self._link.smallest, self._link.largest)
        low, high = ends.reshape(2, *shape)
        return ConfidenceInterval(low, high)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._method, (self._quantity,)

    def _table(self) -> Table:
        return self._first_rows(np.size(self.mean))

    def _printed(self) -> Table:
        return self._first_rows(rows_to_print(np.size(self.mean))).of_length(np.size(self.mean))

    def _first_rows(self, count: int) -> Table:
        (title, labels), (low, high) = title_and_labels(self._quantity), self.credible_interval()
        figures = {"mean": self.mean, "median": self.median, "95% low": low, "95% high": high}
        first = {name: np.ravel(values)[:count] for name, values in figures.items()}
        table = table_of(np.shape(low), labels, RowNames(units_behind(self._quantity)), first)
        return table._replace(title=f"Posterior of {title}", notes=self._notes)


def estimate_from(
    draws: Draws, quantity: Any, notes: list[str], method: Callable[..., PosteriorEstimate]
) -> PosteriorEstimate:
    """The estimate of a user's `quantity`; a pickle calls the public `method`."""
    model = draws.model
    estimand = estimand_of(
        model, quantity, lambda: model.family(*model.params(draws.estimates[:, 0]))
    )
    if isinstance(estimand, QuantityEstimand):
        formula, values = estimand.formula, np.empty((estimand.size, draws.size))

        def at(items: Array, which: Array, policy: Any) -> Any:
            return formula.take(items)._replace(repair=policy).values_for(draws.law(which))

        for items, which, found in draws.table(at, estimand.size, formula.repair):
            values[items, which] = found
    else:

        def called(_: Array, which: Array, policy: None) -> Any:
            return estimand.values_at(model, draws.estimates[:, which])

        values = np.vstack([found for *_, found in draws.table(called, 1, None)]).T
    notes = [*(no_common_cause(model) if needs_a_shock(quantity) else []), *notes]
    estimate = object.__new__(PosteriorEstimate)
    vars(estimate).update(draws=read_only(values.reshape(*estimand.shape, draws.size)))
    vars(estimate).update(_quantity=quantity, _link=estimand.link, _notes=notes, _method=method)
    return estimate
