"""Several families fitted to the same data."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

from numpy.typing import ArrayLike
from scipy.stats import FitError

from bivexp._base.tables import Figure, Table, Tabular
from bivexp._base.values import Immutable, public
from bivexp._censoring.pairs import CensoredPairs, as_data
from bivexp._censoring.pattern import Censoring
from bivexp._families import ALL_FAMILIES, FAMILIES
from bivexp._families.family import as_family, rv_bivariate
from bivexp._results.fit_result import FitResult


@public
class Comparison(Tabular, Immutable, tuple[FitResult, ...]):
    """A sequence of fits to the same data, best AIC first.

    Attributes
    ----------
    failed : dict
        For each family that could not be fitted, its name and the reason.
    """

    failed: dict[str, str]

    def __new__(cls, fits: Iterable[FitResult], failed: Mapping[str, str]) -> Self:
        """Put the fits in order."""
        self = tuple.__new__(cls, sorted(fits, key=lambda fit: fit.aic))
        self._set(failed=dict(failed))
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Comparison, (list(self), self.failed)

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
    data: ArrayLike | CensoredPairs,
    families: Iterable[rv_bivariate] | Literal["all"] | None = None,
    *,
    censoring: Censoring | None = None,
) -> Comparison:
    """Fit several families to the same data, and rank them by AIC.

    Parameters
    ----------
    data : CensoredPairs or array_like of shape (n, 2)
        The pairs, as in `rv_bivariate.fit`.
    families : iterable of rv_bivariate or "all", optional
        By default, the nine built-in ones that have a single Weibull shape or none. "all" adds
        the four with several.
    censoring : pattern, optional
        The design.

    Returns
    -------
    Comparison
        The fits, best first, and the reason for each family that has none.

    Examples
    --------
    >>> import bivexp
    >>> ranking = bivexp.compare(bivexp.datasets.series_random())
    >>> ranking[0].dist.family.name, "freund" in ranking.failed
    ('marshall_olkin_weibull', True)
    """
    pairs, fits, failed = as_data(data, censoring), [], {}
    if isinstance(families, rv_bivariate | str):
        families = ALL_FAMILIES if families == "all" else [as_family(families)]
    for family in [*map(as_family, FAMILIES if families is None else families)]:
        try:
            fits.append(family.fit(pairs))
        except (FitError, ValueError) as error:  # such as a Weibull failure at time 0
            failed[family.name] = str(error)
    return Comparison(fits, failed)
