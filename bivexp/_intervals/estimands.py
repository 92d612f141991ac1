"""What an interval is for: m values that are a function of a point in a model's parameters."""

import math
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from bivexp._base.arguments import as_floats
from bivexp._base.masks import subset
from bivexp._base.types import Array
from bivexp._fitting.covariate_model import CovariateModel
from bivexp._fitting.model import Model
from bivexp._fitting.solution import Solution
from bivexp._fitting.surface import Parametrisation
from bivexp._intervals import delta
from bivexp._laws.law import Law
from bivexp._laws.repair.policy import Repair
from bivexp._quantities.given import history_of, require_possible_in
from bivexp._quantities.links import IDENTITY, Link
from bivexp._quantities.quantity import Quantity, formula_of, given_of

#: A rate this far below the others stands for 0 where a 0 would leave a part that never fails.
_NEARLY_ZERO = 1e-100
#: A remaining life below this share of the age has too few digits for a search to go on.
_AT_ONCE = 1e-6


class AtEstimates(NamedTuple):
    """Points given by their estimates."""

    model: Model
    estimates: Array

    def law(self, covariates: Array | None) -> Law:
        return self.model.law(self.estimates, covariates)

    def repeated(self, times: int) -> "AtEstimates":
        return self._replace(estimates=self.estimates.repeat(times, axis=-1))


class OnSurface(NamedTuple):
    """Points given by their coordinates. Their laws stay in range where estimates overflow."""

    parametrisation: Parametrisation
    x: Array

    @property
    def estimates(self) -> Array:
        return self.parametrisation.estimates(self.x)

    def law(self, covariates: Array | None) -> Law:
        return self.parametrisation.law(self.x, covariates)

    def repeated(self, times: int) -> "OnSurface":
        return self._replace(x=self.x.repeat(times, axis=-1))


#: An array of points in a model's parameters. It has the `estimates` at each on its first axis and
#: the `law` at each, and is `repeated` point by point along its last axis.
Points = AtEstimates | OnSurface


class Estimand:
    """The base class. `which` picks among the m values, and broadcasts with the points."""

    link: Link = IDENTITY
    shape: tuple[int, ...]
    #: Whether there is one value for each estimate, which is at an end of its range if that is.
    lists_estimates = False
    #: Whether the values follow from the law, whichever model's parameters make it.
    needs_only_the_law = False

    @property
    def size(self) -> int:
        """The number of values, m."""
        return math.prod(self.shape)

    def linked(self, points: Points, which: Array) -> Any:
        """The values on the scale of the link."""
        raise NotImplementedError

    def values(self, points: Points, which: Array) -> Any:
        """The values."""
        return self.link.values(self.linked(points, which))

    def covariates_of(self, which: Array) -> Array | None:
        """The covariates, (p, ...), at which the law decides each value; None if there are none."""
        return None

    @property
    def repair(self) -> Repair | None:
        """The policy that the values are for, if any."""
        return None

    def under(self, repair: Repair) -> Self:
        """The same values for another policy."""
        raise NotImplementedError

    def head(self, count: int) -> Self:
        """The first few of the values."""
        first = copy(self)
        first.shape = (count,)
        return first

    def end_of_range(self, which: Array, side: Array) -> Array:
        """The linked value, times its `side`, from which each counts as at the end of its range."""
        low, high = self.link.ends
        return np.where(side > 0, high, -low)

    def _all(self, function: Callable[[Points, Array], Any], model: Model, at: Array) -> Array:
        with np.errstate(all="ignore"):
            results = function(AtEstimates(model, at[..., None]), np.arange(self.size))
        return np.where(np.isnan(at[..., None]).any(0), np.nan, results)

    def linked_at(self, model: Model, estimates: Array) -> Array:
        """All linked values, (..., m), at `estimates`, (k, ...); NaN where those are."""
        return self._all(self.linked, model, estimates)

    def values_at(self, model: Model, estimates: Array) -> Array:
        """Likewise, all values."""
        return self._all(self.values, model, estimates)

    def effects(self, solution: Solution, linked: Array) -> Array:
        """The independent sources of error, (k, B, m), in the `linked` values of a solution."""
        return delta.effects(partial(self.linked_at, solution.model), linked, solution)

    def linked_errors(self, solution: Solution, linked: Array) -> Array:
        """Their standard errors, (B, m)."""
        return delta.combined(self.effects(solution, linked))

    def errors(self, solution: Solution, linked: Array, linked_errors: Array) -> Array:
        """The standard errors of the values themselves."""
        return self.link.errors(linked, linked_errors)


