"""Implements the bit kernels with Numba, a word at a time. `plain.py` has the same in NumPy.

Swapping a word's bytes puts its first bit on top, so shifts move bits along the vector.
Positions are unsigned, which spares every index Numba's test for a negative one.
"""

import numpy as np

from mac.bits.arrays import Lengths, Words
from mac.bits.jit import compiled, inlined, load_kernel
from mac.bits.jit.words import (
    LAST,
    ONE,
    WIDTH,
    ZERO,
    Word,
    count_ones,
    deposit,
    extract,
    swap_bytes,
)


@inlined
def _window(word: Word, following: Word, position: Word) -> Word:
    """Return the 64 bits from `position` on, first bit on top, out of two adjacent words."""
    offset = position & LAST
    window: Word = swap_bytes(word) << offset | swap_bytes(following) >> ONE >> (LAST - offset)
    return window


@compiled
def add_three(a: Words, b: Words, c: Words, low: Words, high: Words) -> None:
    """Add three bit vectors position by position, into the `low` and `high` bits of the sums."""
    for i in range(len(a)):
        x, y, z = a[i], b[i], c[i]
        low[i], high[i] = x ^ y ^ z, x & y | z & (x | y)


@compiled
def count(words: Words, lengths: Lengths, out: Lengths) -> None:
    """Write the number of ones in each block to `out`."""
    end = index = in_whole_words = counted = ZERO
    for block in range(len(lengths)):
        end += Word(lengths[block])
        while index < end // WIDTH:
            in_whole_words += count_ones(words[index])
            index += ONE
        total = in_whole_words
        if end & LAST:
            total += count_ones(swap_bytes(words[index]) >> (WIDTH - (end & LAST)))
        out[block] = total - counted
        counted = total


@compiled
def keep(words: Words, mask: Words, out: Words) -> None:
    """Pack into `out` the bits of `words` at the positions where `mask` is 1."""
    position = pending = ZERO
    for i in range(len(mask)):
        size = count_ones(mask[i])
        if size:
            kept = extract(swap_bytes(words[i]), swap_bytes(mask[i])) << (WIDTH - size)
            offset = position & LAST
            pending |= kept >> offset
            # Storing every time is faster than a branch on whether the word is full.
            out[position // WIDTH] = swap_bytes(pending)
            full = ZERO - (offset + size) // WIDTH
            pending = (pending & ~full) | (kept << ONE << (LAST - offset))
            position += size
    if position & LAST:
        out[position // WIDTH] = swap_bytes(pending)


@compiled
def spread(words: Words, mask: Words, out: Words) -> None:
    """Write consecutive bits of `words` to the positions of `out` where `mask` is 1."""
    position, final = ZERO, Word(len(words)) - ONE
    for i in range(len(mask)):
        size = count_ones(mask[i])
        if size:
            index = position // WIDTH
            bits = _window(words[index], words[min(index + ONE, final)], position) >> (WIDTH - size)
            out[i] = swap_bytes(deposit(bits, swap_bytes(mask[i])))
            position += size
        else:
            out[i] = ZERO


@compiled
def copy_runs(words: Words, starts: Lengths, counts: Lengths, targets: Lengths, out: Words) -> None:
    """Copy `counts[i]` bits from position `starts[i]` to `targets[i]`, where `out` is zero."""
    final = Word(len(words)) - ONE
    for run in range(len(counts)):
        source, target, left = Word(starts[run]), Word(targets[run]), Word(counts[run])
        while left:
            room = WIDTH - (target & LAST)
            size = min(left, room)
            index = source // WIDTH
            bits = _window(words[index], words[min(index + ONE, final)], source) >> (WIDTH - size)
            out[target // WIDTH] |= swap_bytes(bits << (room - size))
            source, target, left = source + size, target + size, left - size
            if left > WIDTH:
                first, whole = target // WIDTH, left // WIDTH - ONE
                inputs, outputs = words[source // WIDTH :], out[first : first + whole]
                for i in range(len(outputs)):  # free of branches, so that it is vectorised
                    outputs[i] = swap_bytes(_window(inputs[i], inputs[i + 1], source))
                size = whole * WIDTH
                source, target, left = source + size, target + size, left - size


def load(may_compile: bool) -> bool:
    """Load this module's compiled bit-vector routines, and return whether that succeeded.

    It fails if their machine code is not cached and `may_compile` is false.
    """
    words, lengths = np.zeros(0, Word), np.zeros(0, np.int64)
    return (
        load_kernel(add_three, [words] * 5, may_compile)
        and load_kernel(count, [words, lengths, lengths], may_compile)
        and load_kernel(keep, [words] * 3, may_compile)
        and load_kernel(spread, [words] * 3, may_compile)
        and load_kernel(copy_runs, [words, lengths, lengths, lengths, words], may_compile)
    )
