"""Drawing plain arrays on axes that may hold other curves already.

Line styles and markers tell curves apart, and not colours alone. Nothing here sets the
limits of an axis: they stay with matplotlib's autoscaling, or with the user.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bivexp._base.types import Array

try:
    from matplotlib import rcParams, ticker
except ImportError:
    raise ImportError("Plots need matplotlib: pip install matplotlib") from None

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREEN = "#00386b", "#c25a00", "#1d6b50"
_COLOURS = (BLUE, ORANGE, GREEN, "#7a4b99", "#b01c48", "#0b87a6", "#7d6608", "#444444")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "o^sDvPX*<"
#: Beyond this many markers, a vector file holds them as one image.
MANY = 5000
#: The start of the id of each curve that has taken a style.
_CURVE = "bivexp-curve-"
#: The largest share of the axes' height that a legend's strip may take.
_WIDEST_STRIP = 0.7
_PERCENTS = np.array([*10.0 ** np.arange(-6, 0), 1, 3, 10, 30, 63.2, 90, 99.9])
#: How to write the characters that TeX would not print as they are.
_TEX = {sign: rf"\{sign}" for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
}


class Style(NamedTuple):
    """How the curve that is `number` on its axes looks."""

    number: int
    colour: str
    dashes: Any
    marker: str

    def of_line(self) -> dict[str, Any]:
        """The keywords that draw a line in this style, and mark the style as taken."""
        return {"color": self.colour, "linestyle": self.dashes, "gid": f"{_CURVE}{self.number}"}


def next_style(ax: "Axes") -> Style:
    """The first style that no curve on `ax` has."""
    taken = {line.get_gid() for line in ax.lines}
    n = next(n for n in range(len(taken) + 1) if f"{_CURVE}{n}" not in taken)
    # After the named patterns come a long dash and ever more dots.
    dashes = _DASHES[n] if n < len(_DASHES) else (0, (7, 1.5, *(1, 1.5) * (n - len(_DASHES))))
    return Style(n, _COLOURS[n % len(_COLOURS)], dashes, _MARKERS[n % len(_MARKERS)])


def spare_colour(n: int) -> str:
    """The n-th colour besides `BLUE`, `ORANGE` and `GREEN`."""
    spare = _COLOURS[3:]
    return spare[n % len(spare)]


def axes_or_current(ax: "Axes | None") -> "Axes":
    """The axes that a user gave, or else the current ones."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.gca()
    if not hasattr(ax, "plot"):
        raise ValueError(
            f"ax must be one matplotlib Axes; got {type(ax).__name__}. Give the other "
            "arguments by keyword, as in plot(plot_type='pairs')."
        )
    return ax


def literal(text: str) -> str:
    """What matplotlib must be given to show `text` as it is.

    Unlike `parse_math=False`, escapes reach a legend that the user makes later, and leave
    nothing behind in a title that the user replaces.
    """
    if rcParams["text.usetex"]:
        return text.translate(str.maketrans(_TEX))
    if rcParams["text.parse_math"]:
        text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text  # which a legend would leave out


def _legend_prefix(ax: "Axes", label: str | None, family: str) -> str:
    """What a fit's entries in the legend start with: nothing if it is alone and unnamed."""
    if label is None and next_style(ax).number > 0:
        entries = ax.get_legend_handles_labels()[1]
        names = [family, *(f"{family} ({n})" for n in range(2, len(entries) + 3))]
        label = next(n for n in names if not any(e.startswith(literal(f"{n}, ")) for e in entries))
    return "" if label is None or label == "" else f"{label}, "


def _add_to_title(ax: "Axes", family: str) -> None:
    """Name the family of a fit that is about to be drawn, after those that already are."""
    title = ax.get_title(rcParams["axes.titlelocation"]) if next_style(ax).number > 0 else ""
    if f", {literal(family)}, " not in f", {title}, ":
        ax.set_title(", ".join(filter(None, [title, literal(family)])))


def curve(
    ax: "Axes", x: Array, y: Array, label: str, band: tuple[Array, Array, Array] | None = None
) -> Style:
    """Draw a labelled curve in a style that is new to `ax`, and return the style.

    `band` has its own x, and the lower and the upper edge at each.
    """
    style = next_style(ax)
    if band is not None:
        ax.fill_between(*band, color=style.colour, alpha=0.18, linewidth=0)
    ax.plot(x, y, linewidth=2.2, label=literal(label), **style.of_line())
    return style


def prepared(ax: "Axes | None", label: str | None, family: str) -> tuple["Axes", str]:
    """The axes to draw on, and the start of this fit's entries in their legend."""
    ax = axes_or_current(ax)
    prefix = _legend_prefix(ax, label, family)
    _add_to_title(ax, family)
    return ax, prefix


