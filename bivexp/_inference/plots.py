"""Plots of a fit against its data."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from bivexp._base.arguments import SYSTEMS, choose
from bivexp._base.types import Array, System
from bivexp._censoring.risk import entries_of, weights_of
from bivexp._censoring.rows import Rows
from bivexp._chain import lives
from bivexp._chain.law import Law, pointwise
from bivexp._inference import drawing, pivots, profile, unwatched
from bivexp._inference.drawing import BLUE, GREEN, ORANGE, Style
from bivexp._inference.product_limit import StateTable, before
from bivexp._inference.quantities import Reliability
from bivexp._inference.request import Request

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bivexp._inference.result import FitResult

_NAMES = {"parallel": "parallel", "series": "series", "x": "X", "y": "Y"}
#: Beyond this many markers, a vector file holds them as one image.
_MANY = 5000
#: An empirical estimate is drawn faint where unwatched ages leave more than this much
#: probability open, which is enough to be mistaken for a lack of fit.
_DOUBTFUL = 0.05


def draw(
    fit: "FitResult",
    ax: "Axes | None",
    plot_type: str,
    system: Any,
    parameter: str | None,
    level: float,
    label: str | None,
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
    ax = drawing.axes_or_current(ax)
    family = fit.dist.family.name
    prefix = drawing.legend_prefix(ax, label, family)
    drawing.add_to_title(ax, family)
    if plot_type == "reliability":
        _reliability(fit, ax, systems, level, prefix)
    elif plot_type == "probability":
        _probability(fit, ax, systems, prefix)
    elif plot_type == "pairs":
        _pairs(fit.data._rows, ax, prefix)
    else:
        _profile(fit, ax, fit.free.index(str(parameter)), request, prefix)
    drawing.legend_above(ax)
    return ax


class _ReliabilitySince(Reliability):
    """The reliability of the pairs whose parts both work at age `start`."""

    start: float

    def __init__(self, t: Array, system: System, start: float) -> None:
        super().__init__(np.maximum(t, start), system)
        self._set(start=start)

    def _logs(self, law: Law) -> Any:
        def block(law: Law, start: Array, t: Array) -> Array:
            return lives.log_outlasts(self.system, law, start, t)

        return pointwise(block, law, self.start, self.t)

    def _linked(self, law: Law) -> Any:
        with np.errstate(divide="ignore"):
            return -np.log(-self._logs(law))

    def _values(self, law: Law) -> Any:
        return np.exp(self._logs(law))


def _drawn_pairs(rows: Rows) -> Rows:
    """The pairs behind the empirical estimate: all, unless it ends before some enter.

    Once every pair at risk has had a failure, the estimate takes no notice of later
    entrants. Of the runs of pairs between such ages, it is drawn from the largest on.
    """
    if not rows.right_censored or rows.entry is None:
        return rows
    table = StateTable.of(rows, "series", np.empty(0))
    runs = np.searchsorted(table.ages[table.shares()[0][0] == 0], entries_of(rows), side="right")
    return rows.select(runs >= np.bincount(runs, weights_of(rows)).argmax())


def _given_age(rows: Rows) -> float:
    """The age on which the empirical estimate is conditional; −inf if there is none."""
    if not rows.right_censored:
        return -np.inf
    return float(entries_of(rows)[weights_of(rows) > 0].min())


def _like_empirical(t: Array, system: System, given: float) -> Reliability:
    """The quantity that the empirical estimate estimates."""
    return Reliability(t, system) if given == -np.inf else _ReliabilitySince(t, system, given)


def _name(system: str, given: float) -> str:
    return _NAMES[system] + ("" if given == -np.inf else f" given both work at {given:g}")


def _last_time(rows: Rows) -> float:
    return float(np.where(rows.failed(), rows.upper(), rows.low).max())


def _ages(rows: Rows, loc: float, count: int) -> Array:
    """Times past `loc`, evenly spaced in logs from the first failure to the last record."""
    ends, last = rows.upper()[rows.failed()] - loc, _last_time(rows) - loc
    last = last if last > 0 else abs(loc)
    return np.geomspace(ends[ends > 0].min(initial=last / 2), last, count)


def _band(
    fit: "FitResult", t: Array, system: System, given: float, level: float
) -> tuple[Array, Array, Array]:
    """Times, and the two ends of the default interval of the reliability at each."""

    def limits(t: Array) -> Array:
        return np.array(fit.estimate(_like_empirical(t, system, given)).confidence_interval(level))

    if "loc" not in fit.free or pivots.at_first_failure(fit._fits)[0]:
        low, high = limits(t)
        return t, low, high
    # Each of these limits costs an optimisation. On Weibull paper they lie near a
    # straight line, so a few suffice.
    origin = max(fit.params.loc, given)
    knots, ages = _ages(fit._rows, origin, 7), _ages(fit._rows, origin, len(t))
    heights = np.log(-np.log(limits(origin + knots).clip(1e-300, 1 - 1e-16)))
    between = PchipInterpolator(np.log(knots), heights, axis=1)(np.log(ages))
    low, high = np.exp(-np.exp(between))
    return origin + ages, low, high


def _empirical(rows: Rows, system: str) -> tuple[Array, Array, Array]:
    """The ages of the steps and of the last record, the estimate, and where it is doubtful."""
    table = StateTable.of(rows, system, np.empty(0)).since_start()
    doubtful = np.logical_or.accumulate(unwatched.doubt(table) > _DOUBTFUL)
    keep = table.failing.sum(0) > 0
    keep[-1] = True
    keep[:-1] |= doubtful[1:] & ~doubtful[:-1]
    keep[0] = False  # −inf
    return table.ages[keep], table.reliability()[keep], doubtful[keep]


def _draw_empirical(
    ax: "Axes", x: Array, y: Array, label: str, style: Style, **options: Any
) -> None:
    """Draw an empirical estimate, unless another fit to the same data has drawn it."""
    points = np.column_stack([x, y])
    if len(x) and not any(np.array_equal(line.get_xydata(), points) for line in ax.lines):
        ax.plot(x, y, color=style.colour, marker=style.marker, label=label, **options)


def _reliability(
    fit: "FitResult", ax: "Axes", systems: list[Any], level: float, prefix: str
) -> None:
    rows, loc = _drawn_pairs(fit.data._rows), fit.params.loc
    given = _given_age(rows)
    end = loc + _ages(rows, loc, 2)[-1]
    start = max(loc - (end - loc) / 4, given, 0.0)
    t = np.union1d(np.linspace(start, end, 201), max(loc, start))
    for system in systems:
        name = prefix + _name(system, given)
        values = np.asarray(fit.estimate(_like_empirical(t, system, given)).value)
        band = _band(fit, t, system, given, level)
        style = drawing.curve(ax, t, values, f"{name}: fit, {100 * level:g}% band", band)
        if rows.right_censored:
            _steps(ax, rows, system, start, name, style)
    drawing.reliability_axes(ax, start, end)


def _steps(ax: "Axes", rows: Rows, system: str, start: float, name: str, style: Style) -> None:
    times, values, doubtful = _empirical(rows, system)
    times, values = np.append(times.min(initial=start), times), np.append(1.0, values)
    sure = 1 + np.count_nonzero(~doubtful)
    look = {"drawstyle": "steps-post", "linewidth": 0.9, "markersize": 4.5}
    look |= {"markerfacecolor": "white", "markevery": slice(1, -1, max(len(times) // 8, 1))}
    _draw_empirical(ax, times[:sure], values[:sure], f"{name}: empirical", style, **look)
    if doubtful.any():
        rest, label = slice(sure - 1, None), f"{name}: not all watched"
        _draw_empirical(ax, times[rest], values[rest], label, style, alpha=0.35, **look)


def _probability(fit: "FitResult", ax: "Axes", systems: list[Any], prefix: str) -> None:
    rows, loc = _drawn_pairs(fit.data._rows), fit.params.loc
    given = _given_age(rows)
    origin = max(loc, given)
    ages = origin - loc + _ages(rows, origin, 200)
    for system in systems:
        name = prefix + _name(system, given)
        heights = -_like_empirical(loc + ages, system, given)._linked(fit.dist._law)
        style = drawing.curve(ax, ages, heights, f"{name}: fit")
        if rows.right_censored:
            _points(ax, rows, system, loc, name, style)
    drawing.weibull_axes(ax, "time − loc" if loc else "time")


def _points(ax: "Axes", rows: Rows, system: str, loc: float, name: str, style: Style) -> None:
    times, values, doubtful = _empirical(rows, system)
    previous = before(values, 1.0)
    middle = (values + previous) / 2  # of each step
    drops = (times > loc) & (values < previous * (1 - 1e-12))  # by more than rounding
    look = {"linestyle": "none", "markersize": 4, "rasterized": len(times) > _MANY}
    look["markerfacecolor"] = style.colour if style.marker == "o" else "none"
    for keep, label, alpha in (
        (drops & ~doubtful, "empirical", 1.0),
        (drops & doubtful, "not all watched", 0.35),
    ):
        x, y = times[keep] - loc, np.log(-np.log(middle[keep]))
        _draw_empirical(ax, x, y, f"{name}: {label}", style, alpha=alpha, **look)


def _pairs(rows: Rows, ax: "Axes", prefix: str) -> None:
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
            label=f"{prefix}interval of a failure",
        )
    kinds: list[tuple[Array, str, str, str, str]] = [
        (failed.all(0) & ~tie, "both failed", "o", BLUE, BLUE),
        (tie, "failed together", "D", "#f2b134", "black"),
        (~failed[0] & failed[1], "X censored", ">", "none", ORANGE),
        (failed[0] & ~failed[1], "Y censored", "^", "none", GREEN),
        (~failed.any(0) & ~unseen, "both censored", "s", "none", "0.4"),
        (unseen, "system still working", "P", "white", "black"),
    ]
    style = drawing.next_style(ax)
    if style.number > 0:
        # Later samples are open, larger and of one colour, so that earlier ones show through.
        colour = drawing.spare_colour(style.number - 1)
        kinds = [(kind, label, marker, "none", colour) for kind, label, marker, _, _ in kinds]
    for kind, label, marker, face, edge in kinds:
        if (mask := kind & counted).any():
            special = kind is tie or kind is unseen
            size = 44 if special else 26 if rows.size <= 300 else 12
            ax.scatter(
                x[mask],
                y[mask],
                s=size * (1 + 1.5 * style.number),
                marker=marker,
                facecolors=face,
                edgecolors=edge,
                linewidths=0.8,
                zorder=4 if special else 3,
                rasterized=rows.size > _MANY,
                label=f"{prefix}{label} ({rows.total(mask[None]).item():.10g})",
            )
    diagonal = [points[:, counted].min(), points[:, counted].max()]
    line = style.of_line()
    line.update(color="0.75", linestyle="-")
    ax.plot(diagonal, diagonal, linewidth=0.8, zorder=0, **line)
    ax.set(xlabel="time of X", ylabel="time of Y")


def _profile(fit: "FitResult", ax: "Axes", index: int, request: Request, prefix: str) -> None:
    name, fits = fit.free[index], fit._fits
    values, falls = profile.curve(fits, index)
    drop = profile.parameter_drop(fits, index, request)
    estimate = getattr(fit.params, name)
    height = -np.interp(estimate, values, falls) if fits.unbiased else 0.0
    # The curve is traced down to a fall of 5; past an edge of the range it plunges.
    shown = np.where(falls <= max(5.5, 1.2 * drop), -falls, np.nan)
    style = drawing.curve(ax, values, shown, f"{prefix}profile")
    level = 100 * (1 - 2 * request.tail)
    label = f"{prefix}{level:g}% cut-off"
    ax.axhline(-drop, color=style.colour, linestyle="--", linewidth=0.9, label=label)
    ax.plot(estimate, height, style.marker, color=style.colour, label=f"{prefix}estimate")
    ax.set(xlabel=name, ylabel="log-likelihood − maximum")
    drawing.ticks_up_to(ax, 0)
