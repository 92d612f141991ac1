"""The result of `fit`."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.arguments import as_floats
from bivexp._base.tables import Table, Tabular
from bivexp._base.types import Alternative, Array, IntervalMethod, System
from bivexp._base.values import Immutable, Parameters, public, read_only
from bivexp._censoring.pairs import CensoredPairs, whole_if_possible
from bivexp._censoring.pattern import Censoring, Complete
from bivexp._censoring.rows import Rows
from bivexp._fitting.fits import Fits
from bivexp._fitting.model import Model
from bivexp._fitting.solve import without_weightless
from bivexp._inference.estimate import BootstrapOptions, Estimate
from bivexp._inference.estimator import Estimator
from bivexp._inference.intervals import Estimates, parameter_limits
from bivexp._inference.quantities import MTTF, BuiltIn, Life, Reliability, Target, check_quantity
from bivexp._inference.request import ConfidenceInterval, Request
from bivexp._inference.resampling import Resampler, refitted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bivexp._distributions.frozen import rv_bivariate_frozen

_UNSEEN = "with unseen survivors the default intervals tend to be too narrow: use method='profile'"


class Scored(Tabular, Immutable):
    """A fitted model's likelihood and the criteria that follow from it."""

    data: CensoredPairs
    loglik: float
    free: tuple[str, ...]
    solver: str
    nit: int

    @property
    def censoring(self) -> Censoring:
        """The design of the data."""
        return self.data.censoring

    @property
    def nobs(self) -> int | float:
        """The number of pairs: the sum of the weights."""
        return whole_if_possible(self.data._rows.pairs().item())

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
        """The names of the rates that are estimated at 0."""
        raise NotImplementedError

    def _notes(self) -> list[str]:
        zeros = ", ".join(self.at_boundary)
        steps = f" ({self.nit} iterations)" if self.nit else ""
        return [
            self.data._summary(),
            f"log-likelihood {self.loglik:.6f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}, "
            f"solver {self.solver}{steps}",
            *[f"estimated at the boundary, 0: {zeros}"] * bool(zeros),
            *[_UNSEEN] * (self.data._rows.unseen is not None),
        ]


