"""The prior and the posterior of each parameter, side by side."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bivexp._base.types import Array
from bivexp._censoring.time_laws import ContinuousLaw
from bivexp._results.drawing import BLUE, ORANGE, axes_or_current, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The share that is left out at each end of a distribution, and the bins in between.
_TAIL, _BINS = 0.002, 50
#: An axis is logarithmic if its ends are this many times apart.
_WIDE = 30
_COLUMNS = 4


def _new_axes(count: int) -> list[Any]:
    from matplotlib import pyplot

    rows, columns = -(-count // _COLUMNS), min(count, _COLUMNS)
    figure = pyplot.figure(figsize=(max(3.4 * columns, 5), 3 * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def _panel(ax: "Axes", prior: ContinuousLaw, draws: Array) -> None:
    ends = np.array([prior.isf([1 - _TAIL, _TAIL]), np.quantile(draws, [_TAIL, 1 - _TAIL])])
    logarithmic = ends.max() > _WIDE * ends.min() > 0
    spaced = np.geomspace if logarithmic else np.linspace
    before, after = (spaced(low, high, _BINS + 1) for low, high in ends)
    shares, counts = -np.diff(prior.sf(before)), np.histogram(draws, after)[0]
    middles = np.sqrt(before[:-1] * before[1:]) if logarithmic else (before[:-1] + before[1:]) / 2
    ax.plot(middles, shares / shares.max(), "--", color=ORANGE, label="prior")
    heights = counts / max(counts.max(), 1)
    ax.stairs(heights, after, fill=True, color=BLUE, alpha=0.4, label="posterior")
    ax.stairs(heights, after, color=BLUE)  # which shows however narrow it is
    ax.set(xscale="log" if logarithmic else "linear", ylim=(0, 1.25), yticks=[0, 0.5, 1])


def draw(prior: Mapping[str, Any], estimates: Array, axes: Any) -> "list[Axes]":
    """Draw what `Posterior.plot` describes."""
    panels = _new_axes(len(prior)) if axes is None else list(map(axes_or_current, np.ravel(axes)))
    if len(panels) != len(prior):
        raise ValueError(f"Give one Axes for each of {', '.join(prior)}; got {len(panels)}.")
    for ax, (name, dist), draws in zip(panels, prior.items(), estimates, strict=True):
        _panel(ax, ContinuousLaw(dist), draws)
        ax.set_xlabel(literal(name))
    panels[0].set_ylabel("density, over its highest")
    panels[0].legend(loc="upper center", ncols=2, fontsize="small", frameon=False)
    return panels
