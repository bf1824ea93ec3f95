"""Link faults. They sit at the channel's end of each link, and each direction has its own state.

A message is first squeezed through any `bandwidth`, and then meets the other faults in the order
given. What is left of it waits in one queue, by the time at which it arrives.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from math import inf
from random import Random
from typing import NamedTuple

from mac.faults import Fault
from mac.protocol.events import MessageHit, Observers
from mac.protocol.messages import Heartbeat, Input, Message
from mac.protocol.state_machine import Peer
from mac.protocol.wire import Frames

REORDER_SECONDS = (0.001, 0.010)  # how long a reordered message is held back
# Like any real queue, a full one drops.
MAX_HELD = 4096  # messages on all links
MAX_BACKLOG_BYTES = 1 << 26  # behind one slow link

_Lane = tuple[int, int, bool]  # a fault's number, a user, and whether it is the way in


@dataclass
class Epoch:
    """The time of the run's first slot, once it is known. Timed faults count from it."""

    at: float | None = None

    def after(self, ms: float) -> float:
        return inf if self.at is None else self.at + ms / 1000


class Packet(NamedTuple):
    inbound: bool
    peer: Peer
    frames: Frames
    message: Message | None = None
    """What the frames hold, unless they were damaged."""


class Links:
    def __init__(
        self, faults: Sequence[Fault], rng: Random, observers: Observers, epoch: Epoch
    ) -> None:
        self._faults, self._changed_at = _lasting(faults), -inf
        self._rng, self._observers, self._epoch = rng, observers, epoch
        self._cuts: list[tuple[Fault, float]] = []
        self._free_at: dict[_Lane, float] = {}
        self._in_burst: dict[_Lane, bool] = {}
        self._held: list[tuple[float, int, Packet]] = []
        self._order = count()

    @property
    def deadline(self) -> float:
        return self._held[0][0] if self._held else inf

    def change(self, faults: Sequence[Fault], now: float) -> None:
        """Put these faults in the place of the others. What those held back arrives at once."""
        if (lasting := _lasting(faults)) != self._faults:
            self._faults, self._changed_at = lasting, now
            self._held = [(now, next(self._order), packet) for *_, packet in sorted(self._held)]
            self._free_at.clear()
            self._in_burst.clear()

    def cut(self, partition: Fault, now: float) -> None:
        self._cuts.append((partition, now + partition.ms / 1000))

    def carry(self, packet: Packet, user: int, now: float) -> None:
        def on_its_way(fault: Fault) -> bool:
            return fault.hits(user) and fault.dir in (None, "up" if packet.inbound else "down")

        if any(now < healed and on_its_way(cut) for cut, healed in self._cuts):
            return
        copies = [(now, packet)]
        for number, fault in enumerate(self._faults):
            if on_its_way(fault) and self._begins(fault) <= now < self._ends(fault):
                lane = number, user, packet.inbound
                copies = [out for copy in copies for out in self._suffer(fault, lane, *copy)]
                del copies[MAX_HELD:]
        for due, copy in copies[: MAX_HELD - len(self._held)]:
            heapq.heappush(self._held, (due, next(self._order), copy))

    def arrivals(self, now: float) -> Iterator[Packet]:
        while self._held and self.deadline <= now:
            yield heapq.heappop(self._held)[2]

    def _begins(self, fault: Fault) -> float:
        always = fault.from_ms is None and fault.until_ms is None
        return -inf if always else self._epoch.after(fault.from_ms or 0)

    def _ends(self, fault: Fault) -> float:
        return inf if fault.until_ms is None else self._epoch.after(fault.until_ms)

    def _suffer(
        self, fault: Fault, lane: _Lane, due: float, packet: Packet
    ) -> list[tuple[float, Packet]]:
        if fault.kind == "delay":
            ms = fault.ms + self._rng.uniform(-fault.jitter, fault.jitter)
            return [(due + max(ms, 0) / 1000, packet)]
        if fault.kind == "bandwidth":
            if isinstance(packet.message, Input) and packet.message.stamp < self._changed_at:
                return [(due, packet)]  # it was cut to size for the link as it was before
            backlog = max(self._free_at.get(lane, due) - due, 0)
            if backlog and isinstance(packet.message, Heartbeat):
                return []  # it comes again anyway, and would crowd out the data
            if backlog * fault.rate <= 8 * MAX_BACKLOG_BYTES:
                sent = due + backlog + 8 * sum(map(len, packet.frames)) / fault.rate
                self._free_at[lane] = sent
                return [(max(due, min(sent, self._ends(fault))), packet)]
        elif not self._strikes(fault, lane):
            return [(due, packet)]
        self._observers.tell(MessageHit(fault.kind, lane[1], packet.inbound))
        match fault.kind:
            case "duplicate":
                return [(due, packet)] * 2
            case "reorder":
                return [(due + self._rng.uniform(*REORDER_SECONDS), packet)]
            case "corrupt":
                damaged = self._with_flipped_bit(packet.frames)
                return [(due, packet._replace(frames=damaged, message=None))]
        return []

    def _strikes(self, fault: Fault, lane: _Lane) -> bool:
        """By chance alone, or by Gilbert's chain, which hits every message while in a burst."""
        chance = fault.p
        if fault.burst is not None and lane in self._in_burst:
            chance = 1 - 1 / fault.burst if self._in_burst[lane] else fault.burst_entry
        self._in_burst[lane] = self._rng.random() < chance
        return self._in_burst[lane]

    def _with_flipped_bit(self, frames: Frames) -> Frames:
        index = self._rng.choice([index for index, frame in enumerate(frames) if len(frame)])
        damaged = bytearray(frames[index])
        damaged[self._rng.randrange(len(damaged))] ^= 1 << self._rng.randrange(8)
        return [*frames[:index], bytes(damaged), *frames[index + 1 :]]


def _lasting(faults: Sequence[Fault]) -> list[Fault]:
    lasting = [fault for fault in faults if fault.layer == "link" and not fault.planned]
    return sorted(lasting, key=lambda fault: fault.kind != "bandwidth")
