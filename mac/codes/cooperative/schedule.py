"""Fixes a block's rounds from its length alone, so that no fault can make the parties disagree."""

from math import isqrt
from typing import NamedTuple, Self

from mac.codes.cooperative.rules import PACE_BITS, Rules

WORD_BITS = 32


class Schedule(NamedTuple):
    """The plan for one block, which is sent in `rounds` rounds of `width` slots each."""

    words: int
    """The number of 32-bit words in each user's message."""
    width: int
    rounds: int

    @classmethod
    def of(cls, rules: Rules, length: int) -> Self:
        """Return the number and size of the rounds for a block of `length` bits under `rules`."""
        # Wider rounds would leave more unsent at the end, and narrower ones take more round trips.
        # The rounds stop a little short, since an unsent bit costs less than a slot that carries
        # nothing.
        width = isqrt(length) * max(length.bit_length() - 15, 4) // 4
        slots = max(length - width, 0) * rules.pace // PACE_BITS
        return cls(-(-length // WORD_BITS), width, slots // width)

    @property
    def slots(self) -> int:
        """The number of slots in all rounds together."""
        return self.width * self.rounds

    def to_nearer_end(self, number: int) -> int:
        """Return how many slots lie before round `number` or after it, whichever are fewer."""
        return self.width * min(number, self.rounds - 1 - number)

    @property
    def stack_room(self) -> int:
        """The number of 32-bit words by which an encoder's unsent data may grow or shrink."""
        return 3 * self.words + 64 * self.width + 8192
