"""What the machines need from the world: a message to read, and a place to write."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from threading import Event
from typing import NamedTuple, Protocol

from xxhash import xxh3_128

from mac.bits import Bits, Buffer
from mac.protocol.batch_decoder import Tally

READ_BYTES = 1 << 20


class Offer(NamedTuple):
    """An encoder's word on its message. It serves to frame and to check, never to decode."""

    bits: int
    digest: str


class Source(ABC):
    """A message that can be read again from any byte, as a resumed transfer needs."""

    name: str
    bits: int
    _digest: str | None = None

    @abstractmethod
    def read(self, start: int, size: int) -> Buffer:
        """So many bytes from byte `start` on; fewer only at the end of the message."""

    @property
    def offer(self) -> Offer:
        """The message's size and digest. The first use may read the whole message."""
        self.take_digest()
        assert self._digest is not None
        return Offer(self.bits, self._digest)

    def take_digest(self, cancelled: Event | None = None) -> None:
        """Read the message and keep its digest, unless that is known or `cancelled` gets set."""
        if self._digest is None:
            digest = xxh3_128()
            for start in range(0, -(-self.bits // 8), READ_BYTES):
                if cancelled and cancelled.is_set():
                    return
                digest.update(self.read(start, READ_BYTES))
            self._digest = digest.hexdigest()


class Sink(Protocol):
    offers: Sequence[Offer] | None
    """The messages that the stored blocks belong to."""
    may_start_over: bool
    tally: Tally
    counters: Counter[str]
    intact: Sequence[bool] | None
    """After `check`, whether each user's message matches its digest."""

    def begin(self, offers: Sequence[Offer]) -> None:
        """Go on from `tally` if these are the stored offers, else from nothing."""

    def commit(self, messages: Sequence[Bits], tally: Tally) -> None: ...

    def check(self) -> None: ...

    def publish(self) -> None:
        """Give the checked files their final names."""
