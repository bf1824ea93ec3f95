"""Plays the rule of `greedy` on the lists of a batch of blocks, in compiled loops.

An encoder follows the number of its own prefix. The decoder notes which candidates each sum has
kept, and at the end walks back from the only one that is left.

This rule is a released format: any change to the sums that it gives needs a new `RULE_VERSION`.
"""

from typing import Any

import numpy as np

from mac.bits.arrays import Lengths, Words
from mac.bits.jit import compiled, inlined
from mac.bits.jit.words import (
    LANES,
    ONE,
    ZERO,
    Word,
    add_lanes,
    count_ones,
    deposit,
    dot_lanes,
    fill_lanes,
    load_lanes,
    multiply_lanes,
    pick_bits,
    store_lanes,
    subtract_lanes,
)
from mac.channel.hashing import STRIDE, mixed
from mac.codes.greedy.lists import GROUP, NOBODY, Bytes, Lists, Numbers

_mixed: Any = inlined(mixed)


@compiled
def advance(lists: Lists, user: int, message: Bytes, bits: Bytes, slot: int, heard: Bytes) -> int:
    """Take one sum for each block that has not ended, and prepare the next slot of each.

    Return how many blocks have such a slot. Its number is `slot`, counted from 0. Before slot 0,
    `heard` must be a zero for each block.

    An encoder gives its `user`, and its `message` with a row of bits for each block. What it must
    send is then written to the start of `bits`. The decoder gives `NOBODY`.
    """
    sums_taken = running = 0
    for block in range(len(lists.slots)):
        if not lists.slots[block]:
            continue
        is_possible = _cross_out(lists, block, heard[sums_taken])
        sums_taken += 1
        lists.slots_played[block] = slot
        if not is_possible:
            lists.slots[block], lists.impossible[block] = 0, 1
            continue
        read_before = lists.read[block, user]
        _top_up(lists, block)
        if lists.size[block] == 1:
            lists.slots[block] = 0
            continue
        _choose_bits(lists, block, slot)
        if user != NOBODY:
            bits[running] = _own_bit(lists, block, user, message[block], read_before)
        running += 1
    return running


