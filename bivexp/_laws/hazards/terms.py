"""The numbers of the law, and the value of each Weibull term at an age or over a stretch.

Ages are in the user's unit of time and count from loc. Every value comes with its log, and
with its derivatives divided by itself, so that none is lost where the value underflows.
"""

from collections import Counter
from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Real
from bivexp._laws.clock import Span, Stretch
from bivexp._laws.rows import FIRST, SECOND, Transition

#: The log of an age of 0, as a number that a factor of 0 cancels; its square is a float too.
LOG_ZERO = -1e150
#: A log beyond this comes from a power of such an age.
INFINITE = 1e130
#: Added to a divisor that is 0 only where the result is multiplied by 0.
TINY = 1e-300

#: The lone hazard that follows each single first failure.
PARTNER = {Transition.X_FIRST: Transition.Y_SECOND, Transition.Y_FIRST: Transition.X_SECOND}

#: First derivatives by the index of a number, and second ones by a pair of indices.
Gradient = dict[int, Real]
Hessian = dict[tuple[int, int], Real]


class Term(NamedTuple):
    """One Weibull hazard, as the places of its rate, shape and speed among the numbers."""

    rate: int
    c: int
    speed: int | None
    restarted: bool


Terms = tuple[Term, ...]


class Layout(NamedTuple):
    """The terms of each `Transition`. The numbers are the rates, the shapes, then the speeds."""

    terms: tuple[Terms, ...]
    n_rates: int
    n_cs: int
    n_speeds: int

    @property
    def rates(self) -> slice:
        """Where the rates stand."""
        return slice(0, self.n_rates)

    @property
    def cs(self) -> slice:
        """Where the Weibull shapes stand."""
        return slice(self.n_rates, self.n_rates + self.n_cs)

    @property
    def first(self) -> Terms:
        """The terms that act while both parts work."""
        return sum(self.terms[FIRST], ())

    @property
    def memoryless(self) -> bool:
        """Whether each part's own hazard is the same before and after its partner fails."""
        x, y, both = self.terms[FIRST]
        return [*map(Counter, self.terms[SECOND])] == [Counter(x + both), Counter(y + both)]


class Hazards(NamedTuple):
    """A distribution of two lifetimes; all but the `layout` are floats or broadcasting arrays.

    `tolerance` is the relative error that is allowed in a quadrature.
    """

    layout: Layout
    numbers: tuple[Real, ...]
    loc: Real = 0.0
    scale: Real = 1.0
    tolerance: float = 1e-10

    def arrays(self) -> tuple[Any, ...]:
        """The numbers, loc and scale."""
        return (*self.numbers, self.loc, self.scale)

    def map(self, function: Callable[[Any], Any]) -> "Hazards":
        """The same with `function` applied to each of those that is an array."""
        *numbers, loc, scale = [function(v) if getattr(v, "ndim", 0) else v for v in self.arrays()]
        return Hazards(self.layout, tuple(numbers), loc, scale, self.tolerance)

    def take(self, index: Any) -> "Hazards":
        """Some of the laws."""
        return self.map(lambda field: field[index])

    def log_age(self, age: Real) -> Any:
        """The log of an age over the scale."""
        return np.maximum(np.log(age / self.scale), LOG_ZERO)

    def at(self, age: Real) -> "Moment":
        """The moment of an age."""
        return Moment(age, self.log_age(age))

    def log_wait(self, term: Term, log_start: Real, log_cumulative_hazard: Real) -> Any:
        """The log of the time, over the scale, in which a term gathers a cumulative hazard.

        The time counts from the age of `log_start`, which for a lone part is the partner's end.
        """
        c, gathered = self.numbers[term.c], log_cumulative_hazard - np.log(self.numbers[term.rate])
        if term.restarted:
            return gathered / c
        log_end = np.logaddexp(c * log_start, gathered) / c
        share = -np.expm1(-np.logaddexp(0.0, gathered - c * log_start) / c)
        speed = 1.0 if term.speed is None else self.numbers[term.speed]
        return log_end + np.log(share / speed)

    def log_due(
        self, terms: Terms, log_start: Real = LOG_ZERO, log_cumulative_hazard: Any = 0.0
    ) -> Any:
        """The least such time among `terms`."""
        waits = [self.log_wait(term, log_start, log_cumulative_hazard) for term in terms]
        return np.min(np.broadcast_arrays(*waits), axis=0)


class Moment(NamedTuple):
    """The age at a first failure, and its `Hazards.log_age`, which stays finite."""

    age: Real
    log: Real


