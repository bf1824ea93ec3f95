"""Implements Gaarder and Wolf's code for two users, the textbook proof that feedback helps."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.bits.radix import digits_needed
from mac.codes.interface.base import Code, Decoded, Decoding, Encoding, Round
from mac.codes.interface.traits import Traits
from mac.codes.two_stage import OWN_BIT

# Converting a short group at a time keeps the work linear, and a wrong sum spoils only its group.
GROUP_BITS, GROUP_DIGITS = 19, 12  # 2^19 = 524,288 and 3^12 = 531,441
_DIGITS_FOR = np.array([digits_needed(bits, 3) for bits in range(GROUP_BITS)])
_DIGITS_RULE = (
    "Both users know user 1's bits where the sum was 1. They send those together, with each sum as "
    "a digit in base 3."
)


class GaarderWolf(Code):
    """A code in which both users send their bits, and then resolve the sums of 1 together.

    A sum of 1 is a *tie*: the decoder cannot tell whose bit was 1, but each encoder can. So both
    know user 1's tied bits, and send them as digits in base 3. For the digits 0, 1 and 2 they send
    the pairs 00, 10 and 11, whose sum is the digit.
    """

    name = "gaarder-wolf"
    users = 2
    rate_per_user = 1 / (1 + Fraction(GROUP_DIGITS, 2 * GROUP_BITS))
    batch_bits = 1 << 21
    traits = Traits(
        chunk_bits=1 << 21,
        stage_rules={"1": OWN_BIT, "2": _DIGITS_RULE},
        shows_settled_bits=True,
    )

    def encode(self, user: int, message: Bits) -> Encoding:
        """Send the message, and then this user's half of each digit."""
        ties = (yield message).equals(1)
        tied = message.keep(ties) if user == 1 else ~message.keep(ties)
        groups = _groups(tied.lengths)
        numbers = _numbers(tied.cut(groups * GROUP_BITS).to_array(), 2, GROUP_BITS)
        halves = _digits(numbers, 3, GROUP_DIGITS) >= user
        yield Bits.from_array(halves, groups * GROUP_DIGITS).cut(_slots(tied.lengths))

    def decode(self, lengths: Lengths) -> Decoding:
        """Read both bits from a sum of 0 or 2, and user 1's tied bits from the digits.

        A block is flagged as suspect if a group's digits give too large a number for its bits.
        """
        first = yield Round(lengths, "1")
        ties = first.equals(1)
        second = yield Round(_slots(ties.count()), "2")
        groups = _groups(ties.count())
        numbers = _numbers(second.cut(groups * GROUP_DIGITS).to_array(), 3, GROUP_DIGITS)
        padded = Bits.from_array(_digits(numbers, 2, GROUP_BITS), groups * GROUP_BITS)
        tied = padded.cut(ties.count())
        too_large = Bits.from_array(numbers >> GROUP_BITS, groups).count() > 0
        one = first.equals(2) | tied.spread(ties)
        return Decoded([one, one ^ ties], suspect=too_large | (padded.count() > tied.count()))

    def narrate(self, length: int, sums: Sequence[int]) -> list[str]:
        """Return a line of text for each sum. The last digit of a group settles its positions."""
        pairs = "00", "10 or 01", "11"
        lines = [f"position {at + 1} is {pairs[total]}" for at, total in enumerate(sums[:length])]
        ties = [at + 1 for at in range(length) if sums[at] == 1]
        for group, start in enumerate(range(length, len(sums), GROUP_DIGITS)):
            digits = sums[start : start + GROUP_DIGITS]
            number = sum(digit * 3**place for place, digit in enumerate(digits))
            lines += [f"the digit {digit}, in base 3" for digit in digits]
            positions = ties[group * GROUP_BITS : (group + 1) * GROUP_BITS]
            bits = "".join(str(number >> place & 1) for place in range(len(positions)))
            lines[-1] += f"; user 1 sent {bits} at position(s) {', '.join(map(str, positions))}"
        return lines


def _groups(ties: Lengths) -> Lengths:
    return -(-ties // GROUP_BITS)


def _slots(ties: Lengths) -> Lengths:
    """Return how many digits carry so many tied bits. A short last group takes fewer."""
    slots: Lengths = ties // GROUP_BITS * GROUP_DIGITS + _DIGITS_FOR[ties % GROUP_BITS]
    return slots


def _numbers(digits: NDArray[np.uint8], base: int, count: int) -> NDArray[np.uint32]:
    """Read each run of `count` digits as a number, the least significant digit first."""
    numbers = np.zeros(len(digits) // count, np.uint32)
    for place in reversed(range(count)):
        numbers *= base
        numbers += digits[place::count]
    return numbers


def _digits(numbers: NDArray[np.uint32], base: int, count: int) -> NDArray[np.uint8]:
    """Write each number as its lowest `count` digits, end to end. This undoes `_numbers`."""
    digits = np.empty(len(numbers) * count, np.uint8)
    for place in range(count):
        rest = numbers // base
        digits[place::count], numbers = numbers - rest * base, rest
    return digits
