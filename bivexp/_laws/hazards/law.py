"""Five hazards as a `Law`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Real
from bivexp._laws.clock import steepness
from bivexp._laws.hazards import joint, lives, moments
from bivexp._laws.hazards.clock import clock_of
from bivexp._laws.hazards.density import log_sum
from bivexp._laws.hazards.sampling import fill, log_wait
from bivexp._laws.hazards.terms import PARTNER, CumulativeHazard, HazardRate, Hazards, Layout, Term
from bivexp._laws.law import Clock, Law
from bivexp._laws.pointwise import pointwise
from bivexp._laws.probabilities import probability_from_hazard
from bivexp._laws.rows import FIRST, SECOND, Transition


class _HazardsLife(NamedTuple):
    system: str
    law: Hazards

    def sf(self, t: Any) -> Any:
        return np.exp(self.logsf(t))

    def logsf(self, t: Any) -> Any:
        return self.log_outlasts(-np.inf, t)

    def log_outlasts(self, start: Real, t: Real) -> Any:
        with np.errstate(over="ignore"):
            return -np.exp(self._log_cumulative_hazard(start, t))

    def _log_cumulative_hazard(self, start: Any, t: Any) -> Any:
        function = partial(lives.log_cumulative_hazard, self.system)
        return pointwise(function, self.law, start, t, impossible=np.inf)

    def logcdf(self, t: Any) -> Any:
        with np.errstate(all="ignore"):
            return probability_from_hazard(self.log_cumulative_hazard(t))[()]

    def logpdf(self, t: Real) -> Any:
        return pointwise(partial(lives.logpdf, self.system), self.law, t)

    def log_cumulative_hazard(self, t: Any) -> Any:
        return self._log_cumulative_hazard(-np.inf, t)

    def log_age_at(self, hazard: Any) -> Any:
        function = partial(lives.log_age_at, self.system)
        return pointwise(function, self.law, hazard, impossible=np.nan)

    def log_moment(self, order: Any) -> Real:
        function = partial(moments.log_moment, self.system)
        logs = pointwise(function, self.law, order * 1.0, impossible=np.nan)
        return self._unless_endless(logs + order * np.log(self.law.scale))

    def log_remaining(self, start: Any) -> Any:
        function = partial(moments.log_remaining, self.system)
        return self._unless_endless(pointwise(function, self.law, start, impossible=np.nan))

    def _unless_endless(self, logs: Any) -> Real:
        awaited = [Transition.X_FIRST, *moments.SECOND_FAILURES[self.system]]
        return np.where(_endless(self.law)[awaited].any(0), np.inf, logs)[()]


def _endless(law: Hazards) -> Array:
    silent = [sum(law.numbers[term.rate] for term in terms) == 0 for terms in law.layout.terms]
    x_first, y_first, together, x_alone, y_alone = np.broadcast_arrays(*silent)
    never_first = x_first & y_first & together
    return np.array([*[never_first] * 3, x_alone & ~y_first, y_alone & ~x_first])


@dataclass(frozen=True)
class HazardsKind:
    """The `LawKind` of the laws with one layout."""

    layout: Layout

    def __call__(self, *numbers: Real) -> "HazardsLaw":
        size, values = sum(self.layout[1:]), [np.asarray(v, dtype=float)[()] for v in numbers]
        loc_and_scale: list[Any] = values[size:]
        return HazardsLaw(Hazards(self.layout, tuple(values[:size]), *loc_and_scale))


class HazardsLaw(Law):
    """The `Law` of some `Hazards`; the methods are described there."""

    def __init__(self, hazards: Hazards) -> None:
        super().__init__(hazards)
        self.hazards, self.layout, self.tolerance = hazards, hazards.layout, hazards.tolerance
        self.markov = not any(t.restarted or t.speed for t in sum(self.layout.terms, ()))
        self.c = reduce(np.minimum, [hazards.numbers[term.c] for term in self.layout.first])

    @property
    def clock(self) -> Clock:
        return clock_of(self.hazards)

    @property
    def numbers(self) -> Mapping[str, Real]:
        counts = zip(("rate", "c", "k"), self.layout[1:], strict=True)
        names = [f"{role}{i + 1}" for role, count in counts for i in range(count)]
        return dict(zip(names, self.hazards.numbers, strict=True))

    @property
    def kind(self) -> HazardsKind:
        return HazardsKind(self.layout)

    def is_valid(self) -> Any:
        numbers, rates = self.hazards.numbers, self.layout.n_rates
        in_range = (reduce(np.minimum, numbers) >= 0) & (reduce(np.maximum, numbers) < np.inf)
        return in_range & (reduce(np.minimum, numbers[rates:]) > 0) & ~self.endless().any(0)

    def cumulative_hazards(self, start: Real, end: Real, alone: Any) -> list[Any]:
        law = self.hazards
        begin = np.maximum(start, self.loc)

        def gathered(term: Term, kind: int) -> Any:
            since, length = begin - self.loc, end - begin
            if term.restarted or term.speed is not None:
                length = np.minimum(alone[kind - SECOND.start], end - self.loc)
                since = end - self.loc - length
            return CumulativeHazard.after(law, term, law.at(since), 0.0, length).value

        return [
            sum((gathered(term, kind) for term in terms), 0.0)
            for kind, terms in enumerate(self.layout.terms)
        ]

    def steepness(self, start: Real, end: Real) -> list[Any]:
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
                log_sum([HazardRate(law, term, law.at(first), lag).log for term in terms])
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

    def logpdf(self, x: Real, y: Real) -> Any:
        return pointwise(joint.logpdf, self.hazards, x, y)

    def log_record(self, low: Any, high: Any, entry: Any = -np.inf, unseen: Any = False) -> Any:
        return pointwise(joint.log_record, self.hazards, *low, *high, entry, unseen)

    def conditional_sf(self, x: Real, y: Real, given: int) -> Any:
        function = partial(joint.conditional_logsf, given)
        return np.exp(pointwise(function, self.hazards, *((x, y) if given == 0 else (y, x))))

    def log_incidence(self, kind: Transition, start: Any, end: Any) -> Any:
        return pointwise(partial(moments.log_incidence, kind), self.hazards, start, end)

    def log_moment(self, i: int, j: int) -> Any:
        if not (i and j):
            return self.life("x" if i else "y").log_moment(i + j)
        logs = pointwise(moments.log_cross_moment, self.hazards, float(i), float(j))
        return logs + (i + j) * np.log(self.scale)

    def _in_own_unit(self) -> "HazardsLaw":
        return HazardsLaw(self.hazards._replace(scale=1.0))

    def next_failure(self, kind: Transition, start: Array, rng: np.random.Generator) -> Any:
        start = np.maximum(start, self.loc)
        return start + self.scale * np.exp(
            log_wait(self.hazards, self.layout.terms[kind], start, rng)
        )

    def _fill(self, pairs: Array, rng: np.random.Generator, entry: Array | None) -> None:
        fill(pairs, self.hazards, rng, entry)
