"""The public container of a maintenance log."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bivexp._base.arguments import as_count, as_generator, as_scalar
from bivexp._base.tables import Table, Tabular, rows_to_print
from bivexp._base.types import Array, Seed
from bivexp._base.values import public
from bivexp._censoring.pattern import DOUBLE
from bivexp._data.log_policy import policy_of
from bivexp._data.log_reading import History, from_outages, from_tests
from bivexp._data.pairs import NO_LOG, CensoredPairs, pairs_of
from bivexp._data.sample import Owners, Records, Sample, sample_of, undeclared
from bivexp._data.spells import UP
from bivexp._input.reading import PARTS, TOLERANCE
from bivexp._laws.repair.life import require_markov
from bivexp._laws.repair.policy import Repair, as_repair
from bivexp._laws.repair.sampling import draw_downtimes
from bivexp._laws.rows import Counts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bivexp._distributions.frozen import rv_bivariate_frozen

#: Which parts work in each state that `time_with` names.
_WORKING = {"both": (1, 1), "x": (1, 0), "y": (0, 1), "neither": (0, 0)}


@public
class RepairLog(Tabular, Records):
    """When the parts of some systems went down and came back. Immutable.

    A log is data for ``fit``, ``regress``, ``confidence_interval``, ``posterior``, ``loglik``,
    `compare` and the tests, in every family that takes ``repair=``.

    Parameters
    ----------
    table : table
        A row for each time that a part went down, in any order; see `CensoredPairs.from_frame`.
        Outages of one part that overlap or touch are one, which is planned if its first row is.
    unit : column name or None
        Says to which system a row belongs; None means that there is one.
    component : column name
        Says which part went down.
    order : pair of values
        The values of `component` that stand for X and for Y.
    down, up : column name
        When the part went down and came back: numbers, durations, dates, or dates in text. A
        missing `up` means still down at the end, and ``up=None`` that repairs took no time.
    start, end : value, or column name of `units`
        When each system was watched. A part that went down by `start` is down then, and its
        failure does not count.
    units : labels, or a table with the `unit` column or index
        Every system that was watched. It is required with `unit`, because a system that never
        failed is not in the log, and leaving it out overstates every rate.
    installed : value, or column name of `units`, optional
        When each system's age was 0; by default, `start`.
    planned : column name, optional
        Flags for the outages that are not failures. The partner is alone meanwhile.
    window : float or duration
        Two failures this close are one common-cause failure, at the first one's time.
    time_unit : {"minutes", "hours", "days", "weeks", "years"} or duration, optional
        For dates and durations: the unit of every rate and time. A year has 365.25 days.

    Examples
    --------
    >>> import bivexp
    >>> orders = {"pump": ["A", "B", "A"], "down": [10, 11, 50], "up": [12, 15, None]}
    >>> log = bivexp.RepairLog(orders, None, "pump", ("A", "B"), "down", "up", start=0, end=60)
    >>> log.counts
    Counts(x_first=2, y_first=0, together=0, x_second=0, y_second=1)
    >>> log.time_with
    {'both': 45.0, 'x': 3.0, 'y': 11.0, 'neither': 1.0}
    """

    _history: History

    def __init__(
        self,
        table: Any,
        unit: Any,
        component: Any,
        order: Sequence[Any],
        down: Any,
        up: Any,
        *,
        start: Any,
        end: Any,
        units: Any = None,
        installed: Any = None,
        planned: Any = None,
        window: Any = 0,
        time_unit: Any = None,
    ) -> None:
        watch = {"start": start, "end": end, "installed": installed}
        names = (component, order, down, up, planned)
        self._hold(from_outages(table, unit, units, *names, watch, window, time_unit))

    def _hold(self, history: History) -> None:
        rows, systems = history.spells.rows()
        if not rows.size:
            raise ValueError(
                "No part was watched while it worked. Check start, and the table's times."
            )
        owners, design = Owners(systems, len(history.start), history.label), undeclared(rows)
        sample = Sample(rows, design, DOUBLE, history.units, history.records, owners)
        self._set(_history=history, _sample=sample, censoring=design.pattern)

    @classmethod
    def from_tests(
        cls,
        table: Any,
        unit: Any,
        time: Any,
        failed: Sequence[Any] = ("a failed", "b failed"),
        *,
        start: Any,
        units: Any = None,
        installed: Any = None,
        time_unit: Any = None,
    ) -> Self:
        """A log of proof tests, which find hidden failures.

        Both parts work at `start` and after each test, and a failure lies anywhere since then.

        Parameters
        ----------
        table : table
            A row for each test of a system, passed or not.
        unit, start, installed, time_unit
            As in `RepairLog`.
        time : column name
            When the test was.
        failed : pair of column names
            Flags that say whether the test found X, and Y, failed.
        units : labels or table, optional
            As in `RepairLog`, but needed only for its columns.

        Returns
        -------
        RepairLog
            The log. Each system's watch ends at its last test.
        """
        log, watch = object.__new__(cls), {"start": start, "installed": installed}
        log._hold(from_tests(table, unit, units, time, failed, watch, time_unit))
        return log

    @classmethod
    def simulate(
        cls, dist: "rv_bivariate_frozen", repair: Repair, n: int, span: float, *, rng: Seed = None
    ) -> Self:
        """A random log of new systems.

        Parameters
        ----------
        dist : rv_bivariate_frozen
            The truth, with scalar parameters.
        repair : Repair
            The policy. If it has proof tests, the log is one of tests, in which repairs take no
            time.
        n : int
            The number of systems.
        span : float
            For how long each is watched.
        rng : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        RepairLog
            The log, whose systems are numbered from 0.
        """
        from bivexp._distributions.frozen import true_law  # that module needs this package

        law, rng, n = true_law(dist), as_generator(rng), as_count(n, "n")
        span = as_scalar(span, "span", positive=True)
        require_markov(law)
        if as_repair(repair) is None or (interval := repair.test_interval) is None:
            system, part, down, up = draw_downtimes(law, repair, np.zeros(n), np.full(n, span), rng)
            up = np.where(up < np.inf, up, np.nan)
            table = {"system": system, "part": np.array(PARTS)[part], "down": down, "up": up}
            watch: dict[str, Any] = {"start": 0, "end": span, "units": range(n)}
            return cls(table, "system", "part", PARTS, "down", "up", **watch)
        if not (tests := int(span / interval * (1 + TOLERANCE))):
            raise ValueError(
                f"A span of {span:g} ends before the first test, at {interval:g}; lengthen it."
            )
        ages = interval * np.arange(tests + 1)
        x, y = (law.sample((n, tests), rng, ages[:-1]) <= ages[1:, None]).reshape(-1, 2).T
        table = {"system": np.arange(n).repeat(tests), "time": np.tile(ages[1:], n), "x": x, "y": y}
        return cls.from_tests(table, "system", "time", ("x", "y"), start=0)

    @property
    def counts(self) -> Counts:
        """The failures by kind. Two that one proof test finds count as together."""
        return Counts(*self._history.spells.transitions().sum(1).tolist())

    @property
    def time_with(self) -> dict[str, float]:
        """The total time with "both" parts working, only "x", only "y" and "neither"."""
        spells = self._history.spells
        if not spells.timed:
            raise ValueError(
                "Proof tests do not show when a part failed, so the time in each state is unknown. "
                "Fit a family, and estimate PFDavg."
            )
        working = (spells.states == UP).T
        return {
            k: float(spells.lengths[(working == parts).all(1)].sum())
            for k, parts in _WORKING.items()
        }

    def repair(self) -> Repair:
        """The repair policy that the log shows.

        Each mean is the time in a state over the restorations from it; spells with a planned
        outage stay out. A mean with no restoration behind it is borrowed from the others. Limits
        under this policy allow for the error of its means.

        Returns
        -------
        Repair
            From proof tests, it has no repair time, and their mean gap.
        """
        if (policy := policy_of(self._history.spells)) is None:
            raise ValueError(
                "No failed part came back within this log, so it shows no repair time. Give the "
                "policy yourself, as Repair(mean_time)."
            )
        return policy

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each part's outages over time, with those of the system marked. Needs matplotlib.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default, the current axes.

        Returns
        -------
        matplotlib Axes
            The axes drawn on.
        """
        from bivexp._results.log_plots import draw_timeline  # imports matplotlib

        return draw_timeline(self._history, ax)

    def __len__(self) -> int:
        return len(self._history.start)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        raise TypeError(NO_LOG)

    def _key(self) -> Any:
        return self._history.spells, self._history.units

    def __reduce__(self) -> tuple[Any, ...]:
        maker = RepairLog if self._history.spells.timed else RepairLog.from_tests
        return partial(maker, **self._history.arguments), ()

    def _table(self) -> Table:
        return self._first_rows(len(self))

    def _printed(self) -> Table:
        return self._first_rows(rows_to_print(len(self))).of_length(len(self))

    def _first_rows(self, count: int) -> Table:
        history, spells = self._history, self._history.spells
        total = partial(np.bincount, spells.system, minlength=len(self))
        figures = {"watched": history.end - history.start}
        for part, failed in zip(history.parts, spells.failed, strict=True):
            figures[f"{part} failed"] = total(failed).astype(int)
        figures["both down"] = total(spells.outages()).astype(int)
        if spells.timed:
            figures["time both down"] = total(spells.lengths * (spells.states != UP).all(0))
        else:
            figures["tests"] = total()
        names = {
            f"{k} (row)" if k in figures else str(k): v for k, v in (history.units or {}).items()
        }
        rows = list(zip(*(v[:count].tolist() for v in (names | figures).values()), strict=True))
        title = history.label[0].upper() + history.label[1:]
        return Table(title, (*names, *figures), rows, history.notes, len(names))


def history_of_log(log: RepairLog) -> History:
    """What `log` holds."""
    return log._history


def at_the_end(log: RepairLog) -> CensoredPairs:
    """The systems of `log` as they are at the end of their watch."""
    history = log._history
    x, y = np.where(history.spells.last_states(len(log)) == UP, np.inf, history.end)
    return pairs_of(
        sample_of(CensoredPairs.at_age(history.end, x, y))._replace(units=history.units)
    )
