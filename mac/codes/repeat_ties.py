"""What `two-stage` comes to for two users."""

from fractions import Fraction

from mac.bits import Bits, Lengths
from mac.codes.interface.base import Code, Decoded, Decoding, Encoding, Round


class RepeatTies(Code):
    """Both send their bits. Where the sum was 1, user 1 sends its bit again, alone."""

    name = "repeat-ties"
    users = 2
    rate_per_user = Fraction(2, 3)

    def encode(self, user: int, message: Bits) -> Encoding:
        ties = (yield message).equals(1)
        yield message.keep(ties) if user == 1 else Bits.zeros(ties.count())

    def decode(self, lengths: Lengths) -> Decoding:
        first = yield Round(lengths, "1")
        ties = first.equals(1)
        second = yield Round(ties.count(), "2")
        one = first.equals(2) | second.equals(1).spread(ties)
        return Decoded([one, one ^ ties], suspect=second.equals(2).count() > 0)
