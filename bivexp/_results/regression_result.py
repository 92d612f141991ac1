"""The result of `regress`."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bivexp._base.tables import Table
from bivexp._base.types import Alternative, Array, Cause, IntervalMethod, System
from bivexp._base.values import Value, public, read_only
from bivexp._data.pairs import CensoredPairs
from bivexp._data.sample import Records, sample_of
from bivexp._distributions.frozen import rv_bivariate_frozen
from bivexp._fitting.covariate_model import COMMON, CovariateModel, side_by_side, with_covariates
from bivexp._fitting.model import Model
from bivexp._fitting.options import FitOptions
from bivexp._fitting.solution import Solution
from bivexp._input.covariates import Coding, named_columns, plain_coding
from bivexp._input.new_covariates import code_tables, decoded, row_labels
from bivexp._input.units import Units, as_units, units_of
from bivexp._intervals.estimands import CoefficientsEstimand, estimand_of
from bivexp._intervals.request import ConfidenceInterval, Request
from bivexp._laws.repair.policy import Repair
from bivexp._quantities.lives import MTTF, Life, Reliability
from bivexp._quantities.quantity import given_of, in_order_of, units_behind
from bivexp._quantities.safety import Availability, Outages
from bivexp._resampling.refits import Refits
from bivexp._resampling.samples import FromRows
from bivexp._results.estimate import BootstrapOptions, Estimate
from bivexp._results.fitted import Fitted, basis_of
from bivexp._results.forecast import Forecast, fleet_and_policy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Resamples are chunked as if they had this many pairs. Changing it changes what seeds give.
_CHUNK_PAIRS = 2048


@public
class RegressionResult(Fitted, Value):
    """A fit with covariates.

    ``regress`` makes these; the constructor exists so that pickles can name it.

    Attributes
    ----------
    free : tuple of str
        The keys of the coefficients: ``"alpha:intercept"`` for the log of each free shape
        where all covariates are 0, then ``"load"`` or ``"site[b]"`` for a common table,
        or ``"alpha:load"`` for a parameter's own.
    data : CensoredPairs or RepairLog
        What was fitted.
    loglik : float
        The log-likelihood.

    Examples
    --------
    >>> import numpy as np
    >>> import bivexp
    >>> load = np.repeat([0.0, 1.0], 500)
    >>> rate = np.exp(0.7 * load)
    >>> pairs = bivexp.freund(rate, rate, 3 * rate, 3 * rate).rvs(rng=1)
    >>> fit = bivexp.freund.regress(pairs, {"load": load})
    >>> low, high = fit.confidence_interval()
    >>> low["load"] < 0.7 < high["load"]
    True
    """

    _model: CovariateModel
    _codings: Mapping[str, Coding]
    _matrices: Mapping[str, Array]

    def __init__(
        self,
        *,
        family: Any,
        data: Records,
        fixed: Mapping[str, float],
        ties: Mapping[str, tuple[str, float]],
        codings: Mapping[str, Coding],
        matrices: Mapping[str, Array],
        centres: Mapping[str, Array],
        estimates: Array,
        covariance: Array,
        loglik: float,
        nit: int,
    ) -> None:
        shapes = {k: np.float64(v) for k, v in fixed.items() if k in family.parameters}
        base = Model(family, shapes, ties, fixed["loc"], fixed["scale"])
        model = CovariateModel.of(base, codings, centres)
        rows = with_covariates(sample_of(data), matrices, sample_of(data).as_fitted())
        solution = Solution.stored(model, rows, estimates, covariance, loglik, nit, "newton")
        solution.complete = sample_of(data).design.complete
        self._rest_on(data, FitOptions(model), solution)
        self._set(
            _model=model,
            _codings={key: plain_coding(coding) for key, coding in codings.items()},
            _matrices=matrices,
            free=tuple(compress(model.reported_names, ~solution.unidentified[:, 0])),
        )

    def _arguments(self) -> dict[str, Any]:
        return stored_form(self._basis.solution, self.data, self._codings, self._matrices)

    def _refits(self) -> Refits:
        sample, options, solution = self._basis
        pairs = FromRows(
            with_covariates(sample, self._matrices, sample.rows),
            sample.design,
            _CHUNK_PAIRS,
            sample.systems,
        )
        # A rate of 0 has an intercept of −inf, between which and others nothing is interpolated.
        return Refits(pairs, options, solution.estimates, percentiles="inverted_cdf")

    def _mapping(self, values: Array) -> dict[str, float]:
        """The values of all estimates by name, but for those that are not `free`."""
        named = dict(zip(self._model.reported_names, values.tolist(), strict=True))
        return {name: named[name] for name in self.free}

    @property
    def coef(self) -> dict[str, float]:
        """The coefficients, on the log scale; ``-inf`` for a rate estimated at 0."""
        return self._mapping(self._model.reported(self._basis.solution.estimates[:, 0]))

    @cached_property
    def cov(self) -> Array:
        """The covariance of the coefficients, in the order of `free`."""
        problem = self._ask(CoefficientsEstimand(self._model))
        effects = problem.estimand.effects(problem.solution, problem.linked)[:, 0]
        cov, zeros = effects.T @ effects, np.flatnonzero(problem.solution.zeros)
        cov[zeros, zeros] = np.inf
        active = ~problem.solution.unidentified[:, 0]
        return read_only(cov[active][:, active])

    @property
    def standard_error(self) -> dict[str, float]:
        """The standard errors, like `coef`."""
        return dict(zip(self.free, np.sqrt(np.diag(self.cov)).tolist(), strict=True))

    @property
    def pvalue(self) -> dict[str, float]:
        """Wald's two-sided p-values of no effect, like `coef` without the intercepts.

        With few failures, compare two regressions with `likelihood_ratio_test` instead.
        """
        coef, errors = self.coef, self.standard_error
        names = self._model.coefficients
        return {name: float(2 * special.ndtr(-abs(coef[name]) / errors[name])) for name in names}

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        *,
        method: IntervalMethod = None,
        alternative: Alternative = "two-sided",
        **options: Unpack[BootstrapOptions],
    ) -> ConfidenceInterval[dict[str, float]]:
        """Confidence intervals for the coefficients.

        Parameters
        ----------
        confidence_level, method, alternative, **options
            As in `Estimate.confidence_interval`. The bootstrap resamples pairs with
            their covariates. With over 30 coefficients, the default is "log-wald".

        Returns
        -------
        ConfidenceInterval
            ``low`` and ``high``, each like `coef`.
        """
        request = Request.read(confidence_level, method, alternative, dict(options))
        low, high = self._limits(CoefficientsEstimand(self._model), request)
        return ConfidenceInterval(self._mapping(low), self._mapping(high))

    def _coded(self, covariates: Any, pairs: CensoredPairs | None = None) -> dict[str, Array]:
        """A user's new covariates, coded like the fitted ones, and matched to any named `pairs`."""
        units = None if pairs is None else sample_of(pairs).units
        matrices = code_tables(covariates, self._codings or {COMMON: []}, units)
        try:
            with np.errstate(over="raise", under="raise"):
                self._params(side_by_side(matrices))
        except FloatingPointError:
            raise ValueError(
                "The covariates are so far from the fitted ones that a rate is beyond the "
                "range of floats. Check that they are in the same units."
            ) from None
        return matrices

    def _params(self, covariates: Array) -> list[Any]:
        return self._model.params(basis_of(self).solution.estimates[:, 0], covariates.T)

    def predict(self, covariates: Any) -> rv_bivariate_frozen:
        """The distribution at each row of new covariates.

        Parameters
        ----------
        covariates : table, or dict of tables
            As in ``regress``. Columns are matched by name, and others are ignored, so one
            frame can serve all parameters. One record, such as a dict of single values or a
            named tuple, gives scalar parameters.

        Returns
        -------
        rv_bivariate_frozen
            A distribution with one parameter set for each row.
        """
        coded = side_by_side(self._coded(covariates))
        *shapes, loc, scale = self._params(coded)
        rows = np.ones(coded.shape[:-1])
        dist: rv_bivariate_frozen = self._model.family(*(s * rows for s in shapes), loc, scale)
        return dist

    def estimate(
        self, quantity: Callable[[rv_bivariate_frozen], ArrayLike], covariates: Any
    ) -> Estimate:
        """Estimate any function of the distribution at new covariates.

        Parameters
        ----------
        quantity : callable
            As in `FitResult.estimate`. The times, shares and `given` rows of bivexp's own
            quantities broadcast against the rows of `covariates`. Any other function is called
            for each row, and its own axes come last.
        covariates : table, or dict of tables
            As in `predict`.

        Returns
        -------
        Estimate
            Its value, standard error and intervals.
        """
        given, model = given_of(quantity), self._model
        matrices, units = self._coded(covariates, given), units_behind(quantity)
        if given is None or sample_of(given).units is None:
            # The rows are those of the covariates, and ages that name the same units follow them.
            own = _units_of_rows(covariates, side_by_side(matrices), units)
            quantity, units = in_order_of(quantity, own), own or units
        central = model.params(self._basis.solution.estimates[:, 0])
        estimand = estimand_of(
            model, quantity, lambda: model.family(*central), side_by_side(matrices)
        )
        tables = decoded(matrices, self._codings)
        columns = _columns({key: tables[key] for key in self._codings})
        return self._estimate(quantity, estimand, (quantity, tables), units, columns)

    def reliability(
        self,
        t: ArrayLike,
        system: System,
        covariates: Any,
        given: CensoredPairs | None = None,
        repair: Repair | None = None,
    ) -> Estimate:
        """Estimate reliability at new covariates.

        Parameters
        ----------
        t : float or array_like
            The mission time. It broadcasts against the rows of `covariates`.
        system : {"series", "parallel", "x", "y"}
            What has to work.
        covariates : table, or dict of tables
            As in `predict`.
        given : CensoredPairs, optional
            What is known of each pair already; see `Reliability`. If the pairs have units, a
            table that names them is matched by name, as in ``regress``.
        repair : Repair, optional
            How failed parts are restored.

        Returns
        -------
        Estimate
            Its value, standard error and intervals.
        """
        return self.estimate(Reliability(t, system, given, repair), covariates)

    def mttf(
        self,
        system: System,
        covariates: Any,
        given: CensoredPairs | None = None,
        repair: Repair | None = None,
    ) -> Estimate:
        """Estimate the mean time to failure of `system` at new covariates; see `MTTF`."""
        return self.estimate(MTTF(system, given, repair), covariates)

    def life(
        self,
        q: ArrayLike,
        system: System,
        covariates: Any,
        given: CensoredPairs | None = None,
        repair: Repair | None = None,
    ) -> Estimate:
        """Estimate the age by which a share `q` has failed at new covariates; see `Life`."""
        return self.estimate(Life(q, system, given, repair), covariates)

    def availability(
        self, t: ArrayLike, system: System, covariates: Any, repair: Repair | None = None
    ) -> Estimate:
        """Estimate the share of (0, t) in which `system` works; see `Availability`."""
        return self.estimate(Availability(t, system, repair), covariates)

    def outages(
        self, t: ArrayLike, system: System, covariates: Any, repair: Repair | None = None
    ) -> Estimate:
        """Estimate how often `system` goes down by age `t` at new covariates; see `Outages`."""
        return self.estimate(Outages(t, system, repair), covariates)

    def forecast(
        self,
        horizon: float,
        system: System,
        fleet: Records | None = None,
        covariates: Any = None,
        *,
        cause: Cause | None = None,
        repair: Repair | None = None,
    ) -> Forecast:
        """Forecast how many working systems of a fleet will fail.

        Parameters
        ----------
        horizon, system, fleet, cause, repair
            As in `FitResult.forecast`.
        covariates : table, or dict of tables, optional
            As in `predict`: a row for each pair, or one for all. A `fleet` needs them; without
            one, the default is the fitted covariates.

        Returns
        -------
        Forecast
            Each row's probability, the expected number, and prediction intervals.
        """
        pairs, policy = fleet_and_policy(self.data, fleet, cause, repair)
        if covariates is None and fleet is not None and self._model.coefficients:
            raise ValueError(
                "A fleet needs covariates=, with a row for each of its pairs or one for all."
            )
        matrices, stored = self._matrices, None
        if covariates is not None:
            matrices = self._coded(covariates, pairs)
            stored = decoded(matrices, self._codings)
        coded = None
        if self._model.coefficients:
            coded = np.atleast_2d(side_by_side(matrices))
            if len(coded) not in (1, len(pairs)):
                raise ValueError(
                    f"There are {len(pairs)} pairs but {len(coded)} rows of covariates. Give a "
                    "row for each pair, or one for all."
                )
            coded = np.broadcast_to(coded, (len(pairs), coded.shape[1]))
        arguments = (horizon, system, fleet, stored)
        return self._forecast(pairs, coded, self.forecast, arguments, cause, policy)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        covariates: Any,
        system: System | Sequence[System] = "parallel",
        confidence_level: float = 0.95,
        label: str | None = None,
    ) -> "Axes":
        """Draw the reliability at each row of new covariates, with its band. Needs matplotlib.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default, the current axes.
        covariates : table, or dict of tables
            As in `predict`.
        system : str or sequence of str
            Which lives to draw.
        confidence_level : float
            The level of the bands.
        label : str, optional
            This regression's name in the legend.

        Returns
        -------
        matplotlib Axes
            The axes drawn on.
        """
        from bivexp._results.plots import draw_at_covariates  # imports matplotlib

        matrices = self._coded(covariates)
        rows = np.atleast_2d(side_by_side(matrices))
        named = list(zip(row_labels(matrices, self._codings), rows, strict=True))
        return draw_at_covariates(basis_of(self), ax, named, system, confidence_level, label)

    def _table(self) -> Table:
        low, high = self.confidence_interval()
        errors = self.standard_error
        with np.errstate(over="ignore"):
            rows = [
                [name, value, errors[name], *np.exp([value, low[name], high[name]]).tolist()]
                for name, value in self.coef.items()
            ]
        model = self._model
        notes = ["exp(coef) is the rate ratio for one unit, or the baseline for an intercept"]
        if timed := [k for k in self._codings if model.family.parameters.get(k) == "time"]:
            notes[0] += f"; for {', '.join(timed)} it is the ratio of times"
        if model.given:
            notes.append("fixed: " + ", ".join(f"{k} = {v:g}" for k, v in model.given.items()))
        if model.ties:
            pairs = [
                f"{k} = {v}" if r == 1 else f"{k} = {r:g} {v}" for k, (v, r) in model.ties.items()
            ]
            notes.append(f"tied: {', '.join(pairs)}")
        header = ("term", "coef", "std. error", "exp(coef)", "95% low", "95% high")
        return Table(self._title("regression on"), header, rows, notes + self._notes())


