"""The empirical estimate at some ages, with its limits by each method."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize

from bivexp._base.parallel import Chunk
from bivexp._base.types import Array
from bivexp._censoring.risk import at_risk, entries_of
from bivexp._empirical import unwatched
from bivexp._empirical.product_limit import (
    StateTable,
    log_log_limits,
    loses_survivors,
    recorded_life,
)
from bivexp._intervals.request import Request
from bivexp._laws.rows import Rows
from bivexp._resampling.refits import collected
from bivexp._resampling.samples import reweighted


class Curve:
    """The estimates of one method at ages `t`, which are flat and not NaN."""

    def __init__(self, rows: Rows, t: Array, system: str, method: str) -> None:
        self.rows, self.t, self.system, self.method = rows, t, system, method
        self.ends, self.ended = recorded_life(rows, system)

    @cached_property
    def table(self) -> StateTable:
        return StateTable.of(self.rows, self.system, self.t)

    @cached_property
    def index(self) -> Array:
        """Where each of `t` is among the table's ages."""
        return np.searchsorted(self.table.ages, self.t)

    @cached_property
    def watched(self) -> tuple[StateTable, Array]:
        """The table that shows best what nobody watched, and where `t` is among its ages."""
        if not loses_survivors(self.rows):
            return self.table, self.index
        table = StateTable.of(self.rows, self.system, self.t, by_state=True)
        return table, np.searchsorted(table.ages, self.t)

    @cached_property
    def estimate(self) -> tuple[Array, Array]:
        """The values and their standard errors."""
        if self.method == "frequency":
            shares = self._outlasting() / self.rows.pairs()
            return shares, self._binomial_error(shares)
        return self.table.estimate(self.t)

    def _binomial_error(self, share: Array) -> Array:
        errors: Array = np.sqrt((share * (1 - share)).clip(0) / self.rows.pairs())
        return errors

    def _outlasting(self) -> Array:
        ends, t = self.ends, self.t[:, None]
        outlasting: Array = ((ends > t) | ((ends == t) & ~self.ended)) @ self.rows.weights_of_one()
        return outlasting

    def limits(self, request: Request) -> Array:
        """The method's own interval, widened to all that unwatched ages allow."""
        return request.opened(self._widened(self._sampling_limits(request), request), 0.0, 1.0)

    def _sampling_limits(self, request: Request) -> Array:
        values, errors = self.estimate
        if request.method == "wald":
            ends = request.around(values, errors)
        elif request.method == "bootstrap":
            count, size = request.n_resamples, self.rows.size
            draws = collected(self._resampled, count, size, request.rng, request.workers)
            ends = np.quantile(draws, request.shares, axis=0)
        elif request.method == "profile":
            ends = self._profile(request)
        else:
            ends = log_log_limits(values, errors, request)
        # With no failure, or no survivor, the binomial bound for those that could show one.
        weights = self.rows.weights_of_one()
        watched = at_risk(self.table.ages, entries_of(self.rows), self.ends, weights)
        watched[0] = np.inf  # the table's first age, −inf, only marks its start
        fewest = np.minimum.accumulate(watched.clip(0))[self.index]
        with np.errstate(divide="ignore"):
            none_failed = [request.tail ** (1 / fewest), np.ones(len(fewest))]
        all_failed = [[0.0], [1 - request.tail ** (1 / (self.ended @ weights or np.inf))]]
        return np.where(values == 1, none_failed, np.where(values == 0, all_failed, ends))

    def _widened(self, ends: Array, request: Request) -> Array:
        """The `ends`, moved out to the limits of the worst and the best case."""
        low, high = ends
        if self.method == "frequency":
            # It counts every pair that is out of sight as failed, which is the worst case.
            return np.array([low, np.fmax(high, self._best_frequency(request))])
        table, index = self.watched
        worst = unwatched.lower_limit(table, request)[index]
        if self.system == "parallel" and (worst < low).any():
            # The system outlasts each part, which may be watched after its partner is not.
            for part in "xy":
                curve = Curve(self.rows, self.t, part, self.method)
                worst = np.maximum(worst, curve.limits(Request(request.tail))[0])
        best = unwatched.upper_limit(table, request)[index]
        return np.array([np.fmin(low, worst), np.fmax(high, best)])

    def _best_frequency(self, request: Request) -> Array:
        """At unwatched ages, the upper limit of the share not seen to fail; else NaN."""
        failed = ((self.ends <= self.t[:, None]) & self.ended) @ self.rows.weights_of_one()
        share = (1 - failed / self.rows.pairs()).clip(0)
        high = log_log_limits(share, self._binomial_error(share), request)[1]
        lost = unwatched.lost(self.table).sum(0).cumsum()[self.index]
        return np.where(lost > 0, high, np.nan)

    def notes(self) -> list[str]:
        """Why the default interval is wider than the standard error suggests."""
        request = Request()
        own = self._sampling_limits(request)
        widened = bool((self._widened(own, request) != own).any())
        return unwatched.reasons(self.watched[0], self.t.max(initial=-np.inf), widened)

    def _resampled(self, chunk: Chunk) -> Array:
        rows = reweighted(self.rows, chunk.size, np.random.default_rng(chunk.seed))
        options = (self.t, self.system, self.method)
        return np.array([Curve(rows.take([b]), *options).estimate[0] for b in range(chunk.size)])

    def _profile(self, request: Request) -> Array:
        if self.method == "frequency":
            n = self.rows.pairs()
            steps = [(n - kept, n) for kept in self._outlasting()]
        elif len(self.table.states) > 1:
            raise ValueError(
                "The Aalen–Johansen estimate, which these data need, has no profile "
                "interval. Use the default method or 'bootstrap'."
            )
        else:
            ages, events, exposed = self.table.ages, self.table.failing[0], self.table.exposed[0]
            masks = ((events > 0) & (ages <= t) for t in self.t)
            steps = [(events[mask], exposed[mask]) for mask in masks]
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
