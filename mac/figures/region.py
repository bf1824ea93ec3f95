"""Draws the capacity region of two users, with a point for each measured code."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mac.analysis.bounds import boundary_with_feedback
from mac.figures.canvas import curve_color
from mac.figures.chart import Chart, second_share
from mac.figures.marks import curve_look, ink, legend_entry
from mac.figures.rates import ENDED_EARLY, bound_look, mark_wrong, rates_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ENLARGED = (0.72, 0.82)  # Feedback gains most at equal rates, and only 5% there.
# The enlargement lies beyond the region, where it can cover no point.
_INSET_FROM, _INSET_TO = 0.95, 1.5
_ARC_POINTS = 61


def draw_region(axes: Axes, chart: Chart) -> None:
    """Draw user 2's rate against user 1's, with the bounds, and enlarge the part at equal rates."""
    side = _INSET_TO - _INSET_FROM
    inset = axes.inset_axes((_INSET_FROM, _INSET_FROM, side, side), transform=axes.transData)
    arc = [boundary_with_feedback(2 - part, part) for part in np.linspace(2, 4, _ARC_POINTS) / 3]
    bounds = {
        "capacity with feedback": [(1, 0), *arc, (0, 1)],
        "capacity without feedback": [(1, 0), (1, 0.5), (0.5, 1), (0, 1)],
        "taking turns": [(1, 0), (0, 1)],
    }
    for each in (axes, inset):
        _draw_codes(each, chart)
        for name, corners in bounds.items():
            each.plot(*np.array(corners).T, **bound_look(name))

    whole, ticks = (0, _INSET_TO), (0, 0.5, 1)
    axes.set(xlim=whole, ylim=whole, xticks=ticks, yticks=ticks, aspect="equal")
    axes.set_anchor("S")  # Centred, it would make the layout leave too little room for a legend.
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(np.linspace(0, 1, 11), minor=True)
    axes.set(xlabel="rate of user 1 (bits/slot)", ylabel="rate of user 2 (bits/slot)")
    inset.set(xlim=_ENLARGED, ylim=_ENLARGED, xticks=(0.75, 0.8), yticks=(0.75, 0.8))
    inset.tick_params(labelsize="small", pad=2)
    inset.spines[:].set_visible(True)
    low, high = _ENLARGED
    # The square marks the enlarged part, and its last stroke leads to the enlargement.
    xs, ys = (high, low, low, high, high, _INSET_FROM), (high, high, low, low, high, _INSET_FROM)
    axes.plot(xs, ys, color=ink(), lw=0.5)


def _draw_codes(axes: Axes, chart: Chart) -> None:
    for index, (label, rows) in enumerate(chart.curves.items()):
        found, lacking = rates_of(rows)
        shares = {row["x"]: second_share(row) for row in rows if not row["failed"]}
        # The ratio of the users' rates is exact, so an interval lies on the line from the origin.
        rays = np.array([(1 - shares[each.x], shares[each.x]) for each in found]).reshape(-1, 2)
        points, lows, highs = (
            2 * rays * np.array([each[n] for each in found])[:, None] for n in (1, 2, 3)
        )
        axes.plot(*points.T, **curve_look(chart, index, label))
        axes.plot(*np.stack([lows, highs], 1).T, color=curve_color(index))
        mark_wrong(axes, rows, {each.x: (a, b) for each, (a, b) in zip(found, points, strict=True)})
        if lacking:
            legend_entry(axes, f"{ENDED_EARLY}, so not drawn", " ")
