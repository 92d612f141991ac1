"""Censoring at random times that are independent of the lifetimes."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import stats

from bivexp._base.arguments import as_scalar
from bivexp._base.types import Array
from bivexp._base.values import keywords, plain, public
from bivexp._censoring import outcomes
from bivexp._censoring.outcomes import Subject
from bivexp._censoring.pattern import Censoring
from bivexp._censoring.reading import refuse
from bivexp._censoring.risk import RiskTable
from bivexp._censoring.rows import Rows

if TYPE_CHECKING:
    from bivexp._censoring.pairs import CensoredPairs


def _check_distribution(dist: Any, name: str) -> None:
    if not isinstance(getattr(dist, "dist", None), stats.rv_continuous):
        raise ValueError(
            f"{name} must be a frozen continuous scipy distribution, such as "
            f"scipy.stats.expon(scale=10); got {dist!r}. For a fixed time, use TypeI."
        )
    with np.errstate(all="ignore"):
        median, negative = dist.median(), dist.cdf(0)
    if np.ndim(median) or np.isnan(median) or negative > 1e-6:
        raise ValueError(
            f"{name} must be one distribution of positive times. Give it valid scalar "
            "parameters, and truncate it at 0 if it reaches below."
        )


def _by_name(dist: Any) -> Any:
    """One of scipy's own distributions as its name and arguments; others unchanged."""
    if dist is None:
        return None
    name: str = dist.dist.name
    if type(dist.dist) is not type(getattr(stats, name, None)):
        return dist
    args = tuple(map(plain, dist.args))
    return name, args, {k: plain(v) for k, v in dist.kwds.items()}


@public
class RandomCensoring(Censoring):
    """Censoring times that are random and independent of the lifetimes.

    Parameters
    ----------
    x, y : frozen scipy distribution, optional
        The law of each part's own censoring time. If only one is given, the other
        part is never censored.
    common : frozen scipy distribution, optional
        The law of one time that censors both parts.

    Notes
    -----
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
                _check_distribution(dist, name)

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
        c = as_scalar(c, "c", positive=True)
        rows = getattr(data, "_rows", None)
        if rows is None or not rows.right_censored:
            raise ValueError(
                "RandomCensoring.fit needs right-censored CensoredPairs; make them with "
                "CensoredPairs.right_censored(times, censored)."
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
        self._require_known()

        def rate(dist: Any) -> float:
            if dist is None:
                return 0.0
            if dist.dist.name not in ("expon", "weibull_min") or dist.support()[0]:
                raise AttributeError("Only Weibull censoring from time 0 has rates.")
            return float(-dist.logsf(1.0))

        x, y = self._laws()
        return rate(x), rate(y)

    def _laws(self) -> list[Any]:
        """The law for each part; None if it is never censored."""
        dists = (self.x, self.y) if self.common is None else (self.common,) * 2
        return [None if d is None or d.kwds.get("scale") == np.inf else d for d in dists]

    def _arguments(self) -> dict[str, Any]:
        return {"x": self.x, "y": self.y, "common": self.common}

    def __getstate__(self) -> dict[str, Any]:
        # scipy's pickles of its distributions hold its private classes and state.
        return {name: _by_name(dist) for name, dist in self._arguments().items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(
            {
                name: getattr(stats, v[0])(*v[1], **v[2]) if isinstance(v, tuple) else v
                for name, v in state.items()
            }
        )

    def _key(self) -> Any:
        # Frozen distributions compare by identity; those without a name go by quantiles.
        shares = np.linspace(0.01, 0.99, 50)
        return [
            law if law is None or isinstance(law, tuple) else law.isf(shares)
            for law in self.__getstate__().values()
        ]

    def __repr__(self) -> str:
        def call(dist: Any) -> str:
            if "__repr__" in vars(type(dist)):  # the life of a system names its own origin
                return repr(dist)
            arguments = [*map(str, dist.args), keywords(dist.kwds.items())]
            return f"{dist.dist.name}({', '.join(filter(None, arguments))})"

        given = [f"{k}={call(v)}" for k, v in self._arguments().items() if v is not None]
        return f"RandomCensoring({', '.join(given)})"

    def _unknown(self) -> str | None:
        if any(dist is not None for dist in self._arguments().values()):
            return None
        return (
            "The law of the censoring times is unknown. Give it, as "
            "censoring=RandomCensoring(x, y), or estimate it with "
            "censoring=RandomCensoring.fit(data)."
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

    def _record(
        self, lifetimes: Rows, precision: np.dtype[Any], rng: np.random.Generator | None
    ) -> Rows:
        assert rng is not None

        def draw(law: Any) -> Any:
            if law is None:
                return np.full(lifetimes.low.shape[1:], np.inf)
            shares = 1 - rng.random(lifetimes.low.shape[1:])
            if lifetimes.entry is None:
                return np.maximum(law.isf(shares), 0.0)
            times = law.isf(shares * law.sf(lifetimes.entry))
            return np.maximum(times, lifetimes.entry)

        x, y = self._laws()
        limits = draw(x) if self.common is not None else np.array([draw(x), draw(y)])
        timed = lifetimes.low <= limits
        return lifetimes._replace(low=np.minimum(lifetimes.low, limits), timed=timed)

    def _check(self, rows: Rows, precision: np.dtype[Any]) -> None:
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
    """How long each censoring time was awaited, and whether it came."""
    if not common:
        return rows.low, ~rows.timed
    refuse(rows.censored_early(), f"{_NOT_COMMON}, so use common=False.")
    return rows.low.max(0, keepdims=True), ~(rows.timed[:1] & rows.timed[1:])


class _StepLaw(NamedTuple):
    """A survival curve that steps down at `times`, with scipy's `sf` and `isf`."""

    times: Array
    survival: Array

    def sf(self, t: Array) -> Any:
        return np.append(1.0, self.survival)[np.searchsorted(self.times, t)]

    def isf(self, share: Array) -> Any:
        index = np.searchsorted(-self.survival, -share, side="right")
        return np.append(self.times, np.inf)[index]


class ReverseKaplanMeier(RandomCensoring):
    """Censoring times as estimated from one sample, common to both parts if they can be."""

    def __init__(self, rows: Rows) -> None:
        common = not rows.censored_early().any()
        laws = []
        for times, censored in zip(*_censoring_times(rows, common), strict=True):
            table = RiskTable.of(rows, times[0], censored[0])
            laws.append(_StepLaw(table.times, table.survival()))
        self._set(x=laws[0], y=laws[-1], common=laws[0] if common else None)

    def _laws(self) -> list[Any]:
        return [self.x, self.y]

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)
