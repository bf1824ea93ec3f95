"""Decides what a figure shows: what lies along its x-axis, its curves, and its panels."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mac.common.notices import notice
from mac.common.option_names import typed
from mac.common.users import family_member
from mac.common.wording import suggestion
from mac.errors import BadInput
from mac.faults import Fault
from mac.figures.canvas import literal
from mac.figures.shared_draws import draws_of, without_shared_draws
from mac.loading import is_built_in
from mac.sweeps.plan import AXES, varying_axes
from mac.sweeps.rows import Row, given

MAX_CURVES = 24
NOISES = ("noise", "feedback-noise")
PANELS = ("errors", "goodput", "throughput", "rate", "region", "bit-errors")

_UNITS = {"p": "probability", "ms": "milliseconds", "slots": "slots", "rate": "bits per second"}
_LABELS = {
    "users": "number of users",
    "shares": "user 2's share of the sum rate",
    "block_bits": "block length (bits per user)",
    "slots_per_round": "slots per round",
    "batch_bits": "batch size (bits per user)",
    "window": "window (batches in flight)",
    "fault": "",
}
_DETAILS = {"node": "{kind} on node {}", "jitter": "jitter {} ms", "block": "{kind} at block {}"}
_SETTINGS = [axis for axis in AXES if axis != "seed"]
_BATCHING = ("batch_bits", "window")


@dataclass(frozen=True)
class Chart:
    """The content of a figure: its x-axis, its curves, its title and the names of its panels."""

    against: str
    """What the x-axis shows: an axis of the sweep's plan, or a kind of fault."""
    xlabel: str
    categories: list[str]
    """The labels at x = 0, 1, 2 and so on, if the x-axis is not numeric. Otherwise empty."""
    curves: dict[str, list[Row]]
    """The rows of each curve, by its label. Each row has an `x`, shared by all its seeds."""
    title: str
    """The settings that all rows share."""
    panels: list[str]
    labels: Mapping[str, str]
    """The user's own text for some of the codes, which may hold formulas."""

    @property
    def rows(self) -> list[Row]:
        """The rows of sweep results behind all of the chart's curves, in one list."""
        return [row for rows in self.curves.values() for row in rows]

    def legend_text(self, label: str) -> str:
        """Return the text for Matplotlib's legend of the curve with this label."""
        code = self.curves[label][0]["phrases"]["code"]
        if code not in self.labels:
            return literal(label)
        # Every curve's label begins with its code. A leading underscore would hide the entry.
        text = f"{self.labels[code]}{literal(label.removeprefix(code))}"
        return f" {text}" if text.startswith("_") else text

    @property
    def measured(self) -> list[Row]:
        """The chart's rows of sweep results, without those whose measurement failed."""
        return [row for row in self.rows if not row["failed"]]


def chart_of(
    rows: Sequence[Row], against: str | None, show: Sequence[str], labels: Mapping[str, str] = {}
) -> Chart:
    """Decide how to plot a sweep's result rows: the x-axis, the curves, the title and the panels.

    `against` names the setting on the x-axis, and `show` the quantities to plot, one per panel. If
    either is not given, it is chosen from what varies in the rows. `labels` has the user's own text
    for some of the codes.
    """
    show = [_checked_panel(panel) for panel in show]
    if "region" in show or against == "shares":
        rows, against = _of_two_users(rows), against or "shares"
    strengths = _strengths(rows)
    against = against or _natural_axis(rows, strengths)
    if against not in (choices := [*_LABELS, *strengths]):
        raise BadInput(f"these results can be drawn against {', '.join(choices)}, not {against!r}")
    codes = list(dict.fromkeys(_code_phrase(row, against) for row in rows))
    if unknown := [code for code in labels if code not in codes]:
        hint = suggestion(str(unknown[0]), codes)
        raise BadInput(f"labels names the code {unknown[0]!r:.80}, which has no results; {hint}")

    categories = _categories(rows, against)
    places = {category: place for place, category in enumerate(categories)}
    measured = [row for row in rows if not row["failed"]]
    panels = list(dict.fromkeys(show)) or _natural_panels(measured, against)
    placed = [_placed(row, against, places) for row in rows]
    placed = without_shared_draws(placed, timed="throughput" in panels)
    varying = _varying(placed, timed="throughput" in panels)
    if against in ("users", "shares") and not _varies_for_a_code(rows, "block_bits"):
        # Each member of a family has its own default, and they still make one curve.
        varying = [axis for axis in varying if axis != "block_bits"]
    curves: dict[str, list[Row]] = defaultdict(list)
    for row in placed:
        curves[", ".join(filter(None, (row["phrases"][axis] for axis in varying)))].append(row)
    if len(curves) > MAX_CURVES:
        raise BadInput(
            f"these results make {len(curves)} curves, but a figure holds at most {MAX_CURVES}; "
            "plot a copy with fewer rows"
        )
    said = [axis for axis in _SETTINGS if "throughput" in panels or axis not in _BATCHING]
    shared = [
        placed[0]["phrases"][axis]
        for axis in said
        if axis not in varying
        and len({row["phrases"][axis] for row in placed}) == 1
        and not _goes_without_saying(placed[0], axis)
    ]
    return Chart(
        against,
        _xlabel(against, strengths),
        categories,
        {label: sorted(rows, key=lambda row: row["x"]) for label, rows in curves.items()},
        ", ".join(filter(None, shared)),
        panels,
        labels,
    )


