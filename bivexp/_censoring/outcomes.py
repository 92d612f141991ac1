"""Everything a design can record of one pair, as rows weighted by their probability.

Continuous outcomes become the nodes of a quadrature rule. Any expectation, such as
that of the counts or of the observed information, is then that statistic of the rows.
Times are ages since `loc`, so that nodes close to it stay apart.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Real
from bivexp._laws.clock import graded
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(9)
#: Beyond this cumulative hazard, what is left of a probability is below rounding.
_LAST_HAZARD = 45
_TAILS = np.array([1 / 2, 1 / 4, 1 / 16, 1 / 64, 1 / 256, 1e-3, 1e-4, 1e-6, 1e-9])


class Subject(NamedTuple):
    """A pair under test: its law, its age at entry (0 if new) and the test's size."""

    law: Law
    entry: float = 0.0
    pairs: float = 1.0
    #: Whether the statistic has log(age) in it, which needs fine panels near 0.
    singular: bool = True

    @property
    def aged(self) -> Law:
        """The law of the ages since `loc`."""
        return self.law.at_loc(0.0)

    @property
    def start(self) -> float:
        """The age since `loc` from which the pair is watched."""
        return float(self.entry - self.law.loc) if self.entry else -np.inf

    def weighted(self, low: Array, high: Array, measure: Any = 1.0) -> Rows:
        """Rows of shape (2, m) with their likelihood times `measure` as weights."""
        logs = self.aged.log_record(low, high, self.start)
        weights = np.exp(logs + np.log(measure))[None]
        entry = np.full(weights.shape, self.start) if self.entry else None
        rows = Rows.of_ranges(low[:, None], high[:, None], weights=weights, entry=entry)
        return rows.select(weights[0] > 0)


