"""Writes blocks of bits as digits of any base, least significant first, and reads them back.

A number is halved again and again, down to *limbs* of as many digits as NumPy takes in one integer.
With GMP's arithmetic that is nearly linear in the block length. Python's own division is quadratic.
A base that is a power of two needs no arithmetic, since each digit is a run of the block's bits.
"""

from functools import lru_cache
from math import log2
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths

Digits = NDArray[np.int64]


@lru_cache(maxsize=1024)
def digits_needed(bits: int, base: int) -> int:
    """Return how many digits of this base are needed to write any number of `bits` bits."""
    count = int(bits / log2(base))
    while _large(base) ** count < 1 << bits:
        count += 1
    return count


def to_digits(message: Bits, base: int, counts: Lengths) -> Digits:
    """Convert block i of the message to `counts[i]` digits, and return all digits end to end."""
    if base.bit_count() == 1:
        width = base.bit_length() - 1
        bits = _mirrored(message, counts * width).reshape(-1, width)
        digits = bits[:, 0].astype(np.int64)
        for place in range(1, width):
            digits |= bits[:, place].astype(np.int64) << place
        return digits
    weights, blocks = _weights(base), []
    for text, count in zip(message.to_strings(), counts.tolist(), strict=True):
        parts = [_large(int(text or "0", 2))]
        for power in reversed(_halvings(base, count)):
            parts = [half for part in parts for half in divmod(part, power)[::-1]]
        limbs = np.array(list(map(int, parts[: -(-count // len(weights))])), np.int64)
        blocks.append((limbs[:, None] // weights % base).ravel()[:count])
    return np.concatenate(blocks)


def from_digits(digits: NDArray[np.integer], base: int, counts: Lengths, lengths: Lengths) -> Bits:
    """Convert `counts[i]` digits back to a block of `lengths[i]` bits, undoing `to_digits`.

    A number too large for its block, which only noise can cause, loses its high bits.
    """
    if base.bit_count() == 1:
        width = base.bit_length() - 1
        bits = np.empty((len(digits), width), np.uint8)
        for place in range(width):
            bits[:, place] = digits >> place & 1
        backwards = Bits.from_array(bits.ravel()[::-1].copy(), counts[::-1] * width)
        return _last_bits(_in_reverse_order(backwards), lengths)
    weights, texts = _weights(base), []
    blocks = np.split(digits, np.cumsum(counts)[:-1])
    for block, length in zip(blocks, lengths.tolist(), strict=True):
        powers = _halvings(base, len(block))
        padded = np.zeros(len(weights) << len(powers), np.int64)
        padded[: len(block)] = block
        parts = (padded.reshape(-1, len(weights)) @ weights).tolist()
        for power in powers:
            parts = [low + high * power for low, high in zip(parts[::2], parts[1::2], strict=True)]
        texts.append(f"{int(parts[0] % (1 << length)):0{length}b}" if length else "")
    return Bits.from_strings(texts)


def in_binary(numbers: Lengths, width: int) -> NDArray[np.uint8]:
    """Return a row of `width` binary digits for each number, the highest first."""
    return (numbers[:, None] >> np.arange(width)[::-1] & 1).astype(np.uint8)


def _mirrored(blocks: Bits, lengths: Lengths) -> NDArray[np.uint8]:
    """Return the last `lengths` bits of each block in an array, each block's from last to first."""
    return _in_reverse_order(_last_bits(blocks, lengths)).to_array()[::-1]


def _last_bits(blocks: Bits, lengths: Lengths) -> Bits:
    """Return the last `lengths` bits of each block, with zeros in front of one that has fewer."""
    spare = blocks.lengths - lengths
    if (spare < 0).any():
        blocks = Bits.join([Bits.zeros(np.maximum(-spare, 0)), blocks])
    return blocks.cut(lengths, start=np.maximum(spare, 0))


def _in_reverse_order(blocks: Bits) -> Bits:
    return blocks.select(np.arange(len(blocks.lengths))[::-1])


@lru_cache(maxsize=64)
def _halvings(base: int, count: int) -> list[Any]:
    """Return the powers of `base`, smallest first, by which a long number is split in halves.

    The number has `count` digits, and is split until each piece fits in one 64-bit integer.
    """
    powers, digits = [], len(_weights(base))
    while digits < count:
        powers.append(_large(base) ** digits)
        digits *= 2
    return powers


def _weights(base: int) -> Digits:
    """Return 1, base, base**2, ...: the place values of as many digits as fit in 62 bits."""
    return base ** np.arange(int(62 / log2(base)), dtype=np.int64)


def _large(number: int) -> Any:
    from gmpy2 import mpz  # imported late, as only codebooks and strategies need it

    return mpz(number)