def _picked(values: Array, which: Array) -> Array:
    """The line of `values`, (m, ...), that `which` names at each place."""
    which = which.reshape((1,) * (values.ndim - which.ndim) + which.shape)
    picked: Array = np.take_along_axis(values, which, axis=0)[0]
    return picked


class ParametersEstimand(Estimand):
    """The estimated parameters of a fit, linked by the logs of their odds; loc is as it is."""

    lists_estimates = True

    def __init__(self, model: Model) -> None:
        self.signed, self.shape, self.ranges = model.signed, model.signed.shape, model.ranges
        smallest = np.where(self.signed, -np.inf, self.ranges.low)
        self.link = Link(self._inverse, self._derivative, smallest, self.ranges.high, IDENTITY.ends)

    def _inverse(self, linked: Array) -> Array:
        return np.where(self.signed, linked, self.ranges.at_odds(np.exp(linked)))

    def _derivative(self, linked: Array) -> Array:
        values, (low, high, _) = self._inverse(linked), self.ranges
        return np.where(self.signed, 1.0, (values - low) * (1 - values / high))

    def linked(self, points: Points, which: Array) -> Any:
        values = self.values(points, which)
        return np.where(self.signed[which], values, np.log(subset(self.ranges, which).odds(values)))

    def values(self, points: Points, which: Array) -> Any:
        return _picked(points.estimates, which)

    def linked_errors(self, solution: Solution, linked: Array) -> Array:
        with np.errstate(all="ignore"):
            return solution.errors().T / self._derivative(linked)

    def errors(self, solution: Solution, linked: Array, linked_errors: Array) -> Array:
        return solution.errors().T


class CoefficientsEstimand(Estimand):
    """The intercepts and coefficients of a regression."""

    lists_estimates = True

    def __init__(self, model: CovariateModel) -> None:
        self.model, self.shape = model, model.signed.shape

    def linked(self, points: Points, which: Array) -> Any:
        return _picked(self.model.reported(points.estimates), which)

    def covariates_of(self, which: Array) -> Array | None:
        # An intercept is a shape where all are 0, and a coefficient the effect of one unit more.
        centre, size = self.model.centre[:, None], len(self.model.free)
        places = np.hstack([np.zeros((len(centre), size)), centre + np.eye(len(centre))])
        return places[:, which]

    def linked_errors(self, solution: Solution, linked: Array) -> Array:
        return np.where(solution.zeros.T, np.inf, super().linked_errors(solution, linked))

    def errors(self, solution: Solution, linked: Array, linked_errors: Array) -> Array:
        return linked_errors


def _flat(covariates: Array | None, shape: tuple[int, ...]) -> Array | None:
    """Covariates of shape (*rows, p) as (p, m), for values of a `shape` that the rows fit."""
    if covariates is None:
        return None
    width = covariates.shape[-1]
    return np.broadcast_to(covariates, (*shape, width)).reshape(int(np.prod(shape)), width).T


