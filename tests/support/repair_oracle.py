"""Repaired pairs by mpmath and by an event simulation; neither shares code with the package.

Both take the five rates of a chain, which may be on a Weibull clock.
"""

import itertools
import math

import numpy as np

from support.oracle import mp

STATES = ["".join(state) for state in itertools.product("uhr", repeat=2)]
WORKS = {
    "x": lambda state: state[0] == "u",
    "y": lambda state: state[1] == "u",
    "series": lambda state: state == "uu",
    "parallel": lambda state: "u" in state,
}
#: The columns after those of the states.
ENDED, DOWN, OUTAGES, ALIVE = range(9, 13)
#: A repair that takes no time is this quick.
AT_ONCE = "1e-25"


def _times(repair):
    x, y = (mp.mpf(t or AT_ONCE) for t in np.broadcast_to(repair.mean_time, 2).tolist())
    return x, y, 2 / (1 / x + 1 / y) if repair.outage is None else mp.mpf(repair.outage or AT_ONCE)


class Exact:
    """The generator of a system, as that of failures and the rest; tallies are columns."""

    def __init__(self, rates, repair, system, *, mortal):
        a, b, g, a_alone, b_alone = map(mp.mpf, rates)
        self.failing, self.mending, self.test = mp.zeros(13), mp.zeros(13), mp.eye(13)
        self.interval, works = repair.test_interval, WORKS[system]
        d, (x_time, y_time, both_time) = "r" if self.interval is None else "h", _times(repair)
        failures = [("uu", d + "u", a), ("uu", "u" + d, b), ("uu", d + d, g)]
        failures += [("u" + p, d + p, a_alone) for p in "hr"] + [
            (p + "u", p + d, b_alone) for p in "hr"
        ]
        apart = (1 - mp.mpf(repair.together)) / both_time / (x_time + y_time)
        repairs = [("r" + p, "u" + p, 1 / x_time) for p in "uh"] + [
            (p + "r", p + "u", 1 / y_time) for p in "uh"
        ]
        repairs += [
            ("rr", "uu", repair.together / both_time),
            ("rr", "ur", apart * y_time),
            ("rr", "ru", apart * x_time),
        ]
        for matrix, moves in ((self.failing, failures), (self.mending, repairs)):
            for before, after, rate in moves:
                i, outage = STATES.index(before), works(before) and not works(after)
                matrix[i, ENDED if outage and mortal else STATES.index(after)] += rate
                matrix[i, i] -= rate
                matrix[i, OUTAGES] += rate * outage
        for i, state in enumerate(STATES):
            self.mending[i, i] -= d == "r" and "h" in state  # never entered, but must be left
            self.mending[i, DOWN], self.mending[i, ALIVE], self.test[i, i] = (
                int(not works(state)),
                1,
                0,
            )
            self.test[i, STATES.index(state.replace("h", "r"))] = 1

    def across(self, length):
        return mp.expm((self.failing + self.mending) * length)

    def at(self, t, state="uu", start=0):
        """The row at `t`, for constant rates."""
        row, t, start = mp.eye(13)[STATES.index(state), :], mp.mpf(t), mp.mpf(start)
        if (
            self.interval is not None
            and (first := (start // self.interval + 1) * self.interval) < t
        ):
            whole = int(mp.ceil((t - first) / self.interval)) - 1
            row = row * self.across(first - start) * self.test
            row, start = (
                row * (self.across(self.interval) * self.test) ** whole,
                first + whole * self.interval,
            )
        return row * self.across(t - start)

    def mean(self):
        """The mean life, for constant rates."""
        if self.interval is None:
            return mp.lu_solve(-(self.failing + self.mending)[:9, :9], mp.ones(9, 1))[0]
        period = self.across(self.interval) * self.test
        return mp.lu_solve(mp.eye(9) - period[:9, :9], period[:9, ALIVE])[0]

    def worn(self, t, step, terms=25):
        """The row at `t` under a Weibull shape of 2, by Taylor series; tests fall on the steps."""
        row = mp.eye(13)[0, :]
        for k in range(round(t / step)):
            if k and self.interval and not k % round(self.interval / step):
                row *= self.test
            now, before, term = (2 * k * step * self.failing + self.mending) * step, 0 * row, row
            for order in range(1, terms):
                before, term = term, (term * now + before * self.failing * (2 * step**2)) / order
                row = row + term
        return row


def works_in(row):
    return mp.fsum(row[0, :9])


#: Repair times with a mean of 1. The lognormal has an error factor of 5.
DURATIONS = {
    "exponential": lambda rng: rng.standard_exponential(),
    "fixed": lambda rng: 1.0,
    "lognormal": lambda rng: math.exp(rng.standard_normal() - 0.5),
}


def history(rates, c, repair, end, rng, durations="exponential", down=(False, False), start=0.0):
    """One pair's changes of state up to `end`, each as (age, X is down, Y is down).

    A repair is an amount of work. While both parts are in repair, the work goes at the speed
    that gives the policy's `outage` for exponential times.
    """
    draw, (a, b, g, *alone) = DURATIONS[durations], rates
    means, interval = np.broadcast_to(repair.mean_time, 2).tolist(), repair.test_interval
    speed = 0.5 if repair.outage is None else 1 / (repair.outage * (1 / means[0] + 1 / means[1]))
    down, work = (
        list(down),
        [mean * draw(rng) if d else None for mean, d in zip(means, down, strict=True)],
    )
    age, changes = start, [(start, *down)]
    while True:
        hazard = 0 if all(down) else alone[down[0]] if any(down) else a + b + g
        failure = (age**c + rng.standard_exponential() / hazard) ** (1 / c) if hazard else math.inf
        pace = 1.0 if None in work else speed
        done = [math.inf if left is None else age + left / pace for left in work]
        hidden = any(d and left is None for d, left in zip(down, work, strict=True))
        test = (age // interval + 1) * interval if hidden else math.inf
        if (then := min(failure, test, *done)) > end:
            return changes
        work, age = [left and max(left - (then - age) * pace, 0.0) for left in work], then
        if then == failure:
            cause = rng.random() * hazard
            down = [True, True] if any(down) else [cause >= b, cause < b or cause >= a + b]
        elif then != test:
            both = None not in work and rng.random() < repair.together
            for part in (0, 1) if both else (done.index(then),):
                down[part], work[part] = False, None
        if then == test or (then == failure and interval is None):
            for part in (0, 1):
                if down[part] and work[part] is None:
                    work[part] = means[part] * draw(rng)
        changes.append((age, *down))


def summary(changes, system, end):
    """Whether there was no outage, the share of the time down, and the number of outages."""
    ages, x, y = np.transpose(changes)
    down = {"x": x, "y": y, "series": np.maximum(x, y), "parallel": x * y}[system]
    outages = np.count_nonzero(np.diff(down) > 0)
    return not outages, down @ np.diff(ages, append=end) / (end - ages[0]), outages


def rates_of(dist):
    """The five rates of a chain at the scale 1, and its Weibull shape."""
    *rates, c = dist.family.chain(*dist.params[:-2])
    return [rate / dist.params.scale**c for rate in rates], c
