"""Reliability estimated from right-censored data without a model."""

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.arguments import choose
from bivexp._base.types import Array, System
from bivexp._base.values import public
from bivexp._data.pairs import CensoredPairs, as_data
from bivexp._data.sample import Sample, sample_of
from bivexp._empirical.curve import Curve
from bivexp._input.reading import same_time
from bivexp._quantities.lives import Reliability
from bivexp._quantities.quantity import units_behind
from bivexp._results.estimate import Estimate, RowNames, Working, estimate_of


def _as_recorded(t: Array, sample: Sample) -> Array:
    """The times `t`, each replaced by the recorded time that it counts as, if any."""
    times = sample.rows.low.ravel("K")
    # Only the times near one of `t` need sorting; 1% is beyond any dtype's rounding.
    reach = np.sort(t[t > 0])
    close = np.append(0.99 * reach, np.inf)[np.searchsorted(1.01 * reach, times)] <= times
    recorded = np.sort(np.append(times[close], times[0]))
    after = np.searchsorted(recorded, t)
    for index in (after - 1, after):
        near = recorded.take(index, mode="clip")
        t = np.where(same_time(near, t, sample.precision), near, t)
    return t


@public
def empirical_reliability(
    data: ArrayLike | CensoredPairs,
    t: ArrayLike,
    system: System,
    *,
    method: Literal["product-limit", "frequency"] = "product-limit",
) -> Estimate:
    """Estimate reliability from right-censored data, without a model.

    Parameters
    ----------
    data : CensoredPairs or array_like of shape (n, 2)
        Right-censored pairs, which may have weights and entry times.
    t : float or array_like
        The mission time. Beyond the last record, the estimate stays at its last value.
    system : {"series", "parallel", "x", "y"}
        What has to work.
    method : {"product-limit", "frequency"}
        The default is Kaplan–Meier, or Aalen–Johansen on the pair's states where
        Kaplan–Meier is biased: for a parallel life if a part is censored before its
        partner's recorded time, and for all but the series life if pairs enter late.
        "frequency" is Cho's (2004) share of pairs recorded as working at `t`, which
        censoring biases low.

    Returns
    -------
    Estimate
        Its default interval is on the log(−log) scale. Where nobody watched some of the
        ages up to `t`, every method's interval spans all that may have happened at them,
        and the printed estimate says so. If every pair entered late, the value is
        conditional on both parts working at the first entry; the interval is for the
        unconditional reliability, and reaches 0.

    Examples
    --------
    >>> import bivexp
    >>> data = bivexp.datasets.series_random()
    >>> print(f"{bivexp.empirical_reliability(data, 0.3, 'series').value:.4f}")
    0.6178
    """
    choose("method", method, ("product-limit", "frequency"))
    pairs, quantity = as_data(data, None), Reliability(t, system)
    rows = sample_of(pairs).rows
    if not rows.right_censored:
        raise ValueError(
            "empirical_reliability needs right-censored data, but these have intervals or "
            "unseen survivors. Fit a family, and use the result's reliability."
        )
    if method == "frequency" and rows.entry is not None:
        raise ValueError("method='frequency' cannot allow for entry; use 'product-limit'.")
    ages = _as_recorded(np.ravel(quantity.t), sample_of(pairs))
    known = ~np.isnan(ages)
    # Every negative age comes before all records, and −1 stands for them.
    curve = Curve(rows, np.where(ages < 0, -1.0, ages)[known], system, method)

    def at_each_age(figures: Array) -> Array:
        result = np.full((*figures.shape[:-1], len(ages)), np.nan)
        result[..., known] = figures
        return result

    values, errors = at_each_age(np.array(curve.estimate))
    working = Working(
        f"{method} estimate of {quantity!r}",
        lambda count: errors[:count],
        lambda count, request: at_each_age(curve.limits(request))[:, :count],
        (partial(empirical_reliability, method=method), (pairs, quantity.t, system)),
        {"t": quantity.t},
        curve.notes,
        RowNames(units_behind(quantity)),
    )
    return estimate_of(values.reshape(np.shape(quantity.t)), working)
