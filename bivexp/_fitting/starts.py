"""Where Newton–Raphson starts, so that no fit needs a guess."""

import numpy as np

from bivexp._base.types import Array, Numeric
from bivexp._censoring.rows import Rows
from bivexp._fitting import closed_form
from bivexp._fitting.objective import Objective
from bivexp._fitting.sums import Sums

_SKETCH_ROWS = 2**13


def _sketch(objective: Objective, rows: Rows, loc: Numeric) -> Sums:
    """Sums that resemble the data: of some rows, with failures in their ranges' middle."""
    likelihood = objective.likelihood
    small = objective.c is not None or rows.size <= _SKETCH_ROWS
    if small and not likelihood.terms:
        return likelihood.sums
    if rows.size > _SKETCH_ROWS:
        rows = rows.select(np.linspace(0, rows.size - 1, _SKETCH_ROWS).astype(int))
    if rows.high is not None:
        failed = rows.failed()
        middle = np.where(failed, (np.maximum(rows.low, loc) + rows.high) / 2, rows.low)
        rows = rows._replace(low=middle, timed=failed, high=None)
    return Sums([rows], loc, objective.unit, objective.c)


def _weibull_shape(sums: Sums) -> tuple[Array, Array]:
    """A rough c, as if all five rates were equal, and the exposures there."""
    mean_log_age = sums.log_ages / sums.failures
    c = np.clip(np.nan_to_num(-1.5 / mean_log_age, nan=1.0), 0.05, 1e3)
    c = np.where(mean_log_age < 0, c, 1.0)
    for _ in range(2):
        exposure, slope, _ = sums.exposures(c)[:, 1:].sum(1)
        # The score in c is 0 where 1/c equals this. Going half way does not oscillate.
        spread = slope / exposure - mean_log_age
        c = np.sqrt(c / np.clip(np.nan_to_num(spread, nan=1.0), 0.25 / c, 4 / c))
    return c, sums.exposures(c)[0]


def first_start(objective: Objective, rows: Rows, loc: Numeric) -> Array:
    """Free shapes near the maximum. It also sets which of them may reach 0."""
    sums, structure = _sketch(objective, rows, loc), objective.model.structure
    c, exposure = objective.c, sums.exposure
    if c is None:
        c, exposure = _weibull_shape(sums)
    elif isinstance(c, np.ndarray):
        c = c[:, 0]
    rate = sums.failures / exposure[1:].sum(0)
    rate = np.where((rate > 0) & (rate < np.inf), rate, 1.0)
    counts = sums.counts
    if objective.likelihood.terms:
        # Ranges that share their middle are no evidence of a shock.
        moved = counts[2] * (0.25 if structure.has_shock else 0.5)
        counts = counts + moved * np.array([1, 1, -2, 1, 1])[:, None]
    prior = (0.5 if objective.likelihood.terms else 1e-3) * sums.failures.clip(None, 1)
    counts, exposure = counts + prior, exposure + prior / rate
    if structure.exponents is not None:
        shapes = closed_form.estimate(objective, counts, exposure)
    else:
        shapes = _matched(objective, c, rate, counts, exposure)
    objective.allow_zeros(rate if _are_plain_rates(objective) else rate ** (1 / c))
    return shapes


def _are_plain_rates(objective: Objective) -> bool:
    clocked = objective.model.traits.clocked
    return clocked is None or bool(clocked.all())


def _matched(
    objective: Objective, c: Numeric, rate: Array, counts: Array, exposure: Array
) -> Array:
    """Shapes whose rates are roughly counts over exposures."""
    structure = objective.model.structure
    size = rate if _are_plain_rates(objective) else rate ** (1 / c)
    shapes: Array = structure.probe[:, None] * size ** structure.dimensions[:, None]
    if objective.c is None:  # move the first shape that sets c, as if c were that shape
        setter = structure.affects[5].argmax()
        shapes[setter] *= c / objective.chain_at(shapes)[5]
    if structure.linear is None or objective.offset is None:
        return shapes
    # EM steps, which take each failure to come from one of the shapes in its rate.
    linear, in_rates = structure.linear[:5], structure.affects[:5].any(0)
    known = objective.offset[:5] + 1e-300
    linear, rates = linear[:, in_rates], shapes[in_rates]
    back = np.ascontiguousarray(linear.T)
    exposure = back @ exposure
    for _ in range(1 if structure.affects.sum(1).max() == 1 else 16):
        rates *= back.dot(counts / (linear.dot(rates) + known))
        rates /= exposure
    shapes[in_rates] = rates
    return shapes


def other_starts(objective: Objective, x: Array) -> Array:
    """More points, (k, B, S), around `x`: a hidden order can give several maxima.

    The rival explanations differ in how fast a part fails once it is alone, and in
    whether shocks or a fast second failure made failures come close together.
    """
    affects = objective.model.structure.affects
    x_alone, y_alone = affects[3] & ~affects[0], affects[4] & ~affects[1]
    both = x_alone | y_alone
    shock, c = affects[2] & ~affects[:2].any(0), affects[5]
    x_first, y_first = affects[0] & ~affects[1], affects[1] & ~affects[0]
    lopsided = 2.0 * (x_first * 1 - y_first)
    moves = [
        3.0 * both - 3.0 * shock,
        -3.0 * both + 1.0 * shock,
        3.0 * x_alone - 3.0 * y_alone,
        3.0 * y_alone - 3.0 * x_alone,
        4.0 * y_alone + lopsided - 2.0 * shock,
        4.0 * x_alone - lopsided - 2.0 * shock,
        1.0 * c,
        -1.0 * c,
    ]
    if not both.any():  # no shape is special to a lone part: vary each in turn
        moves += list(np.vstack([2.0 * np.eye(len(x)), -2.0 * np.eye(len(x))]))
    distinct = np.unique(moves, axis=0)
    distinct = distinct[distinct.any(1)].T
    starts: Array = x[..., None] + distinct[:, None]
    if objective.lower is not None:
        starts = np.maximum(starts, objective.lower[..., None] + 0.05)
    return starts
