"""What is asked of a confidence interval, and what comes back."""

from typing import Any, Generic, NamedTuple, TypeVar, get_args

import numpy as np
from scipy import special

from bivexp._base.arguments import as_count, as_scalar, choose, unknown
from bivexp._base.types import Array, IntervalMethod, Seed, Workers
from bivexp._base.values import public

METHODS = (None, *get_args(get_args(IntervalMethod)[0]))

_T_co = TypeVar("_T_co", covariant=True)


@public
class ConfidenceInterval(NamedTuple, Generic[_T_co]):
    """The two ends of a confidence interval, each shaped like what it is for."""

    low: _T_co
    high: _T_co


class Request(NamedTuple):
    """A checked request. `tail` is the probability beyond each end that is asked for."""

    tail: float = 0.025
    alternative: str = "two-sided"
    method: str | None = None
    n_resamples: int = 1999
    rng: Seed = None
    workers: Workers = 1

    @classmethod
    def read(
        cls, confidence_level: Any, method: Any, alternative: Any, options: dict[str, Any]
    ) -> "Request":
        """The request of a user's call; `options` are those of the bootstrap."""
        choose("method", method, METHODS)
        choose("alternative", alternative, ("two-sided", "less", "greater"))
        level = as_scalar(confidence_level, "confidence_level")
        if not 0 < level < 1:
            raise ValueError(
                f"confidence_level must be between 0 and 1, such as 0.95; got {level:g}."
            )
        valid = ("confidence_level", "method", "alternative", *cls._fields[3:])
        for key in options:
            if key not in valid:
                raise TypeError(unknown("keyword", key, valid))
            if method != "bootstrap":
                raise ValueError(f"{key} applies to method='bootstrap' only; add that.")
        tail = (1 - level) / (2 if alternative == "two-sided" else 1)
        request = cls(tail, alternative, method, **options)
        return request._replace(n_resamples=as_count(request.n_resamples, "n_resamples"))

    @property
    def label(self) -> str:
        """The interval in a few words, such as "95%" or "90% wald lower bound"."""
        level = f"{100 * (1 - self.tail * sum(self.wanted)):.10g}%"
        side = {"greater": "lower bound", "less": "upper bound"}.get(self.alternative)
        return " ".join(filter(None, [level, self.method, side]))

    @property
    def z(self) -> float:
        """The normal quantile that leaves `tail` above it."""
        return float(-special.ndtri(self.tail))

    @property
    def half_deviance(self) -> float:
        """How far the log-likelihood falls at a limit of a regular parameter."""
        return self.z**2 / 2

    @property
    def shares(self) -> Array:
        """The probabilities below the two ends."""
        return np.array([self.tail, 1 - self.tail])

    @property
    def sides(self) -> tuple[int, int]:
        """On which side of the estimate each end lies."""
        return (-1, 1) if self.tail <= 0.5 else (1, -1)

    @property
    def wanted(self) -> tuple[bool, bool]:
        """Whether each end is asked for."""
        return self.alternative != "less", self.alternative != "greater"

    def around(self, value: Any, error: Any) -> Array:
        """Value ± z·error, with the two ends on the first axis."""
        return np.array([value - self.z * error, value + self.z * error])

    def opened(self, ends: Array, smallest: Any, largest: Any) -> Array:
        """The `ends`, with the one that is not asked for at the end of the range."""
        low, high = ends
        if self.alternative == "less":
            low = np.where(np.isnan(high), np.nan, smallest)
        elif self.alternative == "greater":
            high = np.where(np.isnan(low), np.nan, largest)
        return np.array([low, high])
