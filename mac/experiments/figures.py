"""Figures of a sweep's results. What varies in the data chooses the figure."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mac.codes.base import MAX_USERS
from mac.codes.bounds import reference_lines
from mac.errors import BadInput
from mac.experiments.canvas import canvas, literal
from mac.experiments.plan import AXES, split_faults
from mac.experiments.results import Row, read_rows
from mac.faults import Fault, parse_faults
from mac.runs.local import AnyPath

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CURVES = 24
_MARKERS = "osD^P"
_NOISES = ("noise", "feedback-noise")
_UNITS = {"p": "probability", "ms": "milliseconds", "slots": "slots"}
_BLOCK_LENGTH = "block length (bits per user)"
_PHRASES = {"block_bits": "{:.0f}-bit blocks", "slots_per_round": "{:.0f} slots per round"}
_THREE_USER_CODES = {
    "taking turns": 1 / 3,
    "Chang-Weldon, no feedback": 1 / 2,
    "two-stage (Zhai)": 4 / 7,
    "three-stage": 17 / 27,
}

Curves = dict[str, list[Row]]
"""Rows by the label of their curve, each with its abscissa as `x`."""


def plot(results: AnyPath, out: AnyPath) -> None:
    """Draw a CSV from `sweep` as a .png, .svg or .pdf file."""
    rows = read_rows(Path(results))
    for row in rows:
        row["faults"] = parse_faults(split_faults(row["fault"]), MAX_USERS)
    swept = _swept_fault(rows)
    curves = _curves([_against(swept, row) for row in rows])
    several_transports = len({row["transport"] for row in rows}) > 1
    timed = all(row["bits_per_second"] is not None for row in rows)
    with canvas(Path(out), 9.5, 4.8) as figure:
        if swept and swept.kind in _NOISES:
            _error_rates(figure.subplots(), curves, swept.kind)
        elif swept or (several_transports and timed):
            panels = figure.subplots(1, 1 + timed, squeeze=False)[0]
            _against_cost(panels, curves, swept)
        else:
            _rates(figure.subplots(), curves, {row["users"] or 3 for row in rows})
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3
        )


def _strength(fault: Fault) -> float:
    return fault.p or fault.ms or fault.slots


def _swept_fault(rows: Sequence[Row]) -> Fault | None:
    """A fault of the kind that comes in the most strengths, unless only the block length varies."""
    by_kind: dict[str, dict[float, Fault]] = defaultdict(dict)
    for row in rows:
        for fault in filter(_strength, row["faults"]):
            by_kind[fault.kind][_strength(fault)] = fault
    most = max(by_kind.values(), key=len, default={})
    if len(most) == 1 and len({row["block_bits"] for row in rows}) > 1:
        return None
    return next(iter(most.values()), None)


def _against(swept: Fault | None, row: Row) -> Row:
    """Move what is swept from the row's axes to its `x`."""
    if swept is None:
        return row | {"x": row["block_bits"], "block_bits": None}
    own = next((fault for fault in row["faults"] if fault.kind == swept.kind), None)
    others = " + ".join(str(fault) for fault in row["faults"] if fault is not own)
    if own and own.node is not None:
        others = f"{others} on node {own.node}".strip()
    return row | {"x": _strength(own) if own else 0, "fault": others or "none"}


def _curves(rows: Sequence[Row]) -> Curves:
    varying = [axis for axis in AXES if axis == "code" or len({row[axis] for row in rows}) > 1]
    curves: Curves = defaultdict(list)
    for row in rows:
        curves[", ".join(_phrase(axis, row[axis]) for axis in varying)].append(row)
    if len(curves) > MAX_CURVES:
        raise BadInput(f"that makes {len(curves)} curves, and a figure holds {MAX_CURVES}")
    return {
        literal(label): sorted(rows, key=lambda row: row["x"]) for label, rows in curves.items()
    }


def _phrase(axis: str, value: object) -> str:
    if axis == "arq":
        return "ARQ" if value else "no ARQ"
    if axis == "slots_per_round" and not value:
        return "a stage per round"
    return "no fault" if value == "none" else _PHRASES.get(axis, "{}").format(value)


