"""Reliability, mean life, quantiles and incidence, for a new pair or one in service."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.arguments import choose
from bivexp._base.types import Array, Cause, Floats, Real, System
from bivexp._base.values import plain, public
from bivexp._data.pairs import CensoredPairs
from bivexp._laws import incidence
from bivexp._laws.conditional import ConditionalLife
from bivexp._laws.history import NEW
from bivexp._laws.law import LifeLaw
from bivexp._laws.repair.policy import Repair
from bivexp._quantities.formula import Formula
from bivexp._quantities.links import RELIABILITY, UNRELIABILITY
from bivexp._quantities.quantity import OfLife


@public
class Reliability(OfLife):
    """The probability that a system or a part still works at age `t`.

    Parameters
    ----------
    t : float or array_like
        The mission time.
    system : {"series", "parallel", "x", "y"}
        What has to work.
    given : CensoredPairs, optional
        What is known of the pair already, such as ``CensoredPairs.at_age(1000, y=420)``.
        `t` is still an age, not a time from now. The rows broadcast against `t` like an
        array, and a single row like a scalar. Their weights play no part.
    repair : Repair, optional
        How failed parts are restored. The life then ends at the system's first outage, and a part
        that is down in `given` is in repair.

    Examples
    --------
    >>> import bivexp
    >>> dist = bivexp.marshall_olkin(0.08, 0.2, 0.03)
    >>> print(f"{bivexp.Reliability(0.5, 'parallel')(dist):.6f}")
    0.981436
    >>> one_down = bivexp.CensoredPairs.at_age(3, y=1.2)
    >>> print(f"{bivexp.Reliability(3.5, 'parallel', given=one_down)(dist):.6f}")
    0.946485
    """

    t: Floats

    def __init__(
        self,
        t: ArrayLike,
        system: System,
        given: CensoredPairs | None = None,
        repair: Repair | None = None,
    ) -> None:
        self._set(t=plain(self._read(t, given)))
        super().__init__(system, given, repair)

    def _formula(self) -> Formula:
        return self._of_life(Formula(self._linked, RELIABILITY, np.asarray(self.t), self._direct))

    def _linked(self, life: LifeLaw, t: Array) -> Any:
        return -life.log_cumulative_hazard(t)

    def _direct(self, life: LifeLaw, t: Array) -> Any:
        return life.sf(t)


@public
class MTTF(OfLife):
    """The mean time to failure of a system or a part.

    Parameters
    ----------
    system : {"series", "parallel", "x", "y"}
        Whose life is meant.
    given : CensoredPairs, optional
        What is known of the pair already, as in `Reliability`. The result is still an age:
        take off the present age for the life that remains.
    repair : Repair, optional
        As in `Reliability`.
    """

    def __init__(
        self, system: System, given: CensoredPairs | None = None, repair: Repair | None = None
    ) -> None:
        super().__init__(system, given, repair)

    def _formula(self) -> Formula:
        return self._of_life(Formula(self._log_moment, None, np.ones(())))

    def _log_moment(self, life: LifeLaw, order: Array) -> Real:
        return life.log_moment(order)


@public
class Life(OfLife):
    """The age by which a share `q` of the systems or parts has failed.

    Parameters
    ----------
    q : float or array_like
        The share, between 0 and 1: 0.1 gives the B10 life.
    system : {"series", "parallel", "x", "y"}
        Whose life is meant.
    given : CensoredPairs, optional
        What is known of the pair already, as in `Reliability`. The result is still an age:
        take off the present age for the life that remains.
    repair : Repair, optional
        As in `Reliability`.
    """

    q: Floats
    _argument = "q"

    def __init__(
        self,
        q: ArrayLike,
        system: System,
        given: CensoredPairs | None = None,
        repair: Repair | None = None,
    ) -> None:
        shares = self._read(q, given)
        if ((shares < 0) | (shares > 1)).any():
            raise ValueError(
                f"q is a share between 0 and 1, such as 0.1 for the B10 life; got {q!r}."
            )
        self._set(q=plain(shares))
        super().__init__(system, given, repair)

    def _formula(self) -> Formula:
        return self._of_life(Formula(self._log_age, None, np.asarray(self.q)))

    def _log_age(self, life: LifeLaw, q: Array) -> Any:
        with np.errstate(divide="ignore"):
            return life.log_age_at(-np.log1p(-q))


@public
class Incidence(OfLife):
    """The probability that the first failure comes by age `t`, and has this cause.

    This is the cumulative incidence of competing risks. Over the three causes it adds up to the
    unreliability of the series system.

    Parameters
    ----------
    t : float or array_like
        The age, which may be infinite.
    cause : {"x", "y", "both"}
        What fails first: X alone, Y alone, or both at once.
    given : CensoredPairs, optional
        What is known of the pair already, as in `Reliability`.

    Examples
    --------
    >>> import bivexp
    >>> dist = bivexp.marshall_olkin(0.3, 0.6, 0.1)
    >>> print(bivexp.Incidence([1, float("inf")], "x")(dist).round(4))
    [0.1896 0.3   ]
    """

    t: Floats
    cause: Cause
    _trend = 0

    def __init__(self, t: ArrayLike, cause: Cause, given: CensoredPairs | None = None) -> None:
        choose("cause", cause, incidence.CAUSES)
        self._set(t=plain(self._read(t, given)), cause=cause)
        super().__init__("series", given, None)

    def _needs_a_shock(self) -> bool:
        return self.cause == "both"

    def _formula(self) -> Formula:
        formula = self._of_life(Formula(self._linked, UNRELIABILITY, np.asarray(self.t)))
        if formula.given is not None:
            return formula
        shape = formula.arguments.shape
        return formula._replace(given=NEW.map(partial(np.broadcast_to, shape=shape)))

    def _linked(self, series: ConditionalLife, t: Array) -> Any:
        return incidence.log_cumulative_hazard(self.cause, series, t)
