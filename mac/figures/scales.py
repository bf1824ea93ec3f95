"""Chooses the scale, the limits and the ticks of a panel's axes."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from math import ceil, floor, log10
from typing import TYPE_CHECKING, Any

from mac.figures.canvas import literal
from mac.figures.chart import NOISES, Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

MAX_NAMED_TICKS = 10


def scale_x(axes: Axes, chart: Chart) -> None:
    """Give the x-axis the label, the scale and the ticks that suit what lies along it."""
    from matplotlib.ticker import EngFormatter

    axes.set_xlabel(chart.xlabel)
    xs = sorted({row["x"] for row in chart.rows})
    least = min(filter(None, xs), default=0)
    if chart.categories:
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if chart.against == "fault" else {}
        axes.set_xticks(xs, map(literal, chart.categories), **slant)
        axes.set_xlim(-0.5, len(xs) - 0.5)
    elif chart.against == "users":
        axes.set_xticks(range(int(least), int(xs[-1]) + 1, 1 if xs[-1] - least < 8 else 2))
    elif chart.against in ("block_bits", "batch_bits", "window"):
        axes.set_xscale("log", base=2)
        if all(b >= a * (xs[-1] / least) ** (1 / MAX_NAMED_TICKS) for a, b in pairwise(xs)):
            axes.set_xticks(xs, [f"{x:.0f}" for x in xs])
    elif chart.against in NOISES or (xs[-1] > 30 * least and chart.against != "shares"):
        axes.set_xscale(**log_scale(xs))
        if xs[0]:
            space_log_labels(axes.xaxis)
        else:
            axes.set_xlim(-least / 10, 1.5 * xs[-1])
    if chart.against == "bandwidth":
        axes.xaxis.set_major_formatter(EngFormatter())


def log_scale(values: Sequence[float]) -> dict[str, Any]:
    """Return Matplotlib's arguments for a log axis, with a place for zero if a value is zero."""
    if all(values):
        return {"value": "log"}
    decade = 10.0 ** floor(log10(min(filter(None, values))))
    return {"value": "symlog", "linthresh": decade, "linscale": 0.5}


def space_log_labels(axis: Axis) -> None:
    """Label at most four ticks of a logarithmic axis that holds under two powers of ten.

    Matplotlib would label the minor ticks there, which overlap in a narrow figure.
    """
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    axis.set_minor_formatter(NullFormatter())
    low, high = axis.get_view_interval()
    if floor(log10(high)) > ceil(log10(low)):
        return
    steps = (1, 3) if high > 10 * low else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=steps) if high > 6.5 * low else MaxNLocator(3))
    axis.set_major_formatter("{x:g}")
