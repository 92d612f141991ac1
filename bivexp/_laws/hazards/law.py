"""Five hazards as a `Law`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Numeric
from bivexp._laws.clock import graded, steepness
from bivexp._laws.hazards import joint, lives, moments
from bivexp._laws.hazards.paths import log_sum
from bivexp._laws.hazards.sampling import sample
from bivexp._laws.hazards.terms import PARTNER, Hazards, Layout, Risk, Term, Worn
from bivexp._laws.pointwise import pointwise
from bivexp._laws.rows import FIRST, SECOND, Transition

#: The panels of an expectation are coarse up to this cumulative hazard, and start at this
#: share of the time to it, or at that one if a restarted hazard has a power at every age.
_ONSET, _SMOOTH, _SINGULAR = 0.05, 1e-3, 1e-12
#: Beyond the onset, panels grow by this factor at least.
_FINEST = 1.25


class _HazardsLife(NamedTuple):
    system: str
    law: Hazards

    def sf(self, t: Any) -> Any:
        return np.exp(self.logsf(t))

    def logsf(self, t: Any) -> Any:
        return self.log_outlasts(-np.inf, t)

    def log_outlasts(self, start: Any, t: Any) -> Any:
        with np.errstate(over="ignore"):
            return -np.exp(self._log_hazard(start, t))

    def _log_hazard(self, start: Any, t: Any) -> Any:
        function = partial(lives.log_hazard, self.system)
        return pointwise(function, self.law, start, t, impossible=np.inf)

    def logcdf(self, t: Any) -> Any:
        return pointwise(partial(lives.logcdf, self.system), self.law, t, impossible=0.0)

    def logpdf(self, t: Any) -> Any:
        return pointwise(partial(lives.logpdf, self.system), self.law, t)

    def log_hazard(self, t: Any) -> Any:
        return self._log_hazard(-np.inf, t)

    def log_age_at(self, hazard: Any) -> Any:
        function = partial(lives.log_age_at, self.system)
        return pointwise(function, self.law, hazard, impossible=np.nan)

    def log_moment(self, order: Any) -> Any:
        function = partial(moments.log_moment, self.system)
        logs = pointwise(function, self.law, order * 1.0, impossible=np.nan)
        stuck = reduce(np.logical_or, _endless(self.law)[_NEEDED[self.system]])
        return np.where(stuck, np.inf, logs + order * np.log(self.law.scale))[()]


#: The transitions without which each life may never end.
_NEEDED = {"series": [0], "x": [0, 3], "y": [0, 4], "parallel": [0, 3, 4]}


def _endless(law: Hazards) -> Array:
    silent = [sum(law.numbers[term.rate] for term in terms) == 0 for terms in law.layout.terms]
    x_first, y_first, together, x_alone, y_alone = np.broadcast_arrays(*silent)
    never_first = x_first & y_first & together
    return np.array([*[never_first] * 3, x_alone & ~y_first, y_alone & ~x_first])


class _HazardsClock:
    """A power of the age, in which no hazard of a first failure is infinite at 0."""

    def __init__(self, law: Hazards) -> None:
        terms = [term for terms in law.layout.terms for term in terms]
        self.law, self.terms = law, [term for term in terms if law.numbers[term.rate] > 0]
        shapes = [law.numbers[term.c] for term in self.terms if term in law.layout.first]
        self.power = min(1.0, *shapes)
        with np.errstate(all="ignore"):
            self.log_due = law.log_due(law.layout.first)
        self.first_rate: Numeric = np.exp(-self.power * self.log_due)

    def offsets(self, last_hazard: float) -> Array:
        def lengths(hazard: float, log_start: float) -> list[float]:
            logs = [self.law.log_wait(term, log_start, np.log(hazard)) for term in self.terms]
            start = np.exp(self.power * log_start)
            return [np.exp(self.power * np.logaddexp(log_start, log)) - start for log in logs]

        with np.errstate(all="ignore"):
            young = self.log_due + np.log(_ONSET) / self.power
            onset = min(lengths(_ONSET, young) + lengths(_ONSET, self.log_due))
            last = max(lengths(last_hazard, young) + lengths(last_hazard, self.log_due))
        steepest = max(self.law.numbers[term.c] for term in self.terms)
        ratio = np.clip(4 ** (self.power / steepest), _FINEST, 4)
        onset = max(onset, _SINGULAR / self.first_rate)
        share = _SINGULAR if any(term.restarted for term in self.terms) else _SMOOTH
        return np.append(graded(share * onset, onset, 8)[:-1], graded(onset, last, ratio))

    def reading(self, t: Any) -> Any:
        return (np.maximum(t - self.law.loc, 0.0) / self.law.scale) ** self.power

    def time(self, reading: Any) -> Any:
        return self.law.loc + self.law.scale * reading ** (1 / self.power)

    def slowness(self, reading: Any) -> Any:
        return (self.time(reading) - self.law.loc) / (self.power * reading)


@dataclass(frozen=True)
class HazardsKind:
    """The `Kind` of the laws with one layout."""

    layout: Layout

    def standard(self, *numbers: Numeric) -> "HazardsLaw":
        size, values = sum(self.layout[1:]), [np.asarray(v, dtype=float)[()] for v in numbers]
        loc_and_scale: list[Any] = values[size:]
        return HazardsLaw(Hazards(self.layout, tuple(values[:size]), *loc_and_scale))


class HazardsLaw:
    """The `Law` of some `Hazards`; the methods are described there."""

    def __init__(self, hazards: Hazards) -> None:
        self.hazards, self.layout = hazards, hazards.layout
        self.loc, self.scale = hazards.loc, hazards.scale

    @property
    def c(self) -> Numeric:
        return reduce(np.minimum, [self.hazards.numbers[term.c] for term in self.layout.first])

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast(*self.hazards.arrays()).shape

    @property
    def clock(self) -> _HazardsClock:
        return _HazardsClock(self.hazards)

    @property
    def numbers(self) -> Mapping[str, Numeric]:
        counts = zip(("rate", "c", "k"), self.layout[1:], strict=True)
        names = [f"{role}{i + 1}" for role, count in counts for i in range(count)]
        return dict(zip(names, self.hazards.numbers, strict=True))

    @property
    def kind(self) -> HazardsKind:
        return HazardsKind(self.layout)

    def at_loc(self, loc: Numeric) -> "HazardsLaw":
        return HazardsLaw(self.hazards._replace(loc=loc))

    def map(self, function: Callable[[Any], Any]) -> "HazardsLaw":
        return HazardsLaw(self.hazards.map(function))

    def take(self, index: Any) -> "HazardsLaw":
        return HazardsLaw(self.hazards.take(index))

    def is_valid(self) -> Any:
        numbers, rates = self.hazards.numbers, self.layout.n_rates
        in_range = (reduce(np.minimum, numbers) >= 0) & (reduce(np.maximum, numbers) < np.inf)
        return in_range & (reduce(np.minimum, numbers[rates:]) > 0) & ~self.endless().any(0)

    def cumulative_hazards(self, start: Any, end: Any, alone: Any) -> list[Any]:
        law = self.hazards
        begin = np.maximum(start, self.loc)

        def gathered(term: Term, kind: int) -> Any:
            plain = not term.restarted and term.speed is None
            length = (
                end - begin if plain else np.minimum(alone[kind - SECOND.start], end - self.loc)
            )
            since = begin - self.loc if plain else end - self.loc - length
            return Worn.after(law, term, law.at(since), 0.0, length).value

        return [
            sum((gathered(term, kind) for term in terms), 0.0)
            for kind, terms in enumerate(self.layout.terms)
        ]

    def steepness(self, start: Any, end: Any) -> list[Any]:
        numbers, places = self.hazards.numbers, range(len(self.hazards.numbers))[self.layout.cs]
        aging = {term.c for terms in self.layout.terms for term in terms if not term.restarted}
        return [
            steepness(numbers[i], start - self.loc, end - self.loc) if i in aging else numbers[i]
            for i in places
        ]

    def endless(self) -> Array:
        return _endless(self.hazards)

    def log_hazards(self, first: Any, later: Any) -> Array:
        law, lags = self.hazards, [None] * FIRST.stop + [later - first] * len(PARTNER)
        with np.errstate(all="ignore"):
            logs = [
                log_sum([Risk(law, term, law.at(first), lag).log for term in terms])
                for terms, lag in zip(self.layout.terms, lags, strict=True)
            ]
        return np.array(np.broadcast_arrays(*logs, first, later)[: len(logs)])

    def life(self, system: str) -> _HazardsLife:
        return _HazardsLife(system, self.hazards)

    def sf(self, x: Any, y: Any) -> Any:
        def block(law: Hazards, x: Array, y: Array) -> Any:
            return np.exp(joint.plain_log_record(law, (x, y), (np.inf, np.inf), None).clip(None, 0))

        return pointwise(block, self.hazards, x, y, impossible=0.0)

    def logsf(self, x: Any, y: Any) -> Any:
        return pointwise(joint.logsf, self.hazards, x, y)

    def logpdf(self, x: Any, y: Any) -> Any:
        return pointwise(joint.logpdf, self.hazards, x, y)

    def log_record(self, low: Any, high: Any, entry: Any = -np.inf, unseen: Any = False) -> Any:
        return pointwise(joint.log_record, self.hazards, *low, *high, entry, unseen)

    def conditional_sf(self, x: Any, y: Any, given: int) -> Any:
        function = partial(joint.conditional_logsf, given)
        return np.exp(pointwise(function, self.hazards, *((x, y) if given == 0 else (y, x))))

    def order_probabilities(self) -> tuple[Any, Any, Any]:
        def chance(first: Transition) -> Any:
            def block(law: Hazards, zero: Array) -> Any:
                return moments.log_product(law, first, zero, zero)

            return np.exp(pointwise(block, self.hazards, 0.0))

        x, both, y = map(chance, (Transition.X_FIRST, Transition.TOGETHER, Transition.Y_FIRST))
        total = x + both + y
        return x / total, both / total, y / total

    def _log_moment(self, i: int, j: int) -> Any:
        """Log E[(X − loc)^i (Y − loc)^j]."""
        if not (i and j):
            return self.life("x" if i else "y").log_moment(i + j) if i + j else np.zeros(self.shape)
        logs = pointwise(moments.log_cross_moment, self.hazards, float(i), float(j))
        return logs + (i + j) * np.log(self.scale)

    def moment(self, i: int, j: int) -> Any:
        return sum(
            math.comb(i, m)
            * math.comb(j, n)
            * self.loc ** (i + j - m - n)
            * np.exp(self._log_moment(m, n))
            for m in range(i + 1)
            for n in range(j + 1)
            if np.any(self.loc) or (m, n) == (i, j)
        )

    def mean_ages(self) -> Any:
        return np.exp(np.stack([self._log_moment(1, 0), self._log_moment(0, 1)], axis=-1))

    def relative_cov(self) -> Any:
        x, y = self._log_moment(1, 0), self._log_moment(0, 1)
        xx, xy, yy = (
            np.expm1(self._log_moment(i, j) - i * x - j * y) for i, j in ((2, 0), (1, 1), (0, 2))
        )
        return np.stack([xx, xy, xy, yy], axis=-1).reshape(*self.shape, 2, 2)

    def mgf(self, t_x: Any, t_y: Any) -> Any:
        raise ValueError(
            "mgf exists in closed form for the exponential families only. Use moment((i, j))."
        )

    def sample(
        self, shape: tuple[int, ...], rng: np.random.Generator, entry: Array | None = None
    ) -> Array:
        return sample(self.hazards, shape, rng, entry)
