"""The law of five hazards in mpmath, by adaptive quadrature over the time of the first failure.

It shares no code with bivexp, and each family's hazards are written out anew.
"""

import functools
import itertools
import math
from typing import Any, NamedTuple

import mpmath
import numpy as np
from mpmath.calculus.quadrature import GaussLegendre

mp = mpmath.mp.clone()
mp.dps = 36

#: A panel is split until that changes the integral by less than this share. What is then
#: left is far smaller, since the rule has the order 24.
_SETTLED = 1e-12
_RULE = GaussLegendre(mp).calc_nodes(3, mp.prec)
#: The first panels, in the log odds of the position in the range.
_EDGES = (-400, -100, -30, -8, 0, 8, 30, 100, 400)
_MOST_PANELS = 150


class Weibull(NamedTuple):
    """One hazard of a sum. While both parts work, s is 0 and the lag is the age."""

    rate: Any
    c: Any = 1
    k: Any = 1
    restarted: bool = False

    def gathered(self, s, lag):
        if self.restarted or not s:
            return self.rate * (self.k * lag) ** self.c
        return self.rate * ((s + self.k * lag) ** self.c - s**self.c)

    def risk(self, s, lag):
        age = self.k * lag + (0 if self.restarted else s)
        return self.rate * self.c * self.k * age ** (self.c - 1)


def _marshall_olkin(l1, l2, l3, c1, c2, c3):
    x, y, z = Weibull(l1, c1), Weibull(l2, c2), Weibull(l3, c3)
    return [x], [y], [z], [x, z], [y, z]


def _freund(a, b, c1, c2, x_alone, y_alone):
    return [Weibull(a, c1)], [Weibull(b, c2)], [], [x_alone], [y_alone]


def _twins(own, shock, c, k):
    alone = [Weibull(own, c, k), Weibull(shock)]
    return [Weibull(own, c)], [Weibull(own, c)], [Weibull(shock)], alone, alone


MAPS = {
    "marshall_olkin_shapes": _marshall_olkin,
    "freund_shapes": lambda a, b, a2, b2, c1, c2: _freund(
        a, b, c1, c2, Weibull(a2, c1), Weibull(b2, c2)
    ),
    "freund_restart": lambda a, b, a2, b2, c1, c2, d1, d2: _freund(
        a, b, c1, c2, Weibull(a2, d1, restarted=True), Weibull(b2, d2, restarted=True)
    ),
    "freund_accelerated": lambda a, b, k1, k2, c1, c2: _freund(
        a, b, c1, c2, Weibull(a, c1, k1), Weibull(b, c2, k2)
    ),
    "worn_twins": _twins,
}


def gathered(terms, s, lag):
    return sum(term.gathered(s, lag) for term in terms)


def risk(terms, s, lag):
    return sum(term.risk(s, lag) for term in terms)


def integral(function, low, high):
    """Of function(s, high − s), which may have a power or a thin layer at either end."""

    def height(z):
        odds = mp.exp(z)
        rest = (high - low) / (1 + odds)
        return function(low + rest * odds, rest) * rest * odds / (1 + odds)

    def area(a, b):
        middle, half = mp.mpf(a + b) / 2, mp.mpf(b - a) / 2
        return half * sum(weight * height(middle + half * node) for node, weight in _RULE)

    # Each panel has its doubt first. A panel is wholly in doubt until it has been split.
    panels = [(v := area(a, b), v, a, b) for a, b in itertools.pairwise(_EDGES)]
    while len(panels) < _MOST_PANELS:
        panels.sort()
        total = sum(panel[1] for panel in panels)
        # Far beyond the range of floats, only the log of an integral need be right.
        if not total or panels[-1][0] <= _SETTLED * total * max(1, abs(mp.log(total)) / 700):
            return total
        _, whole, a, b = panels.pop()
        halves = [(area(*ends), *ends) for ends in ((a, (a + b) / 2), ((a + b) / 2, b))]
        doubt = abs(whole - halves[0][0] - halves[1][0])
        panels += [(min(doubt, half[0]), *half) for half in halves]
    raise ArithmeticError("The integral is lost in rounding.")


