"""Cuts messages into blocks, and gathers the blocks into batches."""

from bisect import bisect_left
from collections.abc import Sequence
from math import gcd
from typing import NamedTuple

import numpy as np

from mac.bits import Lengths
from mac.codes.interface.base import Code

ENDLESS = 1 << 62  # the bits of a stream, which goes on until it is stopped


class Batch(NamedTuple):
    """Consecutive blocks that travel side by side. Only the last may be short."""

    first_block: int
    blocks: int
    block_bits: int
    last_bits: int

    @property
    def end(self) -> int:
        """The number of the first block after this batch."""
        return self.first_block + self.blocks

    def lengths(self) -> Lengths:
        """Return the length of each block."""
        lengths = np.full(self.blocks, self.block_bits)
        lengths[-1] = self.last_bits
        return lengths

    def offset(self, code: Code, user: int) -> int:
        """Return the position, in bits, at which this batch begins in the user's message."""
        return self.first_block * bits_in_block(code, user, self.block_bits)


class Layout:
    """The division of messages of these `sizes`, in bits, into the fewest blocks that hold them."""

    def __init__(self, code: Code, block_bits: int, sizes: Sequence[int]) -> None:
        self._block_bits = block_bits
        per_block = widths_of(code, block_bits)
        self.unit = batch_unit(code, block_bits)
        self.blocks = max(-(-size // bits) for size, bits in zip(sizes, per_block, strict=True))
        rests = [
            size - (self.blocks - 1) * bits for size, bits in zip(sizes, per_block, strict=True)
        ]
        self._last_bits = max(shortest_block(code, *rest) for rest in enumerate(rests, 1))

    @property
    def bits(self) -> int:
        """The total length of all blocks."""
        return max(self.blocks - 1, 0) * self._block_bits + self._last_bits * (self.blocks > 0)

    def cut(self, first_block: int, blocks: int) -> Batch:
        """Return the batch of `blocks` blocks that begins with block number `first_block`."""
        is_last = first_block + blocks == self.blocks
        last_bits = self._last_bits if is_last else self._block_bits
        return Batch(first_block, blocks, self._block_bits, last_bits)


class _StreamLayout(Layout):
    """The division of an endless stream of message bits into blocks and batches.

    Batches start at one byte and grow, so that the first results come at once on any link.
    """

    _sent = 0

    def cut(self, first_block: int, blocks: int) -> Batch:
        bits = min(max(self._sent // 4, 8), blocks * self._block_bits)
        self._sent += bits
        whole, rest = divmod(bits - 1, self._block_bits)
        return Batch(first_block, whole + 1, self._block_bits, rest + 1)


def layout_for(code: Code, block_bits: int, sizes: Sequence[int]) -> Layout:
    """Return how messages of these `sizes`, in bits, are divided into blocks of `block_bits`.

    If all sizes are `ENDLESS`, the result divides a stream that goes on until it is stopped.
    """
    return (_StreamLayout if min(sizes) == ENDLESS else Layout)(code, block_bits, sizes)


def batch_unit(code: Code, block_bits: int) -> int:
    """Return the least number of blocks that carry a whole number of bytes for every user.

    A batch's number of blocks is a multiple of this.
    """
    return 8 // gcd(8, *widths_of(code, block_bits))


def bits_in_block(code: Code, user: int, block_bits: int) -> int:
    """Return how many bits of the user's message one block of this length carries."""
    return int(code.message_bits(user, np.array([block_bits]))[0])


def widths_of(code: Code, block_bits: int) -> list[int]:
    """Return for each user how many of its bits one block of this length carries."""
    return [bits_in_block(code, user, block_bits) for user in range(1, code.users + 1)]


def shortest_blocks(code: Code, user: int, bits: Lengths) -> Lengths:
    """Return the lengths of the blocks that carry these `bits`: the inverse of `message_bits`."""
    if np.array_equal(code.message_bits(user, bits), bits):
        return bits
    sizes, size_of = np.unique(bits, return_inverse=True)
    return np.asarray(np.array([shortest_block(code, user, n) for n in sizes.tolist()])[size_of])


def shortest_block(code: Code, user: int, bits: int) -> int:
    """Return the length of the shortest block that carries so many of the user's bits."""
    return bisect_left(range(bits), bits, key=lambda length: bits_in_block(code, user, length))
