"""Summarises a trace: its settings, its outcome, and its events in words."""

from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Self

from mac.channel import Sums
from mac.storage.journal import Record
from mac.storage.trace import planes_from_text, read_trace

SUMS_SHOWN = 32
CUT_SHORT = "unknown: the trace is cut short"


@dataclass
class Overview:
    """A summary of a trace, which is built up record by record."""

    code: str
    block_bits: int
    seed: int
    faults: list[str]
    blocks: int = 0
    slots: int = 0
    outcome: str = CUT_SHORT
    counts: dict[str, int] = field(default_factory=dict)
    events: list[tuple[float, str, str]] = field(default_factory=list)
    """The first events, each as seconds since the first, its kind, and its fields as text."""
    rate_per_user: float | None = None
    """The message bits per slot and user, or None if the transfer did not come to its end."""
    bit_errors: int | None = None
    """The wrong bits, or None if not known. Only a trace of `mac run` counts them after damage."""
    block_errors: int | None = None
    noticed_errors: int = 0
    repeats: int = 0
    payload_bits: list[int] = field(default_factory=list)

    @classmethod
    def of(cls, header: Record) -> Self:
        """Return an overview with the settings in a trace's header, and no events yet."""
        faults = list(map(str, header["faults"]))
        return cls(header["code"], header["block_bits"], header["seed"], faults)

    def note(self, kind: str, record: Record) -> None:
        """Count an event of this kind, and update the totals and the outcome from it."""
        label = str(record.get("fault", kind))
        self.counts[label] = self.counts.get(label, 0) + 1
        if "tally" in record:
            tally = record["tally"]
            self.blocks, self.slots = tally["blocks"], tally["slots"]
            self.noticed_errors, self.repeats = tally["noticed_errors"], tally["repeats"]
        if kind == "terms":
            self.payload_bits = [bits for bits, _ in record["offers"]]
        if kind == "errors":
            self.bit_errors, self.block_errors = record["bit_errors"], record["block_errors"]
        if kind in ("verdict", "end"):
            intact = record["intact"] and all(record["intact"])
            cause = record.get("error") or "damaged"
            self.outcome = "delivered" if intact else f"not delivered: {cause}"
            self.bit_errors = self.block_errors = 0 if intact else None
            if record["intact"] and self.slots and self.payload_bits:
                self.rate_per_user = fmean(self.payload_bits) / self.slots


def overview(path: Path, most_events: int) -> Overview:
    """Read a trace and return its summary, which lists at most `most_events` events."""
    with read_trace(path) as (header, records):
        seen, start = Overview.of(header), None
        for record in records:
            time, kind = record.pop("t"), record.pop("event")
            start = time if start is None else start
            seen.note(kind, record)
            if len(seen.events) < most_events:
                seen.events.append((time - start, kind, details_of(record)))
        return seen


def details_of(record: Record) -> str:
    """Return the fields of a trace's record as one line of `key=value` pairs."""
    if "rounds" in record:
        planes = planes_from_text(record["rounds"][0]) if record["rounds"] else [b""]
        shown = min(SUMS_SHOWN, max(8 * len(planes[0]) - 7, 0))  # the last byte may be padded
        between = "," if len(planes) > 3 else ""  # Such sums may have two digits.
        first = between.join(map(str, Sums.from_bytes(planes, [shown]).to_array()))
        return f"block={record['first_block']} rounds={len(record['rounds'])} sums={first}..."
    scalars = {**record.get("tally", {}), **record}
    return " ".join(
        f"{key}={value}"
        for key, value in scalars.items()
        if key not in ("tally", "counters", "offers", "slots_squared") and value is not None
    )
