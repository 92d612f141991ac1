"""Several families fitted to the same data."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.stats import FitError

from bivexp._base.tables import Figure, Table, Tabular
from bivexp._base.types import Alternative, Floats
from bivexp._base.values import Immutable, public
from bivexp._censoring.pattern import Censoring
from bivexp._data.pairs import as_records
from bivexp._data.sample import Records, sample_of
from bivexp._distributions.frozen import rv_bivariate_frozen
from bivexp._families import ALL_FAMILIES, FAMILIES
from bivexp._families.family import as_family, rv_bivariate
from bivexp._families.without_fit import bound, model_for, supremum
from bivexp._fitting.degenerate import DEGENERATE
from bivexp._fitting.solution import Solution
from bivexp._intervals.request import ConfidenceInterval, Request
from bivexp._results.fit_result import FitResult
from bivexp._results.fitted import basis_of

#: A family is ruled out by a test whose level is this share of a limit's error rate: 1% for a
#: 95% bound. A true family that is ruled out by chance then costs a point of coverage at most.
_SHARE_OF_ERROR = 0.2


def _is_ruled_out(solution: Solution, fits: Iterable[FitResult], level: float) -> bool:
    """Whether the likelihood ratio of some fit to `solution` is significant at this `level`."""
    loglik, size = solution.loglik[0], len(solution.model.estimated)
    return loglik > DEGENERATE and any(
        2 * (fit.loglik - loglik) > special.chdtri(max(len(fit.free) - size, 1), level)
        for fit in fits
    )


@public
class Comparison(Tabular, Immutable, tuple[FitResult, ...]):
    """A sequence of fits to the same data, best AIC first.

    `compare` makes these; the constructor exists so that pickles can name it.

    Attributes
    ----------
    failed : dict
        For each family that could not be fitted, its name and the reason.
    """

    failed: dict[str, str]
    _data: Records | None
    _unfitted: list[rv_bivariate]

    def __new__(
        cls,
        fits: Iterable[FitResult],
        failed: Mapping[str, str],
        data: Records | None = None,
        unfitted: Iterable[rv_bivariate] | None = None,
    ) -> Self:
        """Put the fits in order. By default, the data are theirs and `failed` names built-ins."""
        self = tuple.__new__(cls, sorted(fits, key=lambda fit: fit.aic))
        if unfitted is None:
            unfitted = [family for family in ALL_FAMILIES if family.name in failed]
        data = self[0].data if data is None and self else data
        self._set(failed=dict(failed), _data=data, _unfitted=list(unfitted))
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Comparison, (list(self), self.failed, self._data, self._unfitted)

    @cached_property
    def _suprema(self) -> list[Solution]:
        """The solutions of the families that have no fit, but can have produced the data."""
        if self._data is None or self.failed.keys() - {family.name for family in self._unfitted}:
            raise ValueError(
                "This comparison does not hold its data, or not every family that had no fit. "
                "Call compare again."
            )
        solutions = []
        for family in self._unfitted:
            with suppress(FitError, ValueError):
                solutions.append(supremum(model_for(family, {}), sample_of(self._data)))
        return solutions

    def confidence_interval(
        self,
        quantity: Callable[[rv_bivariate_frozen], ArrayLike],
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
    ) -> ConfidenceInterval[Floats]:
        """The widest default limits among the families that the data do not rule out.

        The limits of the best fit alone are too narrow, since they take the choice of family for
        certain. These allow for it, as long as one of the compared families is true.

        Parameters
        ----------
        quantity : callable
            Such as `Reliability`; see `FitResult.estimate`.
        confidence_level, alternative
            As in `Estimate.confidence_interval`.

        Returns
        -------
        ConfidenceInterval
            ``low`` and ``high``, each shaped like the quantity.

        Raises
        ------
        scipy.stats.FitError
            If none of the families can have produced the data.

        Notes
        -----
        A family counts whether or not it has a fit. It is ruled out if it cannot have produced
        the data, or if a likelihood-ratio test prefers some fit to it. The test has a degree of
        freedom for each further parameter, and at least one. Its level is a fifth of the error
        rate of each limit.

        Examples
        --------
        >>> import bivexp
        >>> ranking = bivexp.compare(bivexp.datasets.system_test())
        >>> mission = bivexp.Reliability(0.1, "parallel")
        >>> best = ranking[0].estimate(mission).confidence_interval(alternative="greater")
        >>> honest = ranking.confidence_interval(mission, alternative="greater")
        >>> print(f"{best.low:.3f} {honest.low:.3f}")
        0.983 0.935
        """
        request = Request.read(confidence_level, None, alternative, {})
        solutions = [basis_of(fit).solution for fit in self] + self._suprema
        if not solutions:
            raise FitError(
                " ".join(["No family can have produced the data.", *self.failed.values()])
            )
        level = _SHARE_OF_ERROR * request.tail
        kept = [solution for solution in solutions if not _is_ruled_out(solution, self, level)]
        lows, highs = zip(*(bound(solution, quantity, request) for solution in kept), strict=True)
        return ConfidenceInterval(np.min(lows, axis=0), np.max(highs, axis=0))

    def _table(self) -> Table:
        rows = [
            [
                fit.dist.family.name,
                len(fit.free),
                *(
                    Figure(v, f"{v:.2f}")
                    for v in (fit.loglik, fit.aic, fit.aic - self[0].aic, fit.bic)
                ),
            ]
            for fit in self
        ]
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.failed.items():
            by_reason.setdefault(reason.removeprefix(f"Cannot fit {name}. "), []).append(name)
        notes = [f"Not fitted: {', '.join(names)}. {why}" for why, names in by_reason.items()]
        tried = {*self.failed, *(fit.dist.family.name for fit in self)}
        if tried == {family.name for family in FAMILIES}:
            notes.append("families='all' adds four in which causes differ in their Weibull shapes.")
        header = ("family", "parameters", "log-likelihood", "AIC", "above best", "BIC")
        return Table("Families by AIC", header, rows, notes)


@public
def compare(
    data: ArrayLike | Records,
    families: Iterable[rv_bivariate] | Literal["all"] | None = None,
    *,
    censoring: Censoring | None = None,
) -> Comparison:
    """Fit several families to the same data, and rank them by AIC.

    Parameters
    ----------
    data : CensoredPairs, RepairLog or array_like of shape (n, 2)
        The pairs, as in `rv_bivariate.fit`.
    families : iterable of rv_bivariate or "all", optional
        By default, the nine built-in ones that have a single Weibull shape or none. "all" adds
        the four with several.
    censoring : pattern, optional
        The design.

    Returns
    -------
    Comparison
        The fits, best first, and the reason for each family that has none. For a bound
        that allows for the choice of family, use its ``confidence_interval``.

    Examples
    --------
    >>> import bivexp
    >>> ranking = bivexp.compare(bivexp.datasets.series_random())
    >>> ranking[0].dist.family.name, "freund" in ranking.failed
    ('marshall_olkin_weibull', True)
    """
    pairs, fits, failed, unfitted = as_records(data, censoring), [], {}, []
    if isinstance(families, rv_bivariate | str):
        families = ALL_FAMILIES if families == "all" else [as_family(families)]
    for family in [*map(as_family, FAMILIES if families is None else families)]:
        try:
            fits.append(family.fit(pairs))
        except (FitError, ValueError) as error:  # such as a Weibull failure at time 0
            failed[family.name] = str(error)
            unfitted.append(family)
    return Comparison(fits, failed, pairs, unfitted)
