"""How a pair is repaired."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bivexp._base.arguments import as_floats, as_scalar
from bivexp._base.values import Value, public


def _mean_times(given: Any, name: str, *, for_each_part: bool = False) -> Any:
    times = as_floats(given, name)
    if times.shape != () and not (for_each_part and times.shape == (2,)):
        each = ", or one for X and one for Y" if for_each_part else ""
        raise ValueError(f"{name} must be one number{each}; got {given!r}.")
    if not np.all((times >= 0) & (times < np.inf)):
        raise ValueError(
            f"{name} must be a finite time, 0 or more, in the unit of the lifetimes; got "
            f"{given!r}. If nothing is repaired, leave repair= out."
        )
    return tuple(times.tolist()) if times.ndim else float(times)


@public
class Repair(Value):
    """A repair policy, for the argument ``repair=``.

    Repair times are exponential. A part fails at its family's rate, which is that of a lone part
    whenever its partner is down. Repair does not change the age: a repaired part is as bad as old.

    Parameters
    ----------
    mean_time : float, or pair of float
        The mean time to restore a part while its partner is not in repair: one for both, or one
        for X and one for Y. It may be 0.
    outage : float, optional
        The mean time for which both parts stay in repair. The default is one crew that shares its
        time: the harmonic mean of the two. Two independent crews give half of that.
    together : float
        The share of those outages that end with both parts restored at once. In the others one
        part comes back, in proportion to 1/`mean_time`, and the other's repair goes on.
    test_interval : float, optional
        Failures stay hidden until the next multiple of this age, when a proof test finds them all
        and repair starts. Without it, repair starts at once.
    restorations : three floats, optional
        For a policy that is estimated, as by `RepairLog.repair`: how many exponential times the
        means of X, of Y and of an outage are worth. Limits then allow for their error. A mean with
        none is borrowed from the others.

    Examples
    --------
    >>> import bivexp
    >>> pumps = bivexp.twins(rate=1e-4, beta=0.03, load=2)
    >>> print(f"{pumps.parallel(repair=bivexp.Repair(72)).sf(5 * 8760):.2f}")
    0.78
    """

    mean_time: float | tuple[float, float]
    outage: float | None
    together: float
    test_interval: float | None
    restorations: tuple[float, ...] | None

    def __init__(
        self,
        mean_time: ArrayLike,
        *,
        outage: float | None = None,
        together: float = 0,
        test_interval: float | None = None,
        restorations: ArrayLike | None = None,
    ) -> None:
        if not 0 <= (together := as_scalar(together, "together")) <= 1:
            raise ValueError(
                f"together is a share between 0 and 1, such as 0.5 for 50%; got {together:g}."
            )
        if test_interval is not None:
            interval = as_floats(test_interval, "test_interval")
            if interval.ndim or not 0 < interval < np.inf:
                raise ValueError(
                    f"test_interval must be one positive, finite time; got {test_interval!r}. If "
                    "failures show at once, leave it out."
                )
            test_interval = float(interval)
        if restorations is not None:
            counts = as_floats(restorations, "restorations")
            in_range = counts.any() and np.all((counts >= 0) & (counts < np.inf))
            if counts.shape != (3,) or not in_range:
                raise ValueError(
                    "restorations must be three counts, for X, Y and both, not all 0; got "
                    f"{restorations!r}."
                )
            restorations = tuple(counts.tolist())
        self._set(
            restorations=restorations,
            mean_time=_mean_times(mean_time, "mean_time", for_each_part=True),
            outage=None if outage is None else _mean_times(outage, "outage"),
            together=together,
            test_interval=test_interval,
        )

    def __repr__(self) -> str:
        def written(value: Any) -> str:
            return f"({', '.join(map(written, value))})" if np.ndim(value) else f"{value:.6g}"

        given = self._arguments() | {"together": self.together or None}
        text = ", ".join(f"{k}={written(v)}" for k, v in given.items() if v is not None)
        counts = zip(("X", "Y", "an outage"), self.restorations or (1, 1, 1), strict=True)
        borrowed = " and of ".join(name for name, count in counts if not count)
        return f"Repair({text}){borrowed and f' with the mean time of {borrowed} borrowed'}"

    def __hash__(self) -> int:
        return hash((self.mean_time, self.outage, self.together, self.test_interval))


def as_repair(repair: Any) -> Repair | None:
    """A user's argument ``repair``."""
    if not isinstance(repair, Repair | None):
        raise ValueError(
            f"repair must be a Repair, such as Repair(72) for a mean repair time of 72; got "
            f"{repair!r}."
        )
    return repair


def lenders(restorations: Any) -> list[int]:
    """For the means of X, of Y and of an outage, the one that it is, or is borrowed from."""
    return [
        next(j for j in order if restorations[j]) for order in ((0, 1, 2), (1, 0, 2), (2, 0, 1))
    ]


def _moved(repair: Repair, shares: Any, together: float) -> Repair:
    """The exact policy with each estimated mean at a quantile; one of NaN stays as it is.

    A total of n exponential times, over their true mean, has the gamma distribution of shape n.
    """
    counts = np.array(repair.restorations)
    factors = np.where(np.isnan(shares), 1.0, counts / special.gammaincinv(counts, shares))
    means = np.append(np.broadcast_to(repair.mean_time, 2), repair.outage or 0.0)
    *parts, outage = means * factors[lenders(counts)]
    outage = None if repair.outage is None else outage
    return Repair(parts, outage=outage, together=together, test_interval=repair.test_interval)


def _outages(repair: Repair) -> tuple[float, float]:
    """How many outages of an estimated policy ended with both parts back at once, and not."""
    assert repair.restorations is not None
    return repair.restorations[2] * repair.together, repair.restorations[2] * (1 - repair.together)


def at_limits(repair: Repair, tail: float) -> Iterator[list[Repair]]:
    """For each estimate in a policy, the two policies with it at its exact confidence limits."""
    (at_once, apart), shares = _outages(repair), [tail, 1 - tail]
    for i in np.flatnonzero(np.array(repair.restorations)):
        own = np.arange(3) == i
        yield [_moved(repair, np.where(own, share, np.nan), repair.together) for share in shares]
    if at_once + apart:
        ends = special.betaincinv([at_once, at_once + 1], [apart + 1, apart], shares)
        ends = np.where(np.isnan(ends), [0, 1], ends)
        yield [_moved(repair, np.full(3, np.nan), together) for together in ends]


def at_quantiles(repair: Repair, shares: Any) -> Repair:
    """The policy with its means and `together` at quantiles of their Jeffreys posteriors."""
    at_once, apart = _outages(repair)
    together = special.betaincinv(at_once + 0.5, apart + 0.5, shares[3])
    return _moved(repair, shares[:3], together if at_once + apart else repair.together)
