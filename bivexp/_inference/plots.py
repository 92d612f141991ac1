"""Plots of a fit against its data. Line styles and markers, not colours, tell things apart."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from bivexp._base.arguments import SYSTEMS, choose
from bivexp._base.types import Array
from bivexp._censoring.rows import Rows
from bivexp._inference import pivots, profile
from bivexp._inference.empirical import product_limit
from bivexp._inference.quantities import Reliability
from bivexp._inference.request import Request

try:
    from matplotlib import ticker
except ImportError:
    raise ImportError("Plots need matplotlib: pip install matplotlib") from None

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bivexp._inference.result import FitResult

_NAMES = {"parallel": "parallel", "series": "series", "x": "X", "y": "Y"}
_BLUE, _ORANGE, _GREEN, _PURPLE = "#00386b", "#c25a00", "#1d6b50", "#7a4b99"
_STYLES = [(_BLUE, "-", "o"), (_ORANGE, "--", "^"), (_GREEN, "-.", "s"), (_PURPLE, ":", "D")]
_PERCENTS = np.array([*10.0 ** np.arange(-6, 0), 1, 3, 10, 30, 63.2, 90, 99.9])
#: Beyond this many markers, a vector file holds them as one image.
_MANY = 5000


def draw(
    fit: "FitResult",
    ax: "Axes | None",
    plot_type: str,
    system: Any,
    parameter: str | None,
    level: float,
) -> "Axes":
    """Draw one of the plots that `FitResult.plot` describes."""
    choose("plot_type", plot_type, ("reliability", "pairs", "probability", "profile"))
    request = Request.read(level, None, "two-sided", {})
    if system is None:
        system = ("x", "y") if plot_type == "probability" else ("parallel", "series")
    systems = list(system) if np.iterable(system) and not isinstance(system, str) else [system]
    for name in systems or [system]:
        choose("system", name, SYSTEMS)
    systems = list(dict.fromkeys(systems))
    if plot_type == "profile":
        parameter = parameter or (fit._model.free or fit.free)[-1]
        choose("parameter", parameter, fit.free)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    elif not hasattr(ax, "plot"):
        raise ValueError(
            f"ax must be one matplotlib Axes; got {type(ax).__name__}. Choose the plot by "
            "keyword, as in plot(plot_type='pairs')."
        )
    if plot_type == "reliability":
        _reliability(fit, ax, systems, level)
    elif plot_type == "probability":
        _probability(fit, ax, systems)
    elif plot_type == "pairs":
        _pairs(fit.data._rows, ax)
    else:
        _profile(fit, ax, fit.free.index(str(parameter)), request)
    ax.set_title(fit._model.family.name, parse_math=False)
    _legend_above(ax)
    return ax


class _TicksUpTo(ticker.AutoLocator):
    """The usual ticks, which follow a zoom, but none in the legend's strip."""

    def __init__(self, top: float) -> None:
        super().__init__()
        self.top = top

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = np.asarray(super().tick_values(vmin, vmax))
        return ticks[ticks <= self.top]


def _legend_above(ax: "Axes") -> None:
    """Put the legend in a strip added to the top of the axes, where it hides nothing."""
    room = ax.get_window_extent()
    entries = len(ax.get_legend_handles_labels()[0])
    # Two columns keep a fit above its empirical estimate.
    for columns in range(2 if entries == 4 else min(entries, 3), 0, -1):
        legend = ax.legend(loc="upper center", ncols=columns, fontsize="small", columnspacing=1)
        box = legend.get_window_extent()
        if box.width < 0.95 * room.width:
            break
    share = min((room.y1 - box.y0) / room.height + 0.03, 0.7)
    bottom, top = ax.get_ylim()
    if isinstance(ax.yaxis.get_major_locator(), ticker.AutoLocator):
        ax.yaxis.set_major_locator(_TicksUpTo(top))
    ax.set_ylim(bottom, bottom + (top - bottom) / (1 - share))


def _last_time(rows: Rows) -> float:
    return float(np.where(rows.failed(), rows.upper(), rows.low).max())


def _ages(rows: Rows, loc: float, count: int) -> Array:
    """Times past `loc`, evenly spaced in logs from the first failure to the last record."""
    ends, last = rows.upper()[rows.failed()] - loc, _last_time(rows) - loc
    last = last if last > 0 else abs(loc)
    return np.geomspace(ends[ends > 0].min(initial=last / 2), last, count)


def _band(fit: "FitResult", t: Array, system: Any, level: float) -> tuple[Array, Array]:
    """Times, and the two ends of the default interval of the reliability at each."""
    if "loc" not in fit.free or pivots.at_first_failure(fit._fits)[0]:
        return t, np.array(fit.reliability(t, system).confidence_interval(level))
    # Each of these limits costs an optimisation. On Weibull paper they lie near a
    # straight line, so a few suffice.
    loc = fit.params.loc
    knots, ages = _ages(fit._rows, loc, 7), _ages(fit._rows, loc, len(t))
    ends = np.array(fit.reliability(loc + knots, system).confidence_interval(level))
    heights = np.log(-np.log(ends.clip(1e-300, 1 - 1e-16)))
    between = PchipInterpolator(np.log(knots), heights, axis=1)(np.log(ages))
    return loc + ages, np.exp(-np.exp(between))


