"""Functions of a fitted distribution, and their values for many parameter sets."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.arguments import SYSTEMS, as_floats, choose
from bivexp._base.types import Array, Broadcast, System
from bivexp._base.values import Value, plain, public
from bivexp._chain import lives
from bivexp._chain.law import Law
from bivexp._fitting.model import Model, law_of


class BuiltIn(Value):
    """A quantity that is evaluated in batches, on a scale that spans the real line."""

    system: System

    @property
    def _shape(self) -> tuple[int, ...]:
        return ()

    def _linked(self, law: Law) -> Any:
        """The values on that scale; the law's fields have a last axis of length 1."""
        raise NotImplementedError

    def _unlinked(self, linked: Any, loc: Any) -> Any:
        """The values themselves. For a life, the scale is log(value − loc)."""
        return loc + np.exp(linked)

    def _values(self, law: Law) -> Any:
        """The values; the law is as for `_linked`."""
        with np.errstate(over="ignore"):
            return self._unlinked(self._linked(law), law.loc)

    def _slope(self, linked: Any) -> Any:
        """The size of the derivative of `_unlinked`."""
        return np.exp(linked)

    def _error(self, linked: Array, linked_error: Array) -> Array:
        """The standard error, from that of the linked value."""
        with np.errstate(all="ignore"):
            return np.where(np.isinf(linked), 0.0, linked_error * self._slope(linked))

    def __call__(self, dist: Any) -> Broadcast:
        """The quantity for a frozen distribution; its own axes come last."""
        values = self._values(dist._law.map(lambda field: field[..., None]))
        shape = dist._law.shape
        values = np.broadcast_to(values, (*shape, int(np.prod(self._shape))))
        return values.reshape(shape + self._shape).copy()[()]


@public
class Reliability(BuiltIn):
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

    t: Broadcast

    def __init__(self, t: ArrayLike, system: System) -> None:
        choose("system", system, SYSTEMS)
        self._set(t=plain(as_floats(t, "t").copy()), system=system)

    def _arguments(self) -> dict[str, Any]:
        return {"t": self.t, "system": self.system}

    @property
    def _shape(self) -> tuple[int, ...]:
        return np.shape(self.t)

    def _linked(self, law: Law) -> Any:
        return -lives.log_hazard(self.system, law, np.ravel(self.t))

    def _values(self, law: Law) -> Any:
        return lives.sf(self.system, law, np.ravel(self.t))

    def _unlinked(self, linked: Any, loc: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(-np.exp(-linked))

    def _slope(self, linked: Any) -> Any:
        return np.exp(-linked - np.exp(-linked))


@public
class MTTF(BuiltIn):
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

    def _linked(self, law: Law) -> Any:
        return lives.log_moment(self.system, law, np.ones(1))


@public
class Life(BuiltIn):
    """The age by which a share `q` of the systems or parts has failed.

    Parameters
    ----------
    q : float or array_like
        The share, between 0 and 1: 0.1 gives the B10 life.
    system : {"series", "parallel", "x", "y"}
        Whose life is meant.
    """

    q: Broadcast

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

    @property
    def _shape(self) -> tuple[int, ...]:
        return np.shape(self.q)

    def _linked(self, law: Law) -> Any:
        with np.errstate(divide="ignore"):
            return lives.log_age_at(self.system, law, -np.log1p(-np.ravel(self.q)))


Quantity = Callable[[Any], Any]


def check_quantity(quantity: Any) -> None:
    """Refuse what is not a function of a distribution."""
    if not callable(quantity) or isinstance(quantity, type):
        raise ValueError(
            "A quantity is a function of a frozen distribution, such as "
            f"Reliability(5, 'parallel') or lambda dist: dist.corr(); got {quantity!r}."
        )


def _unless_missing(values: Array, estimates: Array) -> Array:
    return np.where(np.isnan(estimates[..., None]).any(0), np.nan, values)


class Target:
    """A quantity as a function of a model's estimated parameters, (k, ...).

    The results have shape (..., size), and are NaN where the parameters are.
    """

    def __init__(self, model: Model, quantity: Quantity, shape: tuple[int, ...]) -> None:
        self.model, self.quantity, self.size = model, quantity, int(np.prod(shape))
        # A life's link depends on loc, so it does not serve if loc is estimated.
        self.has_link = isinstance(quantity, Reliability) or (
            isinstance(quantity, BuiltIn) and model.loc is not None
        )

    def _law(self, estimates: Array) -> Law:
        return law_of(self.model.family, self.model.params(estimates[..., None]))

    def values(self, estimates: Array) -> Array:
        """The quantity."""
        if isinstance(self.quantity, BuiltIn):
            with np.errstate(all="ignore"):
                return _unless_missing(self.quantity._values(self._law(estimates)), estimates)
        values = np.full((*estimates.shape[1:], self.size), np.nan)
        for index in np.ndindex(estimates.shape[1:]):
            point = estimates[:, *index]
            if np.isfinite(point).all():
                dist = self.model.family(*map(float, self.model.params(point)))
                values[index] = np.ravel(self.quantity(dist))
        return values

    def linked(self, estimates: Array) -> Array:
        """The quantity on the scale of its default interval, which rises with it."""
        if not self.has_link:
            return self.values(estimates)
        assert isinstance(self.quantity, BuiltIn)
        with np.errstate(all="ignore"):
            linked = self.quantity._linked(self._law(estimates))
        return _unless_missing(linked, estimates)

    def unlinked(self, linked: Array) -> Any:
        """The inverse of the link."""
        if not self.has_link:
            return linked
        assert isinstance(self.quantity, BuiltIn)
        with np.errstate(over="ignore"):
            return self.quantity._unlinked(linked, self.model.loc)

    def error(self, linked: Array, linked_error: Array) -> Any:
        """The standard error of the quantity, from that on the link's scale."""
        if not self.has_link:
            return linked_error
        assert isinstance(self.quantity, BuiltIn)
        return self.quantity._error(linked, linked_error)

    def range(self) -> tuple[float, float]:
        """The smallest and largest values that the quantity can have."""
        if isinstance(self.quantity, Reliability):
            return 0.0, 1.0
        if isinstance(self.quantity, BuiltIn) and self.model.loc is not None:
            return self.model.loc, np.inf
        return -np.inf, np.inf