class CumulativeHazard:
    """A term's cumulative hazard over a stretch of its own clock.

    The stretch ends at the log age `log_end`, and `log_ratio` is that of its two ends; None
    if it starts at 0. `lone` has the shares of those ends that passed since the partner failed.
    """

    def __init__(
        self, law: Hazards, term: Term, log_end: Real, log_ratio: Any, lone: Any = None
    ) -> None:
        self.term, self.numbers, self.lone = term, law.numbers, lone
        self.log_end, self.log_ratio, c = log_end, log_ratio, law.numbers[term.c]
        self.span = Span(Stretch(None, log_end, log_ratio), c)
        self.log_reading = np.log(law.numbers[term.rate]) + c * log_end

    @classmethod
    def since_entry(
        cls, law: Hazards, term: Term, entry: Array | None, end: Moment
    ) -> "CumulativeHazard":
        """That of a part with a working partner."""
        log_ratio = None if entry is None else np.maximum(end.log - law.log_age(entry), 0.0)
        return cls(law, term, end.log, log_ratio)

    @classmethod
    def after(
        cls, law: Hazards, term: Term, first: Moment, lag: Any, length: Any
    ) -> "CumulativeHazard":
        """That over a `length` of time which starts `lag` after a `first` failure."""
        if term.speed is not None:
            lag, length = (law.numbers[term.speed] * time for time in (lag, length))
        start = lag if term.restarted else first.age + lag
        end = start + length
        log_end, log_ratio = law.log_age(end), None
        if not (term.restarted and np.ndim(lag) == 0):
            log_ratio = np.fmin(np.log1p(length / start), -LOG_ZERO)
        if not term.restarted and np.any(lost := start < TINY * end):
            # Under a small Weibull shape, even an age that underflows has a hazard behind it.
            log_ratio = np.where(lost, log_end - first.log, log_ratio)
        lone = None if term.speed is None else (lag / (start + TINY), (lag + length) / (end + TINY))
        return cls(law, term, log_end, log_ratio, lone)

    @cached_property
    def value(self) -> Any:
        """The cumulative hazard."""
        reading = np.exp(self.log_reading)
        return reading if self.log_ratio is None else reading * self.span.share

    @cached_property
    def log(self) -> Any:
        """Its log."""
        return self.log_reading + np.log(self.span.share)

    def relative(self, varying: Collection[int]) -> tuple[Gradient, Hessian]:
        """Its derivatives in the `varying` shape c and speed k, each divided by itself.

        It is H = rate·(v^c − u^c) between the ages u and v. If the shares p and q of those
        passed alone, then ∂u/∂k = p·u/k and ∂v/∂k = q·v/k. With U = p·u^c/(v^c − u^c), here
        `start`, and V = q·v^c/(v^c − u^c), here `end`:

            H_k/H  = (V − U)·c/k
            H_kk/H = (q·V − p·U)·c(c − 1)/k²
            H_ck/H = (H_k/H)(1/c + log v) + U·log(v/u)·c/k

        Those in c alone follow from `Span.log_derivatives`.
        """
        _, i, j, _ = self.term
        gradient: Gradient = {}
        hessian: Hessian = {}
        if i in varying:
            slope, curvature = self.span.log_derivatives
            gradient[i], hessian[i, i] = slope, slope * slope + curvature
        if j is not None and j in varying:
            c, k, share = self.numbers[i], self.numbers[j], self.span.share
            before, after = self.lone
            # The readings at the two ends, over the span, times each end's own derivative.
            start, end = before * (1 - share) / (share + TINY), after / (share + TINY)
            gradient[j] = (end - start) * (c / k)
            hessian[j, j] = (end * after - start * before) * (c * (c - 1) / (k * k))
            if i in varying:
                from_start = start * self.log_ratio * (c / k)
                hessian[i, j] = gradient[j] * (1 / c + self.log_end) + from_start
        return gradient, hessian


class HazardRate:
    """A term's hazard at the `first` failure, or `lag` after it.

    An integral takes it `per_log_age`, or the logs of tiny ages would have to cancel.
    """

    def __init__(
        self, law: Hazards, term: Term, first: Moment, lag: Any = None, *, per_log_age: bool = False
    ) -> None:
        self.term, self.numbers, self.log_age = term, law.numbers, first.log
        c, speed = law.numbers[term.c], 1.0 if term.speed is None else law.numbers[term.speed]
        if lag is not None:
            age = lag if term.restarted else first.age + speed * lag
            self.log_age = law.log_age(age)
            self.lone = 0.0 if term.speed is None else speed * lag / (age + TINY)
        unit, power = (1.0, c) if per_log_age else (law.scale, c - 1)
        self.log = np.log(law.numbers[term.rate]) + np.log(c * speed / unit) + power * self.log_age

    def relative(self, varying: Collection[int]) -> tuple[Gradient, Hessian]:
        """The same as for a `CumulativeHazard`.

        It is h = rate·c·k·v^(c − 1) at the age v, of which the share q passed alone. With
        w = (c − 1)·q, here `pull`:

            h_c/h = 1/c + log v         h_cc/h = (2/c + log v)·log v
            h_k/h = (1 + w)/k           h_kk/h = w·(2 + w − q)/k²
            h_ck/h = (h_c/h)(h_k/h) + q/k
        """
        _, i, j, _ = self.term
        c = self.numbers[i]
        gradient: Gradient = {}
        hessian: Hessian = {}
        if i in varying:
            gradient[i] = 1 / c + self.log_age
            hessian[i, i] = self.log_age * (gradient[i] + 1 / c)
        if j is not None and j in varying:
            k, pull = self.numbers[j], (c - 1) * self.lone
            gradient[j] = (1 + pull) / k
            hessian[j, j] = pull * (2 + pull - self.lone) / (k * k)
            if i in varying:
                hessian[i, j] = gradient[i] * gradient[j] + self.lone / k
        return gradient, hessian
