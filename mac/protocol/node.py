"""Wraps a state machine for a driver: converts its messages to frames, and injects faults."""

from collections.abc import Collection, Sequence
from random import Random
from typing import Generic, TypeVar

from mac.errors import MacError
from mac.faults import CHANNEL, Fault
from mac.protocol import wire
from mac.protocol.channel_machine import ChannelMachine
from mac.protocol.events import FaultTriggered, Observers
from mac.protocol.links import Epoch, Links, Packet
from mac.protocol.messages import ForeignHello, Hello, Message
from mac.protocol.settings import Settings
from mac.protocol.state_machine import Peer, StateMachine

KNOWN_PEERS = 256
# Another thread tells an encoder when the first slot was, so it looks again after these seconds.
EPOCH_POLL = 0.002

M = TypeVar("M", bound=StateMachine, covariant=True)


class Node(Generic[M]):
    """The channel's or an encoder's state machine, wrapped to exchange frames and inject faults.

    After each call, the caller must carry out the crashes and stalls in `process_faults`, and then
    send the frames in `outgoing`. `number` is the user's number, or `CHANNEL`.

    `programs` lists the users whose encoders are external programs. The channel reports their
    crashes and stalls as events, for a listener to carry out.
    """

    def __init__(
        self,
        machine: M,
        number: int,
        faults: Sequence[Fault],
        rng: Random,
        observers: Observers,
        epoch: Epoch,
        programs: Collection[int] = (),
    ) -> None:
        self.machine = machine
        self.outgoing: list[tuple[Peer, wire.Frames]] = []
        self.process_faults: list[Fault] = []
        self._number, self._observers, self._epoch, self._rng = number, observers, epoch, rng
        mine = [f for f in faults if (_runs_on(f, number) or f.node in programs) and not f.inert]
        self._planned = [fault for fault in mine if fault.planned]
        self._planned.sort(key=lambda fault: (fault.block, fault.at_ms or 0))
        on_links = any(fault.layer == "link" for fault in mine)
        self._links = Links(mine, rng, observers, epoch) if on_links else None
        # The user and token behind each address. The address heard most recently comes last.
        self._senders: dict[Peer, tuple[int, int]] = {}
        self._now = machine.deadline

    @property
    def deadline(self) -> float:
        """The time at which `tick` must next be called."""
        due = self.machine.deadline
        for fault in self._planned:
            if fault.at_ms is not None:
                unknown = self._epoch.at is None and self._number != CHANNEL
                at = self._now + EPOCH_POLL if unknown else self._epoch.after(fault.at_ms)
                due = min(due, at)
        return min(due, self._links.deadline) if self._links else due

    def receive(
        self, frames: wire.Frames, peer: Peer, now: float, key_owner: int | None = None
    ) -> None:
        """Handle frames from `peer`. If keys are in use, `key_owner` is the user of its key."""
        try:
            message = wire.decode(frames)
        except wire.Malformed as problem:
            self.machine.drop(problem)
            return
        if key_owner is not None and getattr(message, "user", None) != key_owner:
            self._reject_wrong_key(message, peer, key_owner)
            self._process_pending(now)
        elif self._links:
            user = self._learn_user(message, peer)
            self._links.carry(Packet(True, peer, frames, message), user, now)
            self._process_pending(now)
        else:
            self._deliver(message, peer, now)

    def tick(self, now: float) -> None:
        """Deliver delayed messages, trigger due faults, and tick the machine if it is due."""
        self._process_pending(now)
        if now >= self.machine.deadline and not self.machine.done:
            try:
                self.machine.tick(now)
            except MacError as error:
                self.machine.give_up(error)
            self._process_pending(now)

    def steer(self, settings: Settings, slot_limit: float, now: float) -> None:
        """Change the channel's settings and faults during a run.

        A batch pauses once it has played `slot_limit` slots.
        """
        assert isinstance(self.machine, ChannelMachine)
        if any(fault.layer == "link" for fault in settings.faults):
            self._links = self._links or Links((), self._rng, self._observers, self._epoch)
        if self._links:
            self._links.change(settings.faults, now)
        self.machine.steer(settings, slot_limit, now)
        self._process_pending(now)

    def _parse_corrupted(self, frames: wire.Frames) -> Message | None:
        """Parse frames that an injected fault has corrupted, or return None if they are invalid.

        Invalid frames count as dropped, but not as a protocol violation by their sender.
        """
        try:
            return wire.decode(frames)
        except wire.Malformed as problem:
            self.machine.drop(wire.Malformed(problem.cause))
            return None

    def _deliver(self, message: Message, peer: Peer, now: float) -> None:
        """Give the machine a message, and collect its answer."""
        try:
            if not self.machine.done:
                self.machine.receive(message, peer, now)
        except wire.Malformed as problem:
            self.machine.drop(problem)
        except MacError as error:
            self.machine.give_up(error)
        self._collect(now)

    def _reject_wrong_key(self, message: Message, peer: Peer, key_owner: int) -> None:
        if isinstance(self.machine, ChannelMachine) and isinstance(message, Hello | ForeignHello):
            self.machine.refuse(message, peer, f"its key belongs to user {key_owner}")
        else:
            self.machine.counters["foreign"] += 1

    def _learn_user(self, message: Message, peer: Peer) -> int:
        """Remember which user sends from this address, and return that user."""
        self._senders.pop(peer, None)
        if len(self._senders) == KNOWN_PEERS:
            del self._senders[next(iter(self._senders))]
        self._senders[peer] = getattr(message, "user", CHANNEL), getattr(message, "token", 0)
        return self._senders[peer][0]

    def _present_address(self, peer: Peer) -> Peer:
        """Return the newest address of the encoder that once had the address `peer`.

        While a slow link holds a message, the silence may make the encoder open a new socket.
        """
        sender = self._senders.get(peer)
        addresses = (each for each in reversed(self._senders) if self._senders[each] == sender)
        return next(addresses, peer)

    def _process_pending(self, now: float) -> None:
        """Collect the machine's output, and pass on the packets that have crossed the links."""
        self._collect(now)
        if self._links:
            for packet in self._links.arrivals(float("inf") if self.machine.done else now):
                if not packet.inbound:
                    self.outgoing.append((self._present_address(packet.peer), packet.frames))
                elif message := packet.message or self._parse_corrupted(packet.frames):
                    self._deliver(message, packet.peer, now)

    def _collect(self, now: float) -> None:
        """Trigger the faults that are due, and queue the state machine's messages for sending."""
        machine, self._now = self.machine, now
        if self._epoch.at is None and self._number == CHANNEL and machine.reached:
            self._epoch.at = now
        if self._planned:
            for fault in [fault for fault in self._planned if self._is_due(fault, now)]:
                self._planned.remove(fault)
                self._trigger(fault, now)
        for peers, message in machine.outbox:
            frames = wire.encode(message)
            for peer in peers:
                if self._links:
                    user, _ = self._senders.get(peer, (CHANNEL, 0))
                    self._links.carry(Packet(False, peer, frames, message), user, now)
                else:
                    self.outgoing.append((peer, frames))
        machine.outbox = []

    def _is_due(self, fault: Fault, now: float) -> bool:
        if fault.at_ms is None:
            return fault.block < self.machine.reached
        return now >= self._epoch.after(fault.at_ms)

    def _trigger(self, fault: Fault, now: float) -> None:
        # A node dies of its first crash, so later faults must wait until it has restarted.
        if self.process_faults and self.process_faults[-1].kind == "crash":
            return
        own = fault.layer == "process" and fault.hits(self._number)
        user = self._number if own else fault.node or None
        self._observers.tell(FaultTriggered(fault.kind, user, fault.ms, str(fault)))
        if own:
            self.process_faults.append(fault)
        elif self._links and fault.layer == "link":
            self._links.cut(fault, now)


def _runs_on(fault: Fault, node: int) -> bool:
    """Return whether this node (0 is the channel, others are users) must inject the fault.

    A crash or a stall is injected by the node that it hits, and any other fault by the channel.
    """
    return fault.hits(node) if fault.layer == "process" else node == CHANNEL
