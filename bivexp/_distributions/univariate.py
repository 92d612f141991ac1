"""The life of one part or of a system, as a scipy distribution."""

from functools import cache
from typing import Any

import numpy as np
from scipy import stats

from bivexp._base.arguments import as_generator
from bivexp._chain import lives
from bivexp._chain.law import Law
from bivexp._chain.sampling import sample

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

    def _entropy(self, *chain: Any) -> Any:
        # On the log of the cumulative hazard, the law is a Gumbel at every time scale.
        nodes = np.arange(-40, 4, 0.05)
        ages = np.exp(lives.log_age_at(self.name, Law(*chain), np.exp(nodes)))
        return -0.05 * np.exp(nodes - np.exp(nodes)) @ self._logpdf(ages, *chain)

    def _rvs(self, *chain: Any, size: Any = None, random_state: Any = None) -> Any:
        pairs = sample(Law(*chain), size, as_generator(random_state))
        return _PICK[self.name](pairs)


@cache
def _frozen_class() -> Any:
    class life_frozen(type(stats.expon())):  # type: ignore[misc]
        """A frozen scipy distribution that pickles as the call that made it."""

        def __reduce__(self) -> Any:
            return self._recipe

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
    frozen._recipe = recipe
    return frozen
