"""Adds a public pseudo-random sequence to a message, so that any file looks random to the code.

The sequence runs along the whole message. One that began again in each block would turn a file of
zeros into one block, repeated, and that block's luck would be the rate.
"""

from mac.bits import Bits
from mac.channel.sequences import public_sequence


def scrambled(bits: Bits, user: int, offset: int) -> Bits:
    """Scramble or unscramble bits that begin at bit `offset` of the user's message."""
    return bits ^ public_sequence(user, offset, bits.lengths)
