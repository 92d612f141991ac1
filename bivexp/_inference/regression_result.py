"""The result of `regress`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.parallel import Chunk
from bivexp._base.tables import Table
from bivexp._base.types import Alternative, Array, IntervalMethod, System
from bivexp._base.values import Value, public, read_only
from bivexp._censoring.covariates import Coding, coefficient_names, plain_coding
from bivexp._censoring.new_covariates import code_tables, decoded
from bivexp._censoring.pairs import CensoredPairs
from bivexp._censoring.rows import Rows
from bivexp._chain import lives
from bivexp._fitting.model import Model, law_of
from bivexp._fitting.newton import isolated
from bivexp._fitting.regression import COMMON, Design, RegressionObjective, fit_regression
from bivexp._inference import delta, profile
from bivexp._inference.estimate import BootstrapOptions, Estimate
from bivexp._inference.quantities import Reliability
from bivexp._inference.region import Region
from bivexp._inference.request import ConfidenceInterval, Request
from bivexp._inference.resampling import collected, reweighted
from bivexp._inference.result import Scored

if TYPE_CHECKING:
    from bivexp._distributions.frozen import rv_bivariate_frozen


def estimate_names(model: Model, codings: Mapping[str, Coding]) -> list[str]:
    """The keys of the coefficients, in the order of the estimates."""
    return [f"{name}:intercept" for name in model.free] + [
        f"{key}:{name}" if key != COMMON else name
        for key, coding in codings.items()
        for name in coefficient_names(coding)
    ]


@dataclass(frozen=True)
class _Refit:
    """The estimates for pairs resampled together with their covariates."""

    design: Design
    rows: Rows
    estimates: Array

    def __call__(self, chunk: Chunk) -> Array:
        rows = reweighted(self.rows, chunk.size, np.random.default_rng(chunk.seed))
        fits = [
            fit_regression(self.design, rows.take([b]), self.estimates) for b in range(chunk.size)
        ]
        return np.reshape([fit.estimates for fit in fits if fit.found], (-1, len(self.estimates)))


@public
class RegressionResult(Scored, Value):
    """A fit with covariates.

    ``regress`` makes these; the constructor exists so that pickles can name it.

    Attributes
    ----------
    free : tuple of str
        The keys of the coefficients: ``"alpha:intercept"`` for the log of each free shape
        where all covariates are 0, then ``"load"`` or ``"site[b]"`` for a common table,
        or ``"alpha:load"`` for a parameter's own.
    data : CensoredPairs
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

    _design: Design
    _codings: Mapping[str, Coding]
    _estimates: Array
    _covariance: Array

    def __init__(
        self,
        *,
        family: Any,
        data: CensoredPairs,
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
        model = Model(family, shapes, ties, fixed["loc"], fixed["scale"])
        self._set(
            _design=Design(model, matrices, centres),
            _codings={key: plain_coding(coding) for key, coding in codings.items()},
            _estimates=estimates,
            _covariance=covariance,
            data=data,
            free=tuple(estimate_names(model, codings)),
            loglik=loglik,
            solver="newton",
            nit=nit,
        )

    def _arguments(self) -> dict[str, Any]:
        model, matrices, centres = self._design
        fixed = {name: float(value) for name, value in model.fixed.items()}
        return {
            "family": model.family,
            "data": self.data,
            "fixed": {**fixed, "loc": model.loc, "scale": model.scale},
            "ties": model.ties,
            "codings": self._codings,
            "matrices": matrices,
            "centres": centres,
            "estimates": self._estimates,
            "covariance": self._covariance,
            "loglik": self.loglik,
            "nit": self.nit,
        }

    @property
    def _model(self) -> Model:
        return self._design.model

    @property
    def _rows(self) -> Rows:
        return self.censoring._as_fitted(self.data._rows)

    def _coefficients(self, estimates: Array) -> Array:
        """The coefficients, on the last axis, for estimates on the first."""
        design, model = self._design, self._model
        size = len(model.free)
        origin = {key: 0 * centre for key, centre in design.centres.items()}
        logs = design.log_factors(
            model.shapes(estimates[:size]), design.predictors(estimates, origin)
        )
        with np.errstate(divide="ignore"):
            intercepts = [np.log(estimates[j]) + logs[i] for j, i in enumerate(model.positions)]
        return np.stack([*intercepts, *estimates[size:]], axis=-1)

    def _effects(self, function: Callable[[Array], Array], *, hold_zeros: bool = False) -> Array:
        """The delta method's independent sources of error in a function, (k, m)."""
        estimates, cov = self._estimates[:, None], self._covariance[..., None]
        signed = np.arange(len(estimates)) >= len(self._model.free)
        if hold_zeros:
            cov = isolated(cov, (estimates == 0) & ~signed[:, None], 0.0)
        return delta.effects(function, function(estimates), estimates, cov, signed)[:, 0]

    def _mapping(self, values: Array) -> dict[str, float]:
        return dict(zip(self.free, values.tolist(), strict=True))

    @property
    def coef(self) -> dict[str, float]:
        """The coefficients, on the log scale; ``-inf`` for a rate estimated at 0."""
        return self._mapping(self._coefficients(self._estimates))

    @cached_property
    def cov(self) -> Array:
        """The covariance of the coefficients, in the order of `free`."""
        effects = self._effects(self._coefficients)
        cov, zeros = effects.T @ effects, self._zeros()
        cov[zeros, zeros] = np.inf
        return read_only(cov)

    @property
    def standard_error(self) -> dict[str, float]:
        """The standard errors, like `coef`."""
        return self._mapping(np.sqrt(np.diag(self.cov)))

    def _zeros(self) -> Array:
        """Where the rates that are estimated at 0 stand among the estimates."""
        return np.flatnonzero(self._estimates[: len(self._model.free)] == 0)

    @property
    def at_boundary(self) -> tuple[str, ...]:
        """The names of the baseline rates that are estimated at 0."""
        return tuple(self._model.free[i] for i in self._zeros())

    def _region(self, origin: Array) -> Region:
        with np.errstate(all="ignore"):
            objective = RegressionObjective(self._design, self._rows)
        return Region(objective, origin, self._covariance)

    def _limits(self, function: Callable[[Array], Array], errors: Array, request: Request) -> Array:
        """The two ends, (2, m), of a function of the estimates that spans the real line."""
        if request.method == "bootstrap":
            task = _Refit(self._design, self._rows, self._estimates)
            draws = collected(task, request.n_resamples, 2048, request.rng, request.workers)
            values = function(draws.T)
            return np.asarray(np.quantile(values, request.shares, axis=0, method="inverted_cdf"))
        if request.method == "profile":
            region = self._region(self._estimates)
            return region.limits(function, len(errors), profile.chi_square_drop(request), request)
        with np.errstate(invalid="ignore"):
            return request.around(function(self._estimates), errors)

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        *,
        method: IntervalMethod = None,
        alternative: Alternative = "two-sided",
        **options: Unpack[BootstrapOptions],
    ) -> ConfidenceInterval:
        """Confidence intervals for the coefficients.

        Parameters
        ----------
        confidence_level, method, alternative, **options
            As in `Estimate.confidence_interval`. The default is Wald's, and the
            bootstrap resamples pairs with their covariates.

        Returns
        -------
        ConfidenceInterval
            ``low`` and ``high``, each like `coef`.
        """
        request = Request.read(confidence_level, method, alternative, dict(options))
        ends = self._limits(self._coefficients, np.sqrt(np.diag(self.cov)), request)
        for i in self._zeros():
            ends[:, i] = -np.inf, self._zero_limit(i, request)
        return ConfidenceInterval(*map(self._mapping, request.opened(ends, -np.inf, np.inf)))

    def _zero_limit(self, index: int, request: Request) -> float:
        """The upper limit of the intercept of a rate estimated at 0."""
        drop = profile.zero_drop(self._model, self._rows, index, request).item()
        if drop < 1e-6:  # a level so low that the limit is the estimate
            return -np.inf
        # The log rate is infinite at the estimate, so the search starts a little above.
        start = self._estimates.copy()
        start[index] = np.sqrt(self._covariance[index, index])
        while (fall := self.loglik - (region := self._region(start)).top) > drop / 2:
            start[index] /= 4
        return region.extreme(lambda x: self._coefficients(x)[..., index], drop - fall, 1)

    def _matrices(self, covariates: Any) -> dict[str, Array]:
        """A user's new covariates, coded like the fitted ones."""
        matrices = code_tables(covariates, self._codings or {COMMON: []})
        try:
            with np.errstate(over="raise", under="raise"):
                self._design.params(self._estimates, matrices)
        except FloatingPointError:
            raise ValueError(
                "The covariates are so far from the fitted ones that a rate is beyond the "
                "range of floats. Check that they are in the same units."
            ) from None
        return matrices

    def predict(self, covariates: Any) -> "rv_bivariate_frozen":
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
        matrices = self._matrices(covariates)
        *shapes, loc, scale = self._design.params(self._estimates, matrices)
        rows = np.ones(next(iter(matrices.values())).shape[:-1])
        dist: rv_bivariate_frozen = self._model.family(
            *(shape * rows for shape in shapes), loc, scale
        )
        return dist

    def reliability(self, t: ArrayLike, system: System, covariates: Any) -> Estimate:
        """Estimate reliability at new covariates.

        Parameters
        ----------
        t : float or array_like
            The mission time. It broadcasts against the rows of `covariates`.
        system : {"series", "parallel", "x", "y"}
            What has to work.
        covariates : table, or dict of tables
            As in `predict`.

        Returns
        -------
        Estimate
            Its value, standard error and intervals.
        """
        return self._reliability(Reliability(t, system), self._matrices(covariates))

    def _reliability(self, quantity: Reliability, matrices: Mapping[str, Array]) -> Estimate:
        rows = next(iter(matrices.values())).shape[:-1]
        try:
            shape = np.broadcast_shapes(quantity._shape, rows)
        except ValueError:
            raise ValueError(
                f"t has shape {quantity._shape}, which does not broadcast against {rows[0]} "
                "rows of covariates. For every time at every row, pass t[:, None]."
            ) from None
        t = np.broadcast_to(quantity.t, shape).ravel()
        flat = {
            key: np.broadcast_to(z, (*shape, z.shape[-1])).reshape(len(t), z.shape[-1])
            for key, z in matrices.items()
        }

        def linked(estimates: Array) -> Any:
            law = law_of(self._model.family, self._design.params(estimates, flat))
            return -lives.log_hazard(quantity.system, law, t)

        center, errors = linked(self._estimates), delta.combined(self._effects(linked))
        value, error = quantity._unlinked(center, None), quantity._error(center, errors)

        def limits(request: Request) -> Array:
            if request.method == "wald":
                return request.opened(request.around(value, error), 0.0, 1.0)
            ends = self._limits(linked, errors, request)
            if request.method is None and self.at_boundary and request.z > 0:
                inner = delta.combined(self._effects(linked, hold_zeros=True))
                ends[0] = delta.lower_at_zero(center, errors, inner, request.z)
            return request.opened(quantity._unlinked(ends, None), 0.0, 1.0)

        covariates = decoded(matrices, self._codings)
        recipe = (self.reliability, (quantity.t, quantity.system, covariates))
        return Estimate._of(
            repr(quantity), value.reshape(shape), error, limits, recipe, {"t": quantity.t}
        )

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
        if model.fixed:
            notes.append("fixed: " + ", ".join(f"{k} = {v:g}" for k, v in model.fixed.items()))
        title = (
            f"{model.family.name} regression on {self.nobs:.10g} pairs, {self.censoring._label()}"
        )
        header = ("term", "coef", "std. error", "exp(coef)", "95% low", "95% high")
        return Table(title, header, rows, notes + self._notes())