class History(NamedTuple):
    """Two lifetimes with loc 0 and scale 1. Times are floats, which are read exactly."""

    x_first: tuple
    y_first: tuple
    together: tuple
    x_alone: tuple
    y_alone: tuple

    @classmethod
    def of(cls, dist, number=mp.mpf):
        """The hazards of a frozen distribution, from its family's name and its shapes."""
        assert dist.params[-2:] == (0, 1)
        return cls(*map(tuple, MAPS[dist.family.name](*map(number, dist.params[:-2]))))

    def mirror(self):
        return History(self.y_first, self.x_first, self.together, self.y_alone, self.x_alone)

    @property
    def first(self):
        return self.x_first + self.y_first + self.together

    def intact(self, t):
        """P(both parts outlast t)."""
        return mp.exp(-gathered(self.first, 0, mp.mpf(t)))

    def ends(self, terms, s):
        """The density of a first failure at s from these hazards."""
        return risk(terms, 0, mp.mpf(s)) * self.intact(s)

    @functools.lru_cache(4096)  # noqa: B019
    def x_then_y(self, x_range, y_range, until):
        """The part of `likelihood` in which X fails first, and no later than `until`."""
        x0, x1, y0, y1, until = map(mp.mpf, (*x_range, *y_range, until))

        def density(end, s, rest):
            early, late = max(y0 - end + rest, 0) if end <= y0 else 0, y1 - end + rest
            worn = gathered(self.y_alone, s, early)
            if y0 == y1:
                fails = risk(self.y_alone, s, late)
            else:
                fails = 1 if y1 == math.inf else -mp.expm1(worn - gathered(self.y_alone, s, late))
            return self.ends(self.x_first, s) * mp.exp(-worn) * fails

        if x0 == x1:
            return density(x0, x0, 0) if x0 < y1 else 0
        pieces = [(x0, min(y0, until)), (max(x0, y0), until)]
        return sum(integral(functools.partial(density, b), a, b) for a, b in pieces if a < b)

    def tie(self, x_range, y_range, until):
        """The part of `likelihood` in which both fail at once, and no later than `until`."""
        ranges, start = (x_range, y_range), max(x_range[0], y_range[0])
        if timed := [low for low, high in ranges if low == high]:
            t = timed[0]
            inside = all(low < t <= high or low == t == high for low, high in ranges)
            return self.ends(self.together, t) if inside else 0
        if start >= until or not self.together:
            return 0
        return integral(lambda s, _: self.ends(self.together, s), mp.mpf(start), mp.mpf(until))

    def likelihood(self, x_range, y_range):
        """Of failures in (low, high], or at low = high."""
        until, beyond = min(x_range[1], y_range[1]), 0
        if until == math.inf:
            until = max(x_range[0], y_range[0])
            beyond = self.intact(until)
        return (
            beyond
            + self.x_then_y(x_range, y_range, until)
            + self.mirror().x_then_y(y_range, x_range, until)
            + self.tie(x_range, y_range, until)
        )

    def sf(self, x, y):
        return self.likelihood((x, math.inf), (y, math.inf))

    def cdf(self, x, y):
        return self.likelihood((0, x), (0, y))

    def pdf(self, x, y):
        return self.likelihood((x, x), (y, y))

    def conditional_sf(self, x, y):
        """P(X > x | Y = y)."""
        return self.likelihood((x, math.inf), (y, y)) / self.life_pdf("y", y)

    def _part(self, system, span):
        return self.likelihood(*[span, (0, math.inf)][:: 1 if system == "x" else -1])

    def life_sf(self, system, t):
        """The reliability of "x", "y", "series" or "parallel"."""
        if system == "parallel":
            return self._part("x", (t, math.inf)) + self._part("y", (t, math.inf)) - self.intact(t)
        return self.intact(t) if system == "series" else self._part(system, (t, math.inf))

    def life_cdf(self, system, t):
        if system == "series":
            return -mp.expm1(-gathered(self.first, 0, mp.mpf(t)))
        return self.cdf(t, t) if system == "parallel" else self._part(system, (0, t))

    def life_pdf(self, system, t):
        if system == "parallel":
            last = self.likelihood((t, t), (0, t)) + self.likelihood((0, t), (t, t))
            return last - self.ends(self.together, t)
        return self.ends(self.first, t) if system == "series" else self._part(system, (t, t))

    def order_probabilities(self):
        """P(X < Y), P(X = Y) and P(X > Y)."""
        end = mp.mpf(age_at(self.first, 100))
        return [
            integral(lambda s, _, terms=terms: self.ends(terms, s), 0, end) if terms else 0
            for terms in (self.x_first, self.together, self.y_first)
        ]


def age_at(terms, hazard):
    """The age at which the fastest of these has gathered that hazard, from new."""
    return min(float((hazard / term.rate) ** (1 / term.c) / term.k) for term in terms if term.rate)


def _log_rule(low, high, terms):
    """The trapezoidal rule in the log; its error is about exp(−π²/(c·step)), or 1e-14."""
    step = 0.3 / max(1.5, *(term.c for term in terms))
    nodes = np.exp(np.arange(np.log(low), np.log(high), step))
    return nodes, step * nodes


def moments(dist, orders):
    """E[X^i Y^j] for each (i, j), and E[max(X, Y)], as double integrals.

    These are beyond mpmath's speed, but as sums of positive terms they need only floats.
    """
    law = History.of(dist, float)
    s, ds = _log_rule(age_at(law.first, 1e-15), age_at(law.first, 100), law.first)
    intact = np.exp(-gathered(law.first, 0, s)) * ds
    powers = range(np.max(orders) + 1)

    def later(terms):
        """E[T^j] for each j, of a part that is left alone at each s."""
        lag, dlag = _log_rule(1e-14 * age_at(law.first + terms, 1), age_at(terms, 100), terms)
        if any(term.c < 1 for term in terms):  # an old part then outlasts a new one
            lag, dlag = _log_rule(lag[0], 1e4 * max(lag[-1], s[-1]), terms)

        def worn(term, age):
            if term.restarted:
                return term.gathered(age, lag)
            share = -np.expm1(-term.c * np.log1p(term.k * lag / age))
            return term.rate * (age + term.k * lag) ** term.c * share

        def at(age):
            with np.errstate(over="ignore"):
                works = np.exp(-sum(worn(term, age) for term in terms)) * dlag
            return [age**j + j * works @ (age + lag) ** (j - 1) for j in powers]

        return np.transpose([at(age) for age in s])

    x_first, y_first, tie = (intact * risk(terms, 0, s) for terms in law[:3])
    x, y = later(law.x_alone), later(law.y_alone)
    found = [
        x_first @ (s**i * y[j]) + y_first @ (x[i] * s**j) + tie @ s ** (i + j) for i, j in orders
    ]
    return found, x_first @ y[1] + y_first @ x[1] + tie @ s
