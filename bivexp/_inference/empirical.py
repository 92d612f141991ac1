"""Reliability estimated from right-censored data without a model."""

from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from bivexp._base.arguments import choose
from bivexp._base.parallel import Chunk
from bivexp._base.types import Array, System
from bivexp._base.values import public
from bivexp._censoring.pairs import CensoredPairs, as_data
from bivexp._censoring.reading import same_time
from bivexp._censoring.risk import RiskTable, at_risk, entries_of, events_at, weights_of
from bivexp._censoring.rows import Rows
from bivexp._inference.estimate import Estimate
from bivexp._inference.quantities import Reliability
from bivexp._inference.request import Request
from bivexp._inference.resampling import collected, reweighted

#: In which of the states (both work, only X, only Y) each life goes on.
_ALIVE = {"parallel": [1.0, 1.0, 1.0], "x": [1.0, 1.0, 0.0], "y": [1.0, 0.0, 1.0]}


def recorded_life(rows: Rows, system: str) -> tuple[Array, Array]:
    """When each life of a single sample was last seen, and whether it ended then."""
    times, timed = rows.low[:, 0], rows.timed[:, 0]
    if system == "series":
        first = timed & (times == times.min(0))
        return times.min(0), first[0] | first[1]
    if system == "parallel":
        return times.max(0), timed[0] & timed[1]
    return times["xy".index(system)], timed["xy".index(system)]


def _needs_states(rows: Rows, system: str) -> bool:
    """Whether those at risk differ in their state from all that are alive.

    Kaplan–Meier is biased then: a parallel system whose part was censored is not known
    to fail, and pairs that enter late all have two working parts.
    """
    if system == "series":
        return False
    differs = entries_of(rows) > -np.inf
    if system == "parallel":
        differs |= rows.censored_early()[0]
    return bool(differs @ weights_of(rows))


def _aalen_johansen(rows: Rows, system: str) -> tuple[Array, Array, Array]:
    """The event times, the estimate after each and its Greenwood-type variance."""
    weights, entry = weights_of(rows), entries_of(rows)
    first, last = rows.low[:, 0].min(0), rows.low[:, 0].max(0)
    moves = rows.transitions()[:, 0] & (weights > 0) & (first > entry)
    moves[3:] &= moves[1::-1]  # a pair is followed until one of its parts is censored
    when = (first, first, first, last, last)
    times = np.unique(np.concatenate([t[m] for t, m in zip(when, moves, strict=True)]))
    counts = [events_at(times, t[m], weights[m]) for t, m in zip(when, moves, strict=True)]
    exposed = np.array(
        [at_risk(times, entry, first, weights)]
        + [at_risk(times, first[m], last[m], weights[m]) for m in moves[1::-1]]
    )
    inverse = np.divide(1, exposed, out=np.zeros(exposed.shape), where=exposed > 1e-300)
    a, b, g, x, y = np.minimum(counts * inverse[[0, 0, 0, 1, 2]], 1.0)
    stays = 1 - np.transpose([a + b + g, x, y])
    stays[stays < 1e-12] = 0.0  # rounding must not leave a remainder in a state
    steps = stays[..., None] * np.eye(3)
    steps[:, 0, 1], steps[:, 0, 2] = b, a
    # Each row of a step is a multinomial estimate, independent of the others.
    spreads = steps[..., None] * (np.eye(3) - steps[:, :, None]) * inverse.T[..., None, None]
    alive, state, cov = np.array(_ALIVE[system]), np.array([1.0, 0, 0]), np.zeros((3, 3))
    values, variances = np.empty((2, len(times)))
    for i, (step, spread) in enumerate(zip(steps, spreads, strict=True)):
        cov = step.T @ cov @ step + spread.T @ state**2
        state = state @ step
        values[i], variances[i] = state @ alive, alive @ cov @ alive
    exact = np.abs(values - 1) < 1e-14  # sums of shares leave rounding error
    return times, np.where(exact, 1.0, values), np.where(exact, 0.0, variances.clip(0))


def product_limit(rows: Rows, system: str) -> tuple[Array, Array, Array]:
    """The times at which the estimate steps, its value after each and its variance."""
    if _needs_states(rows, system):
        return _aalen_johansen(rows, system)
    table = RiskTable.of(rows, *recorded_life(rows, system))
    return table.times, *_greenwood(table)


def _greenwood(table: RiskTable) -> tuple[Array, Array]:
    values, left = table.survival(), table.exposed - table.events
    terms = table.events / (table.exposed * np.where(left > 0, left, np.inf))
    return values, values**2 * np.cumsum(terms)


