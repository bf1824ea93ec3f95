"""A stack of choices, as rANS keeps it: one large number, of which only the top word is at work.

A *law* shares out the range from 0 to `ONE` among some choices. Pushing a choice whose span has
`size` makes the number ONE / size times as large. Popping is the inverse, and works on any number:
if that is random, it makes a choice with the law's chances. So a stack turns bits into choices, and
choices back into the very same bits.

A stack is one array: the top of the number, the height, how many words were borrowed, and the
words. Below the bottom lies public filler, from which a stack that is empty borrows.
"""

import numpy as np
from numpy.typing import NDArray

from mac.bits.jit import inlined
from mac.codes.cooperative.schedule import WORD_BITS

Ints = NDArray[np.int64]

PRECISION = 20
ONE = 1 << PRECISION
LOWEST = 1 << 31  # the top lies from here to 2^63
TOP, HEIGHT, BORROWED, WORDS = range(4)
GUIDE_SHIFT = PRECISION - 10  # a law's guide has the first choice of each 1024th of the range

_WORD = (1 << WORD_BITS) - 1
_FIRST_TOP = 0x243F6A8885A308D3


def new_stack(words: Ints, room: int, top: int = _FIRST_TOP) -> Ints:
    """Nothing checks for room but `is_crowded`, so that must be asked before each round."""
    stack = np.empty(WORDS + len(words) + room, np.int64)
    stack[:WORDS] = top, len(words), 0
    stack[WORDS : WORDS + len(words)] = words
    return stack


def words_of(stack: Ints) -> Ints:
    return stack[WORDS : WORDS + stack[HEIGHT]]


def is_crowded(stack: Ints, pushes: int) -> bool:
    """Borrowed words count, since whoever undoes this stack must find room for them."""
    return bool(WORDS + stack[HEIGHT] + stack[BORROWED] + pushes > len(stack))


@inlined
def peek(stack: Ints) -> int:
    """The place in the range whose choice `pop` must be given."""
    return int(stack[TOP] & ONE - 1)


@inlined
def pop(stack: Ints, start: int, size: int) -> None:
    top = size * (stack[TOP] >> PRECISION) + peek(stack) - start
    if top < LOWEST:
        if stack[HEIGHT]:
            stack[HEIGHT] -= 1
            word = stack[WORDS + stack[HEIGHT]]
        else:
            stack[BORROWED] += 1
            word = _filler(stack[BORROWED])
        top = top << WORD_BITS | word
    stack[TOP] = top


@inlined
def push(stack: Ints, start: int, size: int) -> None:
    top = stack[TOP]
    if top >> 63 - PRECISION >= size:
        stack[WORDS + stack[HEIGHT]] = top & _WORD
        stack[HEIGHT] += 1
        top >>= WORD_BITS
    quotient = np.int64(np.uint64(top) // np.uint64(size))
    stack[TOP] = (quotient << PRECISION) + top - quotient * size + start


@inlined
def pop_choice(stack: Ints, starts: Ints, guide: Ints) -> int:
    """By the law whose choice i spans from `starts[i]` to `starts[i + 1]`."""
    place = peek(stack)
    choice = guide[place >> GUIDE_SHIFT]
    while starts[choice + 1] <= place:
        choice += 1
    pop(stack, starts[choice], starts[choice + 1] - starts[choice])
    return int(choice)


@inlined
def push_choice(stack: Ints, starts: Ints, choice: int) -> None:
    push(stack, starts[choice], starts[choice + 1] - starts[choice])


@inlined
def pop_below(stack: Ints, count: int) -> int:
    """One of so many choices that are equally likely."""
    choice = (peek(stack) + 1) * count - 1 >> PRECISION
    start = (choice << PRECISION) // count
    pop(stack, start, (choice + 1 << PRECISION) // count - start)
    return choice


@inlined
def push_below(stack: Ints, count: int, choice: int) -> None:
    start = (choice << PRECISION) // count
    push(stack, start, (choice + 1 << PRECISION) // count - start)


@inlined
def pop_bit(stack: Ints, ones: int) -> int:
    """`ones` is the span of a 1. A bit that is certain leaves the stack as it is."""
    bit = int(peek(stack) < ones)
    pop(stack, 0 if bit else ones, ones if bit else ONE - ones)
    return bit


@inlined
def push_bit(stack: Ints, ones: int, bit: int) -> None:
    if 0 < ones < ONE:
        push(stack, 0 if bit else ones, ones if bit else ONE - ones)


@inlined
def _filler(number: int) -> int:
    mixed = number * 0x2545F4914F6CDD1D
    mixed = (mixed ^ mixed >> 32) * 0x5851F42D4C957F2D
    return (mixed ^ mixed >> 32) & _WORD
