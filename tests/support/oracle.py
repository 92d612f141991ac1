"""The model in mpmath, by brute force: subtraction and differencing at hundreds of digits.

It shares no code with bivexp, and each family's map to the chain is written out anew.
"""

import functools
import math
from typing import Any, NamedTuple

import mpmath

mp = mpmath.mp.clone()
mp.dps = 400


@functools.lru_cache(4096)
def _remembered(function, digits, *arguments):
    return function(*arguments)


def _exp(x):
    return _remembered(mp.exp, mp.dps, x)


def _block_basu(l1, l2, l3, c=1):
    k = (l1 + l2 + l3) / (l1 + l2)
    return k * l1, k * l2, 0, l1 + l3, l2 + l3, c


def _loaded(life, load, c):
    return life**-c, life**-c, 0, (load / life) ** c, (load / life) ** c, c


def _twins(rate, beta, load, c=1):
    alone = rate * (load - beta * (load - 1))
    return rate - rate * beta, rate - rate * beta, rate * beta, alone, alone, c


MAPS = {
    "twins": _twins,
    "freund": lambda a, b, a2, b2, c=1: (a, b, 0, a2, b2, c),
    "freund_symmetric": lambda mean, alone: (1 / mean, 1 / mean, 0, 1 / alone, 1 / alone, 1),
    "marshall_olkin": lambda l1, l2, l3, c=1: (l1, l2, l3, l1 + l3, l2 + l3, c),
    "block_basu": _block_basu,
    "proschan_sullo": lambda a, b, g, a2, b2, c=1: (a, b, g, a2, b2, c),
    "equal_shocks": lambda own, shock: (own, own, shock, own + shock, own + shock, 1),
    "loaded": _loaded,
}


class Chain(NamedTuple):
    """Two lifetimes. Times are floats, which are read exactly."""

    a: Any
    b: Any
    g: Any
    a_prime: Any
    b_prime: Any
    c: Any = 1
    loc: Any = 0
    scale: Any = 1

    @classmethod
    def of(cls, dist):
        """The chain of a frozen distribution, from its family's name and its parameters."""
        *shapes, loc, scale = (mp.mpf(float(value)) for value in dist.params)
        return cls(*MAPS[dist.family.name.removesuffix("_weibull")](*shapes), loc, scale)

    @property
    def s(self):
        return self.a + self.b + self.g

    def mirror(self):
        return Chain(self.b, self.a, self.g, self.b_prime, self.a_prime, *self[5:])

    def clock(self, t):
        return _remembered(pow, mp.dps, max(t - self.loc, mp.zero) / self.scale, self.c)

    def speed(self, t):
        return self.c * self.clock(t) / (t - self.loc)

    def handover(self, r, d):
        """(e^(-rd) - e^(-sd)) / (s - r), or its limit."""
        if r == self.s:
            return d * _exp(-r * d)
        return (_exp(-r * d) - _exp(-self.s * d)) / (self.s - r)

    def sf(self, x, y):
        """P(X > x, Y > y)."""
        if x > y:
            return self.mirror().sf(y, x)
        if y == math.inf:
            return mp.zero
        u, v = self.clock(x), self.clock(y)
        alone = self.a * self.handover(self.b_prime, v - u)
        return _exp(-self.s * v) + _exp(-self.s * u) * alone

    def cdf(self, x, y):
        """P(X <= x, Y <= y)."""
        return 1 - self.sf(x, -math.inf) - self.sf(-math.inf, y) + self.sf(x, y)

    def pdf(self, x, y):
        """The density; on x = y, along that line, or else the mean of the two limits."""
        if x > y:
            return self.mirror().pdf(y, x)
        u, v = self.clock(x), self.clock(y)
        first = _exp(-self.s * u) * self.speed(x)
        if x < y:
            return first * self.a * self.b_prime * _exp(-self.b_prime * (v - u)) * self.speed(y)
        if self.g > 0:
            return first * self.g
        return first * (self.a * self.b_prime + self.b * self.a_prime) / 2 * self.speed(y)

    def life_sf(self, system, t):
        """The reliability of "x", "y", "series" or "parallel"."""
        if system == "parallel":
            return self.life_sf("x", t) + self.life_sf("y", t) - self.life_sf("series", t)
        return self.sf(-math.inf if system == "y" else t, -math.inf if system == "x" else t)

    def life_pdf(self, system, t):
        step = (t - self.loc) * mp.mpf("1e-60")
        return (self.life_sf(system, t - step) - self.life_sf(system, t)) / step

    def likelihood(self, x_range, y_range):
        """Of failures in (low, high], or at low = high, from the survival function alone.

        A timed failure is the limit of a range that ends there. So a partner censored at
        that time has survived it, and one whose range ends there may have failed with it.
        """
        steps = {low: low * mp.mpf("1e-40") for low, high in (x_range, y_range) if low == high}
        for digits in (200, 1000, 5000):
            with mp.workdps(digits):
                (x0, x1), (y0, y1) = (
                    (low - steps[low] if low == high else low, high)
                    for low, high in (x_range, y_range)
                )
                whole = self.sf(x0, y0)
                box = whole - self.sf(x1, y0) - self.sf(x0, y1) + self.sf(x1, y1)
                if box > whole * mp.mpf(10) ** (70 - digits):
                    return box / mp.fprod(steps.values())
        raise ArithmeticError("The likelihood is 0, or is lost in the subtraction.")

    def conditional_sf(self, x, y):
        """P(X > x | Y = y)."""
        return self.likelihood((x, math.inf), (y, y)) / self.life_pdf("y", y)

    def moment(self, i, j):
        """E[(X - loc)^i (Y - loc)^j], through Euler's integral for the hypergeometric series."""
        with mp.workdps(30):
            p, q = mp.mpf(i) / self.c, mp.mpf(j) / self.c

            def ordered(first, second, p, q):
                series = mp.hyp2f1(p + q + 2, p + 1, p + 2, 1 - self.s / second)
                return first * mp.gamma(p + q + 2) / (p + 1) * series / second ** (p + q + 1)

            together = self.g * mp.gamma(p + q + 1) / self.s ** (p + q + 1)
            apart = ordered(self.a, self.b_prime, p, q) + ordered(self.b, self.a_prime, q, p)
            return (together + apart) * self.scale ** (i + j)


def error(got, exact, floor=1e-300):
    """|got - exact| / max(|exact|, floor); infinite if `got` is not finite."""
    if not math.isfinite(got):
        return math.inf
    return float(abs(float(got) - exact) / max(abs(exact), floor))


def derivatives(function, point):
    """The gradient and Hessian of a function of mpmath numbers, by central differences."""
    step, axes = mp.mpf(2) ** -100, range(len(point))  # a power of 2 is added exactly

    def slope(function, axis):
        def moved(x, by):
            return function(*(v + by * (k == axis) for k, v in enumerate(x)))

        return lambda *x: (moved(x, step) - moved(x, -step)) / (2 * step)

    point = [mp.mpf(float(v)) for v in point]
    gradient = [float(slope(function, i)(*point)) for i in axes]
    lower = [[float(slope(slope(function, i), j)(*point)) for j in range(i + 1)] for i in axes]
    return gradient, [[lower[max(i, j)][min(i, j)] for j in axes] for i in axes]
