"""The quantities that safety work asks for by name."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.arguments import SYSTEMS, choose
from bivexp._base.types import Array, Floats, System
from bivexp._base.values import plain, public
from bivexp._laws.incidence import CAUSES
from bivexp._laws.law import Law, LifeLaw
from bivexp._laws.pointwise import flattened
from bivexp._laws.probabilities import hazard_from_odds, hazard_from_probability
from bivexp._laws.quadrature import log_means
from bivexp._laws.repair.life import RepairedLife, life_of
from bivexp._laws.repair.policy import Repair, as_repair
from bivexp._quantities.formula import Formula
from bivexp._quantities.links import LOGIT, RELIABILITY, UNRELIABILITY, log_above
from bivexp._quantities.quantity import Quantity

#: Beyond this cumulative hazard, log density less log reliability has under nine digits left,
#: and a central difference with that relative step has more.
_VAST_HAZARD, _STEP = 1e6, 1e-5
#: A log beyond the range of floats, and two ages over the scale that show a rate's start.
_VAST_LOG, _YOUNG = 1000.0, (1e-10, 1e-20)


class _AtAge(Quantity):
    """A quantity of a new `system` at an age `t`."""

    t: Floats
    #: Whether a repaired system has a value for an infinite `t`.
    _has_a_long_run = False

    def __init__(self, t: ArrayLike, system: System, repair: Repair | None = None) -> None:
        choose("system", system, SYSTEMS)
        ages, endless = self._read(t), self._has_a_long_run and repair is not None
        if ((ages < 0) | ((ages == np.inf) & (not endless))).any():
            raise ValueError(
                f"t is an age, so it must be finite and not negative; got {t!r}. Only Availability "
                "and PFDavg take t=inf for the long run, and only with repair=."
            )
        self._set(t=plain(ages), system=system, repair=as_repair(repair))


@public
class FailureRate(_AtAge):
    """The hazard of a system or a part at age `t`: its density over its reliability.

    Parameters
    ----------
    t : float or array_like
        The age.
    system : {"series", "parallel", "x", "y"}
        Whose failure is meant.
    repair : Repair, optional
        How failed parts are restored. The hazard is then that of the first outage.

    Examples
    --------
    >>> import bivexp
    >>> dist = bivexp.marshall_olkin(0.08, 0.2, 0.03)
    >>> print(bivexp.FailureRate([0, 1000], "parallel")(dist))
    [0.03 0.11]
    """

    _trend = 0

    def _formula(self) -> Formula:
        return Formula(self._log_rate, log_above(0.0), np.asarray(self.t), repair=self.repair)

    def _log_rate(self, law: Law, t: Array, repair: Repair | None = None) -> Any:
        life = life_of(law, self.system, repair)
        with np.errstate(all="ignore"):
            log_sf = life.logsf(t)
            logs, vast = life.logpdf(t) - log_sf, log_sf < -_VAST_HAZARD
            if np.any(vast):
                age = t - law.loc
                ahead, behind = (
                    life.log_cumulative_hazard(t + side * _STEP * age) for side in (1, -1)
                )
                slope = (ahead - behind) / (2 * np.arctanh(_STEP))  # in the log of the age
                logs = np.where(vast, life.log_cumulative_hazard(t) + np.log(slope / age), logs)
            if np.any(singular := (t == law.loc) & np.isinf(logs) & (law.c != 1)):
                logs = np.where(singular, np.sign(logs) * (_VAST_LOG + self._onset(law)), logs)
        return logs

    def _onset(self, law: Law) -> Array:
        """How fast the rate goes to 0 or infinity at birth, by which a search finds the other."""
        life = law.at_loc(0.0).life(self.system)
        near, nearer = (life.logpdf(age * law.scale) for age in _YOUNG)
        return np.fmin(np.abs(nearer - near), _VAST_LOG)


class _Average(_AtAge):
    """A quantity that follows from the mean share of (0, t) in which the system is down."""

    _has_a_long_run = True

    def _log_hazard(self, law: Law, t: Array, repair: Repair | None = None) -> Any:
        """log(−log(1 − that share))."""
        if repair is not None:
            with np.errstate(all="ignore"):
                return hazard_from_odds(RepairedLife(law, self.system, repair).log_odds_down(t))
        shape = np.broadcast_shapes(law.shape, t.shape)
        law, t = law.map(partial(flattened, shape=shape)), flattened(t, shape)
        with np.errstate(all="ignore"):
            failed = self._log_average(law, t, works=False)
            logs = hazard_from_probability(failed)
            # Only the smaller of the two averages tells the other to all its digits.
            if (rows := np.flatnonzero(failed > -np.log(2))).size:
                logs[rows] = np.log(-self._log_average(law.take(rows), t[rows], works=True))
        return np.where(np.isnan(t), np.nan, logs).reshape(shape)

    def _log_average(self, law: Law, t: Array, *, works: bool) -> Any:
        """The log of the mean over (0, t) of the probability that the system `works`, or not."""
        # The share of the interval within the guarantee time, in which the system works.
        start = np.clip(law.loc, 0.0, t)
        safe = np.where(t > 0, start / t, 0.0)

        def integrand(rows: Array, ages: Array) -> Any:
            life: LifeLaw = law.take(rows).life(self.system)
            return life.logsf(ages) if works else life.logcdf(ages)

        logs = log_means(integrand, start, t, law.tolerance) + np.log1p(-safe)
        return np.logaddexp(logs, np.log(safe)) if works else logs


@public
class PFDavg(_Average):
    """The mean share of the ages from 0 to `t` in which the system is down.

    This is the average probability of failure on demand of IEC 61508. Without `repair`, it is
    that of a system whose failures stay hidden until a proof test at `t` makes it as good as new.

    Parameters
    ----------
    t : float or array_like
        The proof-test interval or, with `repair`, the service life. With `repair` and constant
        rates, ``inf`` gives the long run.
    system : {"series", "parallel", "x", "y"}
        What has to work: "parallel" is 1oo2, and "series" is 2oo2.
    repair : Repair, optional
        How failed parts are found and restored.

    Examples
    --------
    >>> import bivexp
    >>> independent = bivexp.marshall_olkin(1e-6, 1e-6, 0)
    >>> print(f"{bivexp.PFDavg(1000, 'parallel')(independent):.3g}")
    3.33e-07
    >>> yearly = bivexp.Repair(8, test_interval=8760)
    >>> print(f"{bivexp.PFDavg(float('inf'), 'parallel', yearly)(bivexp.twins(5e-7, 0.02, 1)):.2g}")
    5e-05
    """

    _trend = -1

    def _formula(self) -> Formula:
        return Formula(self._log_hazard, UNRELIABILITY, np.asarray(self.t), repair=self.repair)


@public
class Availability(_Average):
    """The mean share of the ages from 0 to `t` in which the system works.

    Its complement is `PFDavg`, which keeps its digits where this is near 1.

    Parameters
    ----------
    t : float or array_like
        The age. With `repair` and constant rates, ``inf`` gives the long run.
    system : {"series", "parallel", "x", "y"}
        What has to work.
    repair : Repair, optional
        How failed parts are restored.

    Examples
    --------
    >>> import bivexp
    >>> pumps, crew = bivexp.twins(1e-4, 0.03, 2), bivexp.Repair(72)
    >>> print(f"{bivexp.Availability(8760, 'parallel', crew)(pumps):.5f}")
    0.99959
    """

    def _formula(self) -> Formula:
        return Formula(self._linked, RELIABILITY, np.asarray(self.t), repair=self.repair)

    def _linked(self, law: Law, t: Array, repair: Repair | None = None) -> Any:
        return -self._log_hazard(law, t, repair)


@public
class Outages(_AtAge):
    """The expected number of times that the system goes down by age `t`.

    Divided by `t`, it is the PFH of IEC 61508. For "x" or "y", it counts that part's spares.

    Parameters
    ----------
    t : float or array_like
        The age.
    system : {"series", "parallel", "x", "y"}
        Whose outages are counted.
    repair : Repair, optional
        How failed parts are restored. Without it, a system goes down once at most.

    Examples
    --------
    >>> import bivexp
    >>> pumps, crew = bivexp.twins(1e-4, 0.03, 2), bivexp.Repair(72)
    >>> print(f"{bivexp.Outages(8760, 'parallel', crew)(pumps):.3f}")
    0.050
    """

    _trend = -1

    def _formula(self) -> Formula:
        return Formula(self._log_count, log_above(0.0), np.asarray(self.t), repair=self.repair)

    def _log_count(self, law: Law, t: Array, repair: Repair | None = None) -> Any:
        if repair is None:
            return law.life(self.system).logcdf(t)
        return RepairedLife(law, self.system, repair).log_outages(t)


@public
class BetaFactor(Quantity):
    """The share of the failures from the working state that have a common cause.

    It is 2p/(1 + p), where p is the share of ties among the first failures by age `t`, since a
    tie fails two parts. It is 0 in a family that has no common shock.

    Parameters
    ----------
    t : float or array_like
        The age up to which failures count; by default, whole lives. It matters only where shocks
        and single failures age differently. A safety case then needs the proof-test interval or
        the mission time: failures from later wear-out would dilute the share.

    Examples
    --------
    >>> import bivexp
    >>> print(f"{bivexp.BetaFactor()(bivexp.marshall_olkin(0.9, 0.9, 0.1)):.3f}")
    0.100
    >>> worn = bivexp.marshall_olkin_shapes(0.001, 0.001, 0.01, c1=3, c2=3, c3=1)
    >>> print(bivexp.BetaFactor([1, float("inf")])(worn).round(2))
    [0.91 0.13]
    """

    t: Floats = np.inf
    _trend = 0

    def __init__(self, t: ArrayLike = np.inf) -> None:
        if ((ages := self._read(t)) <= 0).any():
            raise ValueError(f"t is the age up to which failures count, so positive; got {t!r}.")
        self._set(t=plain(ages))

    def _arguments(self) -> dict[str, Any]:
        return {} if np.array_equal(self.t, np.inf) else {"t": self.t}

    def _needs_a_shock(self) -> bool:
        return True

    def _formula(self) -> Formula:
        return Formula(self._log_odds, LOGIT, np.asarray(self.t))

    def _log_odds(self, law: Law, t: Array) -> Any:
        # Within the guarantee time nothing fails, and the share is that at its end.
        t = np.maximum(t, np.nextafter(law.loc, np.inf))
        x, y, both = (law.log_incidence(kind, -np.inf, t) for kind in CAUSES.values())
        return np.log(2) + both - np.logaddexp(x, y)
