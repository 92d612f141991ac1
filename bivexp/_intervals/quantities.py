"""The functions of a distribution that are evaluated in batches."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.arguments import SYSTEMS, as_floats, choose
from bivexp._base.types import Array, Floats, System
from bivexp._base.values import Value, plain, public
from bivexp._distributions.frozen import law_behind, rv_bivariate_frozen
from bivexp._intervals.links import RELIABILITY, Link, log_above
from bivexp._laws.law import Law

#: A life of a higher rank never ends before one of a lower.
_RANKS = {"series": 0, "x": 1, "y": 1, "parallel": 2}


class Formula(NamedTuple):
    """All that the interval methods need to know of a quantity.

    Attributes
    ----------
    linked : callable
        Takes a law and arguments that broadcast with it, and gives the values on the
        scale of `link`.
    link : Link or None
        None for an age, whose scale is log(value − loc).
    arguments : array
        Such as mission times; the quantity has their shape.
    direct : callable, optional
        Like `linked`, but gives the values themselves, if that is quicker or more accurate.
    """

    linked: Callable[[Law, Array], Any]
    link: Link | None
    arguments: Array
    direct: Callable[[Law, Array], Any] | None = None

    def values(self, law: Law, arguments: Array) -> Any:
        """The values themselves."""
        if self.direct is not None:
            return self.direct(law, arguments)
        return (self.link or log_above(law.loc)).values(self.linked(law, arguments))


class Quantity(Value):
    """A function of a frozen distribution. A subclass gives its `Formula`."""

    system: System

    def _formula(self) -> Formula:
        raise NotImplementedError

    def _bounds(self, side: int) -> list["Quantity"]:
        """See `bounded_by`. This serves a quantity that rises with the life of its system."""
        rank, arguments = _RANKS[self.system], self._arguments()
        others = [system for system in SYSTEMS if side * (rank - _RANKS[system]) > 0]
        return [type(self)(**arguments | {"system": system}) for system in others]

    def __call__(self, dist: rv_bivariate_frozen) -> Floats:
        """The quantity for a frozen distribution; its own axes come last."""
        formula, law = self._formula(), law_behind(dist)
        arguments = formula.arguments
        values = formula.values(law.map(lambda field: field[..., None]), arguments.ravel())
        values = np.broadcast_to(values, (*law.shape, arguments.size))
        result: Floats = values.reshape(law.shape + arguments.shape).copy()[()]
        return result


def bounded_by(quantity: Quantity, side: int) -> list[Quantity]:
    """The quantities of which `quantity` is an upper (`side` 1) or a lower (−1) bound."""
    return quantity._bounds(side)


def formula_of(quantity: Quantity) -> Formula:
    """The formula of `quantity`."""
    return quantity._formula()


@public
class Reliability(Quantity):
    """The probability that a system or a part still works at age `t`.

    Parameters
    ----------
    t : float or array_like
        The mission time.
    system : {"series", "parallel", "x", "y"}
        What has to work.

    Examples
    --------
    >>> import bivexp
    >>> dist = bivexp.marshall_olkin(0.08, 0.2, 0.03)
    >>> print(f"{bivexp.Reliability(0.5, 'parallel')(dist):.6f}")
    0.981436
    """

    t: Floats

    def __init__(self, t: ArrayLike, system: System) -> None:
        choose("system", system, SYSTEMS)
        self._set(t=plain(as_floats(t, "t").copy()), system=system)

    def _arguments(self) -> dict[str, Any]:
        return {"t": self.t, "system": self.system}

    def _formula(self) -> Formula:
        return Formula(self._linked, RELIABILITY, np.asarray(self.t), self._direct)

    def _linked(self, law: Law, t: Array) -> Any:
        return -law.life(self.system).log_hazard(t)

    def _direct(self, law: Law, t: Array) -> Any:
        return law.life(self.system).sf(t)


@public
class MTTF(Quantity):
    """The mean time to failure of a system or a part.

    Parameters
    ----------
    system : {"series", "parallel", "x", "y"}
        Whose life is meant.
    """

    def __init__(self, system: System) -> None:
        choose("system", system, SYSTEMS)
        self._set(system=system)

    def _arguments(self) -> dict[str, Any]:
        return {"system": self.system}

    def _formula(self) -> Formula:
        return Formula(self._log_moment, None, np.ones(()))

    def _log_moment(self, law: Law, order: Array) -> Any:
        return law.life(self.system).log_moment(order)


@public
class Life(Quantity):
    """The age by which a share `q` of the systems or parts has failed.

    Parameters
    ----------
    q : float or array_like
        The share, between 0 and 1: 0.1 gives the B10 life.
    system : {"series", "parallel", "x", "y"}
        Whose life is meant.
    """

    q: Floats

    def __init__(self, q: ArrayLike, system: System) -> None:
        choose("system", system, SYSTEMS)
        shares = as_floats(q, "q").copy()
        if ((shares < 0) | (shares > 1)).any():
            raise ValueError(
                f"q is a share between 0 and 1, such as 0.1 for the B10 life; got {q!r}."
            )
        self._set(q=plain(shares), system=system)

    def _arguments(self) -> dict[str, Any]:
        return {"q": self.q, "system": self.system}

    def _formula(self) -> Formula:
        return Formula(self._log_age, None, np.asarray(self.q))

    def _log_age(self, law: Law, q: Array) -> Any:
        with np.errstate(divide="ignore"):
            return law.life(self.system).log_age_at(-np.log1p(-q))
