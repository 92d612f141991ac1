"""Why a fit failed, in words, with a remedy."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.stats import FitError

from bivexp._base.types import Array
from bivexp._data.sample import Sample
from bivexp._fitting.model import Model
from bivexp._fitting.solution import Cause, Solution
from bivexp._input.reading import refuse
from bivexp._laws.repair.life import require_markov
from bivexp._laws.rows import Rows, Transition

_NEVER_SEEN = {
    Transition.X_FIRST: "no X failure is recorded while Y worked",
    Transition.Y_FIRST: "no Y failure is recorded while X worked",
    Transition.TOGETHER: "no simultaneous failure is recorded",
    Transition.X_SECOND: "no X failure is recorded after a Y failure",
    Transition.Y_SECOND: "no Y failure is recorded after an X failure",
}
_STILL_BOUNDED = (Cause.NO_FAILURES, Cause.NO_MAXIMUM)
_BOUND = " A bound needs no fit: use the family's confidence_interval(data, quantity)."


def check_sample(model: Model, sample: Sample, information: str = "observed") -> None:
    """Refuse a user's data that the `model`, or that kind of `information`, cannot be asked of."""
    if sample.systems is not None:
        if model.loc is None or information == "expected":
            raise ValueError(
                "floc=None and information='expected' cannot take a RepairLog; leave that out."
            )
        require_markov(model.law(model.spec.probe))
    check_support(model, sample.as_fitted())


def check_support(model: Model, rows: Rows) -> None:
    """Refuse failures that a known guarantee time rules out."""
    loc = model.loc
    if loc is None or (loc == 0 and model.exponential) or rows.low.min() > loc:
        return
    counted = True if rows.weights is None else rows.weights > 0
    high = np.where(counted, rows.upper(), np.inf)
    refuse(
        (high < loc) | ((high == loc) & ~rows.timed),
        lambda i: (
            f"{{part}} has failed by {high[i]:g}, within the guarantee time loc = "
            f"{loc:g}. Lower floc; fit can also estimate it, with floc=None."
        ),
    )
    if not model.exponential:
        refuse(
            high == loc,
            f"{{part}} fails at exactly loc = {loc:g}, where a Weibull density is 0 or "
            "infinite. If the time is rounded, say so with CensoredPairs.rounded; or "
            "lower floc.",
        )


def _listed(names: Sequence[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]] if names[1:] else names)


def _chosen(names: Sequence[str], mask: Array) -> list[str]:
    return [name for name, hit in zip(names, mask, strict=True) if hit]


def _trend_in_words(names: Sequence[str], trend: Array, floor: str, shares: Any = False) -> str:
    """What the parameters do along the direction in which there is no maximum."""
    rises = trend > 0
    limits = (rises > shares, "infinity"), (rises & shares, "1"), (trend < 0, floor)
    moves = [
        f"{_listed(group)} {'go' if group[1:] else 'goes'} to {limit}"
        for mask, limit in limits
        if (group := _chosen(names, mask))
    ]
    if moves:
        return f"The likelihood has no maximum: it keeps rising as {' and '.join(moves)}"
    return f"The data do not identify {_listed(_chosen(names, np.isnan(trend)) or names)}"


def _reason(model: Model, rows: Rows, trend: Array) -> str:
    """What in the data leaves the shapes that have a `trend` without an estimate."""
    spec, runs = model.spec, np.abs(trend) > 0
    named = runs if runs.any() else trend != 0
    # The transitions whose failures set the Weibull shapes that are named.
    dating = spec.moves_c[:, named].any(1) @ spec.owns
    counts = rows.total(rows.transitions())[:, 0]
    if dating.any() and (counts[dating].any() or not rows.right_censored):
        return ", since the failure times are too few or too alike to set a shape"
    if not rows.right_censored:
        speeds_up = (trend * spec.dimensions > 0).any()
        return ", as when failures always fall in the same interval" if speeds_up else ""
    involved = spec.governs[:, named].any(1) | dating
    unseen = _chosen(list(_NEVER_SEEN.values()), involved & (counts == 0))
    return f", since {_listed(unseen)}" if unseen else ""


