"""What the encoder's and the channel's state machines have in common."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence

from mac.errors import MacError
from mac.protocol.messages import Message
from mac.protocol.wire import Malformed

Peer = bytes  # an address that means something to the driver alone
THE_CHANNEL: Peer = b""


class StateMachine(ABC):
    """It is `done` in the last of its states, or with an `error` in any."""

    def __init__(self, timeout: float, now: float, counters: Counter[str]) -> None:
        self._timeout = timeout
        self._heartbeat = min(0.25, timeout / 8)
        self.counters = counters
        self.outbox: list[tuple[Sequence[Peer], Message]] = []
        self.deadline = now
        """`tick` is due at this time."""
        self.reached = 0
        """Work has begun on the blocks below this one."""
        self.error: MacError | None = None

    @property
    @abstractmethod
    def done(self) -> bool: ...

    @abstractmethod
    def receive(self, message: Message, peer: Peer, now: float) -> None: ...

    @abstractmethod
    def tick(self, now: float) -> None: ...

    def drop(self, problem: Malformed) -> None:
        """A peer's message was no good."""
        self.counters[problem.cause] += 1

    def give_up(self, error: MacError) -> None:
        """End with this error. Subclasses also tell their peers why."""
        self.error = error
