"""The result of `forecast`."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bivexp._base.arguments import SYSTEMS, as_scalar, choose
from bivexp._base.progress import showing_steps
from bivexp._base.stack import caller
from bivexp._base.tables import Table, Tabular
from bivexp._base.types import Alternative, Array
from bivexp._base.values import Immutable, public, read_only
from bivexp._data.log import RepairLog, at_the_end, history_of_log
from bivexp._data.log_policy import policy_of
from bivexp._data.pairs import CensoredPairs, whole_if_possible
from bivexp._data.sample import Records, sample_of
from bivexp._fitting.model import Model
from bivexp._forecasts.expected import AtRisk
from bivexp._forecasts.prediction import Outlook, prediction_limits
from bivexp._intervals.request import ConfidenceInterval, Request
from bivexp._laws.history import ObservedHistory
from bivexp._laws.incidence import CAUSES
from bivexp._laws.repair.life import Present
from bivexp._laws.repair.policy import as_repair
from bivexp._laws.rows import Rows
from bivexp._quantities.given import as_present, require_possible_in
from bivexp._results.assumptions import beyond_first_failures, no_common_cause


@public
class Forecast(Tabular, Immutable):
    """How many systems of a fleet will fail within a horizon. ``forecast`` makes these.

    Attributes
    ----------
    probability : ndarray of shape (n,)
        For each row of the fleet, the probability that its system fails within the horizon;
        0 for one that is not known to work. Under repair, it is that of at least one outage.
    value : float
        The expected number of failures, with the rows' weights counted.
    """

    probability: Array
    value: float
    _outlook: Outlook
    _horizon: float
    _recipe: tuple[Any, ...]

    def prediction_interval(
        self, confidence_level: float = 0.95, *, alternative: Alternative = "two-sided"
    ) -> ConfidenceInterval[int]:
        """Limits for the number of failures, which allow for chance and for the error of the fit.

        Parameters
        ----------
        confidence_level : float
            The probability with which the interval holds the number. It errs on the safe side.
        alternative : {"two-sided", "greater", "less"}
            "less" gives an upper limit alone, as for a stock of spares; "greater" a lower one.

        Returns
        -------
        ConfidenceInterval
            ``low`` and ``high``: whole numbers, both of which belong to the interval. Under
            repair, ``high`` is ``inf`` if it is not asked for, or if the data set no limit.
        """
        request = Request.read(confidence_level, None, alternative, {})
        self._outlook.model.require_unedited()
        if not (self._horizon and self._outlook.pairs.weights.any()):
            return ConfidenceInterval(0, 0)
        with showing_steps():
            return ConfidenceInterval(*prediction_limits(self._outlook, request))

    def __float__(self) -> float:
        return self.value

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe

    def _table(self) -> Table:
        pairs = self._outlook.pairs
        working = whole_if_possible(pairs.weights.sum())
        system, cause = pairs.system, pairs.cause
        of_cause = "" if cause is None else f" with the cause {cause!r}"
        shocks_decide = system == "parallel" or cause == "both"
        counted, events, policy = "working", "failures", ""
        if pairs.repair is not None:
            counted, events, policy = "systems", "outages", f", under {pairs.repair!r}"
        return Table(
            f"{events.title()} of {system!r}{of_cause} within {self._horizon:g}{policy}",
            (counted, f"expected {events}", "95% low", "95% high"),
            [[working, self.value, *self.prediction_interval()]],
            no_common_cause(self._outlook.model) if shocks_decide else [],
            labels=0,
        )


def fleet_and_policy(
    data: Records | None, fleet: Any, cause: Any, repair: Any
) -> tuple[CensoredPairs, Any]:
    """The pairs that a forecast from `data` is for, and their policy, from a user's arguments."""
    log = data if isinstance(data, RepairLog) else fleet
    if isinstance(log, RepairLog) and repair is None and cause is None:
        repair = policy_of(history_of_log(log).spells)
    if (fleet := data if fleet is None else fleet) is None:
        raise ValueError(
            "With no data there is no fleet; give one, such as CensoredPairs.at_age(0, weights=10)."
        )
    return at_the_end(fleet) if isinstance(fleet, RepairLog) else as_present(fleet, "fleet"), repair


def forecast_of(
    model: Model,
    seen: Rows | None,
    outlook_for: Callable[[AtRisk], Outlook],
    fleet: CensoredPairs,
    covariates: Array | None,
    method: Callable[..., Forecast],
    arguments: tuple[Any, ...],
    cause: Any,
    repair: Any,
) -> Forecast:
    """The forecast for a user's arguments, from the rows `seen`; `covariates`, (n, p), are coded.

    A pickle calls the public `method` with the cause, the policy and its plain `arguments`, which
    begin with the horizon and the system.
    """
    horizon, system, *_ = arguments
    choose("system", system, SYSTEMS)
    if as_repair(repair) is not None:
        if cause is not None:
            raise ValueError(
                "A cause is that of a pair's first failure, which repair does not change. Leave "
                "repair= out or, to count a part's spares, use the system 'x' or 'y' with no cause."
            )
        method = partial(method, repair=repair)
    if cause is not None:
        choose("cause", cause, CAUSES)
        if system != "series":
            raise ValueError(
                f"A cause is that of a pair's first failure, so it needs system='series'; got "
                f"{system!r}."
            )
        method = partial(method, cause=cause)
    for note in beyond_first_failures(seen, system) if repair is None else ():
        warnings.warn(note, stacklevel=caller())
    if (horizon := as_scalar(horizon, "horizon")) < 0:
        raise ValueError(
            f"horizon is a length of time from now, so it cannot be negative; got {horizon:g}."
        )
    rows = sample_of(fleet).rows
    history = ObservedHistory.of(rows)
    if repair is None:  # or else only the present state counts
        require_possible_in(model, history, "fleet")
    # Of an unseen survivor, only the parallel system is known to work.
    working = (history.latest(system) == np.inf) & (~history.unseen | (system == "parallel"))
    start = history.earliest(system)
    if repair is not None:
        working, start = np.ones(rows.size, dtype=bool), Present.of(history, None, "fleet").age
    end, columns = np.maximum(start, 0.0) + horizon, None if covariates is None else covariates.T
    pairs = AtRisk(system, history, end, rows.weights_of_one(), columns, cause, repair)
    if not working.all():
        pairs = pairs.take(np.flatnonzero(working))
    outlook, probability, value = outlook_for(pairs), np.zeros(rows.size), 0.0
    if horizon and working.any():
        value = float(np.sum(pairs.weights * outlook.means))
        probability[working] = outlook.means if repair is None else outlook.probabilities()
    forecast = object.__new__(Forecast)
    vars(forecast).update(probability=read_only(probability), value=value, _outlook=outlook)
    vars(forecast).update(_horizon=horizon, _recipe=(method, arguments))
    return forecast
