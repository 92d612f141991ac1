"""Why a fit failed, in words, with a remedy."""

import numpy as np
from scipy.stats import FitError

from bivexp._base.types import Array
from bivexp._censoring.reading import refuse
from bivexp._censoring.rows import Rows
from bivexp._chain.clock import is_linear
from bivexp._fitting.fits import Cause, Fits
from bivexp._fitting.model import Model

_NEVER_SEEN = (
    "no X failure is recorded while Y worked",
    "no Y failure is recorded while X worked",
    "no simultaneous failure is recorded",
    "no X failure is recorded after a Y failure",
    "no Y failure is recorded after an X failure",
)


def check_support(model: Model, rows: Rows) -> None:
    """Refuse failures that a known guarantee time rules out."""
    loc = model.loc
    if loc is None or (loc == 0 and is_linear(model.known_c())) or rows.low.min() > loc:
        return
    counted = True if rows.weights is None else rows.weights > 0
    high = np.where(counted, rows.upper(), np.inf)
    refuse(
        (high < loc) | ((high == loc) & ~rows.timed),
        lambda i: (
            f"{{part}} has failed by {high[i]:g}, within the guarantee time loc = "
            f"{loc:g}. Lower floc, or estimate it with floc=None."
        ),
    )
    if not is_linear(model.known_c()):
        refuse(
            high == loc,
            f"{{part}} fails at exactly loc = {loc:g}, where a Weibull density is 0 or "
            "infinite. If the time is rounded, say so with CensoredPairs.rounded; or "
            "lower floc.",
        )


def _listed(names: list[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]] if names[1:] else names)


def trend_in_words(names: tuple[str, ...], trend: Array, floor: str = "0") -> str:
    """What the parameters do along the direction in which there is no maximum."""
    up, down, flat = (
        [name for name, hit in zip(names, mask, strict=True) if hit]
        for mask in (trend > 0, trend < 0, np.isnan(trend))
    )
    moves = [
        f"{_listed(group)} {'go' if group[1:] else 'goes'} to {limit}"
        for group, limit in ((up, "infinity"), (down, floor))
        if group
    ]
    if moves:
        return f"The likelihood has no maximum: it keeps rising as {' and '.join(moves)}"
    return f"The data do not identify {_listed(flat or list(names))}"


def _no_maximum(fits: Fits) -> str:
    model, rows = fits.model, fits.rows
    affects = model.structure.affects
    trend = fits.trend[: len(model.free), 0].copy()
    if (np.abs(trend[affects[5]]) > 0).any():
        trend[~affects[5]] = 0  # the rates only follow c
    involved = trend != 0
    message = trend_in_words(model.free, trend)
    governed = np.any(affects[:, involved], axis=1)
    if governed[5]:
        message += ", since the failure times are too few or too alike to set a shape"
    elif rows.right_censored:
        counts = rows.total(rows.transitions())[:, 0]
        unseen = [_NEVER_SEEN[j] for j in np.flatnonzero(governed[:5] & (counts == 0))]
        if unseen:
            message += f", since {_listed(unseen)}"
    elif (trend * model.structure.dimensions > 0).any():
        message += ", as when failures always fall in the same interval"
    name = model.free[involved.argmax()]
    hint = getattr(model.family, "_explain", lambda _: "")(
        dict(zip(model.free, trend, strict=True))
    )
    return (
        f"{message}. {hint}Fix a parameter (fix_{name}=...), fit a family with fewer "
        "parameters, or collect more failures."
    )


def _explanation(fits: Fits) -> str:
    model, rows, cause = fits.model, fits.rows, fits.cause[0]
    if cause == Cause.NO_FAILURES:
        return (
            f"There are no failures, so {_listed(list(model.estimated))} cannot be "
            "estimated. Check that the flags are not swapped (True is censored), or test "
            "for longer. For a bound on reliability, use empirical_reliability."
        )
    if cause == Cause.TIES:
        ties = np.flatnonzero(rows.transitions()[2, 0])
        return (
            f"Both parts fail at exactly the same time in {len(ties)} of the rows, and "
            "without a common shock such ties are impossible. If they are real, fit "
            "marshall_olkin or proschan_sullo with the shock rate free; if they come from "
            "a coarse clock, use CensoredPairs.rounded."
        )
    if cause == Cause.IMPOSSIBLE:
        return (
            f"The data are impossible, or too improbable to compute with, under the fixed "
            f"values of {_listed([*model.fixed, 'loc', 'scale'])}. Free or change them."
        )
    if cause == Cause.OUT_OF_RANGE:
        names = [n for n, t in zip(model.estimated, fits.trend[:, 0], strict=True) if t]
        return (
            f"The estimate or variance of {_listed(names)} is beyond the range of floats. "
            f"Give a typical lifetime as the unit, such as fscale={rows.low.max():.3g}."
        )
    if cause == Cause.NO_GUARANTEE_TIME:
        return (
            "The likelihood has no interior maximum in loc (with c > 1, if failures are "
            "timed), so the guarantee time cannot be estimated. Fix it with floc=, or "
            "fit an exponential family."
        )
    return _no_maximum(fits)


def require_success(fits: Fits) -> None:
    """Raise `FitError` if the single sample of `fits` has no fit."""
    if fits.cause[0] != Cause.NONE:
        raise FitError(f"Cannot fit {fits.model.family.name}. {_explanation(fits)}")
