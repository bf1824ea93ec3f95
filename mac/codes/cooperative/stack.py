"""Implements a stack of choices as one large number, as the entropy coder rANS does.

A *law* is a probability distribution: it divides the range from 0 to `ONE` into a *span* for each
choice. Pushing a choice whose span has `size` makes the number ONE / size times as large. Popping
is the inverse, and works on any number: if that is random, it makes a choice with the law's
chances. So a stack turns bits into choices, and choices back into the very same bits.

The number is its *top*, and below that an array of words up to some *height*. The loops keep both
in registers, so each operation takes them and returns them. Pushes and pops avoid branches, whose
direction would be random: a wrong prediction costs the processor more than the operation.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mac.bits.jit import inlined
from mac.channel.hashing import hashed
from mac.codes.cooperative.schedule import WORD_BITS

Ints = NDArray[np.int64]
Words = NDArray[np.uint32]

PRECISION = 20
ONE = 1 << PRECISION
LOWEST = 1 << 31  # the top lies from here to 2^63
GUIDE_SHIFT = PRECISION - 10

_WORD = (1 << WORD_BITS) - 1
_FIRST_TOP = 0x243F6A8885A308D3


class Law(NamedTuple):
    """A table of one or more discrete probability distributions, for an entropy coder.

    Choice i has the probability `(starts[i + 1] - starts[i]) / ONE`, where the integer `ONE` stands
    for certainty. The distributions lie end to end, so each covers a range of `ONE` in `starts`.
    """

    starts: Ints
    guide: NDArray[Any]
    """The first choice in each 1024th of a range, from which the search for a choice starts."""


class Stack:
    """An rANS entropy coder's state: one large number, on which choices are pushed and popped.

    Popping from an empty stack gives pseudo-random filler, which is the same for everyone. Pushes
    and pops check no bounds, so call `make_room` first.
    """

    # `registers` holds the top (the leading 63 bits) and the height (where the rest ends in
    # `words`).

    def __init__(self, words: Ints, room: int, top: int = _FIRST_TOP) -> None:
        self.words = np.empty(len(words) + 2 * room, np.uint32)
        self.words[room : room + len(words)] = words
        self.registers = np.array([top, room + len(words)])
        self._bottom = self._lowest = self._filled = room

    @classmethod
    def from_contents(cls, contents: Ints, room: int) -> Self:
        """Rebuild a stack from what `contents` returned, with `room` words free on each side."""
        high, low = np.append([0, 0], contents)[-2:].tolist()
        return cls(contents[:-2], room, max((high << WORD_BITS | low) % (1 << 63), LOWEST))

    def make_room(self, operations: int) -> bool:
        """Prepare for this many pops or pushes, and return whether they fit.

        Call it before a series of pops, and again before a series of pushes.
        """
        height = int(self.registers[1])
        self._lowest = min(self._lowest, height)
        if not operations < height < len(self.words) - operations:
            return False
        if (needed := height - operations - 1) < self._filled:
            depths = self._bottom - np.arange(needed, self._filled)
            self.words[needed : self._filled] = hashed(np.zeros(1, np.uint64), depths)
            self._filled = needed
        return True

    def used_words(self) -> Words:
        """Return the stack's data as 32-bit words, without its two most significant ones.

        If more was ever popped than the stack held, the filler words that were read are included.
        """
        return self.words[self._lowest : self.registers[1]]

    def contents(self) -> Ints:
        """Return the whole stack as 32-bit words, the most significant last."""
        return np.append(self.used_words(), divmod(self.registers[0], 1 << WORD_BITS))


@inlined
def pop(words: Words, top: int, height: int, start: int, size: int) -> tuple[int, int]:
    """Remove one choice from an rANS stack, and return the stack's new `top` and `height`.

    The choice owns `size` of the `ONE` possible values, from `start` on, and `top % ONE` must be
    among them. The stack is the number `top` above `words[:height]`.
    """
    top = size * (top >> PRECISION) + (top & ONE - 1) - start
    short = int(top < LOWEST)
    return top << WORD_BITS * short | int(words[np.uint64(height - 1)]) & -short, height - short


@inlined
def push(words: Words, top: int, height: int, start: int, size: int) -> tuple[int, int]:
    """Add one choice to an rANS stack, and return the stack's new `top` and `height`.

    The choice owns `size` of the `ONE` possible values, from `start` on. The stack is the number
    `top` above `words[:height]`.
    """
    full = int(top >> 63 - PRECISION >= size)
    words[np.uint64(height)] = top & _WORD
    top >>= WORD_BITS * full
    quotient = np.int64(np.uint64(top) // np.uint64(size))
    return int(top + quotient * (ONE - size) + start), height + full


@inlined
def pop_choice(words: Words, top: int, height: int, law: Law, which: int) -> tuple[int, int, int]:
    """Decode a choice from an rANS stack. Return it, and the new `top` and `height`.

    `law` holds several probability distributions, and `which` picks one. The stack is the number
    `top` above `words[:height]`.
    """
    place = which << PRECISION | top & ONE - 1
    choice = law.guide[np.uint64(place >> GUIDE_SHIFT)]
    while law.starts[choice + 1] <= place:
        choice += 1
    start, end = law.starts[choice], law.starts[choice + 1]
    top, height = pop(words, top, height, start & ONE - 1, end - start)
    return choice, top, height


@inlined
def push_choice(words: Words, top: int, height: int, law: Law, choice: int) -> tuple[int, int]:
    """Encode `choice` onto an rANS stack, and return the new `top` and `height`.

    `law` gives the choice's probability. The stack is the number `top` above `words[:height]`.
    """
    start, end = law.starts[choice], law.starts[choice + 1]
    return push(words, top, height, start & ONE - 1, end - start)


@inlined
def pop_bit(words: Words, top: int, height: int, ones: int) -> tuple[int, int, int]:
    """Decode a bit from an rANS stack. Return it, and the new `top` and `height`.

    The bit is 1 with the chance `ones` / ONE, and one that is certain leaves the stack as it is.
    The stack is the number `top` above `words[:height]`.
    """
    bit = int(top & ONE - 1 < ones)
    top, height = pop(words, top, height, *_span_of(bit, ones))
    return bit, top, height


@inlined
def push_bit(words: Words, top: int, height: int, ones: int, bit: int) -> tuple[int, int]:
    """Encode `bit` onto an rANS stack, and return the new `top` and `height`.

    The bit is 1 with the chance `ones` / ONE. The stack is the number `top` above `words[:height]`.
    """
    return push(words, top, height, *_span_of(bit, ones))


@inlined
def _span_of(bit: int, ones: int) -> tuple[int, int]:
    return ones * (1 - bit), ONE - ones + bit * (2 * ones - ONE)


@inlined
def pop_uniform(words: Words, registers: Ints, count: int) -> int:
    """Decode and return one of `count` equally likely choices from an rANS stack, in place.

    `registers` has the stack's leading bits, and the index at which the rest ends in `words`.
    """
    choice = int(((registers[0] & ONE - 1) + 1) * count - 1 >> PRECISION)
    registers[0], registers[1] = pop(words, registers[0], registers[1], *_part(choice, count))
    return choice


@inlined
def push_uniform(words: Words, registers: Ints, count: int, choice: int) -> None:
    """Encode `choice`, one of `count` equally likely ones, onto an rANS stack, in place.

    `registers` has the stack's leading bits, and the index at which the rest ends in `words`.
    """
    registers[0], registers[1] = push(words, registers[0], registers[1], *_part(choice, count))


@inlined
def _part(choice: int, count: int) -> tuple[int, int]:
    start = (choice << PRECISION) // count
    return start, (choice + 1 << PRECISION) // count - start
