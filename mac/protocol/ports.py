"""Defines the interfaces through which the state machines read and store users' messages."""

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
    """The size and digest that an encoder announces for its message.

    They are used to lay out the blocks and to check the result, never to decode.
    """

    bits: int
    digest: str


class Source(ABC):
    """A user's message, which can be read again from any byte, as a resumed transfer needs."""

    name: str
    bits: int
    _digest: str | None = None

    @abstractmethod
    def read(self, start: int, size: int) -> Buffer:
        """Return `size` bytes from byte `start` on, or fewer at the end of the message."""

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
    """The place where the channel stores decoded messages and the progress of its transfer."""

    offers: Sequence[Offer] | None
    """The size and digest of the messages that the stored blocks belong to, if there are any."""
    may_start_over: bool
    """True if the stored blocks may be discarded when the encoders offer other messages."""
    tally: Tally
    counters: Counter[str]
    intact: Sequence[bool] | None
    """Whether each user's message matches its digest. None until `check` has been called."""

    def begin(self, offers: Sequence[Offer]) -> None:
        """Prepare to store the messages whose sizes and digests are in `offers`.

        Resume if an unfinished transfer of the same messages is stored, and otherwise start anew.
        """

    def commit(self, messages: Sequence[Bits], tally: Tally) -> None:
        """Append one decoded batch of each user's message, and add its counts to the totals.

        `tally` holds the batch's counts of blocks, slots, errors and repeats.
        """

    def check(self) -> None:
        """Compare each decoded message with its announced digest, and store which are `intact`."""

    def publish(self) -> None:
        """Move the decoded messages from their temporary files to their final names."""
