"""Sends tuples of short messages on a clean channel, and returns what happened as arrays.

A tuple has one message for each user. It is identified by a number whose binary digits are those
messages side by side.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.bits.radix import in_binary
from mac.codes.interface.base import Code
from mac.codes.interface.layout import widths_of
from mac.codes.interface.transmit import Transcript, transmit
from mac.common.notices import announce_step

MIN_BATCH_BLOCKS, MAX_BATCH_BLOCKS = 8, 1024
# Each round of a batch costs every user a step. So with many users, batches are larger and fewer.
MANY_USERS, MAX_BLOCKS_OF_MANY_USERS = 9, 1 << 13
_NUMBER_BITS = 32

Rows = NDArray[np.uint8]


@dataclass(frozen=True)
class SentBatch:
    """The record of a batch that has been sent, with its inputs, sums and decoded messages.

    Each block carries one tuple: a message for each user. The arrays have a row for each block,
    padded with zeros to the longest.
    """

    lengths: Lengths
    numbers: Lengths
    messages: list[Bits]
    transcript: Transcript

    @cached_property
    def sums(self) -> Rows:
        """The channel's sums, with a row for each block and a column for each slot."""
        return sums_by_block(self.transcript)

    def inputs(self, user: int) -> Rows:
        """Return the bits that this user sent, with a row per block and a column per slot."""
        return _rows([played.inputs[user - 1] for played in self.transcript.rounds], self.slots)

    @property
    def slots(self) -> Lengths:
        """The number of slots that each block of the batch took."""
        return self.transcript.slots

    def wrong_blocks(self) -> list[int]:
        """Return the indices of the blocks that were decoded wrongly."""
        pairs = zip(self.messages, self.transcript.decoded, strict=True)
        wrong: list[int] = np.flatnonzero(sum((a ^ b).count() for a, b in pairs)).tolist()
        return wrong


def send(code: Code, lengths: Lengths, numbers: Lengths) -> SentBatch:
    """Send one batch on a clean channel, with a block for each entry of `lengths` and `numbers`.

    The binary digits of a number are the block's messages, those of all users side by side.
    """
    digits = Bits.from_bytes(numbers.astype(">u4").tobytes(), np.full(len(numbers), _NUMBER_BITS))
    widths = [code.message_bits(user, lengths) for user in range(1, code.users + 1)]
    starts = _NUMBER_BITS - np.cumsum(widths[::-1], axis=0)[::-1]
    messages = [digits.cut(width, start) for width, start in zip(widths, starts, strict=True)]
    return SentBatch(lengths, numbers, messages, transmit(code, lengths, messages))


def send_all(code: Code, length: int, numbers: Lengths | None = None) -> Iterator[SentBatch]:
    """Send every combination of the users' messages at one block length, and yield each batch.

    If `numbers` is given, only those combinations are sent. The binary digits of a number are the
    users' messages side by side.
    """
    numbers = np.arange(1 << sum(widths_of(code, length))) if numbers is None else numbers
    size = batch_blocks(code, length)
    for done in range(0, len(numbers), size):
        announce_step(f"{done:,} of {len(numbers):,} tuples sent at block length {length}")
        batch = numbers[done : done + size]
        yield send(code, np.full(len(batch), length), batch)


def batch_blocks(code: Code, length: int) -> int:
    """Return how many blocks of this length to send in one batch.

    A batch stays near the size that a run would use, so a slow code is not taken for stalled.
    """
    most = MAX_BLOCKS_OF_MANY_USERS if code.users >= MANY_USERS else MAX_BATCH_BLOCKS
    return min(max(code.batch_bits // length, MIN_BATCH_BLOCKS), most)


def every_message(widths: Sequence[int]) -> Rows:
    """Return every combination of the users' messages, each as one row of bits.

    `widths` has the number of bits in each user's message.
    """
    return in_binary(np.arange(1 << sum(widths)), sum(widths))


def sums_by_block(transcript: Transcript) -> Rows:
    """Return a transcript's sums with a row for each block, padded with zeros."""
    planes = zip(*(played.sums.planes for played in transcript.rounds), strict=True)
    sums = _rows([], transcript.slots)
    for weight, plane in enumerate(planes):
        sums |= _rows(plane, transcript.slots) << weight
    return sums


def stacked(parts: Sequence[Rows]) -> Rows:
    """Join arrays row-wise, padding the narrower ones with zeros."""
    width = max(part.shape[1] for part in parts)
    return np.concatenate([np.pad(part, [(0, 0), (0, width - part.shape[1])]) for part in parts])


def _rows(rounds: Sequence[Bits], slots: Lengths) -> Rows:
    """Return an array with a row for each block: its bits from all `rounds`, padded with zeros.

    `slots` has each block's total number of bits.
    """
    shape = len(slots), int(slots.max())
    if not rounds:
        return np.zeros(shape, np.uint8)
    return Bits.join(rounds).cut(shape[1]).to_array().reshape(shape)
