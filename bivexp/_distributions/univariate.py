"""The life of one part or of a system, as a scipy distribution."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy import stats

from bivexp._base.arguments import as_generator
from bivexp._distributions.expectation import expectation
from bivexp._laws.law import Law, LawKind, LifeLaw
from bivexp._laws.repair.life import RepairedLife, life_of, require_markov
from bivexp._laws.repair.policy import Repair, as_repair

_PICK = {
    "series": lambda pairs: pairs.min(-1),
    "parallel": lambda pairs: pairs.max(-1),
    "x": lambda pairs: pairs[..., 0],
    "y": lambda pairs: pairs[..., 1],
}


class _life_gen(stats.rv_continuous):  # type: ignore[misc]
    """The life that the distribution's name says: "series", "parallel", "x" or "y".

    Its shapes are the `numbers` of a law of this `kind`.
    """

    def __init__(self, kind: LawKind, **options: Any) -> None:
        self.kind = kind
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"kind": self.kind, **super()._updated_ctor_param()}

    def _life(self, numbers: Sequence[Any], scale: Any = 1.0) -> Any:
        return self.kind(*numbers, 0.0, scale).life(self.name)

    def _argcheck(self, *numbers: Any) -> Any:
        return self.kind(*numbers).is_valid()

    def _logpdf(self, x: Any, *numbers: Any) -> Any:
        return self._life(numbers).logpdf(x)

    def _logcdf(self, x: Any, *numbers: Any) -> Any:
        return self._life(numbers).logcdf(x)

    def _logsf(self, x: Any, *numbers: Any) -> Any:
        return self._life(numbers).logsf(x)

    def _pdf(self, x: Any, *numbers: Any) -> Any:
        return np.exp(self._logpdf(x, *numbers))

    def _cdf(self, x: Any, *numbers: Any) -> Any:
        return np.exp(self._logcdf(x, *numbers))

    def _sf(self, x: Any, *numbers: Any) -> Any:
        return self._life(numbers).sf(x)

    def _ppf(self, q: Any, *numbers: Any) -> Any:
        return np.exp(self._life(numbers).log_age_at(-np.log1p(-q)))

    def _isf(self, q: Any, *numbers: Any) -> Any:
        return np.exp(self._life(numbers).log_age_at(-np.log(q)))

    def _munp(self, n: Any, *numbers: Any) -> Any:
        return np.exp(self._life(numbers).log_moment(n))

    def _stats(self, *numbers: Any, moments: str = "mvsk") -> Any:
        orders = max(map("mvsk".find, moments), default=0) + 1
        mean, variation, skewness, kurtosis = _shape_of(self._life(numbers), orders)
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
        if np.broadcast(*args, loc, scale).shape:
            raise ValueError("expect needs scalar parameters; make one distribution for each set.")
        if kwds.get("weight") is not None:
            return super().expect(func, args, loc, scale, lb, ub, conditional, **kwds)
        lb, ub = float(loc if lb is None else lb), float(np.inf if ub is None else ub)
        bounds, sign = ((ub, lb), -1) if ub < lb else ((lb, ub), 1)
        value = expectation(self._life(args, scale), loc, func or float, bounds, conditional, kwds)
        return np.asarray(value if conditional else sign * value)[()]

    def _entropy(self, *numbers: Any) -> Any:
        # On the log of the cumulative hazard, the law is a Gumbel at every time scale.
        nodes = np.arange(-40, 4, 0.05)
        ages = np.exp(self._life(numbers).log_age_at(np.exp(nodes)))
        ages = np.maximum(ages, np.finfo(float).tiny)  # the density may be infinite at 0
        return -0.05 * np.exp(nodes - np.exp(nodes)) @ self._logpdf(ages, *numbers)

    def _rvs(self, *numbers: Any, size: Any = None, random_state: Any = None) -> Any:
        pairs = self.kind(*numbers).sample(size, as_generator(random_state))
        return _PICK[self.name](pairs)


class _repaired_life_gen(_life_gen):
    """The same under `repair`, whose times scipy's loc and scale must leave as they are.

    So the last two shapes are the law's scale and, for the ages of tests, its loc.
    """

    def __init__(self, repair: Repair, **options: Any) -> None:
        self.repair = repair
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"repair": self.repair, **super()._updated_ctor_param()}

    def _life(self, numbers: Sequence[Any], scale: Any = 1.0) -> Any:
        *own, unit, origin = numbers
        return RepairedLife(self.kind(*own, 0.0, unit), self.name, self.repair, shift=origin)

    def _argcheck(self, *numbers: Any) -> Any:
        return super()._argcheck(*numbers[:-2])

    def _rvs(self, *numbers: Any, size: Any = None, random_state: Any = None) -> Any:
        return self._isf(1 - as_generator(random_state).random(size), *numbers)


def _shape_of(life: LifeLaw, orders: int) -> tuple[Any, Any, Any, Any]:
    """The mean age, and the coefficient of variation, skewness and excess kurtosis.

    Those that need more than so many `orders` of moments are NaN.
    """
    log_mean = life.log_moment(1)
    with np.errstate(over="ignore", invalid="ignore"):
        # E[(age/mean)^k] − 1, which has no unit and so cannot overflow with it.
        logs = (life.log_moment(k) if k <= orders else np.nan for k in (2, 3, 4))
        m2, m3, m4 = (np.expm1(log - k * log_mean) for k, log in enumerate(logs, start=2))
        skewness, kurtosis = (m3 - 3 * m2) / m2**1.5, (m4 - 4 * m3 + 6 * m2) / m2**2 - 3
        return np.exp(log_mean), np.sqrt(m2), skewness, kurtosis


@cache
def _frozen_class() -> Any:
    class life_frozen(type(stats.expon())):  # type: ignore[misc]
        """A frozen scipy distribution that pickles as the call that made it."""

        def __init__(
            self, system: str, law: Law, repair: Repair | None, method: Any, *args: Any
        ) -> None:
            numbers, scale = dict(law.numbers), law.scale
            if repair is not None:
                numbers, scale = numbers | {"unit": scale, "origin": law.loc}, 1.0
            generator = _generator(law.kind, system, repair, tuple(numbers))
            super().__init__(generator, *numbers.values(), loc=law.loc, scale=scale)
            self._life, self._unseeded = life_of(law, system, repair), self.random_state
            self._recipe = method, args if repair is None else (*args, repair)

        def __reduce__(self) -> Any:
            if self.random_state is self._unseeded:
                return self._recipe
            return *self._recipe, (None, {"random_state": self.random_state})

        def std(self) -> Any:
            """The standard deviation, which may be a float where the variance is not."""
            mean, variation, _, _ = _shape_of(self._life, 2)
            return (mean * variation * np.ones(np.shape(self.kwds["loc"])))[()]

        def __repr__(self) -> str:
            method, arguments = self._recipe
            return f"{method.__self__!r}.{method.__name__}({', '.join(map(str, arguments))})"

    return life_frozen


@lru_cache(maxsize=256)
def _generator(kind: LawKind, system: str, repair: Repair | None, names: tuple[str, ...]) -> Any:
    options: dict[str, Any] = {"kind": kind, "a": 0.0, "name": system, "shapes": ", ".join(names)}
    return _life_gen(**options) if repair is None else _repaired_life_gen(repair, **options)


def frozen_life(system: str, law: Law, repair: Any, method: Any, *args: Any) -> Any:
    """The frozen distribution of a life, which a `method` gives for these `args` and `repair`."""
    if as_repair(repair) is not None:
        require_markov(law)
    return _frozen_class()(system, law, repair, method, *args)
