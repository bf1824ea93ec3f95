"""Defines `Repairing`, the code that wraps another and corrects its errors."""

from collections.abc import Callable, Generator
from typing import TypeVar

import numpy as np

from mac.bits import Bits, Lengths
from mac.bits.radix import in_binary
from mac.channel import Sums
from mac.codes.interface.base import Barrier, Code, Decoded, Decoding, Encoding
from mac.codes.interface.layout import shortest_blocks
from mac.codes.interface.traits import Traits, traits_of
from mac.codes.recommended import code_for_repair
from mac.remedies.repair.announcement import Flags, announcement
from mac.remedies.repair.error_list import corrected, error_lists, from_binary
from mac.remedies.repair.rounds import OwnBits, PartyRound, PartyRounds
from mac.remedies.repair.sending import send_blocks

BLOCK_BITS = 1 << 18
SHORT_LIST = 48  # lists of up to so many bits are announced, as another pass would gain little
# A block is given up when its lists have grown to so many times its length, and so many bits.
LISTS_PER_BIT, SPARE_LIST_BITS = 8, 1 << 14
EXPONENT_BITS, MANTISSA_BITS = 5, 7  # of an announced length

T = TypeVar("T")
R = TypeVar("R")


def repair_block_bits(code: Code) -> int:
    """Return the default block length when the code is run with repair (correction of errors).

    It is long enough for repair's fixed cost per block to be small, unless the code's batches are
    shorter. For a slow code it is at most four of the small messages that it sends by default.
    """
    affordable = 4 * 8 * traits_of(code).random_bytes
    return max(code.block_bits, min(BLOCK_BITS, code.batch_bits, affordable))


class Repairing(Code):
    """A code that wraps another, and corrects the decoder's errors by sending their positions.

    The encoders learn of the errors from the feedback. Errors in a list of positions are corrected
    by a further list, until none is left.
    """

    # The lists go by a code in which a wrong sum spoils only its own position. So a block whose
    # errors have spread is in effect sent again, by a code that can be repaired.

    traits = Traits(spare_slots=1 << 22)

    def __init__(self, code: Code) -> None:
        self._code, self.name, self.users = code, code.name, code.users
        self._for_lists = code_for_repair(code.users)

    def message_bits(self, user: int, lengths: Lengths) -> Lengths:
        """Return how many of the user's bits each block carries, as the wrapped code says."""
        return self._code.message_bits(user, lengths)

    def encode(self, user: int, message: Bits) -> Encoding:
        """Send the user's blocks, and then the lists of the bits that arrived wrong."""
        rounds = self._play(shortest_blocks(self, user, message.lengths), OwnBits(user, message))
        yield from _projected(rounds, lambda each: each.bits or Bits.zeros(each.round.lengths))

    def decode(self, lengths: Lengths) -> Decoding:
        """Receive the blocks and their error lists, and apply the lists from last to first."""
        passes, failed = yield from _projected(self._play(lengths, None), lambda each: each.round)
        messages = passes.pop()
        while passes:
            messages = list(map(corrected, passes.pop(), messages))
        return Decoded(messages, failed)

    def _play(
        self, lengths: Lengths, own: OwnBits | None
    ) -> PartyRounds[tuple[list[list[Bits]], Flags]]:
        """Send the blocks, then lists of their errors, then lists of the lists' errors, and so on.

        `own` is this encoder's data, or None for the decoder. Return each user's bits as received
        in each of those passes (complete only for the decoder), and a flag for each block that was
        given up.
        """
        passes = [(yield from send_blocks(self._code, lengths, own))]
        room = LISTS_PER_BIT * lengths + SPARE_LIST_BITS
        unsure, failed = lengths > 0, np.zeros(len(lengths), np.bool_)
        while unsure.any():
            if own:
                wrong = own.bits ^ passes.pop()[own.user - 1]
                own = OwnBits(own.user, error_lists(wrong.cut(wrong.lengths * unsure)))
            longest, unheard = yield from self._agree_on_length(unsure, own)
            room = room - longest
            failed |= unheard | (room < 0)
            longest *= ~failed
            unsure = longest > SHORT_LIST
            short, unheard = yield from announcement(self.users, longest * ~unsure, own, "f")
            failed |= unheard
            own = own and OwnBits(own.user, own.bits.cut(longest * unsure))
            long = yield from send_blocks(self._for_lists, longest * unsure, own, "f")
            passes.append(
                long if own else [Bits.join(pair) for pair in zip(long, short, strict=True)]
            )
        return passes, failed

    def _agree_on_length(
        self, blocks: Flags, own: OwnBits | None
    ) -> PartyRounds[tuple[Lengths, Flags]]:
        """Agree on how many bits the users need to describe their errors in the flagged `blocks`.

        `own` is this encoder's descriptions, or None for the decoder. Return for each block a
        length that holds the longest description, or 0 if no errors are left, and a flag that is
        set if noise kept that length from being read.
        """
        width = EXPONENT_BITS + MANTISSA_BITS
        if own:
            digits = in_binary(_as_float(own.bits.lengths[blocks]), width)
            own = OwnBits(own.user, Bits.from_array(digits.ravel(), width * blocks))
        said, failed = yield from announcement(
            self.users, width * blocks, own, "n", maybe_zeros=True
        )
        longest = np.zeros(len(blocks), np.int64)
        floats = [from_binary(bits.to_array().reshape(-1, width)) for bits in said]
        longest[blocks] = _from_float(np.array(floats)).max(axis=0)
        return longest, failed


def _as_float(lengths: Lengths) -> Lengths:
    """Encode each length as an exponent above a mantissa, rounding up."""
    exponents = np.maximum(np.frexp(lengths)[1].astype(np.int64) - MANTISSA_BITS, 0)
    exponents += -(-lengths >> exponents) >> MANTISSA_BITS
    return np.asarray(exponents << MANTISSA_BITS | -(-lengths >> exponents))


def _from_float(floats: Lengths) -> Lengths:
    return np.asarray(floats % (1 << MANTISSA_BITS) << (floats >> MANTISSA_BITS))


def _projected(
    rounds: PartyRounds[R], part: Callable[[PartyRound], T]
) -> Generator[T | Barrier, Sums, R]:
    """Relay the generator `rounds`, but yield only what the function `part` picks from each round.

    Each round holds both its slot counts, which a decoder yields, and the bits that an encoder
    yields. `Barrier` markers, the sums sent in and the return value pass through unchanged.
    """
    try:
        each = next(rounds)
        while True:
            each = rounds.send((yield each if isinstance(each, Barrier) else part(each)))
    except StopIteration as finished:
        result: R = finished.value
        return result
