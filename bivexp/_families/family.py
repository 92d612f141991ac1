"""The base class of all families."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.arguments import as_scalar, choose, unknown
from bivexp._base.types import Alternative, Array, Floats, Seed
from bivexp._base.values import equal, public
from bivexp._bayes.posterior import Posterior
from bivexp._censoring.pattern import Censoring
from bivexp._data.pairs import as_records
from bivexp._data.sample import Records, as_batch, sample_of
from bivexp._distributions.frozen import rv_bivariate_frozen
from bivexp._families.regress import regress
from bivexp._families.without_fit import bound, model_for, posterior, supremum
from bivexp._fitting.explanations import check_sample, require_success
from bivexp._fitting.model import Model
from bivexp._fitting.options import FitOptions
from bivexp._fitting.search import Guess
from bivexp._fitting.theory import Theory
from bivexp._intervals.request import ConfidenceInterval, Request
from bivexp._laws.definition import check_definition
from bivexp._laws.kinds import KINDS, check_shape
from bivexp._laws.repair.policy import Repair
from bivexp._laws.rows import Counts
from bivexp._results.fit_result import FitResult, fit_result
from bivexp._results.many import ManyFits, fit_many
from bivexp._results.regression_result import RegressionResult


@public
class rv_bivariate:
    """A family of distributions of two lifetimes; subclass it to add one.

    While both parts work, X fails alone at rate a, Y alone at rate b, and both at once
    at rate g. Once alone, X fails at rate a′ and Y at rate b′. The rates apply on the
    clock ((t − loc)/scale)^c. A subclass sets two things:

    ``parameters``
        The name of each shape, with its kind: "rate", "time", or one with no unit: "factor"
        (positive), "share" (from 0 to 1) or "load" (1 or more).
    ``chain(self, *shapes)``
        Returns (a, b, g, a′, b′, c), using only ``+ - * /`` and powers.

    Where causes of failure differ in their Weibull shape, or a survivor's risk depends on the
    time since its partner failed, define in place of ``chain``:

    ``hazards(self, *shapes)``
        Returns five of `Hazard`, or 0 for none: X first, Y first, both at once, X alone and
        Y alone.

    Calling a family with its shapes, ``loc=0`` and ``scale=1`` gives an
    `rv_bivariate_frozen`. The family has the same methods, which take those parameters
    after their required arguments.

    Parameters
    ----------
    name : str, optional
        The name in reprs and messages.

    Examples
    --------
    >>> import bivexp
    >>> class equal_shocks_gen(bivexp.rv_bivariate):
    ...     parameters = {"own": "rate", "shock": "rate"}
    ...
    ...     def chain(self, own, shock):
    ...         return own, own, shock, own + shock, own + shock, 1
    >>> equal_shocks = equal_shocks_gen(name="equal_shocks")
    >>> print(f"{equal_shocks.corr(own=1, shock=2):.2f}")
    0.50
    """

    parameters: ClassVar[Mapping[str, str]]
    chain: Callable[..., Sequence[Any]]
    hazards: Callable[..., Sequence[Any]]
    _theory: ClassVar[Theory] = Theory()

    def __init_subclass__(cls, theory: Theory | None = None) -> None:
        # What is known of a family does not pass to one with another map.
        if theory is not None or {"chain", "hazards"} & vars(cls).keys():
            cls._theory = theory or Theory()

    def __init__(self, name: str | None = None) -> None:
        self.name = name or type(self).__name__.removesuffix("_gen")
        defined = hasattr(self, "chain") or hasattr(self, "hazards")
        if not (getattr(self, "parameters", None) and defined):
            raise TypeError(
                "A family is a subclass of rv_bivariate with a dict `parameters` and a "
                "method `chain` or `hazards`; see help(rv_bivariate)."
            )
        for shape, kind in self.parameters.items():
            choose(f"kind for {shape}:", kind, KINDS)
            if shape in ("loc", "scale") or not str(shape).isidentifier():
                raise ValueError(f"A shape cannot be named {shape!r}; rename it.")
        check_definition(self)

    def __repr__(self) -> str:
        return f"<bivariate family {self.name}({', '.join(self.parameters)})>"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and equal(vars(self), vars(other))

    def __hash__(self) -> int:
        return hash(type(self))

    def __reduce_ex__(self, protocol: Any) -> Any:
        # A family that its module offers by name is pickled as that name.
        if getattr(sys.modules["bivexp"], self.name, None) is self:
            return self.name
        return super().__reduce_ex__(protocol)

    def __call__(self, *args: ArrayLike, **kwds: ArrayLike) -> rv_bivariate_frozen:
        """The distribution with these shapes, ``loc`` and ``scale``."""
        return self._frozen(args, kwds)

    def _frozen(
        self, args: Sequence[ArrayLike], kwds: dict[str, ArrayLike], *others: str
    ) -> rv_bivariate_frozen:
        """The distribution of a call; `others` are the calling method's own keywords."""
        names = (*self.parameters, "loc", "scale")
        usage = f"{self.name}({', '.join(self.parameters)}, loc=0, scale=1)"
        if len(args) > len(names):
            raise TypeError(f"Got {len(args)} parameters, too many for {usage}.")
        values = dict(zip(names, args, strict=False))
        for name in kwds:
            if name not in names:
                raise TypeError(unknown("keyword", name, (*names, *others)))
            if name in values:
                raise TypeError(f"{name} is given twice in the call of {usage}.")
        values = {"loc": 0.0, "scale": 1.0} | values | kwds
        if missing := [name for name in names if name not in values]:
            raise TypeError(f"Missing {', '.join(missing)} in the call of {usage}.")
        return rv_bivariate_frozen(self, [values[name] for name in names])

    def fit(
        self,
        data: ArrayLike | Records,
        *guesses: float,
        censoring: Censoring | None = None,
        method: Literal["mle", "umvue"] = "mle",
        information: Literal["observed", "expected"] = "observed",
        floc: float | None = 0,
        fscale: float = 1,
        symmetric: bool = False,
        equal: Sequence[Sequence[str]] | None = None,
        **fixed: float | None,
    ) -> FitResult:
        """Estimate the parameters.

        Parameters
        ----------
        data : CensoredPairs, RepairLog or array_like of shape (n, 2)
            The pairs. A plain array is read as `censoring` would record it.
        *guesses : float
            Shapes to start from, in order. No fit needs them.
        censoring : pattern, optional
            The design. With `CensoredPairs` it is only checked against the rows.
        method : {"mle", "umvue"}
            "umvue" gives Hong's unbiased estimates, for `freund_symmetric` on complete
            data.
        information : {"observed", "expected"}
            Which information matrix gives the standard errors.
        floc : float or None
            The guarantee time; None estimates it. Unlike scipy, the default fixes it,
            since a free ``loc`` ruins most lifetime fits.
        fscale : float
            The unit of time to which the rates refer.
        symmetric : bool
            Whether X and Y are alike, in rates, Weibull shapes and factors. Built-in families only.
        equal : list of tuples of str, optional
            Groups of shapes to hold equal, such as ``[("c1", "c2")]``. The first of each is
            the one that is estimated.
        **fixed : float
            Shapes to hold, as ``fix_c=2``, ``fc=2`` or ``f3=2``. `freund_symmetric`
            also takes ``load_factor``, the known ratio ``theta / theta_prime``.

        Returns
        -------
        FitResult
            The tuple ``(*shapes, loc, scale)``, with errors, intervals and reliability.

        Raises
        ------
        scipy.stats.FitError
            If the likelihood has no maximum, or does not identify a parameter.
        ValueError
            If the data are malformed; the message names the first bad row.
        """
        pairs = as_records(data, censoring)
        keywords = {"method": method, "information": information, "floc": floc, "fscale": fscale}
        equalities = {"symmetric": symmetric, "equal": equal}
        options, sample = FitOptions.read(self, keywords | equalities | fixed), sample_of(pairs)
        check_sample(options.model, sample, information)
        guess = Guess(self._guess(options.model, guesses), first=False) if guesses else None
        solution = options.fit(sample.rows, sample.design, guess)
        require_success(solution)
        return fit_result(pairs, options, solution)

    def _guess(self, model: Model, guesses: Sequence[float]) -> Array:
        if len(guesses) > len(model.names) or any(
            np.ndim(g) or isinstance(g, Censoring) for g in guesses
        ):
            raise ValueError(
                f"After the data, fit takes at most one number for each of "
                f"{', '.join(model.names)}, as a guess. Both parts go in one array, as "
                "np.column_stack([x, y]); flags go in CensoredPairs.right_censored(times, "
                "censored); and a pattern is passed as censoring=."
            )
        given = {}
        for name, guess in zip(model.names, guesses, strict=False):
            given[name] = as_scalar(guess, f"The guess for {name}")
            check_shape(name, self.parameters[name], np.array(given[name]))
        return np.array([given.get(name, np.nan) for name in model.free])[:, None]

    def confidence_interval(
        self,
        data: ArrayLike | Records,
        quantity: Callable[[rv_bivariate_frozen], ArrayLike],
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
        censoring: Censoring | None = None,
        **options: Any,
    ) -> ConfidenceInterval[Floats]:
        """The default confidence interval of a quantity, whether or not `fit` succeeds.

        Where it does, this is ``fit.estimate(quantity).confidence_interval()``. Where the
        likelihood has no maximum or leaves a parameter open, as with no failure at all, each
        limit is the extreme over all that the data allow. That may be the end of its range.

        Parameters
        ----------
        data : CensoredPairs, RepairLog or array_like of shape (n, 2)
            The pairs, as in `fit`.
        quantity : callable
            Such as `Reliability`; see `FitResult.estimate`.
        confidence_level, alternative
            As in `Estimate.confidence_interval`.
        censoring : pattern, optional
            The design, as in `fit`.
        **options
            ``floc``, ``fscale``, ``symmetric``, ``equal`` and shapes to hold, as in `fit`.

        Returns
        -------
        ConfidenceInterval
            ``low`` and ``high``, each shaped like the quantity.

        Raises
        ------
        scipy.stats.FitError
            If the family cannot have produced the data.

        Examples
        --------
        >>> import bivexp
        >>> survivors = bivexp.TypeI(1000).apply([[1000, 1000]] * 59)
        >>> mission = bivexp.Reliability(1000, "parallel")
        >>> bound = bivexp.freund.confidence_interval(survivors, mission, alternative="greater")
        >>> print(f"{bound.low:.4f}")
        0.9505
        """
        request = Request.read(confidence_level, None, alternative, {})
        model = model_for(self, options, "confidence_level", "alternative")
        return bound(supremum(model, sample_of(as_records(data, censoring))), quantity, request)

    def posterior(
        self,
        data: ArrayLike | Records | None,
        prior: Mapping[str, Any],
        *,
        censoring: Censoring | None = None,
        size: int = 20_000,
        rng: Seed = None,
        progress: bool | None = None,
        **options: Any,
    ) -> Posterior:
        """Update a prior with data, whether or not `fit` succeeds on them.

        It warns if the two conflict, or if the draws are worth far fewer than `size`.

        Parameters
        ----------
        data : CensoredPairs, RepairLog, array_like of shape (n, 2) or None
            As in `fit`. None gives the prior itself.
        prior : dict
            For each shape that is not fixed, a continuous scipy distribution within its range:
            frozen, or of the kind of ``scipy.stats.Uniform``. They are independent. A Weibull rate
            is the cumulative hazard at the age ``fscale``. With ``floc=None``, "loc" needs one too.
        censoring : pattern, optional
            The design, as in `fit`.
        size : int
            The number of draws.
        rng : int or numpy.random.Generator, optional
            The source of randomness.
        progress : bool, optional
            Whether to show a bar, as in `simulate`.
        **options
            ``floc``, ``fscale``, ``symmetric``, ``equal`` and shapes to hold, as in `fit`.

        Returns
        -------
        Posterior
            The draws, with estimates and forecasts.

        Examples
        --------
        >>> import bivexp
        >>> from scipy import stats
        >>> survivors = bivexp.CensoredPairs.at_age(10, weights=5)
        >>> prior = {"rate": stats.gamma(2, scale=0.01)}
        >>> posterior = bivexp.twins.posterior(survivors, prior, fix_beta=0, fix_load=1, rng=1)
        >>> print(f"{posterior.draws.rate.mean():.4f}")
        0.0100
        """
        model = model_for(self, options, "size", "rng", "progress")
        records = None if data is None else as_records(data, censoring)
        return posterior(model, records, prior, size, rng, progress)

    def fit_many(
        self,
        samples: ArrayLike,
        *,
        censored: ArrayLike | None = None,
        censoring: Censoring | None = None,
        **options: Any,
    ) -> ManyFits:
        """Fit many samples at once, each as `fit` would.

        Parameters
        ----------
        samples : array_like of shape (B, n, 2)
            B samples of n pairs.
        censored : array_like of shape (B, n, 2), optional
            True where a part was still working. Without it, the samples are read as
            `censoring` would record them.
        censoring : pattern, optional
            The design of every sample.
        **options
            The other keywords of `fit`.

        Returns
        -------
        ManyFits
            Arrays of estimates, which are NaN for a sample that has no maximum.
        """
        return fit_many(
            FitOptions.read(self, options, "censored"), *as_batch(samples, censored, censoring)
        )

    def regress(
        self,
        data: ArrayLike | Records,
        covariates: Any,
        *,
        censoring: Censoring | None = None,
        **fixed: Any,
    ) -> RegressionResult:
        """Fit rates that depend on covariates.

        Parameters
        ----------
        data : CensoredPairs, RepairLog or array_like of shape (n, 2)
            The pairs, as in `fit`.
        covariates : table, or dict of tables
            A table is a frame, a dict of columns or an array, with one row for each
            pair, or each system of a log: by unit if the table's index is named like the pairs'
            units, else by position. With one table, every rate is multiplied by the same
            exp(z·coef). With a dict from parameter names to tables, each of those parameters gets
            its own log-linear predictor. Text columns are coded against their first level in
            sorted order, or in a categorical's own order.
        censoring : pattern, optional
            The design, as in `fit`.
        **fixed
            ``floc``, ``fscale``, ``symmetric``, ``equal`` and shapes to hold, as in `fit`. A
            fixed shape is its value where all covariates are 0.

        Returns
        -------
        RegressionResult
            Coefficients on the log scale, with predictions.

        Raises
        ------
        scipy.stats.FitError
            If a coefficient is infinite or not identified.
        """
        return regress(self, as_records(data, censoring), covariates, fixed)

    def pdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Floats:
        """See `rv_bivariate_frozen.pdf`."""
        return self(*args, **kwds).pdf(x)

    def logpdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Floats:
        """See `rv_bivariate_frozen.logpdf`."""
        return self(*args, **kwds).logpdf(x)

    def sf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Floats:
        """See `rv_bivariate_frozen.sf`."""
        return self(*args, **kwds).sf(x)

    def logsf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Floats:
        """See `rv_bivariate_frozen.logsf`."""
        return self(*args, **kwds).logsf(x)

    def cdf(
        self,
        x: ArrayLike,
        *args: ArrayLike,
        lower_limit: ArrayLike | None = None,
        **kwds: ArrayLike,
    ) -> Floats:
        """See `rv_bivariate_frozen.cdf`."""
        return self._frozen(args, kwds, "lower_limit").cdf(x, lower_limit=lower_limit)

    def logcdf(
        self,
        x: ArrayLike,
        *args: ArrayLike,
        lower_limit: ArrayLike | None = None,
        **kwds: ArrayLike,
    ) -> Floats:
        """See `rv_bivariate_frozen.logcdf`."""
        return self._frozen(args, kwds, "lower_limit").logcdf(x, lower_limit=lower_limit)

    def conditional_sf(
        self, x: ArrayLike, given: int, *args: ArrayLike, **kwds: ArrayLike
    ) -> Floats:
        """See `rv_bivariate_frozen.conditional_sf`."""
        return self(*args, **kwds).conditional_sf(x, given)

    def rvs(
        self,
        *args: ArrayLike,
        size: int | Sequence[int] | None = None,
        random_state: Seed = None,
        rng: Seed = None,
        **kwds: ArrayLike,
    ) -> Array:
        """See `rv_bivariate_frozen.rvs`."""
        return self._frozen(args, kwds, "size", "random_state", "rng").rvs(
            size=size, random_state=random_state, rng=rng
        )

    def mean(self, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """See `rv_bivariate_frozen.mean`."""
        return self(*args, **kwds).mean()

    def var(self, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """See `rv_bivariate_frozen.var`."""
        return self(*args, **kwds).var()

    def std(self, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """See `rv_bivariate_frozen.std`."""
        return self(*args, **kwds).std()

    def cov(self, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """See `rv_bivariate_frozen.cov`."""
        return self(*args, **kwds).cov()

    def corr(self, *args: ArrayLike, **kwds: ArrayLike) -> Floats:
        """See `rv_bivariate_frozen.corr`."""
        return self(*args, **kwds).corr()

    def moment(self, order: Sequence[int], *args: ArrayLike, **kwds: ArrayLike) -> Floats:
        """See `rv_bivariate_frozen.moment`."""
        return self(*args, **kwds).moment(order)

    def mgf(self, t: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Floats:
        """See `rv_bivariate_frozen.mgf`."""
        return self(*args, **kwds).mgf(t)

    def order_probabilities(
        self, *args: ArrayLike, **kwds: ArrayLike
    ) -> tuple[Floats, Floats, Floats]:
        """See `rv_bivariate_frozen.order_probabilities`."""
        return self(*args, **kwds).order_probabilities()

    def marginal(
        self, index: int, *args: ArrayLike, repair: Repair | None = None, **kwds: ArrayLike
    ) -> Any:
        """See `rv_bivariate_frozen.marginal`."""
        return self._frozen(args, kwds, "repair").marginal(index, repair)

    def series(self, *args: ArrayLike, repair: Repair | None = None, **kwds: ArrayLike) -> Any:
        """See `rv_bivariate_frozen.series`."""
        return self._frozen(args, kwds, "repair").series(repair)

    def parallel(self, *args: ArrayLike, repair: Repair | None = None, **kwds: ArrayLike) -> Any:
        """See `rv_bivariate_frozen.parallel`."""
        return self._frozen(args, kwds, "repair").parallel(repair)

    def loglik(
        self,
        data: ArrayLike | Records,
        *args: ArrayLike,
        censoring: Censoring | None = None,
        **kwds: ArrayLike,
    ) -> Floats:
        """See `rv_bivariate_frozen.loglik`."""
        return self._frozen(args, kwds, "censoring").loglik(data, censoring=censoring)

    def expected_counts(
        self, *args: ArrayLike, censoring: Censoring | None = None, n: float = 1, **kwds: ArrayLike
    ) -> Counts:
        """See `rv_bivariate_frozen.expected_counts`."""
        return self._frozen(args, kwds, "censoring", "n").expected_counts(censoring=censoring, n=n)

    def fisher_information(
        self, *args: ArrayLike, censoring: Censoring | None = None, n: float = 1, **kwds: ArrayLike
    ) -> Array:
        """See `rv_bivariate_frozen.fisher_information`."""
        return self._frozen(args, kwds, "censoring", "n").fisher_information(
            censoring=censoring, n=n
        )


def as_family(family: Any) -> rv_bivariate:
    """A user's argument that must be a family."""
    if not isinstance(family, rv_bivariate):
        raise ValueError(f"Expected a family itself, such as bivexp.freund, but got {family!r}.")
    return family
