"""What a fit and a regression have in common."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.progress import showing_steps
from bivexp._base.tables import Tabular
from bivexp._base.types import Array
from bivexp._base.values import Immutable
from bivexp._censoring.pattern import Censoring
from bivexp._censoring.series import ends_at_first_failure
from bivexp._data.pairs import whole_if_possible
from bivexp._data.sample import Records, Sample, sample_of
from bivexp._fitting.options import FitOptions
from bivexp._fitting.solution import Solution
from bivexp._forecasts.prediction import FitOutlook
from bivexp._input.units import Units
from bivexp._intervals import methods
from bivexp._intervals.default.limits import MOST_COEFFICIENTS, has_too_many_coefficients
from bivexp._intervals.estimands import Estimand
from bivexp._intervals.policy_error import standard_errors
from bivexp._intervals.problem import InferenceProblem
from bivexp._intervals.request import Request
from bivexp._laws.rows import Rows
from bivexp._quantities.quantity import Quantity, needs_a_shock
from bivexp._resampling.refits import Refits
from bivexp._results.assumptions import beyond_first_failures, no_common_cause, without_repair
from bivexp._results.estimate import Estimate, RowNames, Working, estimate_of, title_and_labels
from bivexp._results.forecast import Forecast, forecast_of


class Basis(NamedTuple):
    """What a result rests on: its `sample`, the `options` of the fit, and their `solution`."""

    sample: Sample
    options: FitOptions
    solution: Solution


class Fitted(Tabular, Immutable):
    """A fitted model's likelihood, the criteria that follow from it, and its estimates."""

    data: Any
    loglik: float
    free: tuple[str, ...]
    solver: str
    nit: int
    estimate: Callable[..., Estimate]
    _basis: Basis

    def _rest_on(self, data: Records, options: FitOptions, solution: Solution) -> None:
        self._set(
            _basis=Basis(sample_of(data), options, solution),
            data=data,
            loglik=float(solution.loglik[0]),
            solver=solution.solver,
            nit=int(solution.iterations[0]),
        )

    @property
    def censoring(self) -> Censoring:
        """The design of the data."""
        pattern: Censoring = self.data.censoring
        return pattern

    @property
    def nobs(self) -> int | float:
        """The number of pairs, which is the sum of the weights, or of the systems in a log."""
        return whole_if_possible(self._basis.sample.size)

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * len(self.free) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return float(len(self.free) * np.log(self.nobs) - 2 * self.loglik)

    @property
    def at_boundary(self) -> tuple[str, ...]:
        """The names of the shapes that are estimated at an end of their range, as a rate at 0."""
        solution = self._basis.solution
        return tuple(solution.model.free[i] for i in np.flatnonzero(solution.inward))

    def _refits(self) -> Refits:
        """How the bootstrap draws and fits new samples."""
        raise NotImplementedError

    def _ask(self, estimand: Estimand) -> InferenceProblem:
        return InferenceProblem(basis_of(self).solution, estimand, self._refits())

    def _limits(self, estimand: Estimand, request: Request) -> Array:
        """The limits of an estimand, (2, m)."""
        with showing_steps():
            return methods.limits(self._ask(estimand), request)[:, 0]

    def _estimate(
        self,
        quantity: Callable[[Any], Any],
        estimand: Estimand,
        arguments: tuple[Any, ...],
        units: Units | None,
        covariates: Mapping[str, Array],
    ) -> Estimate:
        """The estimate of an `estimand`, which `estimate` makes from these plain `arguments`."""
        problem, solution = self._ask(estimand), self._basis.solution
        title, labels = title_and_labels(quantity)

        def notes() -> list[str]:
            system = getattr(quantity, "system", None)
            shocks = no_common_cause(solution.model) if needs_a_shock(quantity) else []
            unseen = beyond_first_failures(self._pairs_seen(), system)
            return shocks + unseen + without_repair(self.data, quantity) + self._notes_on_limits()

        def errors(count: int) -> Array:
            first: Array = standard_errors(self._ask(estimand.head(count)))[0]
            return first

        def limits(count: int, request: Request) -> Array:
            return self._limits(estimand.head(count), request)

        # The rows are the last axis of a quantity's values, and the first of a function's.
        axis = -1 if isinstance(quantity, Quantity) else 0
        recipe, rows = (self.estimate, arguments), RowNames(units, covariates, axis)
        working = Working(title, errors, limits, recipe, labels, notes, rows)
        return estimate_of(problem.values.reshape(estimand.shape), working)

    def _pairs_seen(self) -> Rows | None:
        return None if self._basis.sample.systems else self._basis.solution.rows

    def _forecast(self, *arguments: Any) -> Forecast:
        """The forecast for the last six arguments of `forecast_of`."""
        solution = basis_of(self).solution
        outlook = partial(FitOutlook, solution)
        return forecast_of(solution.model, self._pairs_seen(), outlook, *arguments)

    def _title(self, kind: str) -> str:
        sample, _, solution = self._basis
        return f"{solution.model.family.name} {kind} {sample.label}"

    def _notes(self) -> list[str]:
        steps = f" ({self.nit} iteration{'s' if self.nit > 1 else ''})" if self.nit else ""
        notes = [
            self._basis.sample.summary(),
            f"log-likelihood {self.loglik:.6f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}, "
            f"solver {self.solver}{steps}",
        ]
        solution = self._basis.solution
        estimates = dict(zip(solution.model.estimated, solution.estimates[:, 0], strict=True))
        for end in (0, 1):
            if names := [name for name in self.at_boundary if estimates[name] == end]:
                notes.append(f"estimated at the boundary, {end}: {', '.join(names)}")
        if self._basis.sample.systems is None and ends_at_first_failure(self._basis.sample.rows):
            notes.append(
                "No pair was watched beyond its first failure, so every life but the series one "
                "rests on the family's assumption alone."
            )
        return notes + self._notes_on_unidentified_shapes() + self._notes_on_limits()

    def _notes_on_unidentified_shapes(self) -> list[str]:
        solution, notes = self._basis.solution, []
        free, unidentified_by = solution.model.free, solution.model.spec.unidentified_by
        for i in np.flatnonzero(solution.unidentified):
            at_zero = unidentified_by[i] & solution.zeros[: len(free), 0]
            shape, rate = free[i], free[at_zero.argmax()]
            if not at_zero.any():
                notes.append(
                    f"The data say nothing of {shape}, so the default limits leave it open. For "
                    f"narrower ones give it a value, with fix_{shape}=."
                )
                continue
            notes.append(
                f"With {rate} at 0, {shape} has no estimate, and the default limits leave it open. "
                f"For narrower ones use fix_{shape}=1 (such failures come at a steady rate) or "
                f"fix_{rate}=0 (there are none)."
            )
        return notes

    def _notes_on_limits(self) -> list[str]:
        if not has_too_many_coefficients(self._basis.solution.model):
            return []
        return [
            f"With over {MOST_COEFFICIENTS} coefficients the default limits are those of "
            "'log-wald', which can be too narrow where failures are few."
        ]


def basis_of(result: Fitted) -> Basis:
    """What `result` rests on."""
    basis = result._basis
    basis.solution.model.require_unedited()
    return basis
