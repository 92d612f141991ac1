"""A distribution of two lifetimes with its parameters set."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.arguments import as_count, as_floats, as_generator, as_scalar, unknown
from bivexp._base.types import Array, Floats, Seed
from bivexp._base.values import Parameters, Value, keywords, plain, public
from bivexp._censoring.design import Design
from bivexp._censoring.pattern import Censoring
from bivexp._data.pairs import as_records
from bivexp._data.sample import Records, sample_of
from bivexp._distributions.univariate import frozen_life
from bivexp._fitting import information
from bivexp._fitting.model import Model
from bivexp._laws.definition import law_of
from bivexp._laws.kinds import check_shape
from bivexp._laws.law import Law
from bivexp._laws.repair.life import require_markov
from bivexp._laws.repair.policy import Repair
from bivexp._laws.rows import Counts, Transition

if TYPE_CHECKING:  # the one reference upwards: `fit` is the family's
    from bivexp._families.family import rv_bivariate
    from bivexp._results.fit_result import FitResult


def _parts(x: ArrayLike, name: str = "x") -> tuple[Array, Array]:
    """The two parts of points that lie on the last axis."""
    points = as_floats(x, name)
    if points.shape[-1:] != (2,):
        raise ValueError(
            f"{name} must hold pairs on its last axis, but has shape {points.shape}. Use "
            "[x, y] for one point, and np.column_stack([x, y]) for many."
        )
    return points[..., 0], points[..., 1]


def _which(index: Any, name: str) -> int:
    if isinstance(index, str) or np.ndim(index) or index not in (0, 1):
        raise ValueError(unknown(name, index, (0, 1)) + " 0 is X and 1 is Y.")
    return int(index)


def _checked(family: "rv_bivariate", values: Sequence[Any]) -> tuple[Parameters, Law]:
    kinds = {**family.parameters, "loc": "", "scale": "time"}
    arrays = [as_floats(v, name).copy() for name, v in zip(kinds, values, strict=True)]
    for (name, kind), array in zip(kinds.items(), arrays, strict=True):
        if kind:
            check_shape(name, kind, array)
        elif not np.isfinite(array).all():
            raise ValueError(f"loc must be finite; got {array}.")
    params = Parameters(kinds, map(plain, arrays))
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = keywords((k, np.shape(v)) for k, v in params._asdict().items())
        raise ValueError(f"The parameters' shapes do not broadcast: {shapes}.") from None
    law = law_of(family, arrays)
    law = law.at_loc(np.broadcast_to(law.loc, shape)[()])
    valid = law.is_valid()
    if not np.all(valid):
        bad = ~np.broadcast_to(valid, shape)
        given = [
            (k, np.broadcast_to(v, shape)[bad][0].item())
            for k, v in zip(family.parameters, arrays, strict=False)
        ]
        if zeros := [name for name, value in given if value == 0]:
            raise ValueError(
                f"With {' and '.join(zeros)} at 0, {family.name} is no proper distribution: "
                "a part might never fail. Make the rate positive."
            )
        raise ValueError(f"{keywords(given)} give {family.name} a negative or infinite rate.")
    return params, law


@public
class rv_bivariate_frozen(Value):
    """A distribution of two lifetimes, made by calling a family. Immutable.

    Points are pairs on the last axis: `x` of shape (..., 2) gives a result of shape
    (...), broadcast with the parameters. NaN in gives NaN out.

    Attributes
    ----------
    family : rv_bivariate
        The family.
    params : Parameters
        Its shapes, ``loc`` and ``scale``.

    Examples
    --------
    >>> import bivexp
    >>> pumps = bivexp.freund(1, 1.2, 1.4, 1.6)
    >>> print(f"{pumps.sf([0.5, 1.0]):.4f} {pumps.parallel().mean():.4f}")
    0.1754 1.1282
    """

    family: "rv_bivariate"
    params: Parameters
    _law: Law

    def __init__(self, family: "rv_bivariate", params: Sequence[ArrayLike]) -> None:
        checked, law = _checked(family, params)
        self._set(family=family, params=checked, _law=law)

    def _arguments(self) -> dict[str, Any]:
        return {"family": self.family, "params": tuple(self.params)}

    def __repr__(self) -> str:
        defaults = {"loc": 0, "scale": 1}
        given = [
            (name, value)
            for name, value in self.params._asdict().items()
            if np.ndim(value) or defaults.get(name) != value
        ]
        return f"{self.family.name}({keywords(given)})"

    def pdf(self, x: ArrayLike) -> Floats:
        """The density.

        Where both times are equal it is the density along that line if the parts can
        fail together, else the mean of the two one-sided limits.
        """
        with np.errstate(over="ignore"):
            return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Floats:
        """The log of `pdf`."""
        return self._law.logpdf(*_parts(x))

    def sf(self, x: ArrayLike) -> Floats:
        """P(X > x, Y > y): that both parts outlast their times."""
        return self._law.sf(*_parts(x))

    def logsf(self, x: ArrayLike) -> Floats:
        """The log of `sf`."""
        return self._law.logsf(*_parts(x))

    def cdf(self, x: ArrayLike, *, lower_limit: ArrayLike | None = None) -> Floats:
        """P(X ≤ x, Y ≤ y), or the probability of the rectangle above `lower_limit`.

        As in scipy, each pair of limits in reverse order changes the sign.
        """
        logs, sign = self._log_box(x, lower_limit)
        probability: Floats = np.exp(logs) * sign
        return probability

    def logcdf(self, x: ArrayLike, *, lower_limit: ArrayLike | None = None) -> Floats:
        """The log of `cdf`; NaN where that is negative."""
        logs, sign = self._log_box(x, lower_limit)
        return np.where((sign < 0) & (logs > -np.inf), np.nan, logs)[()]

    def _log_box(self, x: ArrayLike, lower_limit: ArrayLike | None) -> tuple[Any, Any]:
        lower = (-np.inf, -np.inf) if lower_limit is None else lower_limit
        sides = list(zip(_parts(lower, "lower_limit"), _parts(x), strict=True))
        low, high = ([f(*side) for side in sides] for f in (np.minimum, np.maximum))
        reversed_x, reversed_y = (start > end for start, end in sides)
        empty = (high[0] <= low[0]) | (high[1] <= low[1])
        logs = self._law.log_record(low, high)
        logs = np.where(empty & ~np.isnan(logs), -np.inf, logs)[()]
        return logs, np.where(reversed_x ^ reversed_y, -1, 1)

    def conditional_sf(self, x: ArrayLike, given: int) -> Floats:
        """P(X > x | Y = y) if `given` is 1; P(Y > y | X = x) if it is 0."""
        return self._law.conditional_sf(*_parts(x), _which(given, "given"))

    def rvs(
        self,
        size: int | Sequence[int] | None = None,
        random_state: Seed = None,
        *,
        rng: Seed = None,
    ) -> Array:
        """Random pairs; simultaneous failures are exactly equal.

        Parameters
        ----------
        size : int or tuple of int, optional
            The result has shape ``size + (2,)``; by default, that of the parameters.
        random_state, rng : int or numpy.random.Generator, optional
            The source of randomness, under either name. With neither, as in scipy,
            ``numpy.random.seed`` applies.

        Returns
        -------
        ndarray
            The lifetimes.
        """
        if random_state is not None and rng is not None:
            raise TypeError("Give rng or random_state, but not both.")
        seed = rng if random_state is None else random_state
        if seed is None:
            seed = np.random.SeedSequence(np.random.randint(2**31, size=4))  # noqa: NPY002
        shape = own = self._law.shape
        if size is not None:
            shape = tuple(as_count(n, "size", least=0) for n in np.ravel(size).tolist())
            padded = (1,) * (len(shape) - len(own)) + own
            if len(own) > len(shape) or any(
                m not in (1, n) for m, n in zip(padded, shape, strict=True)
            ):
                raise ValueError(
                    f"size {shape} does not end in the parameters' shape {own}; use "
                    f"size={(*shape, *own)} for that many pairs from each distribution."
                )
        return self._law.sample(shape, as_generator(seed))

    def mean(self) -> Array:
        """The means of X and Y."""
        return np.asarray(self._law.mean_ages() + np.asarray(self._law.loc)[..., None])

    def var(self) -> Array:
        """The variances of X and Y."""
        return self.std() ** 2

    def std(self) -> Array:
        """The standard deviations of X and Y."""
        relative = np.diagonal(self._law.relative_cov(), axis1=-2, axis2=-1)
        return np.asarray(np.sqrt(relative) * self._law.mean_ages())

    def cov(self) -> Array:
        """The 2 × 2 covariance matrix."""
        ages = self._law.mean_ages()
        return np.asarray(self._law.relative_cov() * (ages[..., None] * ages[..., None, :]))

    def corr(self) -> Floats:
        """Pearson's correlation of X and Y."""
        cov = self._law.relative_cov()
        corr: Floats = cov[..., 0, 1] / np.sqrt(cov[..., 0, 0] * cov[..., 1, 1])
        return np.clip(corr, -1, 1)

    def moment(self, order: Sequence[int]) -> Floats:
        """E[X^i Y^j] for `order` = (i, j)."""
        if np.shape(order) != (2,):
            raise ValueError(f"order must be a pair of powers, such as (1, 1); got {order!r}.")
        i, j = (as_count(power, "Each power in order", least=0) for power in order)
        return self._law.moment(i, j)

    def mgf(self, t: ArrayLike) -> Floats:
        """E[exp(t₁X + t₂Y)] of an exponential family; ``inf`` where it diverges."""
        return self._law.mgf(*_parts(t, "t"))

    def order_probabilities(self) -> tuple[Floats, Floats, Floats]:
        """P(X < Y), P(X = Y) and P(X > Y)."""
        return self._law.order_probabilities()

    def marginal(self, index: int, repair: Repair | None = None) -> Any:
        """The life of X (0) or of Y (1), as a frozen scipy distribution; see `parallel`."""
        index = _which(index, "index")
        return frozen_life("xy"[index], self._law, repair, self.marginal, index)

    def series(self, repair: Repair | None = None) -> Any:
        """The life of the series system, min(X, Y), as a frozen scipy distribution."""
        return frozen_life("series", self._law, repair, self.series)

    def parallel(self, repair: Repair | None = None) -> Any:
        """The life of the parallel system, max(X, Y), as a frozen scipy distribution.

        With a `repair` policy, the life ends at the system's first outage.
        """
        return frozen_life("parallel", self._law, repair, self.parallel)

    def loglik(self, data: ArrayLike | Records, *, censoring: Censoring | None = None) -> Floats:
        """The log-likelihood of `data`, which are read as in `rv_bivariate.fit`."""
        sample = sample_of(as_records(data, censoring))
        if sample.systems is not None:
            require_markov(self._law)
        return self._law.log_likelihood(sample.as_fitted())

    def _each(self, function: Any, tail: tuple[int, ...]) -> Array:
        """`function` of the scalar parameters at each position of the arrays."""
        shape = self._law.shape
        params = np.array([np.broadcast_to(value, shape) for value in self.params])
        results = [function(params[:, *index]) for index in np.ndindex(shape)]
        return np.reshape(results, shape + tail)

    def expected_counts(self, censoring: Censoring | None = None, n: float = 1) -> Counts:
        """The expectation of `CensoredPairs.counts` in a test of `n` pairs.

        For a test stopped by a count, this is the large-sample value.
        """
        design, n = Design.of(censoring), as_scalar(n, "n", positive=True)
        counts = self._each(
            lambda params: information.expected_counts(law_of(self.family, params), design, n),
            (len(Transition),),
        )
        return Counts(*np.moveaxis(counts, -1, 0))

    def fisher_information(self, censoring: Censoring | None = None, n: float = 1) -> Array:
        """The expected information matrix of the shapes in a test of `n` pairs.

        For a test stopped by a count, this is the large-sample value.
        """
        design, n = Design.of(censoring), as_scalar(n, "n", positive=True)

        def matrix(params: Array) -> Array:
            model = Model(self.family, {}, {}, params[-2], params[-1])
            return information.expected_information(model, params[:-2], params[-2], design, n)

        return self._each(matrix, (len(self.params) - 2,) * 2)

    def fit(self, data: ArrayLike | Records, **options: Any) -> "FitResult":
        """`rv_bivariate.fit`, from these shapes and holding this ``loc`` and ``scale``."""
        if self._law.shape:
            raise ValueError("fit needs a distribution with scalar parameters to start from.")
        *shapes, loc, scale = self.params
        return self.family.fit(data, *shapes, **{"floc": loc, "fscale": scale, **options})


def law_behind(dist: rv_bivariate_frozen) -> Law:
    """The law of `dist`."""
    return dist._law


def true_law(dist: Any) -> Law:
    """The law of a user's `dist`, from which samples are to be drawn."""
    if not isinstance(dist, rv_bivariate_frozen) or law_behind(dist).shape:
        raise ValueError(
            "dist must be a frozen distribution with scalar parameters, such as "
            f"freund(1, 1, 2, 2) or fit.dist; got {type(dist).__name__}."
        )
    return law_behind(dist)
