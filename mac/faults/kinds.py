"""Defines the kinds of fault, and the `Fault` that holds one with its settings."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

Layer = Literal["link", "process", "channel"]

CHANNEL = 0  # the channel's node number; users count from 1
RATE_UNITS = {"Gbit": 1e9, "Mbit": 1e6, "kbit": 1e3, "bit": 1.0}


class Kind(NamedTuple):
    """A kind of fault: the layer on which it acts, and the keys that its spec takes."""

    layer: Layer
    required: tuple[str, ...]
    optional: tuple[str, ...] = ("node",)


_LASTING = ("node", "dir", "from_ms", "until_ms")
_PLANNED = ("block", "at_ms", "node")
KINDS = {
    "drop": Kind("link", ("p",), ("burst", *_LASTING)),
    "duplicate": Kind("link", ("p",), _LASTING),
    "reorder": Kind("link", ("p",), _LASTING),
    "corrupt": Kind("link", ("p",), _LASTING),
    "delay": Kind("link", ("ms",), ("jitter", *_LASTING)),
    "bandwidth": Kind("link", ("rate",), _LASTING),
    "partition": Kind("link", ("ms",), (*_PLANNED, "dir")),
    "crash": Kind("process", (), _PLANNED),
    "stall": Kind("process", ("ms",), _PLANNED),
    "noise": Kind("channel", ("p",), ("burst",)),
    "feedback-noise": Kind("channel", ("p",)),
    "stuck": Kind("channel", ("value",)),
    "slip": Kind("channel", ("slots",)),
}


@dataclass(frozen=True, slots=True)
class Fault:
    """One fault to inject, with a field for each key of its spec; see docs/faults.md.

    Times count from the run's first slot. A field that is None is left out when the spec is
    written.
    """

    kind: str
    node: int | None = None
    p: float = 0.0
    ms: float = 0.0
    jitter: float = 0.0
    block: int = 0
    value: int = 0
    slots: int = 0
    rate: float = 0.0
    burst: float | None = None
    dir: Literal["up", "down"] | None = None
    from_ms: float | None = None
    until_ms: float | None = None
    at_ms: float | None = None

    @property
    def layer(self) -> Layer:
        """Where the fault acts: on a link, on a process, or on the adder channel itself."""
        return KINDS[self.kind].layer

    @property
    def planned(self) -> bool:
        """True if the fault happens once, at a given block or time."""
        return "block" in KINDS[self.kind].optional

    @property
    def waits_for_block(self) -> bool:
        """True if the fault happens once, when the run reaches its `block`."""
        return self.planned and self.at_ms is None

    @property
    def inert(self) -> bool:
        """True if the fault has no effect, as with `p=0`."""
        return self.kind not in ("crash", "stuck") and not (self.strength or self.jitter)

    @property
    def strength(self) -> float:
        """The fault's main number: its probability, milliseconds, slots or bit rate, or else 0."""
        return self.p or self.ms or self.slots or self.rate

    @property
    def burst_entry(self) -> float:
        """The chance per step that a burst of errors begins, in Gilbert's two-state model.

        It is chosen so that bursts of mean length `burst` cover a share `p` of all steps.
        """
        assert self.burst is not None
        return self.p / (self.burst * (1 - self.p))

    def hits(self, node: int) -> bool:
        """Return whether the fault is on this node or, for a link fault, on this user's link."""
        if self.node is None or (self.node == CHANNEL and self.layer == "link"):
            return node != CHANNEL
        return node == self.node

    def settings(self) -> dict[str, str]:
        """Return the keys and values of the fault's spec as text, with `node` first."""
        kind = KINDS[self.kind]
        keys = [key for key in (*kind.required, *kind.optional) if getattr(self, key) is not None]
        spelled = {key: str(getattr(self, key)).removesuffix(".0") for key in keys}
        if self.at_ms is not None:
            del spelled["block"]
        if self.rate:
            spelled["rate"] = rate_text(self.rate)
        if spelled.pop("node", None):
            return {"node": str(self.node or "channel")} | spelled
        return spelled

    @property
    def brief(self) -> str:
        """The fault's spec as a person would write it, without `jitter=0`."""
        return re.sub(r",jitter=0(?=,|$)", "", str(self))

    def __str__(self) -> str:
        """Return the canonical spec, which is the same however the fault was spelled."""
        return f"{self.kind}:{','.join(map('='.join, self.settings().items()))}"


def rate_text(rate: float) -> str:
    """Write a rate in bits per second with the largest unit that fits, as in `64kbit`."""
    unit = next(unit for unit, size in RATE_UNITS.items() if rate >= size)
    return f"{rate / RATE_UNITS[unit]:.15g}{unit}"
