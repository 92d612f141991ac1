"""Plots of a fit against its data."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from bivexp._base.arguments import SYSTEMS, choose
from bivexp._base.progress import showing_steps
from bivexp._base.types import Array, System
from bivexp._censoring.risk import entries_of
from bivexp._data.pairs import CensoredPairs
from bivexp._empirical import unwatched
from bivexp._empirical.product_limit import StateTable, before, loses_survivors
from bivexp._fitting.solution import Solution
from bivexp._intervals import methods, profile
from bivexp._intervals.estimands import QuantityEstimand
from bivexp._intervals.problem import InferenceProblem
from bivexp._intervals.request import Request
from bivexp._laws.rows import Rows, Transition
from bivexp._quantities.lives import Reliability
from bivexp._results import drawing
from bivexp._results.drawing import BLUE, GREEN, MANY, ORANGE, Style, literal
from bivexp._results.fitted import Basis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = {"parallel": "parallel", "series": "series", "x": "X", "y": "Y"}
#: An empirical estimate is drawn faint where unwatched ages leave more than this much
#: probability open, which is enough to be mistaken for a lack of fit.
_DOUBTFUL = 0.05
#: More curves with bands than this cannot be told apart.
_MOST_ROWS = 12
#: A band is found at these shares of its range, which are evenly spaced in their cube roots. If it
#: starts before the guarantee time, it is also found at those shares of the way back.
_KNOTS, _KNOTS_BEFORE = np.linspace(0.1, 1, 8) ** 3, np.linspace(-1, 0, 12)
#: A regression's curves have this many ages, up to a reliability of exp(−3), or 5%.
_REGRESSION_AGES, _LAST_HAZARD = 61, 3.0


def draw(
    basis: Basis,
    ax: "Axes | None",
    plot_type: str,
    system: Any,
    parameter: str | None,
    level: float,
    label: str | None,
) -> "Axes":
    """Draw one of the plots that `FitResult.plot` describes."""
    choose("plot_type", plot_type, ("reliability", "pairs", "probability", "profile"))
    request, model = Request.read(level, None, "two-sided", {}), basis.solution.model
    if system is None:
        system = ("x", "y") if plot_type == "probability" else ("parallel", "series")
    systems = _systems(system)
    if plot_type == "profile":
        names = list(compress(model.estimated, ~basis.solution.unidentified[:, 0]))
        parameter = parameter or ([name for name in names if name in model.free] or names)[-1]
        choose("parameter", parameter, names)
    ax, prefix = drawing.prepared(ax, label, model.family.name)
    if plot_type == "reliability":
        _reliability(basis, ax, systems, request, prefix)
    elif plot_type == "probability":
        _probability(basis, ax, systems, prefix)
    elif plot_type == "pairs":
        _pairs(basis.sample.rows, ax, prefix)
    else:
        _profile(basis.solution, ax, model.estimated.index(str(parameter)), request, prefix)
    drawing.legend_above(ax)
    return ax


def draw_at_covariates(
    basis: Basis,
    ax: "Axes | None",
    rows: Sequence[tuple[str, Array]],
    system: Any,
    level: float,
    label: str | None,
) -> "Axes":
    """Draw what `RegressionResult.plot` describes; each of `rows` is a name and covariates."""
    request, systems = Request.read(level, None, "two-sided", {}), _systems(system)
    if not 0 < len(rows) <= _MOST_ROWS:
        raise ValueError(
            f"The covariates have {len(rows)} rows, and a plot can show 1 to {_MOST_ROWS} curves "
            "with their bands. Give a few typical rows."
        )
    solution, loc = basis.solution, _loc_of(basis.solution)
    ax, prefix = drawing.prepared(ax, label, solution.model.family.name)
    # A test at high stress ends long before the lives in use do, so the data set no scale.
    laws = solution.model.law(solution.estimates[:, 0], np.transpose([z for _, z in rows]))
    end = loc + max(np.exp(laws.life(name).log_age_at(_LAST_HAZARD)).max() for name in systems)
    t = np.linspace(loc, end, _REGRESSION_AGES)
    for words, covariates in rows:
        for name in systems:
            ask = partial(_ask, solution, name, -np.inf, covariates)
            where = ", ".join(filter(None, [words, _NAMES[name]]))
            legend = f"{prefix}{where}: fit, {_percent(request)} band"
            drawing.curve(ax, t, ask(t).values[0], legend, _band(ask, loc, t, request))
    drawing.reliability_axes(ax, loc, end)
    drawing.legend_above(ax)
    return ax


def _systems(system: Any) -> list[System]:
    systems = list(system) if np.iterable(system) and not isinstance(system, str) else [system]
    for name in systems or [system]:
        choose("system", name, SYSTEMS)
    return list(dict.fromkeys(systems))


def _ask(
    solution: Solution, system: System, given: float, covariates: Array | None, t: Array
) -> InferenceProblem:
    """The reliability at `t`, `given` that both parts work at that age."""
    quantity = Reliability(t, system, None if given == -np.inf else CensoredPairs.at_age(given))
    return InferenceProblem(solution, QuantityEstimand(solution.model, quantity, covariates))


def _loc_of(solution: Solution) -> float:
    return float(solution.law(solution.estimates[:, 0]).loc)


def _percent(request: Request) -> str:
    return f"{100 * (1 - 2 * request.tail):g}%"


def _drawn_pairs(rows: Rows) -> Rows:
    """The pairs behind the empirical estimate: all, unless it ends before some enter.

    Once every pair at risk has had a failure, the estimate takes no notice of later
    entrants. Of the runs of pairs between such ages, it is drawn from the largest on.
    """
    if not rows.right_censored or rows.entry is None:
        return rows
    table = StateTable.of(rows, "series", np.empty(0))
    runs = np.searchsorted(table.ages[table.shares()[0][0] == 0], entries_of(rows), side="right")
    return rows.select(runs >= np.bincount(runs, rows.weights_of_one()).argmax())


def _given_age(rows: Rows) -> float:
    """The age on which the empirical estimate is conditional; −inf if there is none."""
    if not rows.right_censored:
        return -np.inf
    return float(entries_of(rows)[rows.weights_of_one() > 0].min())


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
    ask: Callable[[Array], InferenceProblem], origin: float, t: Array, request: Request
) -> tuple[Array, Array, Array]:
    """The ages `t`, and the default limits of a reliability that starts to fall at `origin`.

    Each limit costs a search. On Weibull paper they lie near a straight line, so a few suffice.
    """
    early = _KNOTS_BEFORE * (origin - t[0]) if t[0] < origin else np.empty(0)
    knots = _KNOTS * (t[-1] - origin)
    with showing_steps():
        ends = methods.limits(ask(origin + np.append(early, knots)), request)[:, 0]
    heights = np.log(-np.log(ends[:, len(early) :].clip(1e-300, 1 - 1e-16)))
    ages = np.append(knots[0], t[t > origin + knots[0]] - origin)
    between = np.exp(-np.exp(PchipInterpolator(np.log(knots), heights, axis=1)(np.log(ages))))
    low, high = np.hstack([ends[:, : len(early)], between])
    return origin + np.append(early, ages), low, high


def _empirical(rows: Rows, system: str) -> tuple[Array, Array, Array]:
    """The ages of the steps and of the last record, the estimate, and where it is doubtful."""
    table = StateTable.of(rows, system, np.empty(0)).since_start()
    watched = table
    if loses_survivors(rows):
        watched = StateTable.of(rows, system, np.empty(0), by_state=True).since_start()
    in_doubt = watched.ages[unwatched.doubt(watched) > _DOUBTFUL]
    doubtful = table.ages >= in_doubt.min(initial=np.inf)
    keep = table.failing.sum(0) > 0
    keep[-1] = True
    keep[:-1] |= doubtful[1:] & ~doubtful[:-1]
    keep[0] = False  # −inf
    return table.ages[keep], table.reliability()[keep], doubtful[keep]


def _reliability(
    basis: Basis, ax: "Axes", systems: list[System], request: Request, prefix: str
) -> None:
    rows, loc = _drawn_pairs(basis.sample.rows), _loc_of(basis.solution)
    given = _given_age(rows)
    end = loc + _ages(rows, loc, 2)[-1]
    start = max(loc - (end - loc) / 4, given, 0.0)
    t = np.union1d(np.linspace(start, end, 201), max(loc, start))
    for system in systems:
        name = prefix + _name(system, given)
        ask = partial(_ask, basis.solution, system, given, None)
        values, band = ask(t).values[0], _band(ask, max(loc, given), t, request)
        style = drawing.curve(ax, t, values, f"{name}: fit, {_percent(request)} band", band)
        if rows.right_censored:
            _steps(ax, rows, system, start, name, style)
    drawing.reliability_axes(ax, start, end)


def _steps(ax: "Axes", rows: Rows, system: str, start: float, name: str, style: Style) -> None:
    times, values, doubtful = _empirical(rows, system)
    times, values = np.append(times.min(initial=start), times), np.append(1.0, values)
    sure = 1 + np.count_nonzero(~doubtful)
    look = {"drawstyle": "steps-post", "linewidth": 0.9, "markersize": 4.5}
    look |= {"markerfacecolor": "white", "markevery": slice(1, -1, max(len(times) // 8, 1))}
    drawing.observed(ax, times[:sure], values[:sure], f"{name}: empirical", style, **look)
    if doubtful.any():
        rest, label = slice(sure - 1, None), f"{name}: not all watched"
        drawing.observed(ax, times[rest], values[rest], label, style, alpha=0.35, **look)


def _probability(basis: Basis, ax: "Axes", systems: list[System], prefix: str) -> None:
    rows, loc = _drawn_pairs(basis.sample.rows), _loc_of(basis.solution)
    given = _given_age(rows)
    origin = max(loc, given)
    ages = origin - loc + _ages(rows, origin, 200)
    for system in systems:
        name = prefix + _name(system, given)
        heights = -_ask(basis.solution, system, given, None, loc + ages).linked[0]
        style = drawing.curve(ax, ages, heights, f"{name}: fit")
        if rows.right_censored:
            _points(ax, rows, system, loc, name, style)
    drawing.weibull_axes(ax, "time − loc" if loc else "time")


def _points(ax: "Axes", rows: Rows, system: str, loc: float, name: str, style: Style) -> None:
    times, values, doubtful = _empirical(rows, system)
    previous = before(values, 1.0)
    middle = (values + previous) / 2  # of each step
    drops = (times > loc) & (values < previous * (1 - 1e-12))  # by more than rounding
    look = {"linestyle": "none", "markersize": 4, "rasterized": len(times) > MANY}
    look["markerfacecolor"] = style.colour if style.marker == "o" else "none"
    for keep, label, alpha in (
        (drops & ~doubtful, "empirical", 1.0),
        (drops & doubtful, "not all watched", 0.35),
    ):
        x, y = times[keep] - loc, np.log(-np.log(middle[keep]))
        drawing.observed(ax, x, y, f"{name}: {label}", style, alpha=alpha, **look)


def _pairs(rows: Rows, ax: "Axes", prefix: str) -> None:
    low, high, failed = rows.low[:, 0], rows.upper()[:, 0], rows.failed()[:, 0]
    counted = np.ones(rows.size, bool) if rows.weights is None else rows.weights[0] > 0
    unseen = np.zeros(rows.size, bool) if rows.unseen is None else rows.unseen[0]
    x, y = points = np.where(failed, (low + high) / 2, low)
    tie = rows.transitions()[Transition.TOGETHER, 0]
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
            rasterized=rows.size > MANY,
            label=literal(f"{prefix}interval of a failure"),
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
                rasterized=rows.size > MANY,
                label=literal(f"{prefix}{label} ({rows.total(mask[None]).item():.10g})"),
            )
    diagonal = [points[:, counted].min(), points[:, counted].max()]
    line = style.of_line()
    line.update(color="0.75", linestyle="-")
    ax.plot(diagonal, diagonal, linewidth=0.8, zorder=0, **line)
    ax.set(xlabel="time of X", ylabel="time of Y")


def _profile(solution: Solution, ax: "Axes", index: int, request: Request, prefix: str) -> None:
    name, estimate = solution.model.estimated[index], solution.estimates[index, 0]
    values, falls = profile.curve(solution, index)
    half_deviance = profile.half_deviances(solution, request)[0, index]
    height = -np.interp(estimate, values, falls) if solution.unbiased else 0.0
    # The curve is traced down to a fall of 5; past an edge of the range it plunges.
    shown = np.where(falls <= max(5.5, 1.2 * half_deviance), -falls, np.nan)
    style = drawing.curve(ax, values, shown, f"{prefix}profile")
    label = literal(f"{prefix}{_percent(request)} cut-off")
    ax.axhline(-half_deviance, color=style.colour, linestyle="--", linewidth=0.9, label=label)
    ax.plot(estimate, height, style.marker, color=style.colour, label=literal(f"{prefix}estimate"))
    ax.set(xlabel=literal(name), ylabel="log-likelihood − maximum")
    drawing.ticks_up_to(ax, 0)
