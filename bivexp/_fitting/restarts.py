"""Climbs from more points, since a hidden order of failures can give several maxima."""

import numpy as np

from bivexp._base.masks import subset
from bivexp._base.matrices import diagonal
from bivexp._base.types import Array
from bivexp._fitting.degenerate import climb
from bivexp._fitting.newton import Optimum
from bivexp._fitting.surface import Surface
from bivexp._laws.rows import Transition

#: Above this variance of a log, as from under ten failures, there may be a second maximum. With a
#: single peak, a rate's region is near enough to an ellipse down to four failures.
_VAGUE, _WITH_ONE_PEAK = 0.1, 0.25
#: A start stays this far above a bound, where the likelihood may be undefined.
OFF_BOUND = 0.05
#: A run that only levels off must be higher by this to displace a maximum, and any run by
#: that to displace the first: smaller differences are rounding error.
_CONVERGED_BONUS, _CLEARLY_HIGHER = 2e-7, 1e-9


def vague_shapes(surface: Surface, cov: Array, weight: Array | float) -> Array:
    """The free shapes, (k, B), of which so little is known that a search may be misled."""
    spec, size, lower = surface.model.spec, len(surface.model.free), surface.lower
    # Near its bound, a coordinate's unit shrinks with the standard error.
    shrinks = (
        lower is not None and (lower[:size] == 0) & (surface.model.spec.ranges.low == 0)[:, None]
    )
    units = 1 + shrinks * np.sqrt(surface.pairs)
    limits = np.where(surface.single_peak & ~spec.sets_c, _WITH_ONE_PEAK, _VAGUE)
    return np.asarray(diagonal(cov)[:size] * weight > limits[:, None] * units)


def other_starts(surface: Surface, x: Array) -> Array:
    """More points, (k, B, S), around `x`; the moves are logs.

    The rival explanations differ in how fast a part fails once it is alone, and in
    whether shocks or a fast second failure made failures come close together. The
    sizes are calibrated on the solver's stress test.
    """
    spec = surface.model.spec
    governs = dict(zip(Transition, spec.governs, strict=True))
    sets_x, sets_y = governs[Transition.X_FIRST], governs[Transition.Y_FIRST]
    x_alone = 1.0 * (governs[Transition.X_SECOND] & ~sets_x)
    y_alone = 1.0 * (governs[Transition.Y_SECOND] & ~sets_y)
    alone = np.maximum(x_alone, y_alone)
    shock = 1.0 * (governs[Transition.TOGETHER] & ~sets_x & ~sets_y)
    x_over_y = 1.0 * sets_x - sets_y
    moves = [
        3 * alone - 3 * shock,
        shock - 3 * alone,
        3 * x_alone - 3 * y_alone,
        3 * y_alone - 3 * x_alone,
        4 * y_alone + 2 * x_over_y - 2 * shock,
        4 * x_alone - 2 * x_over_y - 2 * shock,
        1.0 * spec.sets_c,
        -1.0 * spec.sets_c,
    ]
    if not alone.any():  # no shape is special to a lone part: vary each in turn
        each = 2 * np.eye(len(alone))
        moves += [*each, *-each]
    for share in np.eye(len(alone))[spec.ranges.high < np.inf]:
        moves += [fast * alone + way * share for fast in (0, 4) for way in (-3, 3)]
    distinct = np.unique(moves, axis=0)
    distinct = distinct[distinct.any(1)].T
    starts: Array = x[..., None] + np.pad(distinct, ((0, len(x) - len(alone)), (0, 0)))[:, None]
    if surface.lower is not None:
        starts = np.maximum(starts, surface.lower[..., None] + OFF_BOUND)
    return starts


def restart(
    surface: Surface, optimum: Optimum, samples: Array, points: Array, held: Array | None = None
) -> None:
    """Improve `optimum` for some `samples` by climbing from more `points`, (k, B, S).

    The coordinates that are `held` at each point stay there.
    """
    size, count, each = points.shape
    starts = points.reshape(size, count * each)
    held = None if held is None else held.reshape(starts.shape)
    rivals = climb(surface.take(np.repeat(samples, each)), starts, held)

    def merit(result: Optimum) -> Array:
        merits: Array = result.value + _CONVERGED_BONUS * result.converged
        return merits

    best = subset(
        rivals, ..., merit(rivals).reshape(count, each).argmax(1) + each * np.arange(count)
    )
    better = merit(best) > merit(subset(optimum, ..., samples)) + _CLEARLY_HIGHER
    optimum.put(samples[better], subset(best, ..., better))
