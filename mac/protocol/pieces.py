"""Cuts a round into pieces that each cross the wire in one message, and joins their sums."""

from collections.abc import Iterator

import numpy as np

from mac.bits import Bits, Buffer, Lengths
from mac.channel import Sums
from mac.channel.adder import Planes


class Pieces:
    """A round of `slots` slots, cut into network messages ("pieces") of at most `piece` slots.

    Each piece starts on a new byte, and an empty round is one empty piece. `done` counts the slots
    whose sums have been received.
    """

    def __init__(self, slots: int, piece: int) -> None:
        self._slots, self._piece = slots, piece
        self.done = 0
        self._sums: Planes = ()
        self.slots = min(piece, slots)
        """The number of slots in the current piece."""
        self.bytes = -(-self.slots // 8)
        """The bytes that the current piece takes, at one bit for each slot."""

    def split(self, bits: Bits) -> Iterator[Buffer]:
        """Yield a round's bits in parts that each fit in one network message.

        Pass the sums of each part to `hear` before taking the next part.
        """
        if self._slots <= self._piece:
            yield bits.data
            return
        data = bits.data
        if self._piece % 8:
            rows = np.pad(bits.to_array(), (0, -self._slots % self._piece))
            data = np.packbits(rows.reshape(-1, self._piece), axis=1).ravel().data
        for start in range(0, len(data), -(-self._piece // 8)):
            yield data[start : start + self.bytes]

    def share_of_blocks(self, lengths: Lengths) -> Lengths:
        """Return how many slots each block has in the part of the round that is now being sent.

        `lengths` has each block's slots in the whole round.
        """
        if self._slots <= self._piece:
            return lengths
        ends = np.clip(np.cumsum(lengths) - self.done, 0, self.slots)
        return np.diff(ends, prepend=0)

    def hear(self, planes: Planes) -> bool:
        """Store the sums of the part of the round just sent. Return whether the round is complete.

        `planes` holds the sums in binary, with one byte string for each binary digit.
        """
        if self._slots <= self._piece:
            self._sums = planes
        elif not self.done:
            self._sums = self._growing = [bytearray(plane) for plane in planes]
        else:
            for so_far, plane in zip(self._growing, planes, strict=True):
                so_far += plane
        self.done += self.slots
        if (left := self._slots - self.done) < self.slots:
            self.slots, self.bytes = left, -(-left // 8)
        return not self.slots

    def sums(self, lengths: Lengths) -> Sums:
        """Return the sums of the whole round, divided into blocks of these lengths."""
        if self._slots <= self._piece or self._piece % 8 == 0:
            return Sums.from_bytes(self._sums, lengths)
        return Sums(tuple(Bits.from_array(self._unpadded(p), lengths) for p in self._sums))

    def _unpadded(self, plane: Buffer) -> np.typing.NDArray[np.uint8]:
        row_bytes = -(-self._piece // 8)
        rows = np.pad(np.frombuffer(plane, np.uint8), (0, -len(plane) % row_bytes))
        bits = np.unpackbits(rows.reshape(-1, row_bytes), axis=1, count=self._piece)
        return bits.ravel()[: self._slots]
