"""Finds the bits of a block that its first sums have settled, by asking the code's own decoder.

The decoder is given those sums many times over, each time followed by other random ones. A bit that
comes out the same every time no longer depends on what follows. That is sound only for a code in
which an open bit often changes with the later sums, and does not just default to 0 on nonsense.
"""

from collections.abc import Sequence

import numpy as np

from mac.channel import Sums
from mac.codes.interface.base import Code
from mac.codes.interface.parties import Decoder

UNKNOWN = "?"
# A bit that changes in an eighth of all continuations is missed with a chance below 10^-14.
CONTINUATIONS = 256


def settled_bits(code: Code, length: int, sums: Sequence[int]) -> list[str]:
    """Return each user's bits of a block of this length, with `UNKNOWN` for those still open.

    `sums` are the block's first sums, and `code` has the trait `shows_settled_bits`.
    """
    decoder, random = Decoder(code, np.full(CONTINUATIONS, length)), np.random.default_rng(0)
    while decoder.round:
        slots = decoder.round.lengths
        heard = random.integers(code.users + 1, size=slots.sum(), dtype=np.uint8)
        known, sums = sums[: slots[0]], sums[slots[0] :]
        if known:  # All continuations have been alike so far, so their rounds are equally long.
            heard.reshape(CONTINUATIONS, -1)[:, : len(known)] = known
        decoder.hear(Sums.from_array(heard, slots, code.users))
    tables = (bits.to_array().reshape(CONTINUATIONS, length) for bits in decoder.messages)
    return [
        "".join(np.where(np.ptp(each, axis=0), UNKNOWN, each[0].astype(str))) for each in tables
    ]
