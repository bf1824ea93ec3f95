"""Sends chosen tuples of short messages on a clean channel, and lays out what happened as arrays.

A tuple is a number, whose binary digits are the users' messages side by side.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.codes.interface.base import Code
from mac.codes.interface.transmit import Transcript, transmit

MIN_BATCH_BLOCKS, MAX_BATCH_BLOCKS = 8, 1024
_NUMBER_BITS = 32

Rows = NDArray[np.uint8]


@dataclass(frozen=True)
class Sent:
    """One batch of tuples. Arrays have a row for each, filled up with zeros."""

    lengths: Lengths
    numbers: Lengths
    messages: list[Bits]
    transcript: Transcript

    @cached_property
    def sums(self) -> Rows:
        return sums_by_block(self.transcript)

    def inputs(self, user: int) -> Rows:
        return _rows([played.inputs[user - 1] for played in self.transcript.rounds], self.slots)

    @property
    def slots(self) -> Lengths:
        return self.transcript.slots

    def wrong_blocks(self) -> list[int]:
        pairs = zip(self.messages, self.transcript.decoded, strict=True)
        wrong: list[int] = np.flatnonzero(sum((a ^ b).count() for a, b in pairs)).tolist()
        return wrong


def send(code: Code, lengths: Lengths, numbers: Lengths) -> Sent:
    digits = Bits.from_bytes(numbers.astype(">u4").tobytes(), np.full(len(numbers), _NUMBER_BITS))
    widths = [code.message_bits(user, lengths) for user in range(1, code.users + 1)]
    starts = _NUMBER_BITS - np.cumsum(widths[::-1], axis=0)[::-1]
    messages = [digits.cut(width, start) for width, start in zip(widths, starts, strict=True)]
    return Sent(lengths, numbers, messages, transmit(code, lengths, messages))


def send_all(code: Code, length: int, numbers: Lengths | None = None) -> Iterator[Sent]:
    """These tuples of one block length, or else every one, in order."""
    numbers = np.arange(1 << sum(widths_of(code, length))) if numbers is None else numbers
    size = batch_blocks(code, length)
    for batch in np.split(numbers, range(size, len(numbers), size)):
        yield send(code, np.full(len(batch), length), batch)


def batch_blocks(code: Code, length: int) -> int:
    """No more than the code is given in a run, so that a slow one is not taken for stalled."""
    return min(max(code.batch_bits // length, MIN_BATCH_BLOCKS), MAX_BATCH_BLOCKS)


def widths_of(code: Code, length: int) -> list[int]:
    lengths = np.array([length])
    return [int(code.message_bits(user, lengths)[0]) for user in range(1, code.users + 1)]


def every_message(widths: Sequence[int]) -> Rows:
    """The digits of all tuples of messages of these widths, one tuple to a row."""
    total = sum(widths)
    return (np.arange(1 << total)[:, None] >> np.arange(total)[::-1] & 1).astype(np.uint8)


def sums_by_block(transcript: Transcript) -> Rows:
    planes = zip(*(played.sums.planes for played in transcript.rounds), strict=True)
    sums = _rows([], transcript.slots)
    for weight, plane in enumerate(planes):
        sums |= _rows(plane, transcript.slots) << weight
    return sums


def stacked(parts: Sequence[Rows]) -> Rows:
    width = max(part.shape[1] for part in parts)
    return np.concatenate([np.pad(part, [(0, 0), (0, width - part.shape[1])]) for part in parts])


def _rows(rounds: Sequence[Bits], slots: Lengths) -> Rows:
    shape = len(slots), int(slots.max())
    if not rounds:
        return np.zeros(shape, np.uint8)
    return Bits.join(rounds).cut(shape[1]).to_array().reshape(shape)
