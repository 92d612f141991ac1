"""What can be asked of a repaired system: its life, its time down and its outages."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bivexp._base.types import Array, Real
from bivexp._laws.history import ObservedHistory
from bivexp._laws.law import Law
from bivexp._laws.pointwise import pointwise
from bivexp._laws.probabilities import hazard_from_probability, probability_from_hazard
from bivexp._laws.repair.policy import Repair
from bivexp._laws.repair.states import DURATION, ENDED, Tally, markov_chain
from bivexp._laws.repair.steps import Steps
from bivexp._laws.repair.timeline import Timeline
from bivexp._laws.roots import log_ages_at, log_last_wait

#: A moment of order k needs the ages at which survival is more likely than the law's tolerance, and
#: then this times k/c more of cumulative hazard.
_PER_ORDER = 4.0
#: A first guess at a quantile has this error in the log of its cumulative hazard. The end of a
#: moment's integral may have that one, before a last step.
_ROUGHLY, _FOR_A_MOMENT = 0.02, 0.5
#: It comes from at most so many steps of the secant method, each at most that long in the log age.
_SECANT_STEPS, _STRIDE = 60, 30.0


def require_markov(law: Law) -> None:
    """Refuse a law under which the states of the parts do not make a Markov chain."""
    if not law.markov:
        raise ValueError(
            "Repair needs hazards that depend only on the age and on which parts work. In this "
            "family a lone part's is restarted or accelerated, so it also depends on when its "
            "partner failed. Use a family such as freund_shapes or twins_weibull."
        )


class Present(NamedTuple):
    """The `age` of some pairs, −inf if they are new, and how each starts; see `MarkovChain`."""

    age: Any = np.array(-np.inf)
    start: Any = np.array(0)

    @classmethod
    def of(cls, history: ObservedHistory, system: str | None, name: str) -> "Present":
        """The state in the records `name`. With a `system`, a failure of it has ended its life."""
        low, high = np.array([history.x_low, history.y_low]), np.array(history[2:4])
        down = high < np.inf
        age = np.where(down, high, low).max(0)
        start, known = down[0] + 2 * down[1], (down | (low == age)).all(0) & ~history.unseen
        if system is not None:
            end = history.latest(system)
            ended = end < np.inf
            age, start = np.where(ended, end, age), np.where(ended, ENDED, start)
            known = np.where(ended, end == history.earliest(system), known)
        if not known.all():
            raise ValueError(
                f"repair= needs the present state of each pair, and the time of any failure that "
                f"has ended its life. Row {known.argmin() % (known.shape or (1,))[-1]} of {name} "
                "leaves that open. Say how the pairs are now with CensoredPairs.at_age."
            )
        return cls(age, start)


class RepairedLife(NamedTuple):
    """The time until the next outage of `system`; the methods of a `LifeLaw` are described there.

    All arrays broadcast. An age plus `shift` is that which proof tests go by.
    """

    law: Law
    system: str
    repair: Repair
    present: Present = Present()
    shift: Real = 0.0

    def arrays(self) -> tuple[Any, ...]:
        """Arrays that broadcast to the shape of the lives; see `Numbers`."""
        return np.broadcast_to(0.0, self.law.shape), *self.present, self.shift

    def map(self, function: Callable[[Any], Any]) -> "RepairedLife":
        """The lives with `function` applied to each of their arrays."""
        age, start, shift = (function(v) if np.ndim(v) else v for v in (*self.present, self.shift))
        return self._replace(law=self.law.map(function), present=Present(age, start), shift=shift)

    def take(self, index: Any) -> "RepairedLife":
        """Some of the lives, if the arrays are flat."""
        return self.map(lambda field: field[index])

    def _timeline(self, t: Array, fatal: float, *tallies: Tally) -> Timeline:
        law, (age, start), loc = self.law, self.present, self.law.loc
        require_markov(law)
        starts = tuple(np.unique(start).tolist())
        chain = markov_chain(self.repair, self.system, fatal, tallies, starts)
        begin, end = np.maximum(age - loc, 0.0), np.nan_to_num(t - loc, posinf=np.inf)
        begin, end, origin = np.broadcast_arrays(begin, np.maximum(end, begin), loc + self.shift)
        return Timeline(chain, law.at_loc(0.0), begin, end, origin, self.repair.test_interval)

    def _ends(self, rows: Any, steps: Steps) -> Any:
        """The distribution after the `steps` of some `rows`, with any tallies, (N, rows)."""
        first = steps.chain.starts[self.take(rows).present.start]
        return (first[..., None, :] @ steps.matrices)[:, 0].T

    def _read_hazard(self, rows: Array, steps: Steps) -> Any:
        *states, ended = self._ends(rows, steps)
        late = np.log(-np.log(sum(states)) - steps.log_scales)
        early = (ended < 0.5) & (steps.log_scales == 0)
        return np.where(early, hazard_from_probability(np.log(ended)), late)

    def log_cumulative_hazard(self, t: Any, fatal: float = 1.0) -> Any:
        """See `LifeLaw`; only a share `fatal` of the outages ends the life."""

        def block(life: RepairedLife, t: Array) -> Array:
            ends = np.where(t == np.inf, -np.inf, t)
            logs = life._timeline(ends, fatal).extrapolated(life._read_hazard)
            return np.where(t < life.present.age, -np.inf, np.where(t == np.inf, t, logs))

        return pointwise(block, self, t, impossible=np.nan)

    def logsf(self, t: Any) -> Any:
        """See `LifeLaw`."""
        with np.errstate(over="ignore"):
            return -np.exp(self.log_cumulative_hazard(t))

    def sf(self, t: Any) -> Any:
        """See `LifeLaw`."""
        return np.exp(self.logsf(t))

    def logcdf(self, t: Any) -> Any:
        """See `LifeLaw`."""
        with np.errstate(all="ignore"):
            return probability_from_hazard(self.log_cumulative_hazard(t))[()]

    def logpdf(self, t: Real) -> Any:
        """See `LifeLaw`. At the age of a test, it is the limit from below."""

        def block(life: RepairedLife, t: Array) -> Any:
            timeline = life._timeline(np.where(t == np.inf, -np.inf, t), 1.0)
            size, hazards = timeline.chain.size, np.exp(life.law.log_hazards(*[timeline.end] * 2))
            endings = timeline.chain.rates[:DURATION, :size, size].T @ hazards

            def log_rate(rows: Array, steps: Steps) -> Any:
                states = life._ends(rows, steps)[:size]
                return np.log((states * endings[:, rows]).sum(0) / states.sum(0))

            logs = timeline.extrapolated(log_rate) + life.logsf(t)
            if (young := t <= life.law.loc).any():  # repair has had no time yet
                logs[young] = life.law.take(young).life(life.system).logpdf(t[young])
            return logs

        return pointwise(block, self, t)

    def _after(self, log_wait: Array) -> Any:
        """The ages so long after the present one."""
        wait = np.exp(np.minimum(log_wait, log_last_wait(self.law)))
        return np.maximum(self.present.age, self.law.loc) + wait

    def _rough_wait(self, target: Array, error: float) -> Array:
        """About the log of the time until the cumulative hazard has this log; it may be infinite.

        On Weibull paper that hazard is nearly straight, so a few steps with the fewest cells do.
        """
        logs, rows = np.log(self.law.scale) + 0 * target, np.flatnonzero(np.isfinite(target))
        step, before = np.full((2, len(rows)), np.nan)
        for _ in range(_SECANT_STEPS):
            here = self.take(rows)
            timeline = here._timeline(here._after(logs[rows]), 1.0)
            excess = timeline.read(here._read_hazard, np.arange(len(rows)), 1) - target[rows]
            slope = (excess - before) / step
            slope = np.where((slope > 0) & (slope < np.inf), slope, here.law.c)
            step = np.clip(-excess / slope, -_STRIDE, _STRIDE)
            logs[rows] += step
            going = np.abs(excess) > error
            rows, step, before = rows[going], step[going], excess[going]
            if not rows.size:
                break
        return np.where(np.isfinite(target), logs, target)

    def log_age_at(self, hazard: Any) -> Any:
        """See `LifeLaw`; the time counts from the present age."""

        def block(life: RepairedLife, hazard: Array) -> Array:
            def after(rows: Array, log_wait: Array) -> Any:
                here = life.take(rows)
                return here.log_cumulative_hazard(here._after(log_wait))

            target = np.where(life.present.start == ENDED, -np.inf, np.log(hazard))
            guess = life._rough_wait(target, _ROUGHLY)
            bracket = guess - _ROUGHLY, guess + _ROUGHLY
            return log_ages_at(after, target, bracket, 1e-4 * life.law.tolerance)

        return pointwise(block, self, hazard, impossible=np.nan)

    def log_moment(self, order: Real) -> Any:
        """See `LifeLaw`; the time counts from the present age, and all orders are one."""
        power = float(np.max(order, initial=0.0))

        def block(life: RepairedLife, zeros: Array) -> Any:
            start = np.maximum(life.present.age, life.law.loc) + zeros
            timeline = life._timeline(start, 1.0, "alive")._replace(order=power)
            if timeline.steady:
                return np.log(np.nan_to_num(life._ends(..., timeline.for_ever())[-1], nan=np.inf))
            spent = _PER_ORDER * power / life.law.c - np.log(life.law.tolerance) + zeros
            target = np.where(life.present.start == ENDED, -np.inf, np.log(spent))
            log_wait = life._rough_wait(target, _FOR_A_MOMENT)
            log_wait[log_wait > log_last_wait(life.law)] = np.inf
            wait = np.nan_to_num(np.exp(log_wait), posinf=0.0)
            timeline = timeline._replace(end=timeline.start + wait)
            logs = timeline.extrapolated(lambda rows, steps: np.log(life._ends(rows, steps)[-1]))
            return np.where(np.isinf(log_wait), log_wait, logs + (power - 1) * log_wait)

        return pointwise(block, self, np.zeros(np.shape(order)), impossible=np.nan)

    def log_outages(self, t: Any) -> Any:
        """The log of the expected number of outages from the present age to `t`."""

        def block(life: RepairedLife, t: Array) -> Array:
            timeline = life._timeline(t, 0.0, "outages")
            return timeline.extrapolated(lambda rows, steps: np.log(life._ends(rows, steps)[-1]))

        return pointwise(block, self, t, impossible=np.nan)

    def log_odds_down(self, t: Any) -> Any:
        """The log odds of the mean share of (0, t) in which a new system is down."""

        def block(life: RepairedLife, t: Array) -> Array:
            logs = np.empty(len(t))
            if (rows := np.flatnonzero(t < np.inf)).size:
                logs[rows] = life.take(rows)._log_odds_within(t[rows])
            if (rows := np.flatnonzero(t == np.inf)).size:
                logs[rows] = life.take(rows)._log_odds_in_the_long_run(t[rows])
            return logs

        return pointwise(block, self, t)

    def _log_odds_within(self, t: Array) -> Any:
        def log_odds(rows: Array, steps: Steps) -> Any:
            *_, up, down = self._ends(rows, steps)
            return np.log(down) - np.log(up)

        def times(end: Array) -> Array:
            """The time up and the time down between loc and `end`."""
            odds = self._timeline(end, 0.0, "up", "down").extrapolated(log_odds)
            length = np.maximum(end - self.law.loc, 0.0)
            return np.where(length > 0, length * special.expit([-odds, odds]), 0.0)

        # Within a guarantee time the system works. A life that starts before 0 counts from there.
        up, down = times(t) - (times(0 * t) if np.any(self.law.loc < 0) else 0.0)
        return np.log(down) - np.log(up + np.clip(self.law.loc, 0.0, t))

    def _log_odds_in_the_long_run(self, t: Array) -> Any:
        timeline = self._timeline(t, 0.0, "up", "down")
        if not timeline.steady:
            raise ValueError(
                "A system whose hazards change with age has no long run. Give a finite t, such as "
                "its service life, or use constant rates (fix_c=1)."
            )
        steps, size = timeline.long_run().matrices, timeline.chain.size
        up, down = np.einsum("bi,bit->tb", steps[:, 0, :size], steps[:, :size, size:])
        return np.log(down) - np.log(up)


def life_of(law: Law, system: str, repair: Repair | None) -> Any:
    """The life of a new `system`, repaired or not."""
    return law.life(system) if repair is None else RepairedLife(law, system, repair)
