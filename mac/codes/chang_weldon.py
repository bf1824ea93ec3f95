"""Implements Chang and Weldon's three-user code, which needs no feedback."""

from fractions import Fraction

from mac.bits import Bits, Lengths
from mac.codes.interface.base import Code, Decoded, Decoding, Encoding, Round
from mac.codes.two_stage import ambiguous, settle


class ChangWeldon(Code):
    """The code with the codebooks {00, 11}, {01, 10} and {00, 10}. All first bits go first.

    This is `two-stage` with a second slot for every position, needed or not.
    """

    name = "chang-weldon"
    users = 3
    rate_per_user = Fraction(1, 2)
    fixed_slots = True

    def encode(self, user: int, message: Bits) -> Encoding:
        """Send the message, then the same (user 1), its inverse (user 2) or zeros (user 3)."""
        yield message
        yield (message, ~message, Bits.zeros(message.lengths))[user - 1]

    def decode(self, lengths: Lengths) -> Decoding:
        """Solve each position's three bits from its two sums."""
        first = yield Round(lengths, "1")
        second = yield Round(lengths, "2")
        impossible = second.equals(3) | (~ambiguous(first) & ~second.equals(1))
        return Decoded(settle(first, ~Bits.zeros(lengths), second), impossible.count() > 0)
