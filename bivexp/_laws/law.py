"""The questions that a law of two lifetimes answers. Higher layers ask nothing else."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, Protocol, Self

import numpy as np
from numpy.random import Generator

from bivexp._base.types import Array, Floats, Real
from bivexp._laws.pointwise import flattened
from bivexp._laws.rows import SECOND, Rows, Transition


class LifeLaw(Protocol):
    """The law of one life: a part's, or the series or parallel system's."""

    def sf(self, t: Any) -> Any:
        """The probability that the life exceeds `t`."""

    def logsf(self, t: Any) -> Any:
        """Its log, with a small relative error even near 0."""

    def log_outlasts(self, start: Real, t: Real) -> Real:
        """Log P(life > t | both parts work at `start`), for t at or after `start`."""

    def logcdf(self, t: Any) -> Any:
        """The log of the probability that the life has ended by `t`."""

    def logpdf(self, t: Real) -> Real:
        """The log of the density."""

    def log_cumulative_hazard(self, t: Any) -> Any:
        """The log of the cumulative hazard, log(−log P(life > t))."""

    def log_age_at(self, hazard: Any) -> Any:
        """log(t − loc) for the time t at which the cumulative hazard is `hazard`."""

    def log_moment(self, order: Real) -> Real:
        """Log E[(life − loc)^order]."""

    def log_remaining(self, start: Any) -> Any | None:
        """Log E[life − start | both parts work at `start`], for `start` at or after loc.

        None if the law has no quicker way than to integrate `log_outlasts`.
        """


@dataclass
class Clock:
    """A `power` of the age over the scale, on which the law is smooth, for a quadrature's nodes.

    `first_rate` is the rate of the first failure on it; if that varies, one that it soon exceeds.
    `offsets(h)` gives edges of panels for the time in any state, until its cumulative hazard is h.
    """

    loc: Real
    scale: Real
    power: Real
    first_rate: Real
    offsets: Callable[[float], Array]

    def reading(self, t: Any) -> Any:
        """The reading at time `t`."""
        return (np.maximum(t - self.loc, 0.0) / self.scale) ** self.power

    def time(self, reading: Any) -> Any:
        """The time of a reading."""
        return self.loc + self.scale * reading ** (1 / self.power)

    def slowness(self, reading: Any) -> Any:
        """The derivative of `time`."""
        return (self.time(reading) - self.loc) / (self.power * reading)


#: Makes a law of one kind from its `numbers`, then perhaps a `loc` and a `scale`. It is hashable.
LawKind = Callable[..., "Law"]
#: Pairs drawn at a time. Changing it changes what every seed gives.
_DRAWN = 2**14


class Law(ABC):
    """A distribution of two lifetimes, or an array of them that broadcasts with points.

    Attributes
    ----------
    loc, scale
        The guarantee time, before which nothing fails, and the unit of time.
    c
        The least Weibull shape: the power of the age with which cumulative hazards start.
    tolerance : float
        The error that a quadrature over this law may have; a search needs less accuracy.
    markov : bool
        Whether the hazards depend only on the age and on which parts work.
    """

    loc: Real
    scale: Real
    c: Real
    tolerance: float
    markov = True

    def __init__(self, fields: Any) -> None:
        """`fields` is a named tuple of the law's `Numbers`."""
        self._fields, self.loc, self.scale = fields, fields.loc, fields.scale

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of laws."""
        return np.broadcast(*self.numbers.values(), self.loc, self.scale).shape

    @property
    def ages(self) -> bool:
        """Whether any hazard of any of the laws changes with age."""
        with np.errstate(all="ignore"):
            return any(np.any(np.abs(c - 1) > 0) for c in self.steepness(-np.inf, np.inf))

    @property
    @abstractmethod
    def clock(self) -> Clock:
        """The law's own measure of age."""

    @property
    @abstractmethod
    def numbers(self) -> Mapping[str, Real]:
        """All that sets the law apart from `loc` and `scale`, by name."""

    @property
    @abstractmethod
    def kind(self) -> LawKind:
        """What makes like laws from other numbers."""

    def at_loc(self, loc: Real) -> Self:
        """The law with another guarantee time."""
        return type(self)(self._fields._replace(loc=loc))

    def map(self, function: Callable[[Any], Any]) -> Self:
        """The laws with `function` applied to each of their arrays."""
        return type(self)(self._fields.map(function))

    def take(self, index: Any) -> Self:
        """Some of the laws."""
        return self.map(lambda field: field[index])

    @abstractmethod
    def is_valid(self) -> Any:
        """Whether no rate is negative or infinite, and both parts are certain to fail."""

    @abstractmethod
    def cumulative_hazards(self, start: Real, end: Real, alone: Any) -> list[Any]:
        """That of each `Transition` between two ages, for a pair that could make it throughout.

        What depends on the time since the partner's failure is taken over the last `alone[0]`
        for X, and `alone[1]` for Y.
        """

    @abstractmethod
    def steepness(self, start: Real, end: Real) -> list[Any]:
        """For each Weibull shape, hazard times age at `end`, over the cumulative since `start`.

        From the beginning of life, these are the shapes themselves.
        """

    @abstractmethod
    def endless(self) -> Array:
        """For each `Transition`, whether a state that only it can end is never left."""

    @abstractmethod
    def log_hazards(self, first: Real, later: Real) -> Array:
        """The log hazard of each `Transition`, on the first axis, at ages since `loc`.

        A first failure's is at the age `first`, and a second's at `later`, given one at `first`.
        """

    @abstractmethod
    def life(self, system: str) -> LifeLaw:
        """The life of "series", "parallel", "x" or "y"."""

    @abstractmethod
    def sf(self, x: Any, y: Any) -> Floats:
        """P(X > x, Y > y)."""

    @abstractmethod
    def logsf(self, x: Any, y: Any) -> Floats:
        """Its log, with a small relative error even near 0."""

    @abstractmethod
    def logpdf(self, x: Real, y: Real) -> Floats:
        """The log-density; on x = y, along that line if it carries probability."""

    @abstractmethod
    def log_record(self, low: Any, high: Any, entry: Any = -np.inf, unseen: Any = False) -> Any:
        """The log-likelihood of records; `low` and `high` have the part as first axis."""

    def log_likelihood(self, rows: Rows) -> Floats:
        """The log-likelihood of a single sample."""
        laws, total = self.map(lambda field: field[..., None]), 0.0
        for block in rows.without_weightless().from_birth().blocks():
            low, high = block.low[:, 0], block.upper()[:, 0]
            extras = {k: v[0] for k in ("entry", "unseen") if (v := getattr(block, k)) is not None}
            logs = laws.log_record(low, high, **extras)
            with np.errstate(all="ignore"):
                if block.alone is not None:
                    logs = np.where(block.alone[0], laws._log_alone(low, block.timed[:, 0]), logs)
                total = total + (logs if block.weights is None else logs * block.weights[0]).sum(-1)
        return np.where(np.isnan(total), -np.inf, total)[()]

    def _log_alone(self, low: Array, timed: Array) -> Any:
        """The log-likelihood of a part that is alone from its partner's `low` to its own."""
        start, end, x_alone = low.min(0), low.max(0), low[0] > low[1]
        cumulative = self.cumulative_hazards(start, end, (np.inf, np.inf))[SECOND]
        rates = self.log_hazards(end - self.loc, end - self.loc)[SECOND]
        at_the_end = np.where(timed.any(0), np.where(x_alone, *rates), 0.0)
        return at_the_end - np.where(x_alone, *cumulative)

    @abstractmethod
    def conditional_sf(self, x: Real, y: Real, given: int) -> Floats:
        """P(X > x | Y = y) if `given` is 1; P(Y > y | X = x) if it is 0."""

    @abstractmethod
    def log_incidence(self, kind: Transition, start: Any, end: Any) -> Any:
        """Log P(the first failure is of this `kind`, and by `end` | both parts work at `start`)."""

    def order_probabilities(self) -> tuple[Any, Any, Any]:
        """P(X < Y), P(X = Y) and P(X > Y)."""
        kinds = (Transition.X_FIRST, Transition.TOGETHER, Transition.Y_FIRST)
        x, both, y = (np.exp(self.log_incidence(kind, -np.inf, np.inf)) for kind in kinds)
        total = x + both + y
        return x / total, both / total, y / total

    @abstractmethod
    def log_moment(self, i: int, j: int) -> Real:
        """Log E[(X − loc)^i (Y − loc)^j], for i + j > 0."""

    @abstractmethod
    def _in_own_unit(self) -> "Law":
        """The law in a unit of time in which its moments lose no digits."""

    def moment(self, i: int, j: int) -> Floats:
        """E[X^i Y^j]."""
        terms = (
            math.comb(i, m)
            * math.comb(j, n)
            * self.loc ** (i + j - m - n)
            * (np.exp(self.log_moment(m, n)) if m + n else np.ones(self.shape))
            for m, n in product(range(i + 1), range(j + 1))
            if np.any(self.loc) or (m, n) == (i, j)
        )
        moments: Floats = np.asarray(sum(terms))[()]
        return moments

    def mean_ages(self) -> Any:
        """The means of X − loc and Y − loc, on the last axis."""
        logs = self.log_moment(1, 0), self.log_moment(0, 1)
        return np.exp(np.stack([np.broadcast_to(v, self.shape) for v in logs], axis=-1))

    def relative_cov(self) -> Any:
        """The covariance matrix of (X − loc, Y − loc), each divided by its mean."""
        log_moment, orders = self._in_own_unit().log_moment, ((2, 0), (1, 1), (0, 2))
        x, y = log_moment(1, 0), log_moment(0, 1)
        xx, xy, yy = (np.expm1(log_moment(i, j) - i * x - j * y) for i, j in orders)
        entries = [np.broadcast_to(entry, self.shape) for entry in (xx, xy, xy, yy)]
        return np.stack(entries, axis=-1).reshape(*self.shape, 2, 2)

    def mgf(self, t_x: Real, t_y: Real) -> Floats:
        """E[exp(t_x·X + t_y·Y)]; infinite where it diverges."""
        raise ValueError(
            "mgf exists in closed form for the exponential families only, with c = 1. "
            "Use moment((i, j))."
        )

    def sample(self, shape: tuple[int, ...], rng: Generator, entry: Array | None = None) -> Array:
        """Pairs of shape `shape` + (2,), given that both parts work at `entry`."""
        laws = self.map(lambda field: flattened(field, shape))
        ages = None if entry is None else flattened(entry, shape)
        pairs = np.empty((math.prod(shape), 2))
        with np.errstate(all="ignore"):
            for start in range(0, len(pairs), _DRAWN):
                block = slice(start, start + _DRAWN)
                laws.take(block)._fill(pairs[block], rng, None if ages is None else ages[block])
        return pairs.reshape(*shape, 2)

    @abstractmethod
    def next_failure(self, kind: Transition, start: Array, rng: Generator) -> Array:
        """Draw the ages at which the hazard of a `kind` next strikes after `start`."""

    @abstractmethod
    def _fill(self, pairs: Array, rng: Generator, entry: Array | None) -> None:
        """Draw such `pairs`, (n, 2), from flat laws."""
