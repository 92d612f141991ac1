"""The hazards from which a user builds a family."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from bivexp._base.jet import Jet, Numeric
from bivexp._base.values import Immutable, public
from bivexp._laws.rows import FIRST, Transition

_ORDER = "X first, Y first, both at once, X alone, Y alone"


class Addend(NamedTuple):
    """One Weibull hazard of a sum. A restarted one has no `speed`, since that is in its rate."""

    rate: Numeric
    c: Numeric
    speed: Numeric | None = None
    restarted: bool = False


def _checked(value: Any, name: str, *, may_be_zero: bool = False) -> Numeric:
    """A number of a hazard. What comes from shapes is checked where the shapes are."""
    if isinstance(value, Jet | np.ndarray | np.floating):
        return cast(Numeric, value)
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer):
        raise TypeError(f"The {name} of a Hazard is a number or a shape; got {value!r}.")
    if not (0 < value < np.inf or (may_be_zero and value == 0)):
        bound = "0 or positive" if may_be_zero else "positive"
        raise ValueError(f"The {name} of a Hazard must be finite and {bound}; got {value}.")
    return float(value)


@public
class Hazard(Immutable):
    """A Weibull hazard, for the `hazards` method of a family; see `rv_bivariate`.

    At the age u = (t − loc)/scale, its cumulative hazard is rate·u^c. Hazards add with
    ``+``, and ``0`` stands for none.

    Parameters
    ----------
    rate : float or shape
        The cumulative hazard at u = 1.
    c : float or shape
        The Weibull shape.

    Examples
    --------
    >>> import bivexp
    >>> bivexp.Hazard(0.5, 3).accelerated(2) + bivexp.Hazard(0.1)
    Hazard(0.5, 3.0).accelerated(2.0) + Hazard(0.1, 1.0)
    """

    __array_ufunc__ = None  # numpy then defers to the reflected operators
    _addends: tuple[Addend, ...]

    def __init__(self, rate: Any, c: Any = 1) -> None:
        addend = Addend(_checked(rate, "rate", may_be_zero=True), _checked(c, "shape c"))
        self._set(_addends=(addend,))

    @classmethod
    def _of(cls, addends: Sequence[Addend]) -> "Hazard":
        hazard = object.__new__(cls)
        hazard._set(_addends=tuple(addends))
        return hazard

    def restarted(self) -> "Hazard":
        """The hazard of a lone part whose clock starts again when its partner fails.

        From that failure at s to the age u, its cumulative hazard is rate·(u − s)^c.
        """
        return self._of(
            [
                Addend(rate if speed is None else rate * speed**c, c, restarted=True)
                for rate, c, speed, _ in self._addends
            ]
        )

    def accelerated(self, k: Any) -> "Hazard":
        """The hazard of a lone part that ages `k` times as fast once its partner has failed.

        From that failure at s to the age u, its cumulative hazard is
        rate·((s + k·(u − s))^c − s^c).
        """
        k = _checked(k, "factor k")
        return self._of(
            [
                Addend(rate * k**c, c, restarted=True)
                if restarted
                else Addend(rate, c, k if speed is None else speed * k)
                for rate, c, speed, restarted in self._addends
            ]
        )

    def __add__(self, other: "Hazard | int") -> "Hazard":
        return self._of(self._addends + addends_of(other))

    __radd__ = __add__

    def __reduce__(self) -> tuple[Any, ...]:
        *others, (rate, c, speed, restarted) = self._addends
        if others:
            return sum, ([self._of([addend]) for addend in self._addends],)
        if restarted:
            return Hazard(rate, c).restarted, ()
        return (Hazard, (rate, c)) if speed is None else (Hazard(rate, c).accelerated, (speed,))

    def __repr__(self) -> str:
        def written(rate: Any, c: Any, speed: Any, restarted: bool) -> str:
            change = ".restarted()" if restarted else f".accelerated({speed})"
            return f"Hazard({rate}, {c}){change if restarted or speed is not None else ''}"

        return " + ".join(written(*addend) for addend in self._addends)


def addends_of(hazard: Any) -> tuple[Addend, ...]:
    """The addends of a `Hazard`, or none for 0."""
    if isinstance(hazard, Hazard):
        return hazard._addends
    if isinstance(hazard, int | float) and hazard == 0:
        return ()
    raise TypeError(
        f"A hazard is a Hazard, a sum of them, or 0 for none; got a {type(hazard).__name__}. "
        "For a constant rate, write Hazard(rate)."
    )


def read_hazards(result: Any) -> list[tuple[Addend, ...]]:
    """The addends of each hazard that a family's method returned."""
    if not isinstance(result, tuple | list) or len(result) != len(Transition):
        count = len(result) if isinstance(result, tuple | list) else f"one {type(result).__name__}"
        raise ValueError(
            f"hazards must return five: {_ORDER}. It returned {count}; use 0 for none."
        )
    sums = [addends_of(hazard) for hazard in result]
    if any(term.restarted or term.speed is not None for terms in sums[FIRST] for term in terms):
        raise ValueError(
            "A restarted or accelerated hazard counts from the partner's failure, so it fits "
            f"only the last two of the five places: {_ORDER}."
        )
    x_first, y_first, together, x_alone, y_alone = map(bool, sums)
    if not (x_first or y_first or together) or x_first > y_alone or y_first > x_alone:
        raise ValueError(
            f"With these hazards at 0, a part might never fail. Their order is: {_ORDER}."
        )
    return sums
