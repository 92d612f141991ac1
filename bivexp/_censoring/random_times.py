"""Censoring at random times that are independent of the lifetimes."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator
from scipy import stats

from bivexp._base.arguments import as_scalar
from bivexp._base.types import Array, Precision
from bivexp._base.values import public
from bivexp._censoring import outcomes, recipes
from bivexp._censoring.cohorts import Cohorts
from bivexp._censoring.outcomes import Subject
from bivexp._censoring.pattern import Censoring, censored_at
from bivexp._censoring.risk import RiskTable
from bivexp._censoring.time_laws import (
    ContinuousLaw,
    StepLaw,
    check_distribution,
    draw_times,
    is_frozen,
)
from bivexp._input.reading import refuse
from bivexp._laws.rows import Rows

if TYPE_CHECKING:
    from bivexp._data.pairs import CensoredPairs


@public
class RandomCensoring(Censoring):
    """Censoring times that are random and independent of the lifetimes.

    Parameters
    ----------
    x, y : scipy distribution, optional
        The law of each part's own censoring time. If only one is given, the other
        part is never censored.
    common : scipy distribution, optional
        The law of one time that censors both parts.

    Notes
    -----
    A distribution is continuous, and of either of scipy's kinds: ``stats.expon(scale=10)``,
    or ``stats.Uniform(a=0, b=10)`` and what ``stats.truncate``, ``stats.Mixture`` and
    ``stats.make_distribution`` make.

    With no distribution the law is unknown. A fit does not need it, but the expected
    information and the parametric bootstrap do; `fit` estimates it.

    Examples
    --------
    >>> import bivexp
    >>> pattern = bivexp.RandomCensoring.fit(bivexp.datasets.series_random(), c=2)
    >>> [round(rate, 4) for rate in pattern.rates]
    [0.9224, 1.1311]
    """

    x: Any
    y: Any
    common: Any

    def __init__(self, x: Any = None, y: Any = None, *, common: Any = None) -> None:
        if common is not None and (x is not None or y is not None):
            raise ValueError("Give x and y, or common, but not both.")
        self._set(x=x, y=y, common=common)
        for name, dist in self._arguments().items():
            if dist is not None:
                check_distribution(dist, name)

    @classmethod
    def fit(cls, data: "CensoredPairs", c: float = 1, common: bool = False) -> "RandomCensoring":
        """Estimate Weibull censoring, with P(not censored by t) = exp(−rate·t^c).

        Parameters
        ----------
        data : CensoredPairs
            Right-censored pairs.
        c : float
            The shape; 1 is exponential censoring.
        common : bool
            Whether one time censors both parts.

        Returns
        -------
        RandomCensoring
            The pattern, whose `rates` are the estimates.
        """
        from bivexp._data.pairs import CensoredPairs  # these modules need this one
        from bivexp._data.sample import sample_of

        c = as_scalar(c, "c", positive=True)
        if not isinstance(data, CensoredPairs):
            raise ValueError(
                "RandomCensoring.fit needs right-censored CensoredPairs; make them with "
                "CensoredPairs.right_censored(times, censored)."
            )
        rows = sample_of(data).rows
        if not rows.right_censored:
            raise ValueError(
                "RandomCensoring.fit needs right-censored data, but these have intervals or "
                "unseen survivors. Their design is an IntervalCensoring or a SystemTest."
            )
        times, censored = _censoring_times(rows, common)
        unit = times.max() or 1.0
        entry = 0.0 if rows.entry is None else (rows.entry / unit) ** c
        exposure, count = rows.total((times / unit) ** c - entry), rows.total(censored)
        if np.any(exposure <= 0):
            raise ValueError("No time was observed, so censoring has no finite rate.")
        with np.errstate(divide="ignore"):
            scales = unit * (exposure / count).ravel() ** (1 / c)
        dists = [stats.weibull_min(c, scale=float(scale)) for scale in scales]
        return cls(common=dists[0]) if common else cls(*dists)

    @property
    def rates(self) -> tuple[float, float]:
        """The rate of Weibull or exponential censoring, for X and for Y."""
        if reason := self._unknown():
            raise ValueError(reason)

        def rate(dist: Any) -> float:
            if dist is None:
                return 0.0
            weibull = is_frozen(dist) and dist.dist.name in ("expon", "weibull_min")
            if not weibull or dist.support()[0]:
                raise AttributeError(
                    "Only Weibull censoring from time 0 has rates, given as stats.weibull_min "
                    "or stats.expon."
                )
            return float(-dist.logsf(1.0))

        x, y = self._distributions()
        return rate(x), rate(y)

    def _distributions(self) -> list[Any]:
        """The distribution for each part; None if it is never censored."""
        dists = (self.x, self.y) if self.common is None else (self.common,) * 2
        return [None if is_frozen(d) and d.kwds.get("scale") == np.inf else d for d in dists]

    def _laws(self) -> list[Any]:
        """The same, each as a `TimeLaw`."""
        return [None if dist is None else ContinuousLaw(dist) for dist in self._distributions()]

    def _arguments(self) -> dict[str, Any]:
        return {"x": self.x, "y": self.y, "common": self.common}

    def __getstate__(self) -> dict[str, Any]:
        dists = self._arguments()
        return {name: None if d is None else recipes.recipe_of(d) for name, d in dists.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({name: recipes.made_from(recipe) for name, recipe in state.items()})

    def _key(self) -> Any:
        # scipy's distributions compare by identity; those without a recipe go by quantiles.
        return [
            law if isinstance(law, tuple | dict | None) else recipes.quantiles(law).tolist()
            for law in self.__getstate__().values()
        ]

    def __repr__(self) -> str:
        dists = self._arguments().items()
        given = [f"{name}={recipes.as_written(d)}" for name, d in dists if d is not None]
        return f"RandomCensoring({', '.join(given)})"

    def _unknown(self) -> str | None:
        if any(dist is not None for dist in self._arguments().values()):
            return None
        return (
            "The law of the censoring times is unknown. Give it, as RandomCensoring(x, y), "
            "or estimate it with RandomCensoring.fit(data); fit takes either as censoring=."
        )

    def _read(self, times: Any, rng: Any = None, **extras: Any) -> Rows:
        if rng is None:
            raise ValueError(
                "Under random censoring a plain array cannot tell failures from "
                "survivors. Use CensoredPairs.right_censored(times, censored), or "
                "censor full lifetimes with pattern.apply(lifetimes, rng)."
            )
        rows = super()._read(times, rng, **extras)
        refuse(rows.low == np.inf, "{part} is never censored, so it must be finite.")
        return rows

    def _record(self, lifetimes: Rows, precision: Precision, rng: Generator | None) -> Rows:
        assert rng is not None
        laws = self._laws() if self.common is None else self._laws()[:1]
        shape = lifetimes.low.shape[1:]
        limits = [draw_times(law, shape, lifetimes.entry, rng) for law in laws]
        return censored_at(lifetimes, np.array(limits))

    def _divided(self, cohorts: Cohorts, rng: Generator) -> Cohorts:
        x, y = self._laws()
        for law, parts in [(x, [0]), (y, [1])] if self.common is None else [(x, [0, 1])]:
            if law is not None:
                cohorts = cohorts.split(law, parts, rng)
        return cohorts

    def _record_within(self, lifetimes: Rows, limits: Array, rng: Generator) -> Rows:
        return censored_at(lifetimes, limits)

    def _check(self, rows: Rows, precision: Precision) -> None:
        self._check_right_censored(rows)
        if self.common is not None:
            self._contradicted(rows.censored_early(), _NOT_COMMON)
        if not self._unknown():
            never = np.array([law is None for law in self._laws()])[:, None, None]
            self._contradicted(never & ~rows.timed, "{part} is censored")

    def _outcomes(self, subject: Subject) -> Rows:
        x, y = (np.inf if law is None else law for law in self._laws())
        return outcomes.right_censored(subject, x, y, common=self.common is not None)


_NOT_COMMON = "one part is censored before its partner's recorded time"

UNKNOWN_RANDOM = RandomCensoring()


def _censoring_times(rows: Rows, common: bool) -> tuple[Array, Array]:
    """How long each censoring time was waited for, and whether it came."""
    if not common:
        return rows.low, ~rows.timed
    refuse(rows.censored_early(), f"{_NOT_COMMON}, so use common=False.")
    return rows.low.max(0, keepdims=True), ~(rows.timed[:1] & rows.timed[1:])


class ReverseKaplanMeier(RandomCensoring):
    """Censoring times as estimated from one sample, common to both parts if they can be."""

    def __init__(self, rows: Rows) -> None:
        common = not rows.censored_early().any()
        laws = []
        for times, censored in zip(*_censoring_times(rows, common), strict=True):
            table = RiskTable.of(rows, times[0], censored[0])
            laws.append(StepLaw(table.times, table.survival()))
        self._set(x=laws[0], y=laws[-1], common=laws[0] if common else None)

    def _laws(self) -> list[Any]:
        return [self.x, self.y]

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)
