"""Implements time division, the baseline in which the users take turns."""

from fractions import Fraction

import numpy as np

from mac.bits import Bits, Lengths
from mac.codes.interface.base import Code, Decoded, Decoding, Encoding, Round
from mac.codes.interface.traits import Traits

WITHOUT_FEEDBACK = Traits(fixed_slots=True, is_simple=True, chunk_bits=1 << 23)


class Tdma(Code):
    """A code in which each user in turn sends its block while the others send zeros."""

    name = "tdma"

    def __init__(self, users: int = 3) -> None:
        self.users, self.rate_per_user = users, Fraction(1, users)
        turn = "It is user {}'s turn, so it sends its bit while the others send 0."
        self.traits = WITHOUT_FEEDBACK._replace(
            round_slots=(1,) * users,
            stage_rules={str(user): turn.format(user) for user in range(1, users + 1)},
        )

    def encode(self, user: int, message: Bits) -> Encoding:
        """Send the message in this user's turn, and zeros in the other turns."""
        for speaker in range(1, self.users + 1):
            yield message if speaker == user else Bits.zeros(message.lengths)

    def decode(self, lengths: Lengths) -> Decoding:
        """Read each user's blocks from the sums of its turn, in which the others send zeros.

        A block is flagged as suspect if it has a sum of 2 or 3, which only a fault can cause.
        """
        messages, suspect = [], np.zeros(len(lengths), np.bool_)
        for speaker in range(1, self.users + 1):
            low, high, *_ = (yield Round(lengths, str(speaker))).planes
            messages.append(low)
            suspect |= high.count() > 0
        return Decoded(messages, suspect)
