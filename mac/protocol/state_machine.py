"""Holds the base class of the encoder's and the channel's state machines."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence

from mac.errors import MacError
from mac.protocol.messages import Message
from mac.protocol.wire import Malformed

Peer = bytes  # A peer's address, which only the driver interprets.
THE_CHANNEL: Peer = b""


class StateMachine(ABC):
    """One side of the protocol, which takes messages and the time and does no I/O.

    It leaves the messages to send in `outbox`, each with the peers that it goes to.
    """

    def __init__(self, timeout: float, now: float, counters: Counter[str]) -> None:
        self._timeout = timeout
        self._heartbeat = min(0.25, timeout / 8)
        self.counters = counters
        self.outbox: list[tuple[Sequence[Peer], Message]] = []
        self.deadline = now
        """The time at which `tick` must next be called."""
        self.reached = 0
        """The number of the first block on which work has not begun."""
        self.error: MacError | None = None
        self.done = False
        """True once the machine has reached its last state, or has ended with an `error`."""

    @abstractmethod
    def receive(self, message: Message, peer: Peer, now: float) -> None:
        """Handle a message from `peer`. Raise `Malformed` to drop it, or `MacError` to give up."""

    @abstractmethod
    def tick(self, now: float) -> None:
        """Do the work that is due at `deadline`, and set the next one. May raise `MacError`."""

    def drop(self, problem: Malformed) -> None:
        """Count a message that was dropped as invalid."""
        self.counters[problem.cause] += 1

    def give_up(self, error: MacError) -> None:
        """End with this error. Subclasses also tell their peers why."""
        self.error, self.done = error, True