@public
class FitResult(Scored, tuple[float, ...]):
    """A fitted distribution: the tuple ``(*shapes, loc, scale)`` and all that follows.

    ``fit`` makes these; the constructor exists so that pickles can name it.

    Attributes
    ----------
    data : CensoredPairs
        What was fitted.
    free : tuple of str
        The names of the estimated parameters.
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
    0.0296 0.557 0.788
    """

    cov: Array
    _estimator: Estimator
    _fits: Fits

    def __new__(
        cls,
        family: Any,
        params: Sequence[float],
        data: CensoredPairs,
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
        estimates = np.array([values[name] for name in free], dtype=float)[:, None]
        fits = Fits(
            model,
            without_weightless(data.censoring._as_fitted(data._rows)),
            estimates,
            as_floats(cov, "cov").reshape(len(free), len(free), 1).copy(),
            np.array([loglik]),
            iterations=np.array([nit]),
            cause=np.zeros(1, dtype=int),
            trend=np.zeros(estimates.shape),
            solver=solver,
            unbiased=method == "umvue",
            complete=isinstance(data.censoring, Complete),
        )
        return cls._of(Estimator(model, method, information), fits, data)

    @classmethod
    def _of(cls, estimator: Estimator, fits: Fits, data: CensoredPairs) -> Self:
        params = fits.model.params(fits.estimates[:, 0])
        self = tuple.__new__(cls, map(float, params))
        self._set(
            _estimator=estimator,
            _fits=fits,
            data=data,
            free=fits.model.estimated,
            cov=read_only(fits.cov[..., 0]),
            loglik=float(fits.loglik[0]),
            solver=fits.solver,
            nit=int(fits.iterations[0]),
        )
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        model, method, information = self._estimator
        found = (self.free, self.cov.tolist(), self.loglik, self.solver, self.nit)
        ties = {name: (source, float(r)) for name, (source, r) in model.ties.items()}
        return FitResult, (model.family, tuple(self), self.data, *found, method, information, ties)

    @cached_property
    def dist(self) -> "rv_bivariate_frozen":
        """The fitted distribution."""
        dist: rv_bivariate_frozen = self._model.family(*self)
        return dist

    @property
    def params(self) -> Parameters:
        """The shapes, ``loc`` and ``scale``, by name."""
        return Parameters(self._model.fields, self)

    @property
    def standard_error(self) -> Parameters:
        """The standard errors, like `params`; 0 where a parameter is fixed."""
        model = self._model
        return Parameters(model.fields, model.spread(self._fits.errors())[:, 0].tolist())

    @property
    def at_boundary(self) -> tuple[str, ...]:
        """The names of the shapes that are estimated at 0."""
        return tuple(n for n in self._model.free if getattr(self.params, n) == 0)

    @property
    def _model(self) -> Model:
        return self._fits.model

    @property
    def _rows(self) -> Rows:
        return self._fits.rows

    def _resampler(self) -> Resampler:
        return Resampler(self.dist._law, self.data._rows, self.censoring)

    def _bootstrap(self, statistic: Callable[[Fits], Array], request: Request) -> Array:
        options = (request.n_resamples, request.rng, request.workers)
        return refitted(self._resampler(), self._estimator, statistic, *options)

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        *,
        method: IntervalMethod = None,
        alternative: Alternative = "two-sided",
        **options: Unpack[BootstrapOptions],
    ) -> ConfidenceInterval:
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
        ends = parameter_limits(self._fits, request, self._bootstrap)
        low, high = (self._fits.params(end)[:, 0].tolist() for end in ends)
        fields = self._model.fields
        return ConfidenceInterval(Parameters(fields, low), Parameters(fields, high))

    def estimate(self, quantity: Callable[["rv_bivariate_frozen"], ArrayLike]) -> Estimate:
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
        check_quantity(quantity)
        if isinstance(quantity, BuiltIn):
            title, shape = repr(quantity), quantity._shape
        else:
            title = getattr(quantity, "__name__", "quantity")
            shape = as_floats(quantity(self.dist), "The quantity's value").shape
        estimates = Estimates(self._fits, Target(self._model, quantity, shape))
        return Estimate._of(
            title,
            estimates.values.reshape(shape),
            estimates.errors,
            lambda request: estimates.limits(request, self._bootstrap),
            (self.estimate, (quantity,)),
            quantity._arguments() if isinstance(quantity, BuiltIn) else None,
        )

    def reliability(self, t: ArrayLike, system: System) -> Estimate:
        """Estimate the probability that `system` works at age `t`; see `Reliability`."""
        return self.estimate(Reliability(t, system))

    def mttf(self, system: System) -> Estimate:
        """Estimate the mean time to failure of `system`; see `MTTF`."""
        return self.estimate(MTTF(system))

    def life(self, q: ArrayLike, system: System) -> Estimate:
        """Estimate the age by which a share `q` has failed; see `Life`."""
        return self.estimate(Life(q, system))

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        plot_type: Literal["reliability", "pairs", "probability", "profile"] = "reliability",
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
        plot_type : {"reliability", "pairs", "probability", "profile"}
            Reliability with its band over the empirical steps; the recorded pairs; a
            Weibull probability plot; or a profile log-likelihood.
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
        from bivexp._inference.plots import draw  # imports matplotlib

        return draw(self, ax, plot_type, system, parameter, confidence_level, label)

    def _table(self) -> Table:
        model, method, _ = self._estimator
        ends = self.confidence_interval()
        rows: list[Sequence[Any]] = []
        for name, value, *rest in zip(model.fields, self, self.standard_error, *ends, strict=True):
            if name in self.free or name in model.ties:
                rows.append([name, value, *rest])
            elif (name, value) not in (("loc", 0), ("scale", 1)):
                rows.append([name, value, "fixed", "", ""])
        kind = "unbiased fit" if method == "umvue" else "fit"
        title = f"{model.family.name} {kind} to {self.nobs:.10g} pairs, {self.censoring._label()}"
        header = ("parameter", "estimate", "std. error", "95% low", "95% high")
        return Table(title, header, rows, self._notes())
