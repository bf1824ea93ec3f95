"""The kernels in Numba, a word at a time.

Swapping a word's bytes puts its first bit on top, so shifts move bits along the vector.
Positions are unsigned, which spares every index Numba's test for a negative one.
"""

from numba import types

from mac.bits.instructions import (
    ONE,
    ZERO,
    Word,
    compiled,
    count_ones,
    deposit,
    extract,
    swap_bytes,
)
from mac.bits.kernels import Lengths, Words

WIDTH, LAST = Word(64), Word(63)

_WORDS = types.Array(types.uint64, 1, "C", readonly=True)
_LENGTHS = types.Array(types.int64, 1, "C", readonly=True)


@compiled()
def _read(words: Words, position: Word, size: Word) -> Word:
    """Return 1 to 64 bits from a position, at the bottom of a word."""
    index, offset = position // WIDTH, position & LAST
    value = swap_bytes(words[index]) << offset
    if index + ONE < Word(len(words)):
        value |= swap_bytes(words[index + ONE]) >> ONE >> (LAST - offset)
    return value >> (WIDTH - size)


@compiled(types.void(_WORDS, _LENGTHS, types.int64[::1]))
def count(words: Words, lengths: Lengths, out: Lengths) -> None:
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


@compiled(types.void(_WORDS, _WORDS, types.uint64[::1]))
def keep(words: Words, mask: Words, out: Words) -> None:
    position = pending = ZERO
    for index in range(len(mask)):
        size = count_ones(mask[index])
        if size:
            kept = extract(swap_bytes(words[index]), swap_bytes(mask[index])) << (WIDTH - size)
            offset = position & LAST
            pending |= kept >> offset
            # Storing every time is faster than a branch on whether the word is full.
            out[position // WIDTH] = swap_bytes(pending)
            pending = kept << ONE << (LAST - offset) if offset + size >= WIDTH else pending
            position += size
    if position & LAST:
        out[position // WIDTH] = swap_bytes(pending)


@compiled(types.void(_WORDS, _WORDS, types.uint64[::1]))
def spread(words: Words, mask: Words, out: Words) -> None:
    position = ZERO
    for index in range(len(mask)):
        size = count_ones(mask[index])
        if size:
            out[index] = swap_bytes(deposit(_read(words, position, size), swap_bytes(mask[index])))
            position += size


@compiled(types.void(_WORDS, _LENGTHS, _LENGTHS, _LENGTHS, types.uint64[::1]))
def copy_runs(words: Words, starts: Lengths, counts: Lengths, targets: Lengths, out: Words) -> None:
    for run in range(len(counts)):
        source, target, left = Word(starts[run]), Word(targets[run]), Word(counts[run])
        while left:
            room = WIDTH - (target & LAST)
            size = min(left, room)
            out[target // WIDTH] |= swap_bytes(_read(words, source, size) << (room - size))
            source, target, left = source + size, target + size, left - size
            if left > WIDTH:
                first, whole = target // WIDTH, left // WIDTH - ONE
                shift = source & LAST
                inputs, outputs = words[source // WIDTH :], out[first : first + whole]
                for i in range(len(outputs)):  # free of branches, so that it is vectorised
                    tail = swap_bytes(inputs[i + 1]) >> ONE >> (LAST - shift)
                    outputs[i] = swap_bytes(swap_bytes(inputs[i]) << shift | tail)
                size = whole * WIDTH
                source, target, left = source + size, target + size, left - size
