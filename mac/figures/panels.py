"""Draws the results of a sweep."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mac.common.notices import notice
from mac.common.option_names import typed
from mac.errors import BadInput
from mac.figures import theory
from mac.figures.canvas import MAX_LABEL, canvas, curve_color, draw_grid, literal
from mac.figures.chart import Chart, chart_of
from mac.figures.estimates import (
    bit_error_rate,
    error_rate,
    estimates,
    goodput,
    is_delivered,
    mean_of,
)
from mac.figures.legend import legend_below_figure, place_legend
from mac.figures.marks import draw_curve, ink, is_note, legend_entry, marker_size
from mac.figures.rates import draw_rates
from mac.figures.region import draw_region
from mac.figures.scales import log_scale, scale_x, space_log_labels
from mac.figures.spreadsheet import Results, read_results
from mac.loading import only_users_frames
from mac.runs.local import AnyPath
from mac.sweeps.rows import Row
from mac.sweeps.throughput import throughput, waits_for_network

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_THEORY, _BOUND = "theory", "no errors: 95% upper bound"
_FAILED, _SHORT = "failed", "too short for a steady rate"
_DELIVERY_BOUND = "bound for any code"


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
        out: A file to write, with `ax` its whole figure, in any format of Matplotlib's, such as
            .png, .svg, .pdf, .eps or .pgf. PDF and EPS get TrueType fonts, since publishers refuse
            Matplotlib's default, Type 3.
        against: "users", "shares" (of two users), "block_bits", "slots_per_round", "batch_bits",
            "window", "fault", or a kind of fault such as "noise".
        show: The panels, from "rate", "region" (of two users), "errors", "bit-errors", "goodput"
            and "throughput". Against "users", the rate is the sum rate. Goodput gets two panels if
            the receiver can tell right blocks from wrong ones in only some curves.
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
            if paint is not draw_region:
                scale_x(axes, chart)
                _mark_failures(axes, chart)
        keys = {
            label: handle
            for axes in panels
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
            if ax or label != _DELIVERY_BOUND
        }
        texts = sorted(keys, key=lambda label: is_note(keys[label]))
        handles = [keys[label] for label in texts]
        if ax:  # The rest of the figure, and its title, are the caller's.
            place_legend(ax, handles, texts)
        else:
            figure.suptitle(literal(chart.title), size="medium")
            legend_below_figure(figure, handles, texts)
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
    if chart.against in ("users", "shares") or {"region", "bit-errors"} & set(chart.panels):
        # So that it stays legible when it is shrunk to a journal's column.
        width = 4.8 * panels
        return width, 3.8 + 0.7 * ("region" in chart.panels) + 0.22 * _legend_lines(chart, width)
    lines = _legend_lines(chart, width)
    slanted = max((min(len(category), MAX_LABEL) for category in chart.categories), default=0)
    return width, 4.4 + 0.22 * lines + 0.04 * slanted


def _legend_lines(chart: Chart, width: float) -> int:
    """Return about how many lines the legend takes in a figure so many inches wide."""
    labels = [*chart.curves, *chart.labels.values(), _BOUND if "errors" in chart.panels else _SHORT]
    longest = min(max(len(str(label)) for label in labels), MAX_LABEL)
    return -(-(len(chart.curves) + 2) // min(max(int(13 * width) // (longest + 8), 1), 4))


def _error_rates(axes: Axes, chart: Chart, of_bits: bool = False) -> None:
    xs = [row["x"] for row in chart.measured if row["x"]]
    for index, (label, rows) in enumerate(chart.curves.items()):
        curve = None if of_bits else theory.error_rates(rows[-1], chart.against, xs)
        if curve:
            axes.plot(*curve, ":", color=curve_color(index))
            legend_entry(axes, _THEORY, ":")
        found = estimates(rows, bit_error_rate if of_bits else error_rate)
        draw_curve(axes, chart, index, label, [each for each in found if each.y], joined=not curve)
        if clean := [(each.x, each.high) for each in found if not each.y]:
            size = marker_size(chart, index) + 3
            axes.plot(*zip(*clean, strict=True), "v", color=curve_color(index), mfc="none", ms=size)
            legend_entry(axes, _BOUND, "v")
    if of_bits and any(row["ber"] and row["ber_high"] is None for row in chart.measured):
        notice(
            "some rows lack ber_low and ber_high, as those of older releases do, so their bit "
            "error rates have intervals only from several seeds; to measure them again, sweep with "
            f"{typed(force=True)}"
        )
    axes.set(yscale="log", ylabel=f"{'bit' if of_bits else 'block'} error rate")
    axes.autoscale_view()
    space_log_labels(axes.yaxis)
    draw_grid(axes)


def _goodputs(axes: Axes, chart: Chart, delivered: bool) -> None:
    """Draw a panel of goodput, the rate that counts only correctly decoded blocks.

    If `delivered`, draw the curves whose receiver can tell right blocks from wrong ones, with the
    theoretical bound if one is known. Otherwise draw the other curves.
    """
    shown: list[Row] = []
    for index, (label, rows) in enumerate(chart.curves.items()):
        if _delivers(rows) == delivered:
            draw_curve(axes, chart, index, label, estimates(rows, goodput))
            shown += rows
    if delivered and chart.against == "noise" and (bound := theory.goodput_bound(shown)):
        axes.plot(*bound, "--", color=ink(), lw=1, label=_DELIVERY_BOUND)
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
        draw_curve(axes, chart, index, label, found, joined=len(expected) < len(found))
        if expected:
            look = "_" if chart.against == "fault" or len(expected) == 1 else ":"
            axes.plot(
                list(expected), list(expected.values()), look, color=curve_color(index), ms=16
            )
            legend_entry(axes, _THEORY, look)
        short = {row["x"] for row in rows if row["steady"] is False}
        if marks := [(each.x, each.y) for each in found if each.x in short]:
            axes.plot(*zip(*marks, strict=True), ".", color=ink(), ms=3)
            legend_entry(axes, _SHORT, ".")
        speeds += [*(each.y for each in found), *expected.values()]
    simulated = {throughput(row, waiting).simulated for row in chart.measured}
    clocks = " or ".join("simulated" if each else "real" for each in sorted(simulated))
    axes.set_ylabel(f"correct bits per {clocks} second")
    if max(speeds) < 30 * min(filter(None, speeds), default=1):
        axes.set_ylim(0, max(1.1 * max(speeds), axes.get_ylim()[1]))
    else:
        axes.set_yscale(**log_scale(speeds))
    axes.yaxis.set_major_formatter(EngFormatter())
    draw_grid(axes)


def _mark_failures(axes: Axes, chart: Chart) -> None:
    """Draw a cross on the x-axis wherever a measurement failed, and so has no value to plot."""
    drawn = {line.get_label() for line in axes.lines}
    for index, (label, rows) in enumerate(chart.curves.items()):
        if chart.legend_text(label) not in drawn:  # the curve is in the other panel of goodput
            continue
        if xs := [row["x"] for row in rows if row["failed"]]:
            on_axis, size = axes.get_xaxis_transform(), marker_size(chart, index) + 4
            look: dict[str, Any] = {
                "color": curve_color(index),
                "ms": size,
                "mew": 2,
                "clip_on": False,
            }
            axes.plot(xs, [0] * len(xs), "x", transform=on_axis, **look)
            legend_entry(axes, _FAILED, "x")


_PANELS: dict[str, Callable[[Axes, Chart], None]] = {
    "errors": _error_rates,
    "bit-errors": partial(_error_rates, of_bits=True),
    "throughput": _throughputs,
    "rate": draw_rates,
    "region": draw_region,
}
