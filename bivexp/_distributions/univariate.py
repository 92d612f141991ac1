"""The life of one part or of a system, as a scipy distribution."""

from functools import cache
from typing import Any

import numpy as np
from scipy import stats

from bivexp._base.arguments import as_generator
from bivexp._chain import lives
from bivexp._chain.law import Law
from bivexp._chain.sampling import sample
from bivexp._distributions.expectation import expectation

_PICK = {
    "series": lambda pairs: pairs.min(-1),
    "parallel": lambda pairs: pairs.max(-1),
    "x": lambda pairs: pairs[..., 0],
    "y": lambda pairs: pairs[..., 1],
}


class _life_gen(stats.rv_continuous):  # type: ignore[misc]
    """The life that the distribution's name says: "series", "parallel", "x" or "y"."""

    def _argcheck(self, *chain: Any) -> Any:
        law = Law(*chain)
        return (np.min(np.broadcast_arrays(*chain), 0) >= 0) & (law.c > 0) & law.is_proper()

    def _logpdf(self, x: Any, *chain: Any) -> Any:
        return lives.logpdf(self.name, Law(*chain), x)

    def _logcdf(self, x: Any, *chain: Any) -> Any:
        return lives.logcdf(self.name, Law(*chain), x)

    def _logsf(self, x: Any, *chain: Any) -> Any:
        return lives.logsf(self.name, Law(*chain), x)

    def _pdf(self, x: Any, *chain: Any) -> Any:
        return np.exp(self._logpdf(x, *chain))

    def _cdf(self, x: Any, *chain: Any) -> Any:
        return np.exp(self._logcdf(x, *chain))

    def _sf(self, x: Any, *chain: Any) -> Any:
        return lives.sf(self.name, Law(*chain), x)

    def _ppf(self, q: Any, *chain: Any) -> Any:
        return np.exp(lives.log_age_at(self.name, Law(*chain), -np.log1p(-q)))

    def _isf(self, q: Any, *chain: Any) -> Any:
        return np.exp(lives.log_age_at(self.name, Law(*chain), -np.log(q)))

    def _munp(self, n: Any, *chain: Any) -> Any:
        return np.exp(lives.log_moment(self.name, Law(*chain), n))

    def _stats(self, *chain: Any) -> Any:
        mean, variation, skewness, kurtosis = _shape_of(self.name, Law(*chain))
        with np.errstate(over="ignore"):
            return mean, (mean * variation) ** 2, skewness, kurtosis

    def expect(
        self,
        func: Any = None,
        args: tuple[Any, ...] = (),
        loc: Any = 0,
        scale: Any = 1,
        lb: Any = None,
        ub: Any = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Any:
        """As in scipy, whose own quadrature misses a life that is far from 1."""
        law = Law(*args)._replace(loc=loc, scale=scale)
        if law.shape:
            raise ValueError("expect needs scalar parameters; make one distribution for each set.")
        if kwds.get("weight") is not None:
            return super().expect(func, args, loc, scale, lb, ub, conditional, **kwds)
        lb, ub = float(loc if lb is None else lb), float(np.inf if ub is None else ub)
        bounds, sign = ((ub, lb), -1) if ub < lb else ((lb, ub), 1)
        value = expectation(self.name, law, func or float, bounds, conditional, kwds)
        return np.asarray(value if conditional else sign * value)[()]

    def _entropy(self, *chain: Any) -> Any:
        # On the log of the cumulative hazard, the law is a Gumbel at every time scale.
        nodes = np.arange(-40, 4, 0.05)
        ages = np.exp(lives.log_age_at(self.name, Law(*chain), np.exp(nodes)))
        ages = np.maximum(ages, np.finfo(float).tiny)  # the density may be infinite at 0
        return -0.05 * np.exp(nodes - np.exp(nodes)) @ self._logpdf(ages, *chain)

    def _rvs(self, *chain: Any, size: Any = None, random_state: Any = None) -> Any:
        pairs = sample(Law(*chain), size, as_generator(random_state))
        return _PICK[self.name](pairs)


def _shape_of(system: str, law: Law) -> tuple[Any, Any, Any, Any]:
    """The mean age, and the coefficient of variation, skewness and excess kurtosis."""
    log_mean = lives.log_moment(system, law, 1)
    with np.errstate(over="ignore", invalid="ignore"):
        # E[(age/mean)^k] − 1, which has no unit and so cannot overflow with it.
        m2, m3, m4 = (np.expm1(lives.log_moment(system, law, k) - k * log_mean) for k in (2, 3, 4))
        skewness, kurtosis = (m3 - 3 * m2) / m2**1.5, (m4 - 4 * m3 + 6 * m2) / m2**2 - 3
        return np.exp(log_mean), np.sqrt(m2), skewness, kurtosis


@cache
def _frozen_class() -> Any:
    class life_frozen(type(stats.expon())):  # type: ignore[misc]
        """A frozen scipy distribution that pickles as the call that made it."""

        def __reduce__(self) -> Any:
            if self.random_state is self._unseeded:
                return self._recipe
            return *self._recipe, (None, {"random_state": self.random_state})

        def std(self) -> Any:
            """The standard deviation, which may be a float where the variance is not."""
            mean, variation, _, _ = _shape_of(self.dist.name, Law(*self.args, **self.kwds))
            return (mean * variation * np.ones(np.shape(self.kwds["loc"])))[()]

        def __repr__(self) -> str:
            method, arguments = self._recipe
            return f"{method.__self__!r}.{method.__name__}({', '.join(map(str, arguments))})"

    return life_frozen


@cache
def _generator(system: str) -> Any:
    return _life_gen(a=0.0, name=system, shapes="a, b, g, a_prime, b_prime, c")


def life_of(system: str, law: Law, recipe: tuple[Any, tuple[Any, ...]]) -> Any:
    """The frozen distribution of a life; `recipe` is the method call that gives it."""
    frozen = _frozen_class()(_generator(system), *law[:6], loc=law.loc, scale=law.scale)
    frozen._recipe, frozen._unseeded = recipe, frozen.random_state
    return frozen