@inlined
def _own_bit(lists: Lists, block: int, user: int, message: Bytes, read_before: int) -> Any:
    """Follow the user's true prefix to the coming slot, and return the bit that it sends there.

    That is 0 once a wrong sum has crossed the prefix out.
    """
    own = lists.own[block]
    if own == NOBODY or lists.renumbered[user, own] == NOBODY:
        lists.own[block] = NOBODY
        return 0
    own = lists.renumbered[user, own]
    for place in range(read_before, lists.read[block, user]):
        own = 2 * own + message[place]
    lists.own[block] = own
    return np.int64(lists.sends[user, own // GROUP]) >> own % GROUP & 1


@inlined
def _cross_out(lists: Lists, block: int, heard: int) -> bool:
    """Keep the candidates that give the sum `heard`, and number their prefixes without gaps.

    If no candidate gives that sum, note the first one as kept, and return False.
    """
    sums, kept, survivors = lists.sums[block], lists.kept[block], lists.survivors
    size, left = lists.size[block], 0
    for word in range(len(kept)):
        matches = ZERO
        for index in range(64 * word, min(64 * word + 64, size)):
            matches |= Word(sums[Word(index)] == heard) << Word(index & 63)
        kept[word] = matches
        while matches:
            survivors[left] = 64 * word + _lowest_one(matches)
            matches &= matches - ONE
            left += 1
    if not left:
        kept[0] = ONE
        return False
    lists.size[block] = left
    for user in range(lists.read.shape[1]):
        held, renumbered, number = lists.candidates[block, user], lists.renumbered[user], 0
        for first in range(0, lists.prefixes[block, user], LANES):
            store_lanes(renumbered, first, fill_lanes(0))
        for index in range(left):
            renumbered[held[survivors[index]]] = 1
        for prefix in range(lists.prefixes[block, user]):
            is_held = renumbered[prefix]
            renumbered[prefix] = number if is_held else NOBODY
            number += is_held
        for index in range(left):
            held[index] = renumbered[held[survivors[index]]]
        lists.prefixes[block, user] = number
    return True


@inlined
def _top_up(lists: Lists, block: int) -> None:
    """Read further message bits, for as long as the list has room to double."""
    candidates, lengths, read = lists.candidates[block], lists.lengths[block], lists.read[block]
    users, size = len(read), lists.size[block]
    while 2 * size <= lists.room:
        reader, behind, whole = NOBODY, 1, 1
        for user in range(users):
            if read[user] * whole < behind * lengths[user]:
                reader, behind, whole = user, read[user], lengths[user]
        if reader == NOBODY:
            break
        # The list is followed by a copy of itself. The first goes on with 0, the second with 1.
        for first in range(0, size, LANES):
            numbers = load_lanes(candidates[reader], first)
            store_lanes(candidates[reader], first, add_lanes(numbers, numbers))
        for first in range(0, size, LANES):
            for user in range(users):
                numbers = add_lanes(load_lanes(candidates[user], first), fill_lanes(user == reader))
                store_lanes(candidates[user], size + first, numbers)
        read[reader] += 1
        lists.readers[block, lists.bits_read[block]] = reader
        lists.bits_read[block] += 1
        lists.prefixes[block, reader] *= 2
        size *= 2
    lists.size[block] = size


@inlined
def _choose_bits(lists: Lists, block: int, slot: int) -> None:
    """Give each prefix its bit to send, and each candidate the sum that it then gives.

    Each prefix starts from a public pseudo-random bit. It flips that if this lowers the sum of the
    squared *counts*, which say how many candidates give each sum.
    """
    candidates, sums, size = lists.candidates[block], lists.sums[block], lists.size[block]
    cells, counts = lists.cells, lists.counts
    for first in range(0, size, LANES):
        store_lanes(sums, first, fill_lanes(0))
    for user in range(len(candidates)):
        for group in range(-(-lists.prefixes[block, user] // GROUP)):
            drawn = np.uint32(_mixed(Word(256 * slot + 8 * user + group + 1) * STRIDE))
            lists.sends[user, group] = drawn
            _replace_bits(sums, candidates[user], size, group, np.uint32(0), drawn)
    of_all, is_first = fill_lanes(0), True
    for user in range(len(candidates)):
        held, prefixes = candidates[user], lists.prefixes[block, user]
        if prefixes == 1:  # Flipping it would move all counts alike.
            continue
        # Each prefix gets a row with the counts of its own candidates. A row's ends are empty, so
        # reading it a lane early or late gives the counts with every sum one higher or lower.
        for first in range(0, size, LANES):
            rows = multiply_lanes(load_lanes(held, first), fill_lanes(LANES))
            places = add_lanes(load_lanes(sums, first), fill_lanes(LANES + 1))
            store_lanes(cells, first, add_lanes(rows, places))
        _count(counts, prefixes, cells, size)
        if is_first:  # Any one user's rows add up to the counts of all candidates.
            for prefix in range(prefixes):
                of_all = add_lanes(of_all, load_lanes(counts, (prefix + 1) * LANES))
            is_first = False
        for group in range(-(-prefixes // GROUP)):
            drawn, flips = lists.sends[user, group], 0
            for place in range(min(prefixes - GROUP * group, GROUP)):
                row = (GROUP * group + place + 1) * LANES
                moved = load_lanes(counts, row + 2 * (np.int64(drawn) >> place & 1) - 1)
                change = subtract_lanes(moved, load_lanes(counts, row))
                flipped = add_lanes(of_all, change)
                is_better = dot_lanes(change, add_lanes(flipped, of_all)) < 0  # a² < b²
                of_all = flipped if is_better else of_all
                flips |= is_better << place
            if flips:
                lists.sends[user, group] ^= flips
                _replace_bits(sums, held, size, group, drawn, lists.sends[user, group])


@inlined
def _count(counts: Numbers, rows: int, cells: Numbers, size: int) -> None:
    """Count how often each place of `counts` is among the first `size` `cells`.

    Those places lie in so many `rows`, which follow a first row that takes the padding.
    """
    counts[LANES : (rows + 1) * LANES] = 0
    cells[size : size + 8] = 0
    for first in range(0, size, 8):
        at = cells[first:]  # Reading eight before writing any keeps the processor from waiting.
        for cell in (at[0], at[1], at[2], at[3], at[4], at[5], at[6], at[7]):
            counts[cell] += 1


@inlined
def _replace_bits(sums: Numbers, held: Numbers, size: int, group: int, old: Any, new: Any) -> None:
    """Update the candidates' `sums`, as one group of a user's prefixes changes the bits it sends.

    `held` has the number of that user's prefix in each candidate.
    """
    for first in range(0, size, LANES):
        prefixes = load_lanes(held, first)
        total = subtract_lanes(load_lanes(sums, first), pick_bits(old, GROUP * group, prefixes))
        store_lanes(sums, first, add_lanes(total, pick_bits(new, GROUP * group, prefixes)))


@compiled
def retrace(lists: Lists, kept: Words, bits_read: Lengths, messages: Bytes) -> None:
    """Write the bits of each block's last candidate to `messages`, by user, block and position.

    `kept` and `bits_read` have what the fields of those names held after each call of `advance`.
    """
    for block in range(len(lists.slots)):
        read, index = lists.read[block], 0
        for slot in range(lists.slots_played[block], -1, -1):
            survivors = 0
            for word in kept[slot, block]:
                survivors += _ones(word)
            # Each doubling put a copy behind the list, so the copy's number spells the new bits.
            new_bits, index = index // survivors, index % survivors
            first = bits_read[slot - 1, block] if slot else 0
            for place in range(bits_read[slot, block] - 1, first - 1, -1):
                user = lists.readers[block, place]
                read[user] -= 1
                messages[user, block, read[user]] = new_bits >> place - first & 1
            index = _place_of_one(kept[slot, block], index)


@inlined
def _place_of_one(words: Words, rank: int) -> int:
    """Return the position of the 1 that has `rank` others before it, lowest bits first."""
    at = 0
    while rank >= _ones(words[at]):
        rank -= _ones(words[at])
        at += 1
    return 64 * at + _lowest_one(deposit(ONE << Word(rank), words[at]))


@inlined
def _lowest_one(word: Word) -> int:
    return _ones(~word & word - ONE)


@inlined
def _ones(word: Word) -> int:
    return np.int64(count_ones(word))  # type: ignore[return-value]