class QuantityEstimand(Estimand):
    """A `Quantity`, whose arguments broadcast against the rows of any `covariates`."""

    needs_only_the_law = True

    def __init__(self, model: Model, quantity: Quantity, covariates: Array | None) -> None:
        self.model, self.quantity, formula = model, quantity, formula_of(quantity)
        self.shape = _against_rows(formula.arguments.shape, covariates)
        self.formula = formula.flat(self.shape)
        self.covariates = _flat(covariates, self.shape)
        self.link = self._link()

    def _link(self) -> Link:
        # The link of an age depends on loc, so it does not serve if loc is estimated.
        if self.model.loc is None:
            return self.formula.link or IDENTITY
        return self.formula.link_at(self.model.loc)

    @property
    def repair(self) -> Repair | None:
        return self.formula.repair

    def under(self, repair: Repair) -> Self:
        other = copy(self)
        other.formula = self.formula._replace(repair=repair)
        return other

    def head(self, count: int) -> Self:
        first = super().head(count)
        first.formula = self.formula.take(np.arange(count))
        first.link = first._link()
        return first

    def covariates_of(self, which: Array) -> Array | None:
        return None if self.covariates is None else self.covariates[:, which]

    def end_of_range(self, which: Array, side: Array) -> Array:
        ends = super().end_of_range(which, side)
        if self.formula.given is None or self.formula.link or self.model.loc is None:
            return ends
        return np.where(side > 0, ends, -np.log(_AT_ONCE * np.abs(self.link.smallest[which])))

    def linked(self, points: Points, which: Array) -> Any:
        if self.link.inverse is IDENTITY.inverse:
            return self.values(points, which)
        return self.formula.take(which).linked_for(points.law(self.covariates_of(which)))

    def values(self, points: Points, which: Array) -> Any:
        return self.formula.take(which).values_for(points.law(self.covariates_of(which)))

    def errors(self, solution: Solution, linked: Array, linked_errors: Array) -> Array:
        errors = super().errors(solution, linked, linked_errors)
        # A rate of 0 can put a value at the end of its range, where the link shows no error.
        at_end = np.isinf(linked) & solution.inward.T.any(1, keepdims=True)
        if not at_end.any():
            return errors
        values_at = partial(self.values_at, solution.model)
        effects = delta.effects(values_at, values_at(solution.estimates), solution)
        return np.where(at_end, delta.combined(effects), errors)


def _against_rows(shape: tuple[int, ...], covariates: Array | None) -> tuple[int, ...]:
    rows = () if covariates is None else covariates.shape[:-1]
    try:
        return np.broadcast_shapes(shape, rows)
    except ValueError:
        raise ValueError(
            f"t (or q, or given) has shape {shape}, which does not broadcast against {rows[0]} "
            "rows of covariates. For every time at every row, pass t[:, None]."
        ) from None


class FunctionEstimand(Estimand):
    """A user's function, which is called for one distribution at a time.

    The rows of any `covariates` come first among the axes, and then the function's own.
    """

    def __init__(
        self, model: Model, function: Callable[[Any], Any], covariates: Array | None, example: Any
    ) -> None:
        self.model, self.function = model, function
        own = as_floats(function(example), "The quantity's value")
        rows = () if covariates is None else covariates.shape[:-1]
        self.shape, self.each = rows + own.shape, own.size
        self.covariates = _flat(covariates, rows)

    def covariates_of(self, which: Array) -> Array | None:
        return None if self.covariates is None else self.covariates[:, which // self.each]

    def _at(self, estimates: Array, row: int) -> Array:
        if not np.isfinite(estimates).all():
            return np.full(self.each, np.nan)
        model = self.model
        covariates = None if self.covariates is None else self.covariates[:, row]
        if not model.law(estimates, covariates).is_valid():
            size = np.abs(estimates[~model.signed]).max(initial=0.0)
            estimates = np.where((estimates == 0) & ~model.signed, _NEARLY_ZERO * size, estimates)
        try:
            dist = model.family(*map(float, model.params(estimates, covariates)))
        except ValueError:  # a search has left the range of floats
            return np.full(self.each, np.nan)
        return np.ravel(self.function(dist))

    def linked(self, points: Points, which: Array) -> Any:
        estimates = points.estimates
        places = np.arange(estimates[0].size).reshape(estimates.shape[1:])
        places, rows, items = np.broadcast_arrays(places, *np.divmod(which, self.each))
        calls, back = np.unique([places.ravel(), rows.ravel()], axis=1, return_inverse=True)
        flat = estimates.reshape(len(estimates), -1)
        results = np.array([self._at(flat[:, place], row) for place, row in calls.T], dtype=float)
        return results.reshape(-1, self.each)[back.ravel(), items.ravel()].reshape(items.shape)


def estimand_of(
    model: Model, quantity: Any, example: Callable[[], Any], covariates: Array | None = None
) -> Estimand:
    """The estimand for a user's `quantity`; `example` makes a distribution to try a function on."""
    if isinstance(quantity, Quantity):
        if (given := given_of(quantity)) is not None:
            require_possible_in(model, history_of(given), "given")
        return QuantityEstimand(model, quantity, covariates)
    if not callable(quantity) or isinstance(quantity, type):
        raise ValueError(
            "A quantity is a function of a frozen distribution, such as "
            f"Reliability(5, 'parallel') or lambda dist: dist.corr(); got {quantity!r}."
        )
    return FunctionEstimand(model, quantity, covariates, example())