def _shapes_have_no_maximum(model: Model, rows: Rows, trend: Array) -> str:
    if (np.abs(trend[model.spec.sets_c]) > 0).any():
        # The rates that run off only follow c.
        trend = np.where(model.spec.sets_c | np.isnan(trend), trend, 0.0)
    shares = model.spec.ranges.high == 1
    if not rows.right_censored:  # an end of the range would be an estimate, but for a level ridge
        to_an_end = np.where(shares, trend != 0, trend < 0) & model.spec.ranges.bounded
        trend = np.where(to_an_end, np.nan, trend)
    words = _trend_in_words(model.free, trend, "0", shares) + _reason(model, rows, trend)
    hint = model.theory.hint(dict(zip(model.free, trend, strict=True)))
    culprits = _chosen(model.free, np.abs(trend) > 0) + _chosen(model.free, np.isnan(trend))
    first, *rest = (f"fix_{name}=..." for name in culprits or model.free)
    more = f"; if need be, also {_listed(rest)}" if rest else ""
    return (
        f"{words}. {hint}Fix a parameter ({first}{more}), fit a family with fewer "
        "parameters, or collect more failures."
    )


def _coefficients_have_no_maximum(model: Model, trend: Array) -> str:
    words = _trend_in_words(model.coefficients, trend, "minus infinity")
    # A shape whose coefficient has no finite value goes to 0 in some group.
    falling = {name.partition(":")[0]: -1.0 for name in _chosen(model.coefficients, trend != 0)}
    if hint := model.theory.hint(falling):
        return f"{words}. {hint}That may be so in one group alone; drop its column."
    return (
        f"{words}, as happens when a group, or the whole sample, has no failures of the "
        "kind that a coefficient describes. Merge that group with another, or drop the column."
    )


def _explanation(solution: Solution) -> str:
    model, rows, cause = solution.model, solution.rows, solution.cause[0]
    trend, size = solution.trend[:, 0], len(model.free)
    if cause == Cause.NO_FAILURES:
        return (
            f"There are no failures, so {_listed(model.estimated)} cannot be "
            "estimated. Check that the flags are not swapped (True is censored), or test "
            "for longer."
        )
    if cause == Cause.TIES:
        ties = np.count_nonzero(rows.transitions()[Transition.TOGETHER])
        families = "marshall_olkin" if model.spec.one_clock else "marshall_olkin_shapes"
        return (
            f"Both parts fail at exactly the same time in {ties} of the rows, and "
            "without a common shock such ties are impossible. If they are real, fit "
            f"{families} or proschan_sullo with the shock rate free, or twins with beta; if they "
            "come from a coarse clock, use CensoredPairs.rounded, or finer times in a log."
        )
    if cause == Cause.IMPOSSIBLE:
        return (
            f"The data are impossible, or too improbable to compute with, under the fixed "
            f"values of {_listed([*model.fixed, 'loc', 'scale'])}. Free or change them."
        )
    if cause == Cause.OUT_OF_RANGE:
        return (
            f"The estimate or variance of {_listed(_chosen(model.estimated, trend != 0))} is "
            "beyond the range of floats. Give a typical lifetime as the unit, such as "
            f"fscale={rows.low.max():.3g}{', or rescale the column' if model.coefficients else ''}."
        )
    if cause == Cause.NO_GUARANTEE_TIME:
        return (
            "The likelihood has no interior maximum in loc (with c > 1, if failures are "
            "timed), so the guarantee time cannot be estimated. Fix it with floc=, for "
            "instance at 0."
        )
    if model.coefficients and (trend[size:].any() or not size):
        return _coefficients_have_no_maximum(model, trend[size:])
    return _shapes_have_no_maximum(model, rows, trend[:size])


def require_success(solution: Solution) -> None:
    """Raise `FitError` if the single sample of `solution` has no fit."""
    if solution.cause[0]:
        model, advice = solution.model, ""
        if solution.cause[0] in _STILL_BOUNDED and model.loc is not None and not model.coefficients:
            advice = _BOUND
        raise FitError(f"Cannot fit {model.family.name}. {_explanation(solution)}{advice}")
