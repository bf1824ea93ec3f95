"""Writes blocks of bits as digits of any base, least significant first, and reads them back.

A number is halved again and again, down to *limbs* of as many digits as NumPy takes in one integer.
With GMP's arithmetic that is nearly linear in the block length. Python's own division is quadratic.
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
    weights, blocks = _weights(base), []
    for text, count in zip(message.to_strings(), counts.tolist(), strict=True):
        parts = [_large(int(text or "0", 2))]
        for power in reversed(_halvings(base, count)):
            parts = [half for part in parts for half in divmod(part, power)[::-1]]
        limbs = np.array(list(map(int, parts[: -(-count // len(weights))])), np.int64)
        blocks.append((limbs[:, None] // weights % base).ravel()[:count])
    return np.concatenate(blocks)


def from_digits(digits: Digits, base: int, counts: Lengths, lengths: Lengths) -> Bits:
    """Convert `counts[i]` digits back to a block of `lengths[i]` bits, undoing `to_digits`.

    A number too large for its block, which only noise can cause, loses its high bits.
    """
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
