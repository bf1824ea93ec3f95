"""Draws the panel of rates, with the bounds of theory: per user, or their sum against the users."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mac.analysis.bounds import reference_lines
from mac.codes.recommended import KNOWN_RATES
from mac.figures.canvas import curve_color, draw_grid, setting
from mac.figures.chart import Chart
from mac.figures.estimates import Estimate, estimates, rate
from mac.figures.marks import draw_curve, ink, legend_entry
from mac.loading import built_in_traits
from mac.sweeps.rows import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ENDED_EARLY = "no rate: wrong blocks ended early"
_WRONG = "has wrong blocks, so no bound applies"
_LINE_STYLES = {
    "counting bound": "-.",
    "capacity with feedback": "-",
    "capacity without feedback": "--",
    "taking turns": ":",
}


def draw_rates(axes: Axes, chart: Chart) -> None:
    """Draw the rate per user, or the sum rate if the number of users is on the x-axis."""
    summed = chart.against == "users"
    # The rate counts wrong blocks too, and a code that loses data can pass any bound.
    bounded = not all(row["bler"] for row in chart.measured)
    for index, (label, rows) in enumerate(chart.curves.items()):
        found, lacking = rates_of(rows)
        if summed:
            found = [Estimate(x, x * y, x * low, x * high) for x, y, low, high in found]
        draw_curve(axes, chart, index, label, found)
        if bounded:
            mark_wrong(axes, rows, {each.x: (each.x, each.y) for each in found})
        if lacking:
            look: dict[str, Any] = {"color": curve_color(index), "clip_on": False}
            axes.plot(
                lacking, [1] * len(lacking), "2", transform=axes.get_xaxis_transform(), **look
            )
            axes.update_datalim([(x, 0) for x in lacking], updatey=False)
            legend_entry(axes, ENDED_EARLY, "2")
    least, *others = sorted({int(row["users"] or 3) for row in chart.rows})
    if summed:
        _draw_sum_bounds(axes, range(least, max([least, *others]) + 1) if bounded else ())
        axes.set_ylabel("sum rate (bits per slot)")
        draw_grid(axes)
        return
    if not others:  # the lines depend on the number of users
        lines = {"taking turns": 1 / least} | KNOWN_RATES.get(least, {})
        _draw_references(axes, lines | reference_lines(least) if bounded else lines)
    axes.set_ylabel("rate (bits per slot and user)")


def rates_of(curve: Sequence[Row]) -> tuple[list[Estimate], list[float]]:
    """Return the rates per user of a curve's rows, and each x at which there is none to draw.

    There is none if wrong blocks have ended early, since it would count bits that were never sent.
    """
    damaged = {row["code"] for row in curve if row["bler"]}
    stopping = {code for code in damaged if built_in_traits(code).stops_on_error}
    lacking = {row["x"] for row in curve if row["bler"] and row["code"] in stopping}
    return [each for each in estimates(curve, rate) if each.x not in lacking], sorted(lacking)


def mark_wrong(axes: Axes, curve: Sequence[Row], places: dict[float, tuple[float, float]]) -> None:
    """Mark a curve's points that have wrong blocks. `places` says for each x where it is drawn."""
    damaged = {row["x"] for row in curve if row["bler"]}
    if marks := [place for x, place in places.items() if x in damaged]:
        axes.plot(*zip(*marks, strict=True), "+", color=ink(), ms=12, mew=0.8)
        legend_entry(axes, _WRONG, "+")


def bound_look(name: str) -> dict[str, Any]:
    """Return Matplotlib's arguments for the bound of this name, which differ also in grey."""
    return {"color": ink(), "lw": 0.8, "ls": _LINE_STYLES[name], "label": name, "zorder": 1.8}


def _draw_sum_bounds(axes: Axes, users: Sequence[int]) -> None:
    curves: dict[str, dict[int, float]] = {name: {} for name in _LINE_STYLES}
    for number in users:
        for name, level in reference_lines(number).items():
            curves[name][number] = number * level
    for name, curve in curves.items():
        if curve:
            look = bound_look(name)
            if len(curve) == 1:  # One point makes no line.
                look |= {"ls": "", "marker": {"-": "_", "--": "1", "-.": "3"}[look["ls"]], "ms": 10}
            axes.plot(list(curve), list(curve.values()), **look)


def _draw_references(axes: Axes, lines: dict[str, float]) -> None:
    for level in lines.values():
        axes.axhline(level, color="0.6", lw=0.8, ls="--", zorder=0)
    low, high = axes.get_ylim()
    height, size = low, 0.9 * setting("font.size")
    spacing = 1.15 * size * axes.figure.dpi / 72 / axes.bbox.height  # as a share of the height
    for name, level in sorted(lines.items(), key=lambda line: line[1]):
        height = max(level, height + spacing * (high - low))  # names of close lines move apart
        beside = axes.get_yaxis_transform()
        axes.text(1.01, height, f"{level:.4f}  {name}", transform=beside, va="center", size=size)
