"""Runs the compiled rule for one encoder or the decoder, and packs and unpacks its bits."""

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.bits.arrays import Words
from mac.bits.jit import bind
from mac.channel import Sums
from mac.codes.greedy.lists import NOBODY, Bytes, Lists
from mac.codes.greedy.rule import advance, retrace


class Party:
    """One party's lists of candidates for a batch of blocks, each with `room` for so many.

    `widths` has a row for each block, with the number of bits of each user. An encoder gives its
    `user`, from 1, and its `message`. The decoder gives neither.

    Attributes:
        lists: The state that the compiled rule works on.
        slots: For each block, 1 if it has a slot in the coming round, and otherwise 0.
    """

    def __init__(
        self, widths: Lengths, room: int, user: int = 0, message: Bits | None = None
    ) -> None:
        self.lists, blocks = Lists.of(widths, room), len(widths)
        self._is_decoder = message is None
        rows = np.zeros((blocks, 0), np.uint8)
        if message is not None:
            rows = message.cut(message.lengths.max()).to_array().reshape(blocks, -1)
        self._bits = np.zeros(blocks, np.uint8)
        followed = NOBODY if self._is_decoder else user - 1
        self._advance = bind(advance, self.lists, followed, rows, self._bits)
        self._kept: list[Words] = []
        self._bits_read: list[Lengths] = []
        self._slot, self._running, self.slots = 0, blocks, self.lists.slots.copy()
        self.hear_array(np.zeros(blocks, np.uint8))

    @property
    def is_running(self) -> bool:
        """Whether some block has a slot in the coming round."""
        return self._running > 0

    def bits(self) -> Bits:
        """Return what this encoder sends in the coming round."""
        return Bits.from_array(self._bits[: self._running], self.slots)

    def hear(self, sums: Sums) -> None:
        """Take the sums of a round, and prepare the next one."""
        self.hear_array(sums.to_array())

    def hear_array(self, sums: Bytes) -> None:
        """Do as `hear` does, given a byte for each sum."""
        if len(sums) != self._running:  # The kernel checks no bounds.
            raise ValueError("each block that has not ended needs one sum")
        running = self._advance(self._slot, sums)
        self._slot += 1
        if running != self._running:
            self._running, self.slots = running, self.lists.slots.copy()
        if self._is_decoder:
            self._kept.append(self.lists.kept.copy())
            self._bits_read.append(self.lists.bits_read.copy())

    def decoded(self) -> tuple[list[Bits], NDArray[np.bool_]]:
        """Return each user's blocks, and a flag for each block that ended on an impossible sum.

        Such a block is a guess: the first candidate before that sum, and zeros for unread bits.
        """
        widths = self.lists.lengths
        blocks, users = widths.shape
        rows = np.zeros((users, blocks, widths.max()), np.uint8)
        retrace(self.lists, np.array(self._kept), np.array(self._bits_read), rows)
        padded = np.full(blocks, widths.max())
        messages = [
            Bits.from_array(rows[user], padded).cut(widths[:, user]) for user in range(users)
        ]
        return messages, self.lists.impossible.astype(np.bool_)
