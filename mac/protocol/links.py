"""Applies link faults to messages, at the channel's end and separately for each direction.

A message first passes any `bandwidth` limit, and then the other faults in the order given. The
copies that survive wait in one queue, which is ordered by their time of arrival.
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
# As in a real network, a message is dropped when its queue is full.
MAX_HELD = 4096  # messages on all links
MAX_BACKLOG_BYTES = 1 << 26  # behind one slow link

_StateKey = tuple[int, int, bool]  # a fault's index, a user, and whether the message is inbound


@dataclass
class Epoch:
    """The time of the run's first slot, from which timed faults count. None until it is known."""

    at: float | None = None

    def after(self, ms: float) -> float:
        """Return the time `ms` milliseconds after the first slot, or infinity if not yet known."""
        return inf if self.at is None else self.at + ms / 1000


class Packet(NamedTuple):
    """A message in transit. It comes from `peer` if `inbound`, and otherwise goes to `peer`."""

    inbound: bool
    peer: Peer
    frames: Frames
    message: Message | None = None
    """The message that the frames hold, or None if a fault has corrupted them."""


class Links:
    """The faulty links between the channel and all encoders, with the packets in transit."""

    def __init__(
        self, faults: Sequence[Fault], rng: Random, observers: Observers, epoch: Epoch
    ) -> None:
        self._faults, self._changed_at = _lasting(faults), -inf
        self._rng, self._observers, self._epoch = rng, observers, epoch
        self._cuts: list[tuple[Fault, float]] = []
        self._free_at: dict[_StateKey, float] = {}
        self._in_burst: dict[_StateKey, bool] = {}
        self._held: list[tuple[float, int, Packet]] = []
        self._order = count()

    @property
    def deadline(self) -> float:
        """The time at which the next packet arrives, or infinity if none is in transit."""
        return self._held[0][0] if self._held else inf

    def change(self, faults: Sequence[Fault], now: float) -> None:
        """Replace the link faults that act continuously, such as a delay, by those in `faults`.

        If that changes anything, all packets in transit arrive at once.
        """
        if (lasting := _lasting(faults)) != self._faults:
            self._faults, self._changed_at = lasting, now
            self._held = [(now, next(self._order), packet) for *_, packet in sorted(self._held)]
            self._free_at.clear()
            self._in_burst.clear()

    def cut(self, partition: Fault, now: float) -> None:
        """Start a partition, which drops every packet on its links for its duration."""
        self._cuts.append((partition, now + partition.ms / 1000))

    def carry(self, packet: Packet, user: int, now: float) -> None:
        """Apply the faults of this user's link to a packet, and queue the copies that survive."""
        direction = "up" if packet.inbound else "down"
        for cut, healed in self._cuts:
            if now < healed and cut.dir in (None, direction) and cut.hits(user):
                return
        copies = [(now, packet)]
        for number, fault in enumerate(self._faults):
            if fault.dir in (None, direction) and fault.hits(user) and self._is_on(fault, now):
                key, passed = (number, user, packet.inbound), []
                for due, copy in copies:
                    passed += self._apply(fault, key, due, copy)
                copies = passed[:MAX_HELD]
        for due, copy in copies[: MAX_HELD - len(self._held)]:
            heapq.heappush(self._held, (due, next(self._order), copy))

    def arrivals(self, now: float) -> Iterator[Packet]:
        """Remove and yield the packets that have arrived by `now`, earliest first."""
        while self._held and self._held[0][0] <= now:
            yield heapq.heappop(self._held)[2]

    def _is_on(self, fault: Fault, now: float) -> bool:
        if fault.from_ms is None and fault.until_ms is None:
            return True
        return self._epoch.after(fault.from_ms or 0) <= now < self._ends(fault)

    def _ends(self, fault: Fault) -> float:
        return inf if fault.until_ms is None else self._epoch.after(fault.until_ms)

    def _apply(
        self, fault: Fault, key: _StateKey, due: float, packet: Packet
    ) -> list[tuple[float, Packet]]:
        """Return the copies of a packet that one fault lets through, each with its arrival time."""
        if fault.kind == "delay":
            ms = fault.ms + self._rng.uniform(-fault.jitter, fault.jitter)
            return [(due + max(ms, 0) / 1000, packet)]
        if fault.kind == "bandwidth":
            if isinstance(packet.message, Input) and packet.message.stamp < self._changed_at:
                return [(due, packet)]  # Its size was chosen before the link became slow.
            backlog = max(self._free_at.get(key, due) - due, 0)
            if backlog and isinstance(packet.message, Heartbeat):
                return []  # A heartbeat is repeated anyway, and would crowd out the data.
            if backlog * fault.rate <= 8 * MAX_BACKLOG_BYTES:
                sent = due + backlog + 8 * sum(map(len, packet.frames)) / fault.rate
                self._free_at[key] = sent
                return [(max(due, min(sent, self._ends(fault))), packet)]
        elif not self._hits_next(fault, key):
            return [(due, packet)]
        self._observers.tell(MessageHit(fault.kind, key[1], packet.inbound))
        match fault.kind:
            case "duplicate":
                return [(due, packet)] * 2
            case "reorder":
                return [(due + self._rng.uniform(*REORDER_SECONDS), packet)]
            case "corrupt":
                damaged = self._with_flipped_bit(packet.frames)
                return [(due, packet._replace(frames=damaged, message=None))]
        return []

    def _hits_next(self, fault: Fault, key: _StateKey) -> bool:
        """Decide at random whether the fault hits the next message on the link that `key` names.

        A fault with `burst` set hits runs of consecutive messages, by Gilbert's two-state model.
        """
        chance = fault.p
        if fault.burst is not None and key in self._in_burst:
            chance = 1 - 1 / fault.burst if self._in_burst[key] else fault.burst_entry
        self._in_burst[key] = self._rng.random() < chance
        return self._in_burst[key]

    def _with_flipped_bit(self, frames: Frames) -> Frames:
        index = self._rng.choice([index for index, frame in enumerate(frames) if len(frame)])
        damaged = bytearray(frames[index])
        damaged[self._rng.randrange(len(damaged))] ^= 1 << self._rng.randrange(8)
        return [*frames[:index], bytes(damaged), *frames[index + 1 :]]


def _lasting(faults: Sequence[Fault]) -> list[Fault]:
    """Return the link faults that act continuously, with those of kind `bandwidth` first."""
    lasting = [fault for fault in faults if fault.layer == "link" and not fault.planned]
    return sorted(lasting, key=lambda fault: fault.kind != "bandwidth")
