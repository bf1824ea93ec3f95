"""Defines the arrays that hold one party's lists of candidates, for a batch of blocks.

The lists hold no message bits. Each user's prefixes are numbered in their binary order, and a
candidate has one such number for each user. Users are numbered from 0 here.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mac.bits.arrays import Lengths, Words
from mac.bits.jit.words import LANES

MOST_USERS = LANES - 3  # A vector has a lane for each sum, and an empty one at either end.
MOST_ROOM = 256
GROUP = 32  # So many prefixes share one word of bits.
NOBODY = -1
"""This value stands for no user, where the decoder must name one, and for a crossed-out prefix."""

Bytes = NDArray[np.uint8]
Numbers = NDArray[np.uint16]


class Lists(NamedTuple):
    """The state on which the kernels of `rule.py` work. Rows of `Numbers` end in spare lanes."""

    room: int
    """The most candidates that a list may hold."""

    # These have a row for each block.
    lengths: Lengths
    """How many bits each user's message has."""
    read: Lengths
    """How many bits each user's prefixes have so far."""
    bits_read: Lengths
    """How many bits have been read, of all users together."""
    readers: Bytes
    """The user to whom each of those bits belongs, in the order in which they were read."""
    size: Lengths
    """The number of candidates."""
    prefixes: Lengths
    """How many different prefixes of each user the candidates have."""
    candidates: Numbers
    """For each user, the number of its prefix in each candidate."""
    sums: Numbers
    """For each candidate, the sum that it gives in the coming slot."""
    slots: Lengths
    """1 if the block has a coming slot, and 0 if it has ended."""
    slots_played: Lengths
    impossible: Bytes
    """1 if the block has ended on a sum that no candidate gives."""
    kept: Words
    """A bit for each candidate that the last sum has kept, the first one's being the lowest."""
    own: Lengths
    """In an encoder, the number of its user's true prefix."""

    # These have a row for each user, and describe the block that was worked on last.
    renumbered: NDArray[np.int16]
    """The number that the last sum has left each prefix with, or `NOBODY`."""
    sends: NDArray[np.uint32]
    """The bit that each prefix sends in the coming slot, the first one's being the lowest."""

    # These are working space.
    survivors: Bytes
    cells: Numbers
    counts: Numbers

    @classmethod
    def of(cls, lengths: Lengths, room: int) -> Self:
        """Return the lists before any bit is read, each with `room` for so many candidates.

        `lengths` has a row for each block, with the number of bits of each user's message.
        """
        blocks, users = lengths.shape
        if users > MOST_USERS or not 2 <= room <= MOST_ROOM:  # The kernels check no bounds.
            raise ValueError(f"a list has at most {MOST_USERS} users and {MOST_ROOM} candidates")
        return cls(
            room=room,
            lengths=np.ascontiguousarray(lengths, np.int64),
            read=np.zeros((blocks, users), np.int64),
            bits_read=np.zeros(blocks, np.int64),
            readers=np.zeros((blocks, lengths.sum(axis=1).max()), np.uint8),
            size=np.ones(blocks, np.int64),
            prefixes=np.ones((blocks, users), np.int64),
            candidates=np.zeros((blocks, users, room + LANES), np.uint16),
            sums=np.zeros((blocks, room + LANES), np.uint16),
            slots=np.ones(blocks, np.int64),
            slots_played=np.zeros(blocks, np.int64),
            impossible=np.zeros(blocks, np.uint8),
            kept=np.zeros((blocks, -(-room // 64)), np.uint64),
            own=np.zeros(blocks, np.int64),
            renumbered=np.zeros((users, room + LANES), np.int16),
            sends=np.zeros((users, MOST_ROOM // GROUP), np.uint32),
            survivors=np.zeros(room, np.uint8),
            cells=np.zeros(room + LANES, np.uint16),
            counts=np.zeros((room + 2) * LANES, np.uint16),
        )

    def bits_to_send(self, user: int, prefixes: int) -> list[int]:
        """Return the bit of `sends` for each of the user's first `prefixes`."""
        octets = self.sends[user].astype("<u4", copy=False).view(np.uint8)
        bits: list[int] = np.unpackbits(octets, count=prefixes, bitorder="little").tolist()
        return bits
