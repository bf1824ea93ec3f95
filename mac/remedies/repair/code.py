"""Repair, as a code around any other."""

from bisect import bisect_left
from collections.abc import Callable, Generator
from typing import TypeVar

import numpy as np

from mac.bits import Bits, Lengths
from mac.channel import Sums
from mac.codes.interface.base import Barrier, Code, Decoded, Decoding, Encoding
from mac.codes.layout import carried
from mac.codes.tdma import Tdma
from mac.codes.two_stage import TwoStage
from mac.remedies.repair.announcement import Flags, announcement
from mac.remedies.repair.error_list import corrected, error_lists, from_binary, in_binary
from mac.remedies.repair.passage import passage
from mac.remedies.repair.step import Own, Step, Steps

BLOCK_BITS = 1 << 18
SHORT_LIST = 48  # up to here lists are announced, since a pass would hardly make them shorter
# A block is given up when its lists have grown to so many times its length, and so many bits.
LISTS_PER_BIT, SPARE_LIST_BITS = 8, 1 << 14
EXPONENT_BITS, MANTISSA_BITS = 5, 7  # of an announced length

T = TypeVar("T")
R = TypeVar("R")


def repair_block_bits(code: Code) -> int:
    """Long enough for the announcements to cost little, and no more than the code takes at once."""
    return max(code.block_bits, min(BLOCK_BITS, code.batch_bits))


class Repairing(Code):
    """The lists go by a code whose errors stay where they fall.

    So a block whose errors have spread is in effect sent again, by a code that can be repaired.
    """

    spare_slots = 1 << 22

    def __init__(self, code: Code) -> None:
        self._code, self.name, self.users = code, code.name, code.users
        self._for_lists = TwoStage() if code.users == 3 else Tdma(code.users)

    def message_bits(self, user: int, lengths: Lengths) -> Lengths:
        return self._code.message_bits(user, lengths)

    def encode(self, user: int, message: Bits) -> Encoding:
        steps = self._play(self._lengths_of(user, message), Own(user, message))
        yield from _showing(steps, lambda step: step.bits or Bits.zeros(step.round.lengths))

    def decode(self, lengths: Lengths) -> Decoding:
        passes, failed = yield from _showing(self._play(lengths, None), lambda step: step.round)
        messages = passes.pop()
        while passes:
            messages = list(map(corrected, passes.pop(), messages))
        return Decoded(messages, failed)

    def _play(self, lengths: Lengths, own: Own | None) -> Steps[tuple[list[list[Bits]], Flags]]:
        """Return what was decoded in each pass, and the blocks that were given up."""
        passes = [(yield from passage(self._code, lengths, own))]
        room = LISTS_PER_BIT * lengths + SPARE_LIST_BITS
        unsure, failed = lengths > 0, np.zeros(len(lengths), np.bool_)
        while unsure.any():
            if own:
                wrong = own.bits ^ passes.pop()[own.user - 1]
                own = Own(own.user, error_lists(wrong.cut(wrong.lengths * unsure)))
            longest, unheard = yield from self._agree_on_length(unsure, own)
            room = room - longest
            failed |= unheard | (room < 0)
            longest *= ~failed
            unsure = longest > SHORT_LIST
            short, unheard = yield from announcement(self.users, longest * ~unsure, own, "f")
            failed |= unheard
            own = own and Own(own.user, own.bits.cut(longest * unsure))
            long = yield from passage(self._for_lists, longest * unsure, own, "f")
            passes.append(
                long if own else [Bits.join(pair) for pair in zip(long, short, strict=True)]
            )
        return passes, failed

    def _agree_on_length(self, blocks: Flags, own: Own | None) -> Steps[tuple[Lengths, Flags]]:
        """Of each block's longest list. A length of 0 is the word that all is well."""
        width = EXPONENT_BITS + MANTISSA_BITS
        if own:
            digits = in_binary(_as_float(own.bits.lengths[blocks]), width)
            own = Own(own.user, Bits.from_array(digits.ravel(), width * blocks))
        said, failed = yield from announcement(
            self.users, width * blocks, own, "n", maybe_zeros=True
        )
        longest = np.zeros(len(blocks), np.int64)
        floats = [from_binary(bits.to_array().reshape(-1, width)) for bits in said]
        longest[blocks] = _from_float(np.array(floats)).max(axis=0)
        return longest, failed

    def _lengths_of(self, user: int, message: Bits) -> Lengths:
        """Undo `message_bits`."""
        sizes, size_of = np.unique(message.lengths, return_inverse=True)
        lengths = [
            size
            if carried(self._code, user, size) == size
            else bisect_left(
                range(size), size, key=lambda length: carried(self._code, user, length)
            )
            for size in sizes.tolist()
        ]
        return np.asarray(np.array(lengths)[size_of])


def _as_float(lengths: Lengths) -> Lengths:
    """Rounded up."""
    exponents = np.maximum(np.frexp(lengths)[1].astype(np.int64) - MANTISSA_BITS, 0)
    exponents += -(-lengths >> exponents) >> MANTISSA_BITS
    return np.asarray(exponents << MANTISSA_BITS | -(-lengths >> exponents))


def _from_float(floats: Lengths) -> Lengths:
    return np.asarray(floats % (1 << MANTISSA_BITS) << (floats >> MANTISSA_BITS))


def _showing(steps: Steps[R], part: Callable[[Step], T]) -> Generator[T | Barrier, Sums, R]:
    """The same steps, with only this party's part of each."""
    try:
        step = next(steps)
        while True:
            step = steps.send((yield step if isinstance(step, Barrier) else part(step)))
    except StopIteration as finished:
        result: R = finished.value
        return result
