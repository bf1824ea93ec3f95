"""Adds and checks the CRC-32 that each user's block carries under ARQ (repeat on error)."""

import zlib
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths

CHECK_BITS = 32


def with_check(message: Bits, carried: Lengths) -> Bits:
    """Append to each block its CRC-32, and then zeros up to a length of `carried` bits."""
    return Bits.join([message, _checks(message)]).cut(carried)


def split_check(received: Bits, lengths: Lengths) -> tuple[Bits, NDArray[np.bool_]]:
    """Return the first `lengths` bits of each block, and whether the CRC-32 after them matches."""
    message = received.cut(lengths)
    return message, (received.cut(CHECK_BITS, start=lengths) ^ _checks(message)).count() == 0


def chance_of_passing(block_bits: int, noise: float, slots_per_bit: float) -> float:
    """Return the chance that no slot of a block is wrong, if each is with the chance `noise`."""
    return float((1 - noise) ** (slots_per_bit * (block_bits + CHECK_BITS)))


def best_block_bits(noise: float, slots_per_bit: float) -> int:
    """Return the block length, a power of two, that delivers most if bad blocks are sent again.

    `noise` is the chance that a slot is wrong, and `slots_per_bit` is what the code takes.
    """

    def goodput(bits: int) -> float:
        return bits / (bits + CHECK_BITS) * chance_of_passing(bits, noise, slots_per_bit)

    return max((1 << power for power in range(3, 12)), key=goodput)


def _checks(message: Bits) -> Bits:
    sizes = -(-message.lengths // 8)
    data = bytes(message.cut(8 * sizes).data)
    borders = pairwise([0, *np.cumsum(sizes).tolist()])
    checks = np.array([zlib.crc32(data[start:end]) for start, end in borders], ">u4")
    return Bits.from_bytes(checks.tobytes(), np.full(len(sizes), CHECK_BITS))
