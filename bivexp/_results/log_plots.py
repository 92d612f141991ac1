"""Plots of a log, and of a fit against it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bivexp._base.types import Array
from bivexp._data import compensator
from bivexp._data.log_reading import History
from bivexp._data.spells import FAILED, PLANNED, run_starts
from bivexp._distributions.frozen import law_behind, rv_bivariate_frozen
from bivexp._results import drawing
from bivexp._results.drawing import BLUE, MANY, ORANGE, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: At most so many systems are named on the axis.
_NAMED = 25
#: How far each part's lane lies from its system's line, and the fitted curve's number of ages.
_LANE, _AGES = 0.2, 61
_GREY, _RED = "0.55", "#b01c48"


def draw_timeline(history: History, ax: "Axes | None") -> "Axes":
    """Draw what `RepairLog.plot` describes."""
    ax, spells, size = drawing.axes_or_current(ax), history.spells, len(history.start)
    dated, many = history.installed.dtype.kind == "M", len(spells.end) > MANY
    # A lane's share of the axes' height, in points, within what the eye needs.
    height = float(np.clip(0.15 * ax.get_window_extent().height / size, 1.5, 10))

    def when(ages: Array, system: Any) -> Any:
        since = (ages * history.unit).astype("m8[us]") if dated else ages
        return history.installed[system] + since

    def bars(rows: Array, lane: float, colour: str, alpha: float = 1.0) -> None:
        system = spells.system[rows]
        ends = when(spells.begin[rows], system), when(spells.end[rows], system)
        ax.hlines(system + lane, *ends, colour, lw=0.7 * height, alpha=alpha, rasterized=many)

    def marks(rows: Array, ages: Array, lane: float, label: str, marker: str, **look: Any) -> None:
        if rows.any():
            system, label = spells.system[rows], literal(f"{label} ({rows.sum()})")
            times = when(ages[rows], system)
            ax.plot(times, system + lane, marker, label=label, rasterized=many, **look)

    watch = when(history.start, ...), when(history.end, ...)
    ax.hlines(range(size), *watch, "0.85", lw=min(height / 6, 1), zorder=0)
    for part, (colour, lane, marker) in enumerate([(BLUE, -_LANE, "v"), (ORANGE, _LANE, "^")]):
        name, states, failed = history.parts[part], spells.states[part], spells.failed[part]
        planned = states == PLANNED
        bars(planned, lane, _GREY)
        if spells.timed:
            bars(states == FAILED, lane, colour)
        else:
            bars(failed, lane, colour, alpha=0.25)
        # Most outages are far too short to see, so each also gets a mark.
        label = f"{name} {'failed' if spells.timed else 'found failed'}"
        marks(failed, spells.end, lane, label, marker, c=colour, ms=max(0.6 * height, 2), mew=0)
        begins, small = planned & run_starts(spells.system, states), max(0.35 * height, 1)
        marks(begins, spells.begin, lane, f"{name} planned", "s", c=_GREY, ms=small)
    ring = {"c": _RED, "ms": max(1.4 * height, 4), "mfc": "none", "zorder": 3}
    marks(spells.outages(), spells.end, 0.0, "both down", "o", **ring)
    _label_timeline(ax, history, dated)
    if ax.get_legend_handles_labels()[0]:
        above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 3}
        ax.legend(**above, fontsize="small", frameon=False, markerscale=max(6 / height, 1))
    return ax


def _label_timeline(ax: "Axes", history: History, dated: bool) -> None:
    size = len(history.start)
    named = np.arange(0, size, -(-size // _NAMED))
    ((unit, labels),) = (history.units or {"": np.array([""])}).items()
    ax.set_yticks(named, [literal(str(label)) for label in labels[named]])
    ax.set(xlabel="date" if dated else "time", ylabel=literal(str(unit)), ylim=(size - 0.5, -0.5))
    if dated:
        from matplotlib import dates

        formatter: Any = dates.ConciseDateFormatter
        ax.xaxis.set_major_formatter(formatter(ax.xaxis.get_major_locator()))


def draw_failures(
    history: History,
    dist: rv_bivariate_frozen,
    ax: "Axes | None",
    plot_type: Any,
    label: str | None,
) -> "Axes":
    """Draw the failures of a log by age, and those that `dist` expects in its spells."""
    if plot_type is not None:
        raise ValueError(
            f"A fit to a RepairLog has no plot_type={plot_type!r}. Leave it out for the failures "
            "by age, or ask for 'profile'."
        )
    ax, prefix = drawing.prepared(ax, label, dist.family.name)
    law, spells = law_behind(dist), history.spells
    ages = np.linspace(history.start.min(), history.end.max(), _AGES)
    due = compensator.expected(law, spells).sum(0)
    seen = spells.failed.any(0)
    if spells.timed:
        fitted = np.array([due @ compensator.shares_by(law, spells, age) for age in ages])
    else:  # a failure counts at the test that finds it
        ages = np.union1d(ages[0], spells.end)
        fitted = np.bincount(np.searchsorted(ages, spells.end), due).cumsum()
    style = drawing.curve(ax, ages, fitted, f"{prefix}fit")
    times = np.hstack([ages[0], np.sort(spells.end[seen]), ages[-1]])
    counts = np.arange(len(times)).clip(max=seen.sum())
    look = {"drawstyle": "steps-post", "linewidth": 0.9, "markevery": max(len(times) // 8, 1)}
    drawing.observed(ax, times, counts, "observed", style, markersize=4.5, mfc="white", **look)
    ax.set(xlabel="age", ylabel="failures so far, a common cause as one")
    drawing.legend_above(ax)
    return ax
