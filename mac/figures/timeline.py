"""Draws a trace as a timeline, with one lane for the channel and one for each user."""

from collections import defaultdict
from itertools import cycle, islice
from pathlib import Path

from mac.common.sizes import whole_number
from mac.common.users import MAX_USERS
from mac.faults import CHANNEL
from mac.figures.canvas import canvas, literal
from mac.storage.trace import read_trace

MAX_EVENTS = 20_000  # for every four lanes
_FAULTS_IN_TITLE = 6

# Each event's label, marker, colour and offset from its lane.
_LOOKS = {
    "poll": ("asks for a round", "|", "0.3", 0.0),
    "input": ("bits arrive", "|", "C0", 0.0),
    "commit": ("blocks decoded", "D", "C2", -0.2),
    "join": ("joins", ">", "C2", -0.2),
    "resend": ("resend", "^", "C1", 0.2),
    "redo": ("batch begun again", "<", "C5", 0.2),
    "restart": ("restart", "s", "C4", -0.35),
}
_FAULT_MARKERS = "x+*1234"


def plot_trace(path: Path, out: Path) -> None:
    """Draw the events of the trace file at `path`, and save the figure to `out`."""
    marks: dict[str, list[tuple[float, int]]] = defaultdict(list)
    outages: list[tuple[float, int, float]] = []
    with read_trace(path) as (header, records):
        users = whole_number("the users of a trace", header["users"], 1, MAX_USERS)
        faults = " + ".join(literal(str(fault)) for fault in header["faults"][:_FAULTS_IN_TITLE])
        more = " + …" if len(header["faults"]) > _FAULTS_IN_TITLE else ""
        title = f"{literal(str(header['code']))}; faults: {faults or 'none'}{more}"
        most = MAX_EVENTS * max((users + 1) // 4, 1)
        for record in islice(records, most):
            if record["event"] == "fault" or record["event"] in _LOOKS:
                kind = str(record.get("fault", record["event"]))
                time, lane = float(record["t"]), int(record.get("user") or CHANNEL)
                marks[kind].append((time, lane))
                if record.get("ms"):
                    outages.append((time, lane, float(record["ms"])))
        if next(records, None):
            title += f" (first {most} events)"
    start = min((time for events in marks.values() for time, _ in events), default=0)
    with canvas([path], out, 9.5, 1.8 + 0.55 * (users + 1)) as figure:
        axes = figure.subplots()
        fault_markers = cycle(_FAULT_MARKERS)
        for kind, events in sorted(marks.items()):
            look = _LOOKS.get(kind) or (f"fault: {literal(kind)}", next(fault_markers), "C3", -0.2)
            label, marker, color, offset = look
            times = [1000 * (time - start) for time, _ in events]
            lanes = [lane + offset for _, lane in events]
            axes.plot(times, lanes, ls="", marker=marker, color=color, label=label)
        for time, lane, ms in outages:
            axes.barh(lane, ms, 0.8, left=1000 * (time - start), color="C3", alpha=0.15)
        axes.use_sticky_edges = False
        axes.set_yticks(range(users + 1), ["channel", *(f"user {n + 1}" for n in range(users))])
        axes.set(ylim=(users + 0.6, -0.6), xlabel="milliseconds", axisbelow=True)
        axes.set_title(title, size="medium", wrap=True)
        axes.grid(axis="y", color="0.85")
        if marks:
            figure.legend(loc="outside lower center", ncols=5)