def observed(ax: "Axes", x: Array, y: Array, label: str, style: Style, **options: Any) -> None:
    """Draw an empirical estimate, unless another fit to the same data has drawn it."""
    points = np.column_stack([x, y])
    if len(x) and not any(np.array_equal(line.get_xydata(), points) for line in ax.lines):
        ax.plot(x, y, color=style.colour, marker=style.marker, label=literal(label), **options)


def reliability_axes(ax: "Axes", start: float, end: float) -> None:
    """Label `ax`, and have it show at least the ages `start` to `end` and all of 0 to 1."""
    ax.set(xlabel="time", ylabel="reliability")
    ax.update_datalim([(start, 0), (end, 1)])
    edges = ax.lines[-1].sticky_edges  # no margin is added beyond these
    edges.x.extend([start, end])
    edges.y.append(0)
    ticks_up_to(ax, 1)


class _TicksUpTo(ticker.AutoLocator):
    """The usual ticks, which follow a zoom, but none in the legend's strip."""

    def __init__(self, top: float) -> None:
        super().__init__()
        self.top = top

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = np.asarray(super().tick_values(vmin, vmax))
        return ticks[ticks <= self.top + 1e-9]  # a tick at the top may be off by rounding


def ticks_up_to(ax: "Axes", top: float) -> None:
    """Leave out the default ticks of y above `top`, the largest value that it can take."""
    if isinstance(ax.yaxis.get_major_locator(), ticker.AutoLocator):
        ax.yaxis.set_major_locator(_TicksUpTo(top))


class _PercentTicks(ticker.AutoLocator):
    """Round percentages on the Weibull scale, or the usual ticks if too few are in view."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = np.log(-np.log1p(-_PERCENTS / 100))
        ticks = ticks[(ticks >= vmin) & (ticks <= vmax)]
        return ticks if len(ticks) >= 2 else super().tick_values(vmin, vmax)


class _PlainLogLabels(ticker.LogFormatter):
    """Labels such as 0.5 and 20, at the ticks that matplotlib would label."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def _percent_failed(height: float, _: float) -> str:
    return f"{-100 * np.expm1(-np.exp(height)):.3g}"


def weibull_axes(ax: "Axes", xlabel: str) -> None:
    """Make `ax` Weibull paper, for heights that are log(−log reliability)."""
    ax.set(xscale="log", xlabel=xlabel, ylabel="percent failed (Weibull scale)")
    ax.yaxis.set_major_locator(_PercentTicks())
    ax.yaxis.set_major_formatter(_percent_failed)
    ax.xaxis.set_major_formatter(_PlainLogLabels())
    ax.xaxis.set_minor_formatter(_PlainLogLabels())
    ax.grid(alpha=0.3)


def legend_above(ax: "Axes") -> None:
    """Put the legend in a strip at the top of the axes, where it hides nothing."""
    entries = len(ax.get_legend_handles_labels()[0])
    # Two columns keep a fit above its empirical estimate.
    for columns in range(2 if entries == 4 else min(entries, 3), 0, -1):
        legend = ax.legend(loc="upper center", ncols=columns, fontsize="small", columnspacing=1)
        if legend.get_window_extent().width < 0.95 * ax.get_window_extent().width:
            break
    # New data move the limits of every panel that shares y, so each needs its strip anew.
    panels = ax.get_shared_y_axes().get_siblings(ax)
    bottom = min(panel.dataLim.y0 for panel in panels)
    for panel in panels:
        if next_style(panel).number > 0:
            _reserve_strip(panel, bottom)
    ax.autoscale_view()


def _reserve_strip(ax: "Axes", bottom: float) -> None:
    """Have autoscaling leave room for the legend, as if data reached up behind it."""
    legend, room = ax.get_legend(), ax.get_window_extent()
    if legend is None:
        return
    strip = min((room.y1 - legend.get_window_extent().y0) / room.height + 0.03, _WIDEST_STRIP)
    scale, margin = ax.yaxis.get_transform(), ax.margins()[1]  # type: ignore[index]
    if ax.get_yscale() == "log":
        bottom = max(bottom, ax.dataLim.minposy)
    low, high = scale.transform(np.array([bottom, _highest(ax)]))
    # The data's range, with a margin at each end, fills the height; `high` ends below the strip.
    reach = (high - low) / ((1 - strip) * (1 + 2 * margin) - margin)
    (top,) = scale.inverted().transform(np.array([low + reach]))
    ax.update_datalim([(ax.dataLim.x0, top)], updatex=False)


def _highest(ax: "Axes") -> float:
    """The top of the lines and markers. `ax.dataLim` would include an earlier strip."""
    heights = [np.asarray(line.get_xydata())[:, 1] for line in ax.lines]
    tops = [each.get_datalim(ax.transData).y1 for each in ax.collections]
    found = np.concatenate([*heights, tops])
    return float(found[np.isfinite(found)].max())
