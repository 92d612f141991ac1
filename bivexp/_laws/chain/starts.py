"""A rough fit from which Newton–Raphson starts, so that no fit needs a guess."""

import numpy as np

from bivexp._base.masks import every
from bivexp._base.matrices import solved
from bivexp._base.types import Array
from bivexp._laws.chain import closed_form
from bivexp._laws.chain.likelihood import SplitLikelihood
from bivexp._laws.chain.probing import Findings, Sharing
from bivexp._laws.chain.rates import RATES, SHAPE
from bivexp._laws.chain.sums import Sums, per_state
from bivexp._laws.rows import Rows, Transition, untied
from bivexp._laws.specification import OutputsAt, Start

#: This many rows set a start as well as all of them would.
_SKETCH_ROWS = 2**13
#: Failures added so that no rate starts at 0: a trace to a true count of 0, and half a
#: failure to every count that is guessed from ranges.
_TRACE, _HALF = 1e-3, 0.5
#: Steps on the bare counts cost a fraction of the solver's, and these usually leave it
#: nothing to do but to confirm the maximum.
_EM_STEPS, _SCORING_STEPS = 3, 4
#: A step of scoring is taken if it leaves every rate above this share of what it was.
_SAFE = 0.3
#: How many parts work in each state.
_PARTS_AT_RISK = np.array([2.0, 1.0, 1.0])
#: The range of the first guess at a Weibull shape.
_FLATTEST, _STEEPEST = 0.05, 1e3


def _sketch(likelihood: SplitLikelihood, rows: Rows) -> Sums:
    """Sums that resemble the data: of some rows, with failures in their ranges' middle."""
    small = likelihood.c is not None or rows.size <= _SKETCH_ROWS
    if small and not likelihood.hidden:
        return likelihood.sums
    if rows.size > _SKETCH_ROWS:
        rows = rows.select(np.linspace(0, rows.size - 1, _SKETCH_ROWS).astype(int))
    if rows.high is not None:
        failed, earliest = rows.failed(), np.maximum(rows.low, likelihood.loc)
        middle = np.where(failed, (earliest + rows.high) / 2, rows.low)
        rows = rows._replace(low=middle, timed=failed, high=None)
    return Sums([rows], likelihood.loc, likelihood.unit, likelihood.c)


def _weibull_shape(sums: Sums) -> tuple[Array, Array]:
    """A rough c, as if every part failed at one rate, and the exposures there."""
    # The mean log age of failures lies 1/c below that of the oldest under heavy censoring,
    # and about 2/c below in a complete sample.
    mean_log_age = sums.log_ages / sums.failures
    c = np.clip(np.nan_to_num(-1.5 / mean_log_age, nan=1.0), _FLATTEST, _STEEPEST)
    c = np.where(mean_log_age < 0, c, 1.0)
    for _ in range(2):
        exposure, slope, _ = (_PARTS_AT_RISK @ per_state(line) for line in sums.exposures(c))
        # The score in c is 0 where 1/c equals this. Going half way, and at most by a factor
        # of 2, does not oscillate.
        spread = slope / exposure - mean_log_age
        c = np.sqrt(c / np.clip(np.nan_to_num(spread, nan=1.0), 0.25 / c, 4 / c))
    return c, sums.exposures(c)[0]


def rough_fit(
    spec: Findings, likelihood: SplitLikelihood, rows: Rows, outputs_at: OutputsAt
) -> Start:
    """Free shapes whose rates are roughly counts over exposures."""
    sums = _sketch(likelihood, rows)
    c, counts, exposure = likelihood.c, sums.counts, sums.exposure
    if c is None:
        c, exposure = _weibull_shape(sums)
    elif isinstance(c, np.ndarray):
        c = c[:, 0]
    rate = sums.typical_rate(exposure)
    if likelihood.hidden:
        counts = untied(counts, spec.possible[Transition.TOGETHER])
    failure = np.where(sums.failures > 0, np.minimum(sums.failures, 1), 1.0)  # weights may be tiny
    extra = (_HALF if likelihood.hidden else _TRACE * (counts == 0)) * failure
    counts, exposure = counts + extra, exposure + extra / rate
    size = rate if spec.on_the_clock else rate ** (1 / c)
    if spec.exponents is not None:
        return Start(closed_form.estimate(spec, counts, exposure, outputs_at), size, exact=False)
    shapes = spec.probe[:, None] * size ** spec.dimensions[:, None]
    if likelihood.c is None:  # move the first shape that sets c, as if c were that shape
        shapes[spec.sets_c.argmax()] *= c / outputs_at(shapes)[SHAPE]
    if spec.sharing is not None and not spec.any_bounded:
        known = outputs_at(shapes * spec.sets_c[:, None])[RATES]
        _share_out(spec.sharing, shapes, counts, exposure, known)
    return Start(shapes, size, exact=False)


def _share_out(
    sharing: Sharing, shapes: Array, counts: Array, exposure: Array, known: Array
) -> None:
    """Improve `shapes`, taking each failure to come from one of the shapes in its rate.

    `known` is what the fixed shapes add to each rate.
    """
    in_rates, linear, back, products, shared = sharing
    rates, known, time = shapes[in_rates], known + 1e-300, back.dot(exposure)
    for _ in range(_EM_STEPS if shared else 1):
        rates *= back.dot(counts / (linear.dot(rates) + known)) / time
    for _ in range(_SCORING_STEPS if shared else 0):
        totals = linear.dot(rates) + known
        per_rate = counts / totals
        claimed = back.dot(per_rate)
        information = products.dot(per_rate / totals).reshape(len(rates), *rates.shape)
        scored = rates + solved(information, claimed - time)
        # Far from the maximum, or near a rate of 0, only an EM step is safe.
        safe = scored > _SAFE * rates
        if not every(safe):
            scored = np.where(safe.all(0), scored, rates * claimed / time)
        rates = scored
    shapes[in_rates] = rates