def _units_of_rows(covariates: Any, coded: Array, wanted: Units | None) -> Units | None:
    """The units of a user's new covariates: by their index, or in columns named like `wanted`."""
    if coded.ndim < 2:
        return None
    if (units := units_of(covariates)) is not None or wanted is None:
        return units
    columns = named_columns(covariates) or {}
    if not all(str(name) in columns for name in wanted):
        return None
    return as_units({name: columns[str(name)] for name in wanted}, len(coded))


def _columns(tables: Mapping[str, Mapping[str, Array]]) -> dict[str, Array]:
    """The columns of all tables; one that differs from its namesake has its table's key too."""
    columns: dict[str, Array] = {}
    for key, table in tables.items():
        for name, values in table.items():
            differs = name in columns and not np.array_equal(columns[name], values)
            columns[f"{key}:{name}" if differs else name] = values
    return columns


def stored_form(
    solution: Solution, data: Records, codings: Mapping[str, Coding], matrices: Mapping[str, Array]
) -> dict[str, Any]:
    """The arguments of `RegressionResult` for the solution of a `CovariateModel`."""
    model = solution.model
    assert isinstance(model, CovariateModel)
    fixed = {name: float(value) for name, value in model.given.items()}
    return {
        "family": model.family,
        "data": data,
        "fixed": {**fixed, "loc": model.loc, "scale": model.scale},
        "ties": dict(model.ties),
        "codings": codings,
        "matrices": matrices,
        "centres": {key: model.centre[table] for key, table in model.tables.items()},
        "estimates": solution.estimates[:, 0],
        "covariance": solution.cov[..., 0],
        "loglik": float(solution.loglik[0]),
        "nit": int(solution.iterations[0]),
    }