def _panels(edges: Array) -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights between the edges on the last axis."""
    left, width = edges[..., :-1, None], np.diff(edges)[..., None]
    shape = (*edges.shape[:-1], -1)
    nodes = left + width * (_NODES + 1) / 2
    return nodes.reshape(shape), (width * _WEIGHTS / 2).reshape(shape)


def probability_nodes() -> tuple[Array, Array]:
    """A quadrature rule on (0, 1), with fine panels in both tails."""
    return _panels(np.unique([0.0, *_TAILS, *(1 - _TAILS), 1.0]))


class _Limit:
    """Censoring at a fixed age."""

    def __init__(self, time: float, subject: Subject) -> None:
        self.age = time - subject.law.loc
        self.knots = np.array([self.age])

    def survival(self, age: Array) -> Real:
        return age < self.age

    def nodes(self, edges: Array) -> tuple[Array, Array]:
        weights = ((edges[..., :1] < self.age) & (self.age < np.inf)).astype(float)
        return np.full(weights.shape, min(self.age, 1e300)), weights


class _Random:
    """Censoring at an age drawn from a scipy distribution, given that it is reached."""

    def __init__(self, dist: Any, subject: Subject) -> None:
        self.dist, self.loc = dist, subject.law.loc
        self.entered = dist.sf(subject.entry) if subject.entry else 1.0
        shares = np.concatenate([[1.0], 1 - _TAILS, _TAILS, [0.0]])
        self.knots = dist.isf(shares * self.entered) - self.loc

    def survival(self, age: Array) -> Any:
        return self.dist.sf(age + self.loc) / self.entered

    def nodes(self, edges: Array) -> tuple[Array, Array]:
        # Panels in probability follow a density however narrow or singular it is.
        shares, weights = _panels(self.survival(edges))
        ages = np.zeros_like(shares)
        ages[weights < 0] = self.dist.isf(shares[weights < 0] * self.entered) - self.loc
        return ages, -weights


_Censor = _Limit | _Random


def right_censored(subject: Subject, x: Real, y: Real, *, common: bool) -> Rows:
    """Outcomes when each part is censored at a fixed time or by a scipy distribution."""
    censors = [_Limit(c, subject) if isinstance(c, float) else _Random(c, subject) for c in (x, y)]
    with np.errstate(all="ignore"):
        pieces = list(_Grid(subject, censors).pieces(common))
        low, high, measure = (np.concatenate(v, -1) for v in zip(*pieces, strict=True))
        return subject.weighted(low, high, measure)


class _Grid:
    """Panels for the earlier recorded time of a pair and, given it, for the later."""

    def __init__(self, subject: Subject, censors: list[_Censor]) -> None:
        self.clock, self.censors, self.start = subject.aged.clock, censors, subject.start
        total = self.clock.first_rate
        origin = self.clock.reading(self.start)
        self.offsets = self.clock.offsets(_LAST_HAZARD)
        knots = self.clock.reading(np.concatenate([censor.knots for censor in censors]))
        knots = knots[(knots > origin) & (knots < np.inf)]
        limits = self.clock.reading(np.array([c.age for c in censors if isinstance(c, _Limit)]))
        near_origin = np.empty(0)
        if subject.singular:
            reach = min(1 / total, np.median(knots) if knots.size else np.inf)
            near_origin = graded(1e-9 * reach, reach)
        self.knots = np.unique(np.concatenate([near_origin, knots]))
        layers = (limits[:, None] - self.offsets).ravel()  # just before a limit
        edges = np.concatenate([[0.0, np.inf], origin + self.offsets, self.knots, layers])
        self.first = np.unique(np.clip(edges, origin, origin + _LAST_HAZARD / total))

    def _axis(self, censor: _Censor, fails: bool, edges: Array, after: Any) -> tuple[Array, Array]:
        """Nodes and measure of the ages beyond `after`, within clock `edges`."""
        if fails:
            clock, weights = _panels(edges)
            return self.clock.time(clock), weights * self.clock.slowness(clock)
        ages = self.clock.time(edges)
        ages[..., :1] = after  # censoring may come before the clock starts
        return censor.nodes(ages)

    def pieces(self, common: bool) -> Iterator[tuple[Array, Array, Array]]:
        """Low, high and measure, for each order of the parts and way of ending."""
        x, y = self.censors
        ages, measure = self._axis(x, True, self.first, self.start)
        measure = measure * x.survival(ages) * (1.0 if common else y.survival(ages))
        yield _piece(ages, True, ages, True, measure)
        if common:
            ages, measure = self._axis(x, False, self.first, self.start)
            yield _piece(ages, False, ages, False, measure)
        for order, (one, other) in ((1, (x, y)), (-1, (y, x))):
            for fails in (True,) if common else (True, False):
                ages, measure = self._axis(one, fails, self.first, self.start)
                if fails and not common:
                    measure = measure * one.survival(ages)
                keep = (measure > 0) & (other.survival(ages) > 0)
                if keep.any():
                    for low, high, joined in self._later(other, ages[keep], fails, measure[keep]):
                        yield low[::order], high[::order], joined

    def _later(
        self, censor: _Censor, first: Array, first_fails: bool, measure: Array
    ) -> Iterator[tuple[Array, Array, Array]]:
        first, measure = first[:, None], measure[:, None]
        clock = self.clock.reading(first)
        knots = np.clip(self.knots, clock, clock + self.offsets[-1])
        edges = np.sort(np.hstack([clock, clock + self.offsets, knots]))
        for fails in (True, False):
            ages, weights = self._axis(censor, fails, edges, first)
            if fails:
                weights = weights * censor.survival(ages)
            weights = np.where(ages > first, weights * measure, 0.0)
            yield _piece(first, first_fails, ages, fails, weights)


def _piece(
    x: Array, x_fails: bool, y: Array, y_fails: bool, measure: Array
) -> tuple[Array, Array, Array]:
    keep = measure > 0
    low = np.array([np.broadcast_to(ages, keep.shape)[keep] for ages in (x, y)])
    return low, np.where([[x_fails], [y_fails]], low, np.inf), measure[keep]
