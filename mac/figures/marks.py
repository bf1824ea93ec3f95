"""Draws the curves and marks that all panels share, and their entries in the legend."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mac.figures.canvas import curve_color, literal, setting
from mac.figures.chart import Chart
from mac.figures.estimates import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osD^Pp*"  # seven, so that no two of 70 curves share both marker and colour


def curve_look(chart: Chart, index: int, label: str) -> dict[str, Any]:
    """Return Matplotlib's arguments for the colour, markers and label of one of the curves."""
    return {
        "color": curve_color(index),
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": marker_size(chart, index),
        "markerfacecolor": "none",
        "label": chart.legend_text(label),
    }


def draw_curve(
    axes: Axes, chart: Chart, index: int, label: str, found: Sequence[Estimate], joined: bool = True
) -> None:
    """Draw the points of the chart's curve with this index and label, and their intervals."""
    xs, ys, lows, highs = zip(*found, strict=True) if found else [()] * 4
    line = "-" if joined and chart.against != "fault" else ""
    axes.plot(xs, ys, linestyle=line, **curve_look(chart, index, label))
    axes.vlines(xs, lows, highs, color=curve_color(index))


def marker_size(chart: Chart, index: int) -> float:
    """Return a size that falls from curve to curve, so that coinciding markers stay visible."""
    size = setting("lines.markersize") * (1 - index / len(chart.curves) / 2)
    # Against the users or their shares, points lie close to each other and to the bounds.
    return float(0.7 * size if chart.against in ("users", "shares") else size)


def legend_entry(axes: Axes, text: str, look: str) -> None:
    """Add an entry to the legend that explains one kind of mark, whatever its colour."""
    size = 0.75 * setting("lines.markersize")
    axes.plot([], [], look, color=ink(), mfc="none", ms=size, label=literal(text), gid="note")


def is_note(handle: Any) -> bool:
    """Return whether `legend_entry` has made this entry, which then comes after the curves."""
    return bool(handle.get_gid() == "note")


def ink() -> Any:
    """Return the colour of text, which is also that of marks that belong to no curve."""
    return setting("text.color")
