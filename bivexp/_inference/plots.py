"""Plots of a fit against its data. Line styles and markers, not colours, tell things apart."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bivexp._base.arguments import SYSTEMS, choose
from bivexp._base.types import Array
from bivexp._censoring.rows import Rows
from bivexp._inference import profile
from bivexp._inference.empirical import product_limit
from bivexp._inference.quantities import Reliability
from bivexp._inference.request import Request

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bivexp._inference.result import FitResult

_NAMES = {"parallel": "parallel", "series": "series", "x": "X", "y": "Y"}
_STYLES = [
    ("#00386b", "-", "o"),
    ("#d9730d", "--", "^"),
    ("#2a7f62", "-.", "s"),
    ("#8c5fa8", ":", "D"),
]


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
    systems = [system] if isinstance(system, str) else list(dict.fromkeys(system))
    for name in systems:
        choose("system", name, SYSTEMS)
    if plot_type == "profile":
        parameter = parameter or (fit._model.free or fit.free)[-1]
        choose("parameter", parameter, fit.free)
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError:
            raise ImportError("Plots need matplotlib: pip install matplotlib") from None
        ax = pyplot.gca()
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


def _legend_above(ax: "Axes") -> None:
    """Put the legend in a strip added to the top of the axes, where it hides nothing."""
    count = len(ax.get_legend_handles_labels()[0])
    columns = min(count, 2)
    legend = ax.legend(loc="upper center", ncols=columns, fontsize="small", frameon=False)
    share = min(legend.get_window_extent().height / ax.get_window_extent().height + 0.04, 0.7)
    (bottom, top), ticks = ax.get_ylim(), np.asarray(ax.get_yticks())
    ax.set_yticks(ticks[(ticks >= bottom) & (ticks <= top)])
    ax.set_ylim(bottom, bottom + (top - bottom) / (1 - share))


def _last_time(rows: Rows) -> float:
    return float(np.where(rows.failed(), rows.upper(), rows.low).max())


def _reliability(fit: "FitResult", ax: "Axes", systems: list[Any], level: float) -> None:
    rows = fit.data._rows
    # With loc estimated, each point of the band costs an optimisation.
    t = np.linspace(0, _last_time(rows), 41 if "loc" in fit.free else 201)
    for system, (colour, dashes, _) in zip(systems, _STYLES, strict=False):
        estimate, name = fit.reliability(t, system), _NAMES[system]
        low, high = estimate.confidence_interval(level)
        ax.fill_between(t, low, high, color=colour, alpha=0.18, linewidth=0)
        label = f"{name}: fit, {100 * level:g}% band"
        ax.plot(t, estimate.value, color=colour, linestyle=dashes, linewidth=2.2, label=label)
        if rows.right_censored:
            times, values, _ = product_limit(rows, system)
            steps = np.append(1.0, values)
            ax.step(
                np.concatenate([[0], times, t[-1:]]),
                np.append(steps, steps[-1]),
                where="post",
                color=colour,
                linestyle=dashes,
                linewidth=0.9,
                label=f"{name}: empirical",
            )
    ax.set(xlabel="time", ylabel="reliability", xlim=(0, t[-1]), ylim=(0, 1.02))


def _probability(fit: "FitResult", ax: "Axes", systems: list[Any]) -> None:
    rows, loc = fit.data._rows, fit.params.loc
    ends = rows.upper()[rows.failed()] - loc
    ages = np.geomspace(
        ends[ends > 0].min(initial=_last_time(rows) - loc), _last_time(rows) - loc, 200
    )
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
                label=f"{_NAMES[system]}: empirical",
            )
    limits = ax.get_ylim()
    percent = np.array([*10.0 ** np.arange(-6, 0), 1, 3, 10, 30, 63.2, 90, 99.9])
    ax.set_yticks(np.log(-np.log1p(-percent / 100)))
    ax.yaxis.set_major_formatter(lambda y, _: f"{-100 * np.expm1(-np.exp(y)):.3g}")
    ax.set(
        xscale="log",
        xlabel="time − loc" if loc else "time",
        ylabel="percent failed (Weibull scale)",
        ylim=limits,
    )
    ax.grid(alpha=0.3)


def _pairs(rows: Rows, ax: "Axes") -> None:
    low, high, failed = rows.low[:, 0], rows.upper()[:, 0], rows.failed()[:, 0]
    unseen = np.zeros(rows.size, bool) if rows.unseen is None else rows.unseen[0]
    points = np.where(failed, (low + high) / 2, low)
    tie = rows.transitions()[2, 0]
    ranged = (failed & ~rows.timed[:, 0]).any(0)
    if ranged.any():
        x_error, y_error = (points - low)[:, ranged]
        ax.errorbar(
            *points[:, ranged], y_error, x_error, "none", color="0.75", linewidth=0.6, zorder=1
        )
    kinds: list[tuple[Array, str, str, str, str]] = [
        (failed.all(0) & ~tie, "both failed", "o", "#00386b", "#00386b"),
        (tie, "failed together", "D", "#f2b134", "black"),
        (~failed[0] & failed[1], "X censored", ">", "none", "#d9730d"),
        (failed[0] & ~failed[1], "Y censored", "^", "none", "#2a7f62"),
        (~failed.any(0) & ~unseen, "both censored", "s", "none", "0.45"),
        (unseen, "system still working", "P", "0.45", "0.45"),
    ]
    for mask, label, marker, face, edge in kinds:
        if mask.any():
            ax.scatter(
                *points[:, mask],
                s=26,
                marker=marker,
                facecolors=face,
                edgecolors=edge,
                zorder=4 if mask is tie else 3,
                label=f"{label} ({rows.total(mask[None]).item():g})",
            )
    ax.plot([0, _last_time(rows)], [0, _last_time(rows)], color="0.8", linewidth=0.8, zorder=0)
    ax.set(xlabel="time of X", ylabel="time of Y")


def _profile(fit: "FitResult", ax: "Axes", index: int, request: Request) -> None:
    name, fits = fit.free[index], fit._fits
    values, falls = profile.curve(fits, index)
    drop = request.z**2 / 2
    if name in fit.at_boundary:
        drop = profile.zero_drop(fits.model, fits.rows, index, request).item()
    ax.plot(values, -falls, color=_STYLES[0][0], linewidth=2, label="profile")
    ax.axhline(
        -drop, color="0.3", linestyle="--", label=f"{100 * (1 - 2 * request.tail):g}% cut-off"
    )
    ax.plot(getattr(fit.params, name), 0, "o", color="black", label="estimate")
    ax.set(xlabel=name, ylabel="log-likelihood below its maximum", ylim=(-max(5, 1.5 * drop), 0.3))
