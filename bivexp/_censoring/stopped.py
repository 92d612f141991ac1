"""Tests of parallel systems that stop at a time or at a count of system failures."""

from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import special

from bivexp._base.arguments import as_count, as_decimals, as_floats, as_scalar, choose
from bivexp._base.types import Array, Precision
from bivexp._base.values import public
from bivexp._censoring import outcomes
from bivexp._censoring.outcomes import Subject
from bivexp._censoring.pattern import Censoring
from bivexp._input.reading import Times, check_times, earliest, refuse, same_time
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows

#: The chance that a count of failures is reached only after the horizon: in effect none.
_NEVER = 1e-15


def _as_shares(impute: Any) -> float | tuple[float, float]:
    shares = as_floats(impute, "impute")
    if shares.shape not in ((), (2,)) or not np.all((shares >= 0) & (shares <= 1)):
        raise ValueError(
            f"impute is a share of the stop time in [0, 1], or one for each part; got {impute!r}."
        )
    return (float(shares[0]), float(shares[1])) if shares.ndim else float(shares)


def _working(rows: Rows) -> Array:
    """Which systems were not seen to fail."""
    return np.asarray(~rows.timed.all(0))


@public
class SystemTest(Censoring):
    """Parallel systems, tested until a time, a count of failures, or the first of both.

    Parameters
    ----------
    t : float, optional
        The time at which the test stops.
    failures : int, optional
        The number of system failures at which it stops.
    partial : {"timed", "untimed", "unseen"}
        What is known of a system with one part down at the stop: when that part
        failed, only that it failed, or only that the system works.
    impute : float or pair of float, optional
        With "untimed", fit as if such a failure came at this share of the stop time,
        in place of the exact likelihood. This is Cho and Kim's (2003) method; its bias
        does not vanish in large samples.

    Notes
    -----
    In a plain array, ``inf`` or a value at or beyond `t` is a survivor, and under
    "untimed" NaN is a failure at an unknown time.

    Examples
    --------
    >>> import bivexp
    >>> test = bivexp.SystemTest(1, partial="untimed")
    >>> data = test.apply([[0.2, 0.7], [0.4, 1.5]])
    >>> data.low[1], data.high[1]
    (array([0., 1.]), array([ 1., inf]))
    """

    t: float | None
    failures: int | None
    partial: Literal["timed", "untimed", "unseen"]
    impute: float | tuple[float, float] | None

    def __init__(
        self,
        t: float | None = None,
        *,
        failures: int | None = None,
        partial: Literal["timed", "untimed", "unseen"] = "timed",
        impute: ArrayLike | None = None,
    ) -> None:
        if t is None and failures is None:
            raise ValueError("Say when the test stops: give t, failures or both.")
        choose("partial", partial, ("timed", "untimed", "unseen"))
        if impute is not None and partial != "untimed":
            raise ValueError("impute needs partial='untimed'; add that, or drop impute.")
        self._set(
            t=t if t is None else as_scalar(as_decimals(t, "t")[()], "t", positive=True),
            failures=None if failures is None else as_count(failures, "failures"),
            partial=partial,
            impute=None if impute is None else _as_shares(impute),
        )
        self._note_precision(t=t)

    def _fewest_pairs(self) -> int:
        return self.failures or 1

    def _check_size(self, pairs: float) -> None:
        if self.failures is not None and self.failures > pairs * (1 + 1e-12):
            raise ValueError(
                f"{self!r} waits for r = {self.failures} system failures, but there are "
                f"only n = {pairs:g} pairs. Give a count of at most n."
            )

    def _stop(self, ends: Array, weights: Array | None) -> Array:
        """The stop times, (B, 1), from the systems' lives (infinite if unknown)."""
        stop = np.full((len(ends), 1), np.inf if self.t is None else self.t)
        if self.failures is None:
            return stop
        r = self.failures
        if weights is None:
            counted = np.partition(ends, min(r, ends.shape[1]) - 1)[:, r - 1 : r]
        else:
            order = np.argsort(ends)
            reached = np.take_along_axis(weights, order, 1).cumsum(1) >= r * (1 - 1e-12)
            ordered = np.take_along_axis(ends, order, 1)
            counted = np.where(reached, ordered, np.inf).min(1, keepdims=True)
        return np.minimum(stop, counted) if counted.size else stop

    def _stop_of(self, rows: Rows) -> Array:
        """The stop times of recorded rows."""
        ends = np.where(_working(rows), np.inf, rows.low.max(0))
        return self._stop(ends, rows.weights)

    def _require_stop(self, stop: Array) -> None:
        if np.isinf(stop).any():
            raise ValueError(
                f"{self!r} stops at system failure number {self.failures}, but fewer "
                "systems have two timed failures. Correct the count or the flags."
            )

    def _check_lifetimes(self, times: Times) -> None:
        untimed = np.isnan(times.values) & (self.partial == "untimed")
        check_times(np.where(untimed, 0.0, times.values))

    def _record(self, lifetimes: Rows, precision: Precision, rng: Generator | None) -> Rows:
        self._check_size(lifetimes.pairs().min())
        times, precision = lifetimes.low, self._coarser(precision)
        untimed = np.isnan(times)
        survives = times >= earliest(np.inf if self.t is None else self.t, precision)
        ends = np.where(survives | untimed, np.inf, times).max(0)
        stop = self._stop(ends, lifetimes.weights)
        self._require_stop(stop)
        survives |= earliest(times, precision) > stop
        refuse(
            untimed & ~survives[::-1],
            "{part} is NaN, an untimed failure, but its partner does not outlast the "
            "test. Both failures of a failed system must be timed; for other records "
            "use CensoredPairs.interval_censored.",
        )
        if rng is None and self.failures is not None:
            self._refuse_written_stop(lifetimes, survives, ends, stop, precision)
        low = np.where(survives, stop, np.fmin(times, stop))
        return self._blurred(lifetimes._replace(low=low, timed=~survives), stop)

    def _refuse_written_stop(
        self, rows: Rows, survives: Array, ends: Array, stop: Array, precision: Any
    ) -> None:
        at_stop = same_time(ends, stop, precision)
        too_many = rows.total((ends < stop) | at_stop) > self.failures
        refuse(
            at_stop & (too_many & ~survives.any((0, 2)))[:, None],
            f"the system ends at the stop time, as do others, so {self!r} cannot tell "
            "the last failure from survivors with the stop time written in. Write inf "
            "for the survivors, or use CensoredPairs.right_censored(times, censored).",
        )

    def _blurred(self, rows: Rows, stop: Any) -> Rows:
        """Timed rows with what is not seen of working systems taken out."""
        works = _working(rows)
        hidden = rows.timed & works
        if self.partial == "unseen" and works.any():
            low = np.where(works, stop, rows.low)
            return rows._replace(low=low, timed=rows.timed ^ hidden, unseen=works)
        if self.partial == "untimed" and hidden.any():
            return rows._replace(
                low=np.where(hidden, 0.0, rows.low),
                timed=rows.timed ^ hidden,
                high=np.where(hidden, stop, rows.upper()),
            ).since_entry()
        return rows

    def _check(self, rows: Rows, precision: Precision) -> None:
        self._check_size(rows.pairs().min())
        stop = self._stop_of(rows)
        self._require_stop(stop)
        works, precision = _working(rows), self._coarser(precision)
        at_stop = same_time(rows.low, stop, precision)
        failed = rows.failed()
        self._contradicted(
            np.where(failed, (rows.low > stop) & ~at_stop, ~at_stop),
            "{part} either fails after the test stopped or is censored at another time",
        )
        if self.partial == "unseen":
            seen = works if rows.unseen is None else works & ~rows.unseen
            self._contradicted(seen, "the parts of a working system are recorded")
        elif self.partial == "timed":
            self._check_right_censored(rows)
        else:
            self._check_seen(rows)
            untimed = rows.low <= (0.0 if rows.entry is None else rows.entry)
            untimed &= same_time(rows.upper(), stop, precision) & ~failed[::-1]
            self._contradicted(
                failed & works & ~untimed,
                "the failure of {part} in a working system is not recorded as the "
                "interval from 0 to the stop time",
            )

    def _stopped_at(self, t: float) -> "SystemTest":
        stop = self.__getstate__()["t"] if t == self.t else t
        return SystemTest(stop, partial=self.partial, impute=self.impute)

    def _reweighted(self, before: Rows, after: Rows) -> Censoring:
        if self.failures is None:
            return self
        stop = self._stop_of(before)
        failures = [rows.total(~_working(rows)).item() for rows in (before, after)]
        unchanged = failures[0] == failures[1] and before.pairs() == after.pairs()
        if unchanged and self._stop_of(after) == stop:
            return self
        return self._stopped_at(stop.item())

    def _for_draws(self, rows: Rows) -> Censoring:
        # With late entry a count could be reached before a pair enters.
        if rows.entry is None:
            return self
        return self._stopped_at(self._stop_of(rows).item())

    def _time_of_share(self, law: Law, share: float) -> float:
        """The age by which `share` of the systems have failed, or `t` if that is sooner."""
        stop = np.inf if self.t is None else self.t
        if share >= 1:
            return stop
        age = np.exp(law.life("parallel").log_age_at(-np.log1p(-share)))
        return float(min(stop, law.loc + age))

    def _horizon(self, law: Law, pairs: float) -> Any:
        r = self.failures
        if r is None or r >= pairs:
            return self._time_of_share(law, 1.0)
        # The share of the law below the r-th of n failures is Beta(r, n − r + 1).
        return self._time_of_share(law, special.betainccinv(r, pairs - r + 1, _NEVER))

    def _as_fitted(self, rows: Rows, origin: float = 0.0) -> Rows:
        if self.impute is None or rows.high is None:
            return rows
        untimed = rows.failed() & ~rows.timed
        shares = np.broadcast_to(self.impute, 2)[:, None, None]
        guess = shares * (np.where(untimed, rows.high, 0.0) + origin) - origin
        if rows.entry is not None:
            guess = np.maximum(guess, rows.entry)
        low = np.where(untimed, guess, rows.low)
        return rows._replace(low=low, timed=rows.timed | untimed, high=None)

    def _outcomes(self, subject: Subject) -> Rows:
        self._check_size(subject.pairs)
        # In a large test the r-th failure comes at the r/n quantile.
        share = 1.0 if self.failures is None else self.failures / subject.pairs
        law, stop = subject.law, self._time_of_share(subject.law, share)
        rows = outcomes.right_censored(subject, float(stop), float(stop), common=True)
        return self._as_fitted(self._blurred(rows, stop - law.loc), float(law.loc))

    def _read_bounds(self, low: Array, high: Array, weights: Any, precision: Precision) -> Rows:
        # A row of NaN outlasted the test unseen.
        unseen = np.asarray(np.isnan(low).all(0)) & (self.partial == "unseen")
        if unseen.any() and low.shape == high.shape:
            unseen &= np.isnan(high).all(0)
            low[:, unseen], high[:, unseen] = 0.0, np.inf
        rows = super()._read_bounds(low, high, weights, precision)
        if not unseen.any():
            return rows
        stop = self._stop_of(rows)
        self._require_stop(stop)
        return rows._replace(low=np.where(unseen, stop, rows.low), unseen=unseen)


@public
class TypeII(SystemTest):
    """The test stops when the `r`-th parallel system fails.

    Parameters
    ----------
    r : int
        The number of system failures.

    Notes
    -----
    A plain array holds full lifetimes, or ``inf`` for the survivors. One with the
    stop time written in is refused, since the last failure looks like a survivor.
    """

    r: int

    def __init__(self, r: int) -> None:
        super().__init__(failures=as_count(r, "r"))
        self._set(r=self.failures)
