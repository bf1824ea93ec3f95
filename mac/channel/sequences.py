"""Computes endless pseudo-random bit sequences, any part of which can be had without the rest."""

import numpy as np

from mac.bits import Bits, Lengths, kernels
from mac.channel.hashing import hashed


def public_sequence(user: int, offset: int, lengths: Lengths) -> Bits:
    """Return the user's pseudo-random sequence from bit `offset` on, as blocks of these lengths.

    It depends on no seed, so every party can compute it.
    """
    size, (first, skipped) = int(lengths.sum()), divmod(offset, 64)
    count = (skipped + size) // 64 + 1
    if kernels.are_compiled():
        from mac.channel.compiled import fill

        fill(np.uint64(user), first, words := np.empty(count, np.uint64))
    else:
        words = hashed(np.array([user], np.uint64), first + np.arange(count))
    sequence = Bits.from_bytes(words.astype("<u8", copy=False).data.cast("B"), [skipped + size])
    return Bits.from_bytes(sequence.cut(size, start=skipped).data, lengths)
