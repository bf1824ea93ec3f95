"""The kinds of fault, and one fault with its settings."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

Layer = Literal["link", "process", "channel"]

CHANNEL = 0  # the channel's node number; users count from 1
RATE_UNITS = {"Gbit": 1e9, "Mbit": 1e6, "kbit": 1e3, "bit": 1.0}


class Kind(NamedTuple):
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
    """Times count from the first slot. A key that is None is left out of the fault's spelling."""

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
        return KINDS[self.kind].layer

    @property
    def planned(self) -> bool:
        """Whether it happens once, at a block or a time."""
        return "block" in KINDS[self.kind].optional

    @property
    def waits_for_block(self) -> bool:
        return self.planned and self.at_ms is None

    @property
    def inert(self) -> bool:
        """Whether it is so weak that it does nothing at all."""
        return self.kind not in ("crash", "stuck") and not (self.strength or self.jitter)

    @property
    def strength(self) -> float:
        """The value of its required key."""
        return self.p or self.ms or self.slots or self.rate

    @property
    def burst_entry(self) -> float:
        """Gilbert's chance that a burst begins, for the mean share p. It ends by 1/burst."""
        assert self.burst is not None
        return self.p / (self.burst * (1 - self.p))

    def hits(self, node: int) -> bool:
        """Whether this fault is on that node, or for a link fault on that user's link."""
        if self.node is None or (self.node == CHANNEL and self.layer == "link"):
            return node != CHANNEL
        return node == self.node

    def settings(self) -> dict[str, str]:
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
        """As a person would write it."""
        return re.sub(r",jitter=0(?=,|$)", "", str(self))

    def __str__(self) -> str:
        """The one spelling that all specs of this fault share."""
        return f"{self.kind}:{','.join(map('='.join, self.settings().items()))}"


def rate_text(rate: float) -> str:
    unit = next(unit for unit, size in RATE_UNITS.items() if rate >= size)
    return f"{rate / RATE_UNITS[unit]:.15g}{unit}"
