"""Whitens a message with a public sequence, so that any file looks random to the code.

The sequence runs along the whole message. One that began again in each block would turn a file of
zeros into one block, repeated, and that block's luck would be the rate.
"""

import numpy as np

from mac.bits import Bits, kernels
from mac.channel.hashing import hashed


def scrambled(bits: Bits, user: int, offset: int) -> Bits:
    """`bits` lie at this offset of the user's message. Doing it again undoes it."""
    first, skipped = divmod(offset, 64)
    count = (skipped + bits.size) // 64 + 1
    if kernels.are_compiled():
        from mac.channel.compiled import fill

        fill(np.uint64(user), first, words := np.empty(count, np.uint64))
    else:
        words = hashed(np.array([user], np.uint64), first + np.arange(count))
    sequence = Bits.from_bytes(
        words.astype("<u8", copy=False).data.cast("B"), [skipped + bits.size]
    )
    return bits ^ Bits.from_bytes(sequence.cut(bits.size, start=skipped).data, bits.lengths)