def _draw(
    axes: Axes, index: int, label: str, rows: Sequence[Row], y: str, interval: str | None = None
) -> None:
    xs, color, marker = [row["x"] for row in rows], f"C{index}", _MARKERS[index % len(_MARKERS)]
    axes.plot(xs, [row[y] for row in rows], marker=marker, ms=4, color=color, label=label)
    if interval:
        low, high = (
            [row[f"{interval}_{end}"] or row[y] for row in rows] for end in ("low", "high")
        )
        axes.vlines(xs, low, high, color=color)


def _rates(axes: Axes, curves: Curves, users: set[float]) -> None:
    for index, (label, rows) in enumerate(curves.items()):
        _draw(axes, index, label, rows, "rate_per_user", "rate")
    lines = reference_lines(int(min(users))) if len(users) == 1 else {}
    for name, rate in (lines | (_THREE_USER_CODES if users == {3} else {})).items():
        axes.axhline(rate, color="0.6", lw=0.8, ls="--", zorder=0)
        beside = axes.get_yaxis_transform()
        axes.text(1.01, rate, f"{rate:.4f}  {name}", transform=beside, va="center", size=9)
    axes.set(xscale="log", xlabel=_BLOCK_LENGTH, ylabel="rate (bits per slot and user)")


def _error_rates(axes: Axes, curves: Curves, kind: str) -> None:
    strengths = [row["x"] for rows in curves.values() for row in rows if row["x"]]
    p = np.geomspace(min(strengths) / 1.5, min(1.5 * max(strengths), 1), 200)
    notes = {}
    for index, (label, rows) in enumerate(curves.items()):
        _draw(axes, index, label, [row for row in rows if row["bler"]], "bler", "bler")
        for row in rows:
            if not row["bler"]:
                axes.plot(row["x"], row["bler_high"], "v", color=f"C{index}", mfc="none", ms=8)
                notes["no errors: 95% upper bound"] = "kv"
        first = rows[0]
        plain = first["code"] == "two-stage" and first["fault"] == "none" and not first["arq"]
        if plain and kind == "noise":
            theory = 1 - ((1 - p) * (1 - 3 * p / 4)) ** first["block_bits"]
            axes.plot(p, theory, ":", color=f"C{index}")
            notes["theory"] = "k:"
    for note, look in notes.items():
        axes.plot([], [], look, mfc="none", label=note)
    if any(not row["x"] for rows in curves.values() for row in rows):
        axes.set_xscale("symlog", linthresh=min(strengths))  # a log axis with room for zero
    else:
        axes.set_xscale("log")
    axes.set(yscale="log", xlabel=f"{kind} (probability per slot)", ylabel="block error rate")
    axes.grid(color="0.92")


def _against_cost(panels: Sequence[Axes], curves: Curves, swept: Fault | None) -> None:
    everything = [row for rows in curves.values() for row in rows]
    for row in everything:
        if row["goodput_per_user"] is None:
            raise BadInput("this figure needs goodput_per_user in every row")
    xs = [row["x"] for row in everything]
    xlabel = _BLOCK_LENGTH
    if swept:
        xlabel = f"{swept.kind} ({next(_UNITS[key] for key in _UNITS if getattr(swept, key))})"
    simulated = {row["transport"] == "memory" for row in everything}
    clock = " or ".join("simulated" if each else "real" for each in sorted(simulated))
    ylabels = {
        "goodput_per_user": "goodput (correct bits per slot and user)",
        "bits_per_second": f"throughput (correct bits per {clock} second)",
    }
    for axes, (column, ylabel) in zip(panels, ylabels.items(), strict=False):
        for index, (label, rows) in enumerate(curves.items()):
            _draw(axes, index, label, rows, column)
        wide = 0 < 30 * min(xs) < max(xs)
        axes.set(xlabel=xlabel, ylabel=ylabel, xscale="log" if wide else "linear")
        axes.grid(color="0.92")
        if column == "bits_per_second" and all(row[column] for row in everything):
            axes.set_yscale("log")
        else:
            axes.set_ylim(0, 1.1 * max(row[column] for row in everything) or 1)
