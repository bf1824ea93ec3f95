"""Implements Zhai's two-stage code for three users."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from mac.bits import Bits, Lengths
from mac.channel import Sums
from mac.codes.interface.base import Code, Decoded, Decoding, Encoding, Round
from mac.codes.interface.traits import Traits

OWN_BIT = "Each user sends its own bit."
SECOND_SLOT = "user 1 repeats its bit, user 2 sends the opposite of its bit, and user 3 sends 0."


def block_error_rate(p: Any, length: Any, burst: float | None = None) -> Any:
    """Return the chance that noise of rate `p` hits a block of `length` bits.

    `burst` is the mean length of a burst, if any. The formula stays accurate for a tiny `p`.
    """
    enter = p if burst is None else np.minimum(p / (burst * (1 - p)), 1 - 1e-12)
    return -np.expm1(
        np.log1p(-p) + (length - 1) * np.log1p(-enter) + length * np.log1p(-3 * enter / 4)
    )


class TwoStage(Code):
    """A three-user code in which all send their bits, and a second slot resolves a sum of 1 or 2.

    In that slot user 1 repeats its bit, user 2 sends the inverse of its bit, and user 3 sends 0. So
    a block of l bits takes 7l/4 slots on average.
    """

    name = "two-stage"
    users = 3
    rate_per_user = Fraction(4, 7)
    batch_bits = 1 << 24
    traits = Traits(
        round_slots=(1, 0.75),
        has_ending=False,
        is_simple=True,
        block_error_rate=block_error_rate,
        chunk_bits=1 << 23,
        stage_rules={"1": OWN_BIT, "2": f"The first sum was 1 or 2, so {SECOND_SLOT}"},
    )

    def encode(self, user: int, message: Bits) -> Encoding:
        """Send the message, and then a second bit for each position whose sum was 1 or 2."""
        first = yield message
        unsettled = ambiguous(first)
        if user == 1:
            yield message.keep(unsettled)
        elif user == 2:
            yield ~message.keep(unsettled)
        else:
            yield Bits.zeros(unsettled.count())

    def decode(self, lengths: Lengths) -> Decoding:
        """Work out the three users' bits at each position from that position's one or two sums.

        A block is flagged as suspect if a second sum is 3, which a clean channel cannot give.
        """
        first = yield Round(lengths, "1")
        unsettled = ambiguous(first)
        second = yield Round(unsettled.count(), "2")
        messages = settle(first, unsettled, second)
        impossible = second.equals(3)
        if impossible.count().any():
            erased = impossible.spread(unsettled)
            messages = [message & ~erased for message in messages]
        return Decoded(messages, suspect=impossible.count() > 0)

    def narrate(self, length: int, sums: Sequence[int]) -> list[str]:
        """Return a line of text for each sum, listing the users' bits that are still possible."""
        unsettled = (at for at in range(length) if sums[at] in (1, 2))
        seconds = zip(unsettled, sums[length:], strict=True)
        return [
            *(f"position {at + 1} is {_candidates(sums[at])}" for at in range(length)),
            *(f"position {at + 1} is {_candidates(sums[at], second)}" for at, second in seconds),
        ]


def ambiguous(sums: Sums) -> Bits:
    """Return a mask of the slots whose sum is 1 or 2, and so leaves the three bits open."""
    low, high = sums.planes
    return low ^ high


def settle(first: Sums, unsettled: Bits, second: Sums) -> list[Bits]:
    """Return the three users' bits, decoded from the sums of the two-stage code's two rounds.

    `first` has a sum for every bit position, and `second` one for each position that `unsettled`
    marks. With user i's bit as bi, they are b1 + b2 + b3 and b1 + (1 - b2).
    """
    odd, majority = first.planes
    differ = (~second.planes[0]).spread(unsettled)  # a second sum of 0 or 2 means b1 != b2
    b1 = second.planes[1].spread(unsettled) | (majority & ~differ)
    return [b1, b1 ^ differ, odd ^ differ]


@cache
def _candidates(first: int, second: int | None = None) -> str:
    triples = [
        f"{b1}{b2}{b3}"
        for b1, b2, b3 in product((1, 0), repeat=3)
        if b1 + b2 + b3 == first and second in (None, b1 + 1 - b2)
    ]
    return " or ".join(triples) or "impossible"