class _Curve:
    """The estimates of one method at times `t`, which are flat."""

    def __init__(self, rows: Rows, t: Array, system: str, method: str) -> None:
        self.rows, self.t, self.system, self.method = rows, t, system, method
        self.ends = recorded_life(rows, system)

    def estimate(self) -> tuple[Array, Array]:
        if self.method == "frequency":
            n = self.rows.pairs()
            values = self._outlasting() / n
            variances = values * (1 - values) / n
        else:
            times, values, variances = product_limit(self.rows, self.system)
            index = np.searchsorted(times, self.t, side="right")
            values, variances = np.append(1.0, values)[index], np.append(0.0, variances)[index]
        missing = np.where(np.isnan(self.t), np.nan, 0.0)
        return values + missing, np.sqrt(variances.clip(0)) + missing

    def _outlasting(self) -> Array:
        (ends, ended), t = self.ends, self.t[:, None]
        outlasting: Array = ((ends > t) | ((ends == t) & ~ended)) @ weights_of(self.rows)
        return outlasting

    def limits(self, request: Request) -> Array:
        values, errors = self.estimate()
        if request.method == "wald":
            return request.opened(request.around(values, errors), 0.0, 1.0)
        if request.method == "bootstrap":
            count, size = request.n_resamples, self.rows.size
            draws = collected(self._resampled, count, size, request.rng, request.workers)
            ends = np.quantile(draws, request.shares, axis=0)
        elif request.method == "profile":
            ends = self._profile(request)
        else:
            with np.errstate(all="ignore"):
                ends = values ** np.exp(request.around(0.0, errors / values / np.log(values)))
        # With no failure, or no survivor, the binomial bound for those that could show one.
        rows, weights = self.rows, weights_of(self.rows)
        watched = at_risk(self.t, entries_of(rows), self.ends[0], weights)
        with np.errstate(divide="ignore"):
            none_failed = [request.tail ** (1 / watched), np.ones(len(watched))]
        all_failed = [[0.0], [1 - request.tail ** (1 / (self.ends[1] @ weights or np.inf))]]
        ends = np.where(values == 1, none_failed, np.where(values == 0, all_failed, ends))
        return request.opened(ends, 0.0, 1.0)

    def _resampled(self, chunk: Chunk) -> Array:
        rows = reweighted(self.rows, chunk.size, np.random.default_rng(chunk.seed))
        options = (self.t, self.system, self.method)
        return np.array([_Curve(rows.take([b]), *options).estimate()[0] for b in range(chunk.size)])

    def _profile(self, request: Request) -> Array:
        if self.method == "frequency":
            n = self.rows.pairs()
            steps = [(n - kept, n) for kept in self._outlasting()]
        elif _needs_states(self.rows, self.system):
            raise ValueError(
                "The Aalen–Johansen estimate, which these data need, has no profile "
                "interval. Use the default method or 'bootstrap'."
            )
        else:
            table = RiskTable.of(self.rows, *self.ends)
            steps = [
                (table.events[table.times <= t], table.exposed[table.times <= t]) for t in self.t
            ]
        return np.array(
            [[_likelihood_limit(*step, z) for step in steps] for z in (-request.z, request.z)]
        )


def _likelihood_limit(events: Array, exposed: Array, z: float) -> float:
    """The product-limit estimate at signed distance `z` on its profile likelihood.

    Constrained, the hazards are events/(exposed + λ) (Thomas and Grunkemeier, 1975).
    """
    left = exposed - events
    if not (events.any() and left.all()):
        return np.nan

    def distance(log_room: float) -> Any:
        shift = left.min() * np.expm1(log_room)
        fall = exposed @ np.log1p(shift / exposed) - left @ np.log1p(shift / left)
        return np.sign(log_room) * np.sqrt(2 * max(fall, 0.0)) - z

    if distance(-35.0) > 0:
        return 0.0
    shift = left.min() * np.expm1(optimize.brentq(distance, -35.0, 300.0))
    return float(np.prod(1 - events / (exposed + shift)))


def _as_recorded(t: Array, pairs: CensoredPairs) -> Array:
    """The times `t`, each replaced by the recorded time that it counts as, if any."""
    recorded = np.unique(pairs._rows.low)
    after = np.searchsorted(recorded, t)
    for index in (after - 1, after):
        near = recorded.take(index, mode="clip")
        t = np.where(same_time(near, t, pairs._precision), near, t)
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
        Its default interval is on the log(−log) scale.

    Examples
    --------
    >>> import bivexp
    >>> data = bivexp.datasets.series_random()
    >>> print(f"{bivexp.empirical_reliability(data, 0.3, 'series').value:.4f}")
    0.6178
    """
    choose("method", method, ("product-limit", "frequency"))
    pairs, quantity = as_data(data, None), Reliability(t, system)
    rows = pairs._rows
    if not rows.right_censored:
        raise ValueError(
            "empirical_reliability needs right-censored data, but these have intervals or "
            "unseen survivors. Fit a family, and use the result's reliability."
        )
    if method == "frequency" and rows.entry is not None:
        raise ValueError("method='frequency' cannot allow for entry; use 'product-limit'.")
    curve = _Curve(rows, _as_recorded(np.ravel(quantity.t), pairs), system, method)
    values, errors = curve.estimate()
    return Estimate._of(
        f"{method} estimate of {quantity!r}",
        values.reshape(quantity._shape),
        errors,
        curve.limits,
        (partial(empirical_reliability, method=method), (pairs, quantity.t, system)),
        {"t": quantity.t},
    )
