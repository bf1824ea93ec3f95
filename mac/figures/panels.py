"""Draws the results of a sweep."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mac.analysis.bounds import reference_lines
from mac.codes.recommended import KNOWN_RATES
from mac.errors import BadInput
from mac.figures import theory
from mac.figures.canvas import MAX_LABEL, canvas, curve_color, draw_grid, literal, setting
from mac.figures.chart import NOISES, Chart, chart_of
from mac.figures.estimates import (
    Estimate,
    error_rate,
    estimates,
    goodput,
    is_delivered,
    mean_of,
    rate,
)
from mac.figures.legend import place_legend
from mac.figures.spreadsheet import Results, read_results
from mac.loading import only_users_frames
from mac.runs.local import AnyPath
from mac.sweeps.rows import Row
from mac.sweeps.throughput import throughput, waits_for_network

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_NAMED_TICKS = 10
_MARKERS = "osD^Pp*"  # seven, so that no two of 70 curves share both marker and colour
_THEORY, _BOUND = "theory", "no errors: 95% upper bound"
_FAILED, _SHORT = "failed", "too short for a steady rate"
_DELIVERY_BOUND = "bound for any code"
_WRONG = "has wrong blocks, so no bound applies"
_NOTES = (_THEORY, _BOUND, _FAILED, _SHORT, _WRONG)


@only_users_frames
def plot(
    results: Results | Sequence[Results],
    out: AnyPath | None = None,
    *,
    against: str | None = None,
    show: Sequence[str] = (),
    ax: Axes | None = None,
    labels: Mapping[str, str] | None = None,
) -> Figure:
    """Draw the results of a sweep, and return the Matplotlib figure, which a notebook shows.

    By default, the x-axis and the panels are chosen from the settings that vary in the results.
    Fonts, colours, lines and sizes follow any changes that you have made to `rcParams`.

    Args:
        results: The rows that `sweep` returned, or its CSV file, also after a spreadsheet has saved
            it, or a pandas DataFrame of either. Or a list of such results.
        out: A .png, .svg or .pdf file to write, with `ax` its whole figure. A PDF gets TrueType
            fonts, since publishers refuse Matplotlib's default, Type 3.
        against: "block_bits", "slots_per_round", "batch_bits", "window", "fault", or a kind
            of fault such as "noise".
        show: The panels, from "rate", "errors", "goodput" and "throughput". Goodput gets two
            panels if the receiver can tell right blocks from wrong ones in only some curves.
        ax: Matplotlib axes of your own to draw on. The figure must then have a single panel.
        labels: For a code's name, its text in the legend, in which $...$ is a formula.

    >>> import mac, pathlib
    >>> rows = mac.sweep({"block_bits": [8, 64], "max_blocks": 100}, "rate.csv", workers=1)
    >>> mac.plot(rows, show=["rate"]).axes[0].get_ylabel()
    'rate (bits per slot and user)'
    >>> figure = mac.plot("rate.csv", "rate.svg", show=["rate"])
    >>> "counting bound" in pathlib.Path("rate.svg").read_text()
    True
    """
    if not isinstance(labels, Mapping | None):
        raise BadInput(f"labels must map the names of codes to texts, but is {labels!r:.80}")
    files, rows = read_results(results)
    chart = chart_of(rows, against, [show] if isinstance(show, str) else show, labels or {})
    if not chart.measured:
        raise BadInput("every measurement in these results has failed, so there is nothing to draw")
    painters = _painters(chart)
    if ax is not None and len(painters) > 1:
        remedy = f"choose one with show=[{chart.panels[0]!r}]"
        if len(chart.panels) == 1:
            remedy = "plot the rows with ARQ or repair apart from the others"
        raise BadInput(f"ax takes one panel, but these results make {len(painters)}; {remedy}")
    width, height = _dimensions(chart, len(painters))
    with canvas(files, None if out is None else Path(out), width, height, ax) as figure:
        panels = [ax] if ax else figure.subplots(1, len(painters), squeeze=False)[0]
        for axes, paint in zip(panels, painters, strict=True):
            paint(axes, chart)
            _scale_x(axes, chart)
            _mark_failures(axes, chart)
        keys = {
            label: handle
            for axes in panels
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
            if ax or label != _DELIVERY_BOUND
        }
        texts = sorted(keys, key=lambda label: label in _NOTES)
        handles = [keys[label] for label in texts]
        if ax:  # The rest of the figure, and its title, are the caller's.
            place_legend(ax, handles, texts)
        else:
            figure.suptitle(literal(chart.title), size="medium")
            columns = _legend_columns(chart, figure.get_figwidth() * 10 / setting("font.size"))
            figure.legend(handles, texts, loc="outside lower center", ncols=columns)
            for axes in panels:
                # This key stays with its panel, because the figure's legend serves the others too.
                if bound := [line for line in axes.lines if line.get_label() == _DELIVERY_BOUND]:
                    place_legend(axes, bound, [_DELIVERY_BOUND])
    return figure


def _painters(chart: Chart) -> list[Callable[[Axes, Chart], None]]:
    """Return a list of functions, each of which draws one panel of the chart.

    Goodput may get two panels: one for the curves whose receiver can tell right blocks from wrong
    ones, and one for the other curves.
    """
    painters: list[Callable[[Axes, Chart], None]] = []
    for name in chart.panels:
        if name == "goodput":
            kinds = sorted(set(map(_delivers, chart.curves.values())), reverse=True)
            painters += [partial(_goodputs, delivered=delivered) for delivered in kinds]
        else:
            painters.append(_PANELS[name])
    return painters


def _delivers(curve: Sequence[Row]) -> bool:
    return all(map(is_delivered, curve))


def _dimensions(chart: Chart, panels: int) -> tuple[float, float]:
    """Return the figure's width and height in inches."""
    width = 3.5 * panels + (6 if "rate" in chart.panels else 4)
    lines = -(-(len(chart.curves) + 2) // _legend_columns(chart, width))
    slanted = max((min(len(category), MAX_LABEL) for category in chart.categories), default=0)
    return width, 4.4 + 0.22 * lines + 0.04 * slanted


def _legend_columns(chart: Chart, width: float) -> int:
    """Return how many columns of the legend fit into so many inches, in a font of 10 points."""
    labels = [*chart.curves, *chart.labels.values(), _BOUND if "errors" in chart.panels else _SHORT]
    longest = min(max(len(str(label)) for label in labels), MAX_LABEL)
    return min(max(int(13 * width) // (longest + 8), 1), 4)


def _rates(axes: Axes, chart: Chart) -> None:
    # The rate counts wrong blocks too, and a code that loses data can pass any bound.
    bounded = not all(row["bler"] for row in chart.measured)
    for index, (label, rows) in enumerate(chart.curves.items()):
        found = estimates(rows, rate)
        _draw_curve(axes, chart, index, label, found)
        damaged = {row["x"] for row in rows if row["bler"]}
        if bounded and (marks := [(each.x, each.y) for each in found if each.x in damaged]):
            axes.plot(*zip(*marks, strict=True), "+", color=_ink(), ms=12, mew=0.8)
            _legend_entry(axes, _WRONG, "+")
    users, *others = {int(row["users"] or 3) for row in chart.rows}
    if not others:  # the lines depend on the number of users
        lines = {"taking turns": 1 / users} | KNOWN_RATES.get(users, {})
        _draw_references(axes, lines | reference_lines(users) if bounded else lines)
    axes.set_ylabel("rate (bits per slot and user)")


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


def _error_rates(axes: Axes, chart: Chart) -> None:
    xs = [row["x"] for row in chart.measured if row["x"]]
    for index, (label, rows) in enumerate(chart.curves.items()):
        curve = theory.error_rates(rows[-1], chart.against, xs)
        if curve:
            axes.plot(*curve, ":", color=curve_color(index))
            _legend_entry(axes, _THEORY, ":")
        found = estimates(rows, error_rate)
        _draw_curve(axes, chart, index, label, [each for each in found if each.y], joined=not curve)
        if clean := [(each.x, each.high) for each in found if not each.y]:
            size = _marker_size(chart, index) + 3
            axes.plot(*zip(*clean, strict=True), "v", color=curve_color(index), mfc="none", ms=size)
            _legend_entry(axes, _BOUND, "v")
    axes.set(yscale="log", ylabel="block error rate")
    draw_grid(axes)


def _goodputs(axes: Axes, chart: Chart, delivered: bool) -> None:
    """Draw a panel of goodput, the rate that counts only correctly decoded blocks.

    If `delivered`, draw the curves whose receiver can tell right blocks from wrong ones, with the
    theoretical bound if one is known. Otherwise draw the other curves.
    """
    shown: list[Row] = []
    for index, (label, rows) in enumerate(chart.curves.items()):
        if _delivers(rows) == delivered:
            _draw_curve(axes, chart, index, label, estimates(rows, goodput))
            shown += rows
    if delivered and chart.against == "noise" and (bound := theory.goodput_bound(shown)):
        axes.plot(*bound, "--", color=_ink(), lw=1, label=_DELIVERY_BOUND)
    axes.set_ylim(0, 1.1 * max(axes.dataLim.ymax, 0) or 1)
    if delivered:
        axes.set_title("Delivered: the receiver knows\nwhich blocks are right", size="medium")
        axes.set_ylabel("goodput (delivered bits per slot and user)")
    else:
        axes.set_title(
            "Unprotected: nobody knows which blocks\nare right, so no bound applies", size="medium"
        )
        axes.set_ylabel("unprotected goodput (bits per slot and user)")
    draw_grid(axes)


def _throughputs(axes: Axes, chart: Chart) -> None:
    from matplotlib.ticker import EngFormatter

    waiting = waits_for_network(chart.rows)
    speed = mean_of(lambda row: throughput(row, waiting).bits_per_second)
    speeds: list[float] = []
    for index, (label, rows) in enumerate(chart.curves.items()):
        expected = {row["x"]: bits for row in rows if (bits := theory.throughput(row))}
        found = estimates(rows, speed)
        _draw_curve(axes, chart, index, label, found, joined=len(expected) < len(found))
        if expected:
            look = "_" if chart.against == "fault" or len(expected) == 1 else ":"
            axes.plot(
                list(expected), list(expected.values()), look, color=curve_color(index), ms=16
            )
            _legend_entry(axes, _THEORY, look)
        short = {row["x"] for row in rows if row["steady"] is False}
        if marks := [(each.x, each.y) for each in found if each.x in short]:
            axes.plot(*zip(*marks, strict=True), ".", color=_ink(), ms=3)
            _legend_entry(axes, _SHORT, ".")
        speeds += [*(each.y for each in found), *expected.values()]
    simulated = {throughput(row, waiting).simulated for row in chart.measured}
    clocks = " or ".join("simulated" if each else "real" for each in sorted(simulated))
    axes.set_ylabel(f"correct bits per {clocks} second")
    if max(speeds) < 30 * min(filter(None, speeds), default=1):
        axes.set_ylim(0, max(1.1 * max(speeds), axes.get_ylim()[1]))
    else:
        axes.set_yscale(**_log_scale(speeds))
    axes.yaxis.set_major_formatter(EngFormatter())
    draw_grid(axes)


def _mark_failures(axes: Axes, chart: Chart) -> None:
    """Draw a cross on the x-axis wherever a measurement failed, and so has no value to plot."""
    drawn = {line.get_label() for line in axes.lines}
    for index, (label, rows) in enumerate(chart.curves.items()):
        if chart.legend_text(label) not in drawn:  # the curve is in the other panel of goodput
            continue
        if xs := [row["x"] for row in rows if row["failed"]]:
            on_axis, size = axes.get_xaxis_transform(), _marker_size(chart, index) + 4
            look: dict[str, Any] = {
                "color": curve_color(index),
                "ms": size,
                "mew": 2,
                "clip_on": False,
            }
            axes.plot(xs, [0] * len(xs), "x", transform=on_axis, **look)
            _legend_entry(axes, _FAILED, "x")


def _legend_entry(axes: Axes, text: str, look: str) -> None:
    """Add an entry to the legend that explains one kind of mark, whatever its colour."""
    axes.plot(
        [], [], look, color=_ink(), mfc="none", ms=0.75 * setting("lines.markersize"), label=text
    )


def _ink() -> Any:
    return setting("text.color")


def _draw_curve(
    axes: Axes, chart: Chart, index: int, label: str, found: Sequence[Estimate], joined: bool = True
) -> None:
    xs, ys, lows, highs = zip(*found, strict=True) if found else [()] * 4
    axes.plot(
        xs,
        ys,
        color=curve_color(index),
        linestyle="-" if joined and chart.against != "fault" else "",
        marker=_MARKERS[index % len(_MARKERS)],
        markersize=_marker_size(chart, index),
        markerfacecolor="none",
        label=chart.legend_text(label),
    )
    axes.vlines(xs, lows, highs, color=curve_color(index))


def _marker_size(chart: Chart, index: int) -> float:
    """Return a size that falls from curve to curve, so that coinciding markers stay visible."""
    return float(setting("lines.markersize") * (1 - index / len(chart.curves) / 2))


def _scale_x(axes: Axes, chart: Chart) -> None:
    from matplotlib.ticker import EngFormatter

    axes.set_xlabel(chart.xlabel)
    xs = sorted({row["x"] for row in chart.rows})
    least = min(filter(None, xs), default=0)
    if chart.categories:
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if chart.against == "fault" else {}
        axes.set_xticks(xs, map(literal, chart.categories), **slant)
        axes.set_xlim(-0.5, len(xs) - 0.5)
    elif chart.against in ("block_bits", "batch_bits", "window"):
        axes.set_xscale("log", base=2)
        if all(b >= a * (xs[-1] / least) ** (1 / MAX_NAMED_TICKS) for a, b in pairwise(xs)):
            axes.set_xticks(xs, [f"{x:.0f}" for x in xs])
    elif chart.against in NOISES or xs[-1] > 30 * least:
        axes.set_xscale(**_log_scale(xs))
        if not xs[0]:
            axes.set_xlim(-least / 10, 1.5 * xs[-1])
    if chart.against == "bandwidth":
        axes.xaxis.set_major_formatter(EngFormatter())


def _log_scale(values: Sequence[float]) -> dict[str, Any]:
    """Return Matplotlib's arguments for a log axis, with a place for zero if a value is zero."""
    if all(values):
        return {"value": "log"}
    decade = 10 ** np.floor(np.log10(min(filter(None, values))))
    return {"value": "symlog", "linthresh": decade, "linscale": 0.5}


_PANELS = {"errors": _error_rates, "throughput": _throughputs, "rate": _rates}
