"""How a quantity is evaluated for arrays of laws."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.types import Array, Real
from bivexp._laws.conditional import ConditionalLife
from bivexp._laws.history import ObservedHistory
from bivexp._laws.law import Law
from bivexp._laws.repair.life import Present, RepairedLife, life_of
from bivexp._laws.repair.policy import Repair
from bivexp._quantities.links import Link, log_above


class Formula(NamedTuple):
    """All that the interval methods need to know of a quantity.

    Attributes
    ----------
    linked : callable
        Takes a law and arguments that broadcast with it, and gives the values on the
        scale of `link`.
    link : Link or None
        None for an age, whose scale is the log of its excess over the earliest possible.
    arguments : array
        Such as mission times; the quantity has their shape.
    direct : callable, optional
        Like `linked`, but gives the values themselves, if that is quicker or more accurate.
    system : str, optional
        If set, both functions take the life of this system in place of the law.
    given : ObservedHistory, optional
        What that life is conditional on, with the shape of `arguments`.
    repair : Repair, optional
        The policy under which that life ends at the first outage. With no `system`, `linked` takes
        it as its third argument.
    """

    linked: Callable[..., Any]
    link: Link | None
    arguments: Array
    direct: Callable[[Any, Array], Any] | None = None
    system: str | None = None
    given: ObservedHistory | None = None
    repair: Repair | None = None

    def _map(self, function: Callable[[Array], Array]) -> "Formula":
        given = None if self.given is None else self.given.map(function)
        return self._replace(arguments=function(self.arguments), given=given)

    def flat(self, shape: tuple[int, ...]) -> "Formula":
        """The formula for values of `shape`, in a line."""
        return self._map(lambda field: np.broadcast_to(field, shape).ravel())

    def take(self, which: Array) -> "Formula":
        """The formula for some of a line of values."""
        return self._map(lambda field: field[which])

    def link_at(self, loc: Real) -> Link:
        """The link for laws with the guarantee time `loc`."""
        if self.link is not None:
            return self.link
        if self.given is None or self.system is None:
            return log_above(loc)
        return log_above(*self.given.range_of(self.system, loc))

    def _subject(self, law: Law) -> Any:
        if self.system is None:
            return law
        if self.given is None:
            return life_of(law, self.system, self.repair)
        if self.repair is not None:
            present = Present.of(self.given, self.system, "given")
            return RepairedLife(law, self.system, self.repair, present)
        return ConditionalLife(law, self.system, self.given)

    def linked_for(self, law: Law) -> Any:
        """The values on the scale of the link."""
        if self.system is None and self.repair is not None:
            return self.linked(law, self.arguments, self.repair)
        return self.linked(self._subject(law), self.arguments)

    def values_for(self, law: Law) -> Any:
        """The values themselves."""
        if self.direct is not None:
            return self.direct(self._subject(law), self.arguments)
        return self.link_at(law.loc).values(self.linked_for(law))
