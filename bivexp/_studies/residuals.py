"""Observed minus expected failures, by their kind and by age.

Think of a look at every pair at a few ages. Between two looks a pair can make one of the five
moves that `Transition` names, where "together" is any loss of both parts. What a record hides
of these moves is replaced by its probability, so the residuals have mean 0 under any censoring
that is independent of the lifetimes.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows, Transition
from bivexp._studies.quadrants import Quadrants

#: Enough looks to show a trend or a bend; each costs five quadrants.
LOOKS = 6
#: Added to each variance, in failures. Without it, a move that is hardly ever expected would
#: give the statistic a long tail, and one that cannot happen a ratio of rounding errors.
_LEAST_VARIANCE = 0.5
#: The moves in which X fails, and those in which Y does.
_PARTS = [
    [Transition.X_FIRST, Transition.TOGETHER, Transition.X_SECOND],
    [Transition.Y_FIRST, Transition.TOGETHER, Transition.Y_SECOND],
]


def ages_of(rows: Rows) -> Array:
    """The ages of the looks, (looks, B, 1): quantiles of the times by which parts had failed."""
    times = np.hstack(list(rows.upper()))
    weights = np.hstack(list(rows.failed() * (1.0 if rows.weights is None else rows.weights)))
    order = np.argsort(times)
    totals = np.take_along_axis(weights, order, -1).cumsum(-1)
    shares = (np.arange(LOOKS)[:, None, None] + 0.5) / LOOKS
    # The margin keeps the rounding of weights from moving a quantile that falls on a step.
    index = (totals >= shares * totals[:, -1:] * (1 - 1e-12)).argmax(-1, keepdims=True)
    return np.take_along_axis(np.take_along_axis(times, order, -1)[None], index, -1)


class Residuals(NamedTuple):
    """The `excess` of observed over expected moves and its `variance`, (looks, 5, B)."""

    excess: Array
    variance: Array

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, law: Law, rows: Rows, ages: Array) -> "Residuals":
        """The residuals of each sample under its own law; all may share one set of `ages`."""
        ages = np.broadcast_to(ages, (LOOKS, rows.samples, 1))
        quadrants, excess, variance = Quadrants(law, rows), [], []
        recorded, expected = _moves(quadrants.after, ages), _moves(quadrants.before, ages)
        for (able, moved), (could, would) in zip(recorded, expected, strict=True):
            chance = np.where(could > 0, would / could, 0.0).clip(0.0, 1.0)
            able = able.clip(0.0, 1.0)
            excess.append(rows.total(moved - able * chance))
            variance.append(rows.total(able * chance * (1 - chance)))
        return cls(np.array(excess), np.array(variance))

    def statistic(self) -> Array:
        """The sum of squares that `goodness_of_fit` describes, for each sample."""
        parts = Residuals._make(values[:, _PARTS].sum(2) for values in self)
        total: Array = self.squares(1.0) + self.trend(parts)
        return total

    def trend(self, pooled: "Residuals | None" = None) -> Any:
        """The mean contrast of earlier and later looks, plus the linear one, perhaps `pooled`."""
        looks = np.arange(LOOKS)[:, None, None]
        steps = [self._contrast(looks >= look) for look in range(1, LOOKS)]
        return np.mean(steps, axis=0) + (pooled or self)._contrast(looks)

    def squares(self, scores: Any) -> Any:
        """The squared, standardised sum of scores times excess, added up over the moves."""
        excess, variance = (scores * self.excess).sum(0), (scores**2 * self.variance).sum(0)
        return (excess**2 / (variance + _LEAST_VARIANCE)).sum(0)

    def _contrast(self, scores: Array) -> Any:
        """The same for centred scores, which do not see a rate that is off at every age."""
        total = self.variance.sum(0)
        centre = (scores * self.variance).sum(0) / np.where(total > 0, total, 1.0)
        return self.squares(scores - centre)


def _moves(quadrant: Callable[[Array], Any], ages: Array) -> Iterator[tuple[Array, Array]]:
    """Up to each look, the probability of being able to make each move, and of making it."""
    birth = np.full(ages.shape[1:], -np.inf)

    def beyond(s: Array, t: Array) -> Any:
        return quadrant(np.array([s, t]))

    start = birth
    intact = x_works = y_works = beyond(birth, birth)
    for end in ages:
        x_lasts, y_lasts, both_last = beyond(end, start), beyond(start, end), beyond(end, end)
        x_still, y_still = beyond(end, birth), beyond(birth, end)
        x_alone, y_alone = x_works - intact, y_works - intact
        able = [intact, intact, intact, x_alone, y_alone]
        moved = [
            y_lasts - both_last,
            x_lasts - both_last,
            intact - x_lasts - y_lasts + both_last,
            x_alone - (x_still - x_lasts),
            y_alone - (y_still - y_lasts),
        ]
        yield np.array(able), np.array(moved)
        start, intact, x_works, y_works = end, both_last, x_still, y_still
