"""The rounds of a block. They follow from its length, so no fault puts a party out of step."""

from math import isqrt
from typing import NamedTuple, Self

from mac.codes.cooperative.rules import PACE_BITS, Rules

WORD_BITS = 32


class Schedule(NamedTuple):
    words: int
    """Of each user's message."""
    width: int
    rounds: int

    @classmethod
    def of(cls, rules: Rules, length: int) -> Self:
        """Wider rounds would leave more over at the end, and narrower ones take more round trips.

        The rounds stop a little short: a bit left over costs less than a slot with no load.
        """
        width = isqrt(length) * max(length.bit_length() - 15, 4) // 4
        slots = max(length - width, 0) * rules.pace // PACE_BITS
        return cls(-(-length // WORD_BITS), width, slots // width)

    @property
    def slots(self) -> int:
        return self.width * self.rounds

    def to_nearer_end(self, number: int) -> int:
        """The slots from this round to the block's beginning or its end."""
        return self.width * min(number, self.rounds - 1 - number)

    @property
    def stack_room(self) -> int:
        """In words, on either side of a stack. One that needs more is not worth sending."""
        return 3 * self.words + 64 * self.width + 8192
