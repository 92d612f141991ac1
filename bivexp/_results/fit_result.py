"""The result of `fit`."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.arguments import as_floats
from bivexp._base.tables import Table
from bivexp._base.types import Alternative, Array, Cause, IntervalMethod, System
from bivexp._base.values import Parameters, public, read_only
from bivexp._data.log import RepairLog, history_of_log
from bivexp._data.sample import Records, sample_of
from bivexp._distributions.frozen import rv_bivariate_frozen
from bivexp._fitting.model import Model
from bivexp._fitting.options import FitOptions
from bivexp._fitting.solution import Solution
from bivexp._intervals.estimands import ParametersEstimand, estimand_of
from bivexp._intervals.request import ConfidenceInterval, Request
from bivexp._laws.repair.policy import Repair
from bivexp._quantities.quantity import units_behind
from bivexp._resampling.refits import Refits
from bivexp._resampling.samples import FromLaw, FromRows
from bivexp._results.estimate import BootstrapOptions, Estimate
from bivexp._results.fitted import Fitted, basis_of
from bivexp._results.forecast import Forecast, fleet_and_policy
from bivexp._results.short_forms import ShortForms

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public
class FitResult(Fitted, ShortForms[Estimate], tuple[float, ...]):
    """A fitted distribution: the tuple ``(*shapes, loc, scale)`` and all that follows.

    ``fit`` makes these; the constructor exists so that pickles can name it.

    Attributes
    ----------
    data : CensoredPairs or RepairLog
        What was fitted.
    free : tuple of str
        The names of the estimated parameters. A Weibull shape that acts only on rates of 0 has
        no estimate, nor has a load that the data do not show: it is 1, and not among these.
    cov : ndarray
        Their covariance matrix.
    loglik : float
        The log-likelihood, without the censoring mechanism's own terms.
    solver : {"closed-form", "newton"}
        How the estimates were found.
    nit : int
        The number of Newton–Raphson iterations.

    Examples
    --------
    >>> import bivexp
    >>> fit = bivexp.marshall_olkin.fit(bivexp.datasets.parallel_type1())
    >>> lambda1, lambda2, lambda3, loc, scale = fit
    >>> low, high = fit.reliability(5, "parallel").confidence_interval()
    >>> print(f"{lambda3:.4f} {low:.3f} {high:.3f}")
    0.0296 0.550 0.803
    """

    cov: Array
    _model: Model

    def __new__(
        cls,
        family: Any,
        params: Sequence[float],
        data: Records,
        free: Sequence[str],
        cov: ArrayLike,
        loglik: float,
        solver: str,
        nit: int,
        method: str = "mle",
        information: str = "observed",
        ties: Mapping[str, tuple[str, float]] | None = None,
    ) -> Self:
        """Put a stored result together again, without fitting."""
        values, ties = dict(family(*params).params._asdict()), dict(ties or {})
        fixed = {
            name: np.float64(values[name])
            for name in family.parameters
            if name not in free and name not in ties
        }
        loc = None if "loc" in free else values["loc"]
        model = Model(family, fixed, ties, loc, values["scale"])
        estimates = np.array([values[name] for name in free], dtype=float)
        sample, cov = sample_of(data), as_floats(cov, "cov").reshape(len(free), len(free))
        solution = Solution.stored(model, sample.as_fitted(), estimates, cov, loglik, nit, solver)
        solution.unbiased, solution.complete = method == "umvue", sample.design.complete
        return cls._of(data, FitOptions(model, method, information), solution)

    @classmethod
    def _of(cls, data: Records, options: FitOptions, solution: Solution) -> Self:
        model = solution.model
        self = tuple.__new__(cls, map(float, model.params(solution.estimates[:, 0])))
        self._rest_on(data, options, solution)
        free, cov = model.estimated, solution.cov[..., 0]
        if model.spec.may_be_unidentified:
            active = ~solution.unidentified[:, 0]
            free, cov = tuple(compress(free, active)), cov[active][:, active]
        self._set(free=free, cov=read_only(cov), _model=model)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        model, method, information = self._basis.options
        cov = self._basis.solution.cov[..., 0]
        found = (model.estimated, cov.tolist(), self.loglik, self.solver, self.nit)
        ties = {name: (source, float(r)) for name, (source, r) in model.ties.items()}
        return FitResult, (model.family, tuple(self), self.data, *found, method, information, ties)

    @cached_property
    def dist(self) -> rv_bivariate_frozen:
        """The fitted distribution."""
        dist: rv_bivariate_frozen = basis_of(self).solution.model.family(*self)
        return dist

    @property
    def params(self) -> Parameters:
        """The shapes, ``loc`` and ``scale``, by name."""
        return Parameters(self._model.fields, self)

    @property
    def standard_error(self) -> Parameters:
        """The standard errors, like `params`; 0 where a parameter is fixed."""
        errors = self._model.spread(np.sqrt(self._basis.solution.cov[..., 0].diagonal()))
        return Parameters(self._model.fields, errors.tolist())

    def _refits(self) -> Refits:
        (rows, design, *_, systems), options, solution = self._basis
        if design.unknown or systems is not None:
            return Refits(FromRows(rows, design, rows.size, systems), options)
        return Refits(FromLaw(solution.law(solution.estimates[:, 0]), rows, design), options)

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        *,
        method: IntervalMethod = None,
        alternative: Alternative = "two-sided",
        **options: Unpack[BootstrapOptions],
    ) -> ConfidenceInterval[Parameters]:
        """Confidence intervals for the parameters.

        Parameters
        ----------
        confidence_level, method, alternative, **options
            As in `Estimate.confidence_interval`.

        Returns
        -------
        ConfidenceInterval
            ``low`` and ``high``, each like `params`. Both are the value itself for a
            fixed parameter.
        """
        request = Request.read(confidence_level, method, alternative, dict(options))
        ends = self._limits(ParametersEstimand(self._model), request)
        low, high = self._basis.solution.params(ends.T).T.tolist()
        fields = self._model.fields
        return ConfidenceInterval(Parameters(fields, low), Parameters(fields, high))

    def estimate(self, quantity: Callable[[rv_bivariate_frozen], ArrayLike]) -> Estimate:
        """Estimate any function of the distribution.

        Parameters
        ----------
        quantity : callable
            Takes a frozen distribution with scalar parameters, and returns a number or
            an array.

        Returns
        -------
        Estimate
            Its value, standard error and intervals.
        """
        estimand = estimand_of(self._model, quantity, lambda: self.dist)
        return self._estimate(quantity, estimand, (quantity,), units_behind(quantity), {})

    def forecast(
        self,
        horizon: float,
        system: System,
        fleet: Records | None = None,
        *,
        cause: Cause | None = None,
        repair: Repair | None = None,
    ) -> Forecast:
        """Forecast how many working systems of a fleet will fail.

        Parameters
        ----------
        horizon : float
            A length of time, counted for each pair from the last age that its system is known
            to have reached.
        system : {"series", "parallel", "x", "y"}
            Whose failures are counted.
        fleet : CensoredPairs or RepairLog, optional
            The pairs as they are now, such as `CensoredPairs.at_age` makes. The default is the
            fitted data, in which every censored pair is then taken to be still in service. The
            systems of a log start as they are at its end.
        cause : {"x", "y", "both"}, optional
            For "series", count only the first failures of this cause; see `Incidence`. The
            system "x" also counts an X that fails after its partner.
        repair : Repair, optional
            How failed parts are restored. Every outage then counts, and so does a system that is
            down at the start, since it is in repair. The default is no repair or, if the data or
            else the fleet are a log, its ``repair()``.

        Returns
        -------
        Forecast
            Each row's probability, the expected number, and prediction intervals.

        Examples
        --------
        >>> import bivexp
        >>> fit = bivexp.marshall_olkin.fit(bivexp.datasets.parallel_type1())
        >>> fleet = bivexp.CensoredPairs.at_age([0, 5], weights=[60, 40])
        >>> forecast = fit.forecast(2, "parallel", fleet)
        >>> print(f"{forecast.value:.1f}", *forecast.prediction_interval())
        10.2 3 21
        """
        pairs, policy = fleet_and_policy(self.data, fleet, cause, repair)
        arguments = (horizon, system, fleet)
        return self._forecast(pairs, None, self.forecast, arguments, cause, policy)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        plot_type: Literal["reliability", "pairs", "probability", "profile"] | None = None,
        system: System | Sequence[System] | None = None,
        parameter: str | None = None,
        confidence_level: float = 0.95,
        label: str | None = None,
    ) -> "Axes":
        """Draw the fit against its data. Needs matplotlib.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default, the current axes.
        plot_type : {"reliability", "pairs", "probability", "profile"}, optional
            Reliability with its band over the empirical steps, which is the default; the recorded
            pairs; a Weibull probability plot; or a profile log-likelihood. A fit to a log has the
            last, and by default shows its failures accumulating with age, observed and fitted.
        system : str or sequence of str, optional
            Which lives to draw. The default is "parallel" and "series" for
            "reliability", and "x" and "y" for "probability".
        parameter : str, optional
            Which parameter to profile; by default, the last free shape.
        confidence_level : float
            The level of the band, or of the profile's cut-off.
        label : str, optional
            This fit's name in the legend. By default the first fit on the axes has none,
            and later ones go by their family's.

        Returns
        -------
        matplotlib Axes
            The axes drawn on.

        Notes
        -----
        If every pair entered late, the empirical estimate is conditional on both parts
        working at the first entry, and so is the fit that is drawn against it.
        """
        from bivexp._results.plots import draw  # imports matplotlib

        if isinstance(self.data, RepairLog) and plot_type != "profile":
            from bivexp._results.log_plots import draw_failures

            return draw_failures(history_of_log(self.data), self.dist, ax, plot_type, label)
        plot_type = "reliability" if plot_type is None else plot_type
        return draw(basis_of(self), ax, plot_type, system, parameter, confidence_level, label)

    def _table(self) -> Table:
        model, method, _ = self._basis.options
        ends = self.confidence_interval()
        rows: list[Sequence[Any]] = []
        for name, value, *rest in zip(model.fields, self, self.standard_error, *ends, strict=True):
            source = model.ties[name][0] if name in model.ties else name
            if source in self.free:
                rows.append([name, value, *rest])
            elif source in model.free or (name in model.fixed and name not in model.given):
                rows.append([name, value, "no effect", "", ""])
            elif (name, value) not in (("loc", 0), ("scale", 1)):
                rows.append([name, value, "fixed", "", ""])
        kind = "unbiased fit to" if method == "umvue" else "fit to"
        header = ("parameter", "estimate", "std. error", "95% low", "95% high")
        notes = self._characteristic_lives() + self._notes()
        return Table(self._title(kind), header, rows, notes)

    def _characteristic_lives(self) -> list[str]:
        """The note that gives each rate of a Weibull fit as the age that engineers call η."""
        model, (*shapes, _, scale) = self._model, self
        if model.exponential:
            return []
        spec = model.spec
        cs, lives = spec.cs(shapes), []
        for name, rate, per_c, clock in zip(
            model.names, shapes, spec.powers[1], spec.clock_of, strict=True
        ):
            # A rate that is not on a Weibull clock has no such life.
            if model.family.parameters[name] == "rate" and (per_c or not spec.rescalable):
                with np.errstate(all="ignore"):
                    lives.append(f"{name} {scale * np.float64(rate) ** (-1 / cs[clock]):.6g}")
        return ["characteristic lives: " + ", ".join(lives)] if lives else []


def fit_result(data: Records, options: FitOptions, solution: Solution) -> FitResult:
    """The result of a successful fit to a single sample."""
    return FitResult._of(data, options, solution)
