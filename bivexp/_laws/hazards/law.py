"""Five hazards as a `Law`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Numeric
from bivexp._laws.clock import steepness
from bivexp._laws.hazards import joint, lives, moments
from bivexp._laws.hazards.clock import HazardsClock
from bivexp._laws.hazards.paths import log_sum
from bivexp._laws.hazards.sampling import sample
from bivexp._laws.hazards.terms import PARTNER, Hazards, Layout, Risk, Term, Worn
from bivexp._laws.moments import mean_ages, moment, relative_cov
from bivexp._laws.pointwise import pointwise
from bivexp._laws.rows import FIRST, SECOND, Transition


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
        return self._unless_endless(logs + order * np.log(self.law.scale))

    def log_remaining(self, start: Any) -> Any:
        function = partial(moments.log_remaining, self.system)
        return self._unless_endless(pointwise(function, self.law, start, impossible=np.nan))

    def _unless_endless(self, logs: Any) -> Any:
        stuck = _endless(self.law)[[Transition.X_FIRST, *moments.SECOND_FAILURES[self.system]]].any(
            0
        )
        return np.where(stuck, np.inf, logs)[()]


def _endless(law: Hazards) -> Array:
    silent = [sum(law.numbers[term.rate] for term in terms) == 0 for terms in law.layout.terms]
    x_first, y_first, together, x_alone, y_alone = np.broadcast_arrays(*silent)
    never_first = x_first & y_first & together
    return np.array([*[never_first] * 3, x_alone & ~y_first, y_alone & ~x_first])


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
        self.loc, self.scale, self.tolerance = hazards.loc, hazards.scale, hazards.tolerance

    @property
    def c(self) -> Numeric:
        return reduce(np.minimum, [self.hazards.numbers[term.c] for term in self.layout.first])

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast(*self.hazards.arrays()).shape

    @property
    def clock(self) -> HazardsClock:
        return HazardsClock(self.hazards)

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

    def log_incidence(self, kind: Transition, start: Any, end: Any) -> Any:
        return pointwise(partial(moments.log_incidence, kind), self.hazards, start, end)

    def order_probabilities(self) -> tuple[Any, Any, Any]:
        kinds = (Transition.X_FIRST, Transition.TOGETHER, Transition.Y_FIRST)
        x, both, y = (np.exp(self.log_incidence(kind, -np.inf, np.inf)) for kind in kinds)
        total = x + both + y
        return x / total, both / total, y / total

    def _log_moment(self, i: int, j: int) -> Any:
        """Log E[(X − loc)^i (Y − loc)^j]."""
        if not (i and j):
            return self.life("x" if i else "y").log_moment(i + j)
        logs = pointwise(moments.log_cross_moment, self.hazards, float(i), float(j))
        return logs + (i + j) * np.log(self.scale)

    def moment(self, i: int, j: int) -> Any:
        return moment(self._log_moment, self.loc, self.shape, i, j)[()]

    def mean_ages(self) -> Any:
        return mean_ages(self._log_moment, self.shape)

    def relative_cov(self) -> Any:
        return relative_cov(HazardsLaw(self.hazards._replace(scale=1.0))._log_moment, self.shape)

    def mgf(self, t_x: Any, t_y: Any) -> Any:
        raise ValueError(
            "mgf exists in closed form for the exponential families only. Use moment((i, j))."
        )

    def sample(
        self, shape: tuple[int, ...], rng: np.random.Generator, entry: Array | None = None
    ) -> Array:
        return sample(self.hazards, shape, rng, entry)
