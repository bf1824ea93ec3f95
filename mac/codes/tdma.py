"""Implements time division, the baseline in which the users take turns."""

from fractions import Fraction

import numpy as np

from mac.bits import Bits, Lengths
from mac.codes.interface.base import Decoded, Decoding, Encoding, Round
from mac.codes.interface.family import FamilyCode
from mac.codes.interface.layout import shortest_blocks
from mac.codes.interface.traits import Traits
from mac.common.users import Shares

WITHOUT_FEEDBACK = Traits(fixed_slots=True, is_simple=True, chunk_bits=1 << 23)


class Tdma(FamilyCode):
    """A code in which each user in turn sends its block while the others send zeros."""

    def __init__(self, shares: Shares = (1, 1, 1)) -> None:
        super().__init__("tdma", shares)
        self.rate_per_user = Fraction(1, self.users)
        self.block_bits -= self.block_bits % min(shares)  # No user's bits are then rounded.
        # A round is as long for every user as the block of the one who speaks.
        self.batch_bits = min(self.batch_bits, 3 * self.batch_bits // self.users)
        turn = "It is user {}'s turn, so it sends its bit while the others send 0."
        self.traits = WITHOUT_FEEDBACK._replace(
            round_slots=tuple(share / min(shares) for share in shares),
            stage_rules={str(user): turn.format(user) for user in range(1, self.users + 1)},
        )

    def encode(self, user: int, message: Bits) -> Encoding:
        """Send the message in this user's turn, and zeros in the other turns."""
        lengths = shortest_blocks(self, user, message.lengths)
        for speaker in range(1, self.users + 1):
            yield message if speaker == user else Bits.zeros(self.message_bits(speaker, lengths))

    def decode(self, lengths: Lengths) -> Decoding:
        """Read each user's blocks from the sums of its turn, in which the others send zeros.

        A block is flagged as suspect if it has a sum above 1, which only a fault can cause.
        """
        messages, suspect = [], np.zeros(len(lengths), np.bool_)
        for speaker in range(1, self.users + 1):
            low, *higher = (yield Round(self.message_bits(speaker, lengths), str(speaker))).planes
            messages.append(low)
            for plane in higher:
                suspect |= plane.count() > 0
        return Decoded(messages, suspect)
