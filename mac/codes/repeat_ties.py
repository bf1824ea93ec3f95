"""Implements a two-user code in which user 1 repeats each bit that a sum of 1 left ambiguous."""

from fractions import Fraction

from mac.bits import Bits, Lengths
from mac.codes.interface.base import Code, Decoded, Decoding, Encoding, Round
from mac.codes.interface.traits import Traits
from mac.codes.two_stage import OWN_BIT


class RepeatTies(Code):
    """A code in which both users send their bits, and user 1 repeats those whose sum was 1."""

    name = "repeat-ties"
    users = 2
    rate_per_user = Fraction(2, 3)
    traits = Traits(
        has_ending=False,
        stage_rules={"1": OWN_BIT, "2": "The first sum was 1, so user 1 repeats its bit alone."},
    )

    def encode(self, user: int, message: Bits) -> Encoding:
        """Send the message. Where the sum was 1, user 1 then repeats its bit alone."""
        ties = (yield message).equals(1)
        yield message.keep(ties) if user == 1 else Bits.zeros(ties.count())

    def decode(self, lengths: Lengths) -> Decoding:
        """Read both bits from a sum of 0 or 2, and otherwise from user 1's repeat."""
        first = yield Round(lengths, "1")
        ties = first.equals(1)
        second = yield Round(ties.count(), "2")
        one = first.equals(2) | second.equals(1).spread(ties)
        return Decoded([one, one ^ ties], suspect=second.equals(2).count() > 0)
