"""The questions that a law of two lifetimes answers. Higher layers ask nothing else."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, Protocol, Self

import numpy as np

from bivexp._base.types import Array, Floats, Numeric
from bivexp._laws.rows import Transition


class LifeLaw(Protocol):
    """The law of one life: a part's, or the series or parallel system's."""

    def sf(self, t: Any) -> Any:
        """The probability that the life exceeds `t`."""

    def logsf(self, t: Any) -> Any:
        """Its log, with a small relative error even near 0."""

    def log_outlasts(self, start: Any, t: Any) -> Any:
        """Log P(life > t | both parts work at `start`), for t at or after `start`."""

    def logcdf(self, t: Any) -> Any:
        """The log of the probability that the life has ended by `t`."""

    def logpdf(self, t: Any) -> Any:
        """The log of the density."""

    def log_hazard(self, t: Any) -> Any:
        """The log of the cumulative hazard, log(−log P(life > t))."""

    def log_age_at(self, hazard: Any) -> Any:
        """log(t − loc) for the time t at which the cumulative hazard is `hazard`."""

    def log_moment(self, order: Any) -> Any:
        """Log E[(life − loc)^order]."""

    def log_remaining(self, start: Any) -> Any | None:
        """Log E[life − start | both parts work at `start`], for `start` at or after loc.

        None if the law has no quicker way than to integrate `log_outlasts`.
        """


class Clock(Protocol):
    """A measure of age on which the law is smooth, for placing the nodes of a quadrature."""

    @property
    def first_rate(self) -> Numeric:
        """The rate of the first failure on the clock; if that varies, one that it soon exceeds."""

    def offsets(self, last_hazard: float) -> Array:
        """Edges of panels for the time in any state, until its hazard is `last_hazard`."""

    def reading(self, t: Any) -> Any:
        """The reading at time `t`."""

    def time(self, reading: Any) -> Any:
        """The time of a reading."""

    def slowness(self, reading: Any) -> Any:
        """The derivative of `time`."""


class Kind(Hashable, Protocol):
    """A kind of law."""

    def standard(self, *numbers: Numeric) -> "Law":
        """The law with these `numbers`, then perhaps a `loc` and a `scale`."""


class Law(Protocol):
    """A distribution of two lifetimes, or an array of them that broadcasts with points."""

    @property
    def loc(self) -> Numeric:
        """The guarantee time, before which nothing fails."""

    @property
    def scale(self) -> Numeric:
        """The unit of time."""

    @property
    def c(self) -> Numeric:
        """The least Weibull shape: the power of the age with which cumulative hazards start."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of laws."""

    @property
    def tolerance(self) -> float:
        """The error that a quadrature over this law may have; a search needs less accuracy."""

    @property
    def clock(self) -> Clock:
        """The law's own measure of age."""

    @property
    def numbers(self) -> Mapping[str, Numeric]:
        """All that sets the law apart from `loc` and `scale`, by name."""

    @property
    def kind(self) -> "Kind":
        """What makes like laws from other numbers."""

    def at_loc(self, loc: Numeric) -> Self:
        """The law with another guarantee time."""

    def map(self, function: Callable[[Any], Any]) -> Self:
        """The laws with `function` applied to each of their arrays."""

    def take(self, index: Any) -> Self:
        """Some of the laws."""

    def is_valid(self) -> Any:
        """Whether no rate is negative or infinite, and both parts are certain to fail."""

    def cumulative_hazards(self, start: Any, end: Any, alone: Any) -> list[Any]:
        """That of each `Transition` between two ages, for a pair that could make it throughout.

        What depends on the time since the partner's failure is taken over the last `alone[0]`
        for X, and `alone[1]` for Y.
        """

    def steepness(self, start: Any, end: Any) -> list[Any]:
        """For each Weibull shape, hazard times age at `end`, over the cumulative since `start`.

        From the beginning of life, these are the shapes themselves.
        """

    def endless(self) -> Array:
        """For each `Transition`, whether a state that only it can end is never left."""

    def log_hazards(self, first: Any, later: Any) -> Array:
        """The log hazard of each `Transition`, on the first axis, at ages since `loc`.

        A first failure's is at the age `first`, and a second's at `later`, given one at `first`.
        """

    def life(self, system: str) -> LifeLaw:
        """The life of "series", "parallel", "x" or "y"."""

    def sf(self, x: Any, y: Any) -> Floats:
        """P(X > x, Y > y)."""

    def logsf(self, x: Any, y: Any) -> Floats:
        """Its log, with a small relative error even near 0."""

    def logpdf(self, x: Any, y: Any) -> Floats:
        """The log-density; on x = y, along that line if it carries probability."""

    def log_record(self, low: Any, high: Any, entry: Any = -np.inf, unseen: Any = False) -> Any:
        """The log-likelihood of records; `low` and `high` have the part as first axis."""

    def conditional_sf(self, x: Any, y: Any, given: int) -> Floats:
        """P(X > x | Y = y) if `given` is 1; P(Y > y | X = x) if it is 0."""

    def log_incidence(self, kind: Transition, start: Any, end: Any) -> Any:
        """Log P(the first failure is of this `kind`, and by `end` | both parts work at `start`)."""

    def order_probabilities(self) -> tuple[Any, Any, Any]:
        """P(X < Y), P(X = Y) and P(X > Y)."""

    def moment(self, i: int, j: int) -> Floats:
        """E[X^i Y^j]."""

    def mean_ages(self) -> Any:
        """The means of X − loc and Y − loc, on the last axis."""

    def relative_cov(self) -> Any:
        """The covariance matrix of (X − loc, Y − loc), each divided by its mean."""

    def mgf(self, t_x: Any, t_y: Any) -> Floats:
        """E[exp(t_x·X + t_y·Y)]; infinite where it diverges."""

    def sample(
        self, shape: tuple[int, ...], rng: np.random.Generator, entry: Array | None = None
    ) -> Array:
        """Pairs of shape `shape` + (2,), given that both parts work at `entry`."""