def second_share(row: Row) -> float:
    """Return user 2's share of the sum rate, in a row of results for two users."""
    if not (rates := row["rates_by_user"]):
        raise BadInput(
            f"the results of {row['code']:.80} lack the column rates_by_user, which says how its "
            "users share the rate; run their sweep again, which adds it and measures nothing anew"
        )
    return float(round(rates[1] / sum(rates), 9))  # Rows that differ in seed must agree in it.


def _checked_panel(name: object) -> str:
    if (panel := str(name).strip().lower().replace("_", "-")) not in PANELS:
        raise BadInput(f"a figure can show {', '.join(PANELS)}, not {name!r:.80}")
    return panel


def _of_two_users(rows: Sequence[Row]) -> list[Row]:
    """Return the rows that have rates for two users, and warn if there are others."""
    kept = [row for row in rows if not row["failed"] and given(row, "users") == 2]
    if not kept:
        raise BadInput(
            "this figure is for two users, but no row of these results has rates for two; "
            'sweep with users = 2, or with shares such as ["1,1", "2,1"]'
        )
    if others := len(rows) - len(kept):
        notice(f"{others} of the {len(rows)} rows have no rates for two users, and are left out")
    return kept


def _code_phrase(row: Row, against: str) -> str:
    """Return a row's code, or its family if the x-axis tells that family's members apart."""
    member = is_built_in(row["code"]) and family_member(row["code"])
    if member and (against == "shares" or (against == "users" and max(member[1]) == 1)):
        return member[0]
    return str(row["code"])


def _varies_for_a_code(rows: Sequence[Row], axis: str) -> bool:
    return len({(row["code"], row[axis]) for row in rows}) > len({row["code"] for row in rows})


def _spans_a_family(rows: Sequence[Row], against: str) -> bool:
    """Return whether several members of a family would make one curve against this axis."""
    return len({_code_phrase(row, against) for row in rows}) < len({row["code"] for row in rows})


def _varying(rows: Sequence[Row], timed: bool) -> list[str]:
    """Return the names of the settings that differ between a figure's curves, for their labels.

    `rows` are a sweep's results, and `timed` says that the figure shows throughput.
    """
    table = [row["phrases"] | {"x": row["x"]} for row in rows]
    varying = {"code", *varying_axes(table, ["x", *_SETTINGS])}
    if timed and len({row["batch_bits"] is None for row in rows}) > 1:
        varying.add("batch_bits")  # times from unknown batches are not alike
    if len(set(map(draws_of, rows))) < len(rows):
        varying.add("file")
    return [axis for axis in (*_SETTINGS, "file") if axis in varying]


def _strengths(rows: Sequence[Row]) -> dict[str, dict[float, Fault]]:
    """Map each kind of fault in the rows to its strengths, each with a fault that has it.

    A strength is the fault's main number: its probability, duration, slots or rate.
    """
    by_kind: dict[str, dict[float, Fault]] = defaultdict(dict)
    for row in rows:
        for fault in row["faults"]:
            if fault.strength:
                by_kind[fault.kind][fault.strength] = fault
    return by_kind


def _goes_without_saying(row: Row, axis: str) -> bool:
    """Return whether the setting `axis` is unknown or the default, so a figure's title omits it."""
    if axis == "fault":
        return not row["faults"]
    return axis != "code" and row.get(axis) in (None, AXES[axis])


