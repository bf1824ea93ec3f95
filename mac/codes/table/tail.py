"""The last bits of a block, which the lanes left unread.

Only a user knows how many it has left, so the users take turns: each sends a piece, padded with
zeros, and then a flag that asks for another. The pieces grow from nothing in steps of √l / 4.
"""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.channel import Sums
from mac.codes.interface.base import Encoding, Round

STAGE = "tail"


class _Turns:
    def __init__(self, users: int, lengths: Lengths) -> None:
        self._lengths, self._step = lengths, np.sqrt(lengths).astype(np.int64) // 4 + 1
        self._piece, self.offered = np.zeros((2, len(lengths)), np.int64)
        self.asking = np.tile(lengths > 0, (users, 1))
        self._lay_out()

    def hear(self, sums: Sums) -> None:
        flags = sums.planes[0].to_array()
        ends = np.cumsum(self.slots) - self.slots + self.starts + self.pieces
        self.asking[self.asking] = flags[ends[self.asking]]
        self.offered += self._piece
        self.asking &= self.offered < self._lengths  # so that noise cannot ask for ever
        self._piece += self._step
        self._lay_out()

    def _lay_out(self) -> None:
        self.pieces = self.asking * self._piece
        turns = self.pieces + self.asking
        self.starts, self.slots = np.cumsum(turns, axis=0) - turns, turns.sum(axis=0)


def send_tail(users: int, user: int, message: Bits, unread: Lengths) -> Encoding:
    turns, me = _Turns(users, message.lengths), user - 1
    while turns.asking.any():
        piece = message.cut(turns.pieces[me], start=message.lengths - unread + turns.offered)
        more = unread > turns.offered + turns.pieces[me]
        flag = Bits.from_array(more[turns.asking[me]], turns.asking[me])
        sums = yield Bits.join([Bits.zeros(turns.starts[me]), piece, flag]).cut(turns.slots)
        turns.hear(sums)


def receive_tails(
    users: int, lengths: Lengths
) -> Generator[Round, Sums, tuple[list[list[Bits]], NDArray[np.bool_]]]:
    """Return each user's pieces, and the blocks in which two users seemed to send at once."""
    turns = _Turns(users, lengths)
    pieces: list[list[Bits]] = [[] for _ in range(users)]
    clash = np.zeros(len(lengths), np.bool_)
    while turns.asking.any():
        sums = yield Round(turns.slots, STAGE)
        for received, size, start in zip(pieces, turns.pieces, turns.starts, strict=True):
            received.append(sums.planes[0].cut(size, start))
        clash |= sums.planes[1].count() > 0
        turns.hear(sums)
    return pieces, clash