def _reliability(fit: "FitResult", ax: "Axes", systems: list[Any], level: float) -> None:
    rows, loc = fit.data._rows, fit.params.loc
    end = loc + _ages(rows, loc, 2)[-1]
    start = max(loc - (end - loc) / 4, 0.0)
    t = np.union1d(np.linspace(start, end, 201), max(loc, start))
    for system, (colour, dashes, marker) in zip(systems, _STYLES, strict=False):
        name = _NAMES[system]
        times, (low, high) = _band(fit, t, system, level)
        ax.fill_between(times, low, high, color=colour, alpha=0.18, linewidth=0)
        label = f"{name}: fit, {100 * level:g}% band"
        values = fit.reliability(t, system).value
        ax.plot(t, values, color=colour, linestyle=dashes, linewidth=2.2, label=label)
        if rows.right_censored:
            times, values, _ = product_limit(rows, system)
            steps = np.append(1.0, values)
            ax.step(
                np.concatenate([[start], times, [end]]),
                np.append(steps, steps[-1]),
                where="post",
                color=colour,
                linewidth=0.9,
                marker=marker,
                markersize=4.5,
                markerfacecolor="white",
                markevery=slice(1, -1, max(len(times) // 8, 1)),
                label=f"{name}: empirical",
            )
    ax.set(xlabel="time", ylabel="reliability", xlim=(start, end), ylim=(0, 1.02))


class _PlainLogLabels(ticker.LogFormatter):
    """Labels such as 0.5 and 20, at the ticks that matplotlib would label."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def _probability(fit: "FitResult", ax: "Axes", systems: list[Any]) -> None:
    rows, loc = fit.data._rows, fit.params.loc
    ages = _ages(rows, loc, 200)
    for system, (colour, dashes, marker) in zip(systems, _STYLES, strict=False):
        heights = -Reliability(loc + ages, system)._linked(fit.dist._law)
        ax.plot(ages, heights, color=colour, linestyle=dashes, label=f"{_NAMES[system]}: fit")
        if rows.right_censored:
            times, values, _ = product_limit(rows, system)
            middle = (values + np.append(1.0, values[:-1])) / 2  # of each step
            keep = (times > loc) & (np.diff(values, prepend=1.0) < -1e-12)
            ax.plot(
                times[keep] - loc,
                np.log(-np.log(middle[keep])),
                marker,
                color=colour,
                markersize=4,
                markerfacecolor=colour if marker == "o" else "none",
                rasterized=len(times) > _MANY,
                label=f"{_NAMES[system]}: empirical",
            )
    ax.set(
        xscale="log",
        xlabel="time − loc" if loc else "time",
        ylabel="percent failed (Weibull scale)",
    )
    bottom, top = ax.get_ylim()
    ticks = np.log(-np.log1p(-_PERCENTS / 100))
    ticks = ticks[(ticks >= bottom) & (ticks <= top)]
    if len(ticks) >= 2:
        ax.set_yticks(ticks)
    ax.yaxis.set_major_formatter(lambda y, _: f"{-100 * np.expm1(-np.exp(y)):.3g}")
    ax.xaxis.set_major_formatter(_PlainLogLabels())
    ax.xaxis.set_minor_formatter(_PlainLogLabels())
    ax.grid(alpha=0.3)


def _pairs(rows: Rows, ax: "Axes") -> None:
    low, high, failed = rows.low[:, 0], rows.upper()[:, 0], rows.failed()[:, 0]
    counted = np.ones(rows.size, bool) if rows.weights is None else rows.weights[0] > 0
    unseen = np.zeros(rows.size, bool) if rows.unseen is None else rows.unseen[0]
    x, y = points = np.where(failed, (low + high) / 2, low)
    tie = rows.transitions()[2, 0]
    ranged = (failed & ~rows.timed[:, 0]).any(0) & counted
    if ranged.any():
        x_reach, y_reach = (points - low)[:, ranged]
        ax.errorbar(
            x[ranged],
            y[ranged],
            xerr=x_reach,
            yerr=y_reach,
            fmt="none",
            color="0.7",
            linewidth=0.6,
            zorder=1,
            rasterized=rows.size > _MANY,
            label="interval of a failure",
        )
    kinds: list[tuple[Array, str, str, str, str]] = [
        (failed.all(0) & ~tie, "both failed", "o", _BLUE, _BLUE),
        (tie, "failed together", "D", "#f2b134", "black"),
        (~failed[0] & failed[1], "X censored", ">", "none", _ORANGE),
        (failed[0] & ~failed[1], "Y censored", "^", "none", _GREEN),
        (~failed.any(0) & ~unseen, "both censored", "s", "none", "0.4"),
        (unseen, "system still working", "P", "white", "black"),
    ]
    for kind, label, marker, face, edge in kinds:
        if (mask := kind & counted).any():
            special = kind is tie or kind is unseen
            ax.scatter(
                x[mask],
                y[mask],
                s=44 if special else 26 if rows.size <= 300 else 12,
                marker=marker,
                facecolors=face,
                edgecolors=edge,
                linewidths=0.8,
                zorder=4 if special else 3,
                rasterized=rows.size > _MANY,
                label=f"{label} ({rows.total(mask[None]).item():.10g})",
            )
    diagonal = [points[:, counted].min(), points[:, counted].max()]
    ax.plot(diagonal, diagonal, color="0.75", linewidth=0.8, zorder=0)
    ax.set(xlabel="time of X", ylabel="time of Y")


def _profile(fit: "FitResult", ax: "Axes", index: int, request: Request) -> None:
    name, fits = fit.free[index], fit._fits
    values, falls = profile.curve(fits, index)
    drop = profile.parameter_drop(fits, index, request)
    estimate = getattr(fit.params, name)
    height = -np.interp(estimate, values, falls) if fits.unbiased else 0.0
    ax.plot(values, -falls, color=_BLUE, linewidth=2, label="profile")
    ax.axhline(
        -drop, color="0.3", linestyle="--", label=f"{100 * (1 - 2 * request.tail):g}% cut-off"
    )
    ax.plot(estimate, height, "o", color="black", label="estimate")
    ax.set(xlabel=name, ylabel="log-likelihood − maximum", ylim=(-max(5, 1.2 * drop), 0.3))