def _natural_axis(rows: Sequence[Row], strengths: dict[str, dict[float, Fault]]) -> str:
    kinds = [{fault.kind for fault in row["faults"]} for row in rows]
    most = max(strengths, key=lambda kind: len(strengths[kind]), default=None)
    if most == "bandwidth" and not all(most in own for own in kinds):
        return "fault"
    if most and len(strengths[most]) > 1:
        return most
    users, sizes = {row["users"] for row in rows}, ("block_bits", "slots_per_round", *_BATCHING)
    only_codes_vary = not any(_varies_for_a_code(rows, axis) for axis in (*sizes, "fault"))
    if len(users) > 1 and all(users) and (only_codes_vary or _spans_a_family(rows, "users")):
        return "users"
    if users == {2} and _spans_a_family(rows, "shares") and not any(row["failed"] for row in rows):
        return "shares"
    for axis in sizes:
        if axis in varying_axes(rows) and (axis not in _BATCHING or all(row[axis] for row in rows)):
            return axis
    if most and set().union(*kinds) == {most}:
        return most
    return "fault" if any(kinds) else "block_bits"


def _natural_panels(rows: Sequence[Row], against: str) -> list[str]:
    def filled(column: str) -> bool:
        return all(row[column] is not None for row in rows)

    if against in NOISES:
        return ["errors"]
    if against == "shares":
        return ["region"]
    if filled("goodput_per_user") and filled("bits_per_second"):
        if against in ("slots_per_round", *_BATCHING) or (
            against == "block_bits" and len({row["transport"] for row in rows}) > 1
        ):
            return ["throughput"]
        if against not in ("block_bits", "users"):
            return ["goodput", "throughput"]
    return ["errors", "rate"] if any(row["bler"] for row in rows) else ["rate"]


def _xlabel(against: str, strengths: dict[str, dict[float, Fault]]) -> str:
    if against in _LABELS:
        return _LABELS[against]
    fault = next(iter(strengths[against].values()))
    unit = next(unit for key, unit in _UNITS.items() if getattr(fault, key))
    per = "" if not fault.p else " per slot" if against in NOISES else " per message"
    return f"{against} ({unit}{per})"


def _categories(rows: Sequence[Row], against: str) -> list[str]:
    if against == "slots_per_round":
        rows = sorted(rows, key=lambda row: row[against] or float("inf"))
    elif against != "fault":
        return []
    return list(dict.fromkeys(_category(row, against) for row in rows))


def _category(row: Row, against: str) -> str:
    if against == "fault":
        return _fault_phrase(row["faults"])
    return f"{row[against]:.0f}" if row[against] else "unlimited"


def _placed(row: Row, against: str, places: dict[str, int]) -> Row:
    """Return a row of results with its x coordinate `x`, and legend `phrases` for its settings.

    `against` is the setting on the x-axis. If that axis is not numeric, `places` maps its labels to
    x coordinates.
    """
    slots = row["slots_per_round"] or 0
    phrases = {axis: "" if row.get(axis) is None else f"{axis}={row[axis]}" for axis in _SETTINGS}
    phrases |= {
        "code": _code_phrase(row, against),
        "block_bits": f"{row['block_bits']:.0f}-bit blocks",
        "fault": _fault_phrase(row["faults"]),
        "arq": "ARQ" if row["arq"] else "no ARQ",
        "repair": "repair" if row["repair"] else "",
        "scramble": "scrambled" if row["scramble"] else "",
        "transport": row["transport"],
        "slots_per_round": {0: "unlimited slots", 1: "1 slot"}.get(slots, f"{slots:.0f} slots")
        + " per round",
        "batch_bits": f"{row['batch_bits']:.0f}-bit batches"
        if row["batch_bits"]
        else "batches unknown",
        "window": f"window {row['window']:.0f}" if row["window"] else "",
        "file": row.get("file", ""),
    }
    if against == "shares":
        return row | {"x": second_share(row), "phrases": phrases}
    if against in _LABELS:
        x = places[_category(row, against)] if places else given(row, against)
        return row | {"x": x, "phrases": phrases | {against: ""}}
    own = next((fault for fault in row["faults"] if fault.kind == against), None)
    rest = [" + ".join(str(fault) for fault in row["faults"] if fault is not own)]
    for key, value in own.settings().items() if own else ():
        if key not in _UNITS and (value != "0" or key not in _DETAILS):
            rest.append(_DETAILS.get(key, "{key}={}").format(value, kind=against, key=key))
    phrases["fault"] = ", ".join(filter(None, rest))
    if against == "bandwidth" and not own:  # no limit is not a limit of 0
        raise BadInput(
            "a row without a bandwidth fault cannot be drawn against bandwidth; "
            f"use {typed(against='fault')}"
        )
    return row | {"x": own.strength if own else 0, "phrases": phrases}


def _fault_phrase(faults: Sequence[Fault]) -> str:
    return " + ".join(map(str, faults)) or "no fault"
