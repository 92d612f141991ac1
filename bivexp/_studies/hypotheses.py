"""Likelihood-ratio tests."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, Self

import numpy as np
from scipy import special, stats

from bivexp._base.types import Array
from bivexp._base.values import Immutable, public, read_only
from bivexp._fitting.covariate_model import COMMON, CovariateModel, anchored
from bivexp._fitting.explanations import require_success
from bivexp._fitting.model import Model
from bivexp._fitting.solution import Cause, Solution
from bivexp._fitting.solve import solve
from bivexp._intervals import pivots
from bivexp._laws.rows import FIRST, Rows
from bivexp._results.fit_result import FitResult
from bivexp._results.fitted import basis_of
from bivexp._results.regression_result import RegressionResult
from bivexp._studies.embedding import zeros_under

Fit = FitResult | RegressionResult


@public
class HypothesisResult(Immutable, tuple[float, float]):
    """The outcome of a test; it unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
    df : int or None
        The degrees of freedom of a likelihood ratio, apart from rates on a boundary.
    null_distribution : ndarray or None
        The simulated statistics of `goodness_of_fit`.
    """

    statistic: float
    pvalue: float
    df: int | None
    null_distribution: Array | None

    def __new__(
        cls,
        statistic: float,
        pvalue: float,
        df: int | None = None,
        null_distribution: Array | None = None,
    ) -> Self:
        """Hold the outcome."""
        self = tuple.__new__(cls, (float(statistic), float(pvalue)))
        if null_distribution is not None:
            null_distribution = read_only(np.asarray(null_distribution))
        self._set(statistic=self[0], pvalue=self[1], df=df, null_distribution=null_distribution)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return HypothesisResult, (*self, self.df, self.null_distribution)

    def __repr__(self) -> str:
        df = "" if self.df is None else f", df={self.df}"
        return f"HypothesisResult(statistic={self[0]:.6g}, pvalue={self[1]:.6g}{df})"


def _ratio_test(
    gain: float, df: int, zeros: Sequence[str], model: Model, rows: Rows
) -> HypothesisResult:
    """The test of `df` constraints on `model`, which put the `zeros` at an end of their range."""
    silences, recognised = model.spec.silences[FIRST], not rows.hides_ties()[0]
    # A failure that would be recognised has none of its kind under the null, so its
    # rate adds nothing to the statistic. Others add χ²(1) half of the time.
    counted = [n for n in zeros if recognised and silences[:, model.free.index(n)].any()]
    df, mixed = max(df - len(zeros), 0), len(zeros) - len(counted)
    statistic = 2 * gain if gain > 1e-10 else 0.0
    extra = np.arange(mixed + 1)
    tails = np.where(df + extra > 0, special.chdtrc(np.maximum(df + extra, 1), statistic), 0.0)
    pvalue = stats.binom.pmf(extra, mixed, 0.5) @ tails
    if statistic == 0 or (df + mixed == 0 and statistic < np.inf):
        pvalue = 1.0
    return HypothesisResult(statistic, pvalue, df)


def check_fit(fit: Any, kinds: Any = FitResult) -> None:
    """Refuse what is not a maximum-likelihood fit of the given kinds."""
    if not isinstance(fit, kinds):
        raise ValueError(
            f"Expected the result of a family's fit, but got {type(fit).__name__}. For "
            "regressions, compare two of them with likelihood_ratio_test."
        )


def _maximum_of(fit: Fit, kinds: Any) -> Solution:
    check_fit(fit, kinds)
    solution = basis_of(fit).solution
    if solution.unbiased:
        raise ValueError("A likelihood ratio needs maximum likelihood; fit with method='mle'.")
    return solution


def _records(rows: Rows) -> Array:
    """The distinct rows in order, each with its total weight."""
    extras = [
        np.zeros((1, rows.size)) if v is None else v for v in (rows.entry, rows.unseen, rows.alone)
    ]
    table = np.vstack([rows.low[:, 0], rows.upper()[:, 0], *extras]).T
    distinct, groups = np.unique(table, axis=0, return_inverse=True)
    weights = np.bincount(groups.ravel(), None if rows.weights is None else rows.weights[0])
    return np.column_stack([distinct, weights])[weights > 0]


def _same_data(null: Solution, alternative: Solution) -> bool:
    one, other = _records(null.rows), _records(alternative.rows)
    if one.shape != other.shape or not np.allclose(one, other, rtol=1e-12, atol=0):
        return False
    both = null.rows.covariates is not None and alternative.rows.covariates is not None
    return not both or np.array_equal(null.rows.low, alternative.rows.low)


def _matrices(solution: Solution) -> dict[str, Array]:
    """The covariates by key; a tied shape has those of the shape it follows."""
    model, covariates = solution.model, solution.rows.covariates
    if covariates is None or not isinstance(model, CovariateModel):
        return {}
    own = {key: covariates[table, 0].T for key, table in model.tables.items()}
    return own | {name: own[key] for name, (key, _) in model.ties.items() if key in own}


def _spans(basis: Array, columns: Array, intercept: bool) -> bool:
    """Whether `columns` are combinations of those of `basis`, and perhaps a constant."""
    if intercept:
        basis, columns = basis - basis.mean(0), columns - columns.mean(0)
    basis = np.linalg.qr(basis / np.abs(basis).max(0)).Q
    columns = columns / np.abs(columns).max(0)
    return bool(np.abs(columns - basis @ (basis.T @ columns)).max() < 1e-7)


def _covariates_nested(null: Solution, alternative: Solution, zeros: Sequence[str]) -> bool:
    small, large, model = _matrices(null), _matrices(alternative), alternative.model
    if COMMON in small and COMMON not in large:
        scaled = [n for n in model.names if model.dimension(n)]
        small = {n: small[COMMON] for n in scaled if n not in zeros and model.fixed.get(n) != 0}
    elif small and COMMON not in small and not set(null.model.names) <= set(model.names):
        return False
    return all(
        key in large and _spans(large[key], columns, key not in anchored(model))
        for key, columns in small.items()
    )


@public
def likelihood_ratio_test(null: Fit, alternative: Fit) -> HypothesisResult:
    """Test a fit against a larger one to the same data.

    Parameters
    ----------
    null, alternative : FitResult or RegressionResult
        Every distribution that `null` allows must be one that `alternative` allows.

    Returns
    -------
    HypothesisResult
        The statistic is twice the gain in log-likelihood.

    Notes
    -----
    Where failures are timed, a shock rate that is 0 under the null adds no degree of
    freedom. Other rates at 0 (`block_basu`, interval data), and a load of 1, give an even mixture
    of chi-squares. An exponential guarantee time counts as two degrees of freedom.

    Examples
    --------
    >>> import bivexp
    >>> data = bivexp.datasets.series_random()
    >>> fits = bivexp.marshall_olkin.fit(data), bivexp.marshall_olkin_weibull.fit(data)
    >>> print(f"{bivexp.likelihood_ratio_test(*fits).statistic:.3f}")
    15.022
    """
    smaller, larger = _maximum_of(null, Fit), _maximum_of(alternative, Fit)
    if not _same_data(smaller, larger):
        raise ValueError(
            "The two fits are not to the same data, so their likelihoods do not compare. "
            "Fit both to one CensoredPairs or RepairLog, under the same pattern."
        )
    small, large = smaller.model, larger.model
    df, more = len(alternative.free) - len(null.free), len(large.estimated) - len(small.estimated)
    zeros = zeros_under(small, large) if more > 0 and large.loc in (None, small.loc) else None
    if zeros is None or not _covariates_nested(smaller, larger, zeros):
        advice = "Pass the smaller model first." if more < 0 else "Compare them by AIC instead."
        raise ValueError(
            f"The null ({small.family.name}, {len(null.free)} parameters) is not nested in "
            f"the alternative ({large.family.name}, {len(alternative.free)}). {advice}"
        )
    if _matrices(larger).keys() & set(zeros):
        raise ValueError(
            f"Under the null, {zeros[0]} is 0 and its coefficients have no meaning, so the "
            "ratio has no chi-square law. Test the rate without covariates."
        )
    if small.loc is not None:
        df += int(pivots.at_first_failure(larger)[0])
    return _ratio_test(alternative.loglik - null.loglik, df, zeros, large, larger.rows)


def _built_in_test(fit: FitResult, hypothesis: str) -> HypothesisResult:
    solution = _maximum_of(fit, FitResult)
    model, rows = solution.model, solution.rows
    theory = model.theory
    constraints = theory.independence if hypothesis == "independence" else theory.symmetry
    if constraints is None and theory.symmetry is not None:
        raise ValueError(
            f"In {model.family.name} the parts are independent only if every Weibull shape is 1. "
            "Test independence within freund_shapes or freund_accelerated."
        )
    if constraints is None:
        raise ValueError(
            f"{hypothesis}_test knows the built-in families only. Fit the null yourself, "
            "and use likelihood_ratio_test."
        )
    fixed = {name: v for name, v in constraints.items() if not isinstance(v, str)}
    ties = {name: (v, 1.0) for name, v in constraints.items() if isinstance(v, str)}
    null = model.constrained(fixed, ties)
    df = len(model.free) - len(null.free)
    if not df:
        raise ValueError(
            f"This {model.family.name} fit assumes {hypothesis}, so there is nothing to "
            "test. Fit a model that does not, such as freund."
        )
    restricted = solve(null, rows)
    if restricted.cause[0] in (Cause.TIES, Cause.IMPOSSIBLE):
        return HypothesisResult(np.inf, 0.0, df - len(fixed))
    if restricted.cause[0] != Cause.NO_MAXIMUM:  # there, the supremum serves
        require_success(restricted)
    held = np.array([null.fixed.get(name, np.nan) for name in model.free])
    zeros = list(compress(model.free, model.spec.ranges.inward(held)))
    df += int(restricted.unidentified.sum() - solution.unidentified.sum())
    return _ratio_test(fit.loglik - restricted.loglik[0], df, zeros, model, rows)


@public
def independence_test(fit: FitResult) -> HypothesisResult:
    """Test that the two lifetimes are independent, within the fitted family.

    Parameters
    ----------
    fit : FitResult
        A fit of a built-in family.

    Returns
    -------
    HypothesisResult
        The likelihood-ratio test; see `likelihood_ratio_test`. An exact tie gives a
        p-value of 0. For `marshall_olkin` on timed data, no tie gives 1.
    """
    return _built_in_test(fit, "independence")


@public
def symmetry_test(fit: FitResult) -> HypothesisResult:
    """Test that X and Y have the same rates, Weibull shapes and factors, within the fitted family.

    Parameters
    ----------
    fit : FitResult
        A fit of a built-in family.

    Returns
    -------
    HypothesisResult
        The likelihood-ratio test; see `likelihood_ratio_test`.
    """
    return _built_in_test(fit, "symmetry")
