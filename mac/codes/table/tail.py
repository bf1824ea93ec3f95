"""Sends the *tail* of a block: the last bits, which a table's state machines left unread.

Only a user knows how many it has left, so the users take turns: each sends a part, padded with
zeros, and then a flag that asks for another. The parts start empty, and grow by about √l / 4 bits a
round in a block of l bits.
"""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.channel import Sums
from mac.codes.interface.base import Encoding, Round

STAGE = "tail"


class _Turns:
    """The layout of the next round in which users take turns to send a block's last bits.

    The arrays are indexed by [user, block]. `asking` says whether the user still has a turn,
    `starts` at which slot the turn begins, and `parts` how many message bits the turn carries.
    """

    def __init__(self, users: int, lengths: Lengths) -> None:
        self._lengths, self._growth = lengths, np.sqrt(lengths).astype(np.int64) // 4 + 1
        self._part, self.offered = np.zeros((2, len(lengths)), np.int64)
        self.asking = np.tile(lengths > 0, (users, 1))
        self._lay_out()

    def hear(self, sums: Sums) -> None:
        flags = sums.planes[0].to_array()
        ends = np.cumsum(self.slots) - self.slots + self.starts + self.parts
        self.asking[self.asking] = flags[ends[self.asking]]
        self.offered += self._part
        self.asking &= self.offered < self._lengths  # so that noise cannot ask for ever
        self._part += self._growth
        self._lay_out()

    def _lay_out(self) -> None:
        self.parts = self.asking * self._part
        turns = self.parts + self.asking
        self.starts, self.slots = np.cumsum(turns, axis=0) - turns, turns.sum(axis=0)


def send_tail(users: int, user: int, message: Bits, unread: Lengths) -> Encoding:
    """Send the last `unread` bits of each of the user's blocks, in turns with the other users."""
    turns, me = _Turns(users, message.lengths), user - 1
    while turns.asking.any():
        part = message.cut(turns.parts[me], start=message.lengths - unread + turns.offered)
        more = unread > turns.offered + turns.parts[me]
        flag = Bits.from_array(more[turns.asking[me]], turns.asking[me])
        sums = yield Bits.join([Bits.zeros(turns.starts[me]), part, flag]).cut(turns.slots)
        turns.hear(sums)


def receive_tails(
    users: int, lengths: Lengths
) -> Generator[Round, Sums, tuple[list[list[Bits]], NDArray[np.bool_]]]:
    """Receive the last bits of blocks of these `lengths`, which the users send in turns.

    Return for each user its bits from each round, and a flag for each block in which a sum exceeded
    1, which only a fault can cause.
    """
    turns = _Turns(users, lengths)
    parts: list[list[Bits]] = [[] for _ in range(users)]
    clash = np.zeros(len(lengths), np.bool_)
    while turns.asking.any():
        sums = yield Round(turns.slots, STAGE)
        for received, size, start in zip(parts, turns.parts, turns.starts, strict=True):
            received.append(sums.planes[0].cut(size, start))
        clash |= sums.planes[1].count() > 0
        turns.hear(sums)
    return parts, clash
