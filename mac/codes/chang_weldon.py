"""Implements Chang and Weldon's three-user code, which needs no feedback."""

from fractions import Fraction

from mac.bits import Bits, Lengths
from mac.codes.interface.base import Code, Decoded, Decoding, Encoding, Round
from mac.codes.tdma import WITHOUT_FEEDBACK
from mac.codes.two_stage import OWN_BIT, SECOND_SLOT, ambiguous, settle


class ChangWeldon(Code):
    """Chang and Weldon's three-user code, which sends each bit in two slots, with no feedback.

    The users' codewords for 0 and 1 are {00, 11}, {01, 10} and {00, 10}. One round has the first
    slot of every bit, and another the second. This is the code `two-stage`, but with a second slot
    for every bit, needed or not.
    """

    name = "chang-weldon"
    users = 3
    rate_per_user = Fraction(1, 2)
    traits = WITHOUT_FEEDBACK._replace(
        round_slots=(1, 1),
        stage_rules={"1": OWN_BIT, "2": f"Whatever the first sum was, {SECOND_SLOT}"},
    )

    def encode(self, user: int, message: Bits) -> Encoding:
        """Send the message, then the same (user 1), its inverse (user 2) or zeros (user 3)."""
        yield message
        yield (message, ~message, Bits.zeros(message.lengths))[user - 1]

    def decode(self, lengths: Lengths) -> Decoding:
        """Receive two rounds, and work out the three users' bits at each position from its sums."""
        first = yield Round(lengths, "1")
        second = yield Round(lengths, "2")
        impossible = second.equals(3) | (~ambiguous(first) & ~second.equals(1))
        return Decoded(settle(first, ~Bits.zeros(lengths), second), impossible.count() > 0)
