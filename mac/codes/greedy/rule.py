"""Keeps the list of candidates for each block of a batch, and chooses what every prefix sends.

The lists hold no message bits. Each user's prefixes are numbered in their binary order, and a
candidate is a row of such numbers. An encoder follows the number of its own prefix. The decoder
notes which candidates each sum has kept, and at the end walks back from the only one that is left.

This rule is a released format: any change to the sums that it gives needs a new fingerprint.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mac.bits.arrays import Lengths, Words
from mac.bits.jit import compiled, inlined
from mac.bits.jit.words import (
    LANES,
    ONE,
    Word,
    add_lanes,
    count_ones,
    deposit,
    dot_lanes,
    load_lanes,
    subtract_lanes,
)
from mac.channel.hashing import STRIDE, mixed

MOST_USERS = LANES - 3  # A vector has a lane for each sum, and an empty one at either end.
NOBODY = -1
"""The user that the decoder follows, and the number of a prefix that has been crossed out."""

Bytes = NDArray[np.uint8]


class Lists(NamedTuple):
    """The state of a batch of blocks. Users are numbered from 0 here."""

    # These have a row for each block.
    lengths: Lengths
    """The bits of each user's message."""
    read: Lengths
    """The bits of each user's message that its prefixes hold."""
    bits_read: Lengths
    """The total of those."""
    readers: Bytes
    """The user to whom each of those bits belongs, in the order in which they were read."""
    prefixes: Lengths
    """How many different prefixes of each user the candidates have."""
    candidates: Bytes
    """For each candidate, the number of each user's prefix."""
    cells: Bytes
    """The same memory with the candidates end to end, for copying them quickly."""
    sums: Bytes
    """For each candidate, the sum that it gives in the coming slot."""
    size: Lengths
    """The number of candidates."""
    slots: Lengths
    """1 if the block has a coming slot, and 0 if it has ended."""
    slots_played: Lengths
    impossible: Bytes
    """1 if the block has ended on a sum that no candidate gives."""
    kept: Words
    """A bit for each candidate that the last sum has kept, the first one's being the lowest."""
    own: Lengths
    """The number of the prefix of the user who is followed."""

    # These have a row for each user, and describe the block that was worked on last.
    renumbered: NDArray[np.int16]
    """The number that the last sum has left each prefix with, or `NOBODY`."""
    sends: Bytes
    """The bit that each prefix sends in the coming slot."""

    # These are working space.
    drawn: Bytes
    counts: NDArray[np.int16]

    @classmethod
    def of(cls, lengths: Lengths, room: int) -> Self:
        """Return the lists before any bit is read, each with `room` for up to 256 candidates.

        `lengths` has a row for each block, with the number of bits of each user's message.
        """
        blocks, users = lengths.shape
        candidates = np.zeros((blocks, room, users), np.uint8)
        return cls(
            lengths=np.ascontiguousarray(lengths, np.int64),
            read=np.zeros((blocks, users), np.int64),
            bits_read=np.zeros(blocks, np.int64),
            readers=np.zeros((blocks, lengths.sum(axis=1).max()), np.uint8),
            prefixes=np.ones((blocks, users), np.int64),
            candidates=candidates,
            cells=candidates.reshape(blocks, -1),
            sums=np.zeros((blocks, room), np.uint8),
            size=np.ones(blocks, np.int64),
            slots=np.ones(blocks, np.int64),
            slots_played=np.zeros(blocks, np.int64),
            impossible=np.zeros(blocks, np.uint8),
            kept=np.zeros((blocks, -(-room // 64)), np.uint64),
            own=np.zeros(blocks, np.int64),
            renumbered=np.zeros((users, room), np.int16),
            sends=np.zeros((users, room), np.uint8),
            drawn=np.zeros((users, room), np.uint8),
            counts=np.zeros((room + 2) * LANES, np.int16),
        )


@compiled
def advance(lists: Lists, user: int, message: Bytes, bits: Bytes, slot: int, heard: Bytes) -> int:
    """Take one sum for each block that has not ended, and prepare the next slot of each.

    Return how many blocks have such a slot. Its number is `slot`, counted from 0. Before slot 0,
    `heard` must be a zero for each block.

    An encoder gives its `user`, and its `message` with a row of bits for each block. What it must
    send is then written to the start of `bits`. The decoder gives `NOBODY`.
    """
    _draw(lists.drawn, slot)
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
        own, unread = lists.own[block], lists.read[block, user]
        _top_up(lists, block)
        if lists.size[block] == 1:
            lists.slots[block] = 0
            continue
        _choose_bits(lists, block)
        if user != NOBODY:
            own = lists.renumbered[user, own] if own != NOBODY else own
            if own != NOBODY:
                for place in range(unread, lists.read[block, user]):
                    own = 2 * own + message[block, place]
            lists.own[block] = own
            bits[running] = lists.sends[user, own] if own != NOBODY else 0
        running += 1
    return running


@inlined
def _draw(drawn: Bytes, slot: int) -> None:
    """Fill in the public pseudo-random bit that each prefix starts from in this slot."""
    users, room = drawn.shape
    for user in range(users):
        for first in range(0, room, 64):
            word = mixed(Word(128 * slot + 4 * user + first // 64 + 1) * STRIDE)
            for prefix in range(first, min(first + 64, room)):
                drawn[user, prefix] = word & ONE
                word >>= ONE


@inlined
def _cross_out(lists: Lists, block: int, heard: int) -> bool:
    """Keep the candidates that give the sum `heard`, and number their prefixes without gaps.

    If no candidate gives that sum, note the first one as kept, and return False.
    """
    candidates, sums, kept = lists.candidates[block], lists.sums[block], lists.kept[block]
    users, size, left = candidates.shape[1], lists.size[block], 0
    for word in range(len(kept)):
        matches = Word(0)
        for index in range(64 * word, min(64 * word + 64, size)):
            matches |= Word(sums[Word(index)] == heard) << Word(index & 63)
        kept[word] = matches
        while matches:
            index = 64 * word + _lowest_one(matches)
            matches &= matches - ONE
            for user in range(users):
                candidates[Word(left), user] = candidates[Word(index), user]
            left += 1
    if not left:
        kept[0] = ONE
        return False
    lists.size[block] = left
    for user in range(users):
        renumbered, number = lists.renumbered[user], 0
        for prefix in range(lists.prefixes[block, user]):
            renumbered[prefix] = 0
        for index in range(left):
            renumbered[candidates[index, user]] = 1
        for prefix in range(lists.prefixes[block, user]):
            is_held = renumbered[prefix]
            renumbered[prefix] = number if is_held else NOBODY
            number += is_held
        for index in range(left):
            candidates[index, user] = renumbered[candidates[index, user]]
        lists.prefixes[block, user] = number
    return True


@inlined
def _top_up(lists: Lists, block: int) -> None:
    """Read further message bits, for as long as the list has room to double."""
    candidates, lengths, read = lists.candidates[block], lists.lengths[block], lists.read[block]
    (room, users), size = candidates.shape, lists.size[block]
    cells = lists.cells[block]
    while 2 * size <= room:
        reader, behind, whole = NOBODY, 1, 1
        for user in range(users):
            if read[user] * whole < behind * lengths[user]:
                reader, behind, whole = user, read[user], lengths[user]
        if reader == NOBODY:
            break
        # The first half of the list goes on with a 0, and the second half with a 1.
        copies = cells[size * users :]
        for cell in range(size * users):
            copies[cell] = cells[cell]
        column = Word(reader)
        for index in range(size):
            candidates[index, column] *= 2
            candidates[Word(size + index), column] = candidates[index, column] + 1
        read[reader] += 1
        lists.readers[block, lists.bits_read[block]] = reader
        lists.bits_read[block] += 1
        lists.prefixes[block, reader] *= 2
        size *= 2
    lists.size[block] = size


@inlined
def _choose_bits(lists: Lists, block: int) -> None:
    """Give each prefix its bit to send, and each candidate the sum that it then gives.

    Each prefix starts from its drawn bit, and flips it if that lowers the sum of the squared
    counts, where the *counts* say how many candidates give each sum.
    """
    candidates, sums, counts = lists.candidates[block], lists.sums[block], lists.counts
    users, size = candidates.shape[1], lists.size[block]
    counts[: 2 * LANES] = 0
    for index in range(size):
        total = Word(0)
        for user in range(users):
            total += lists.drawn[user, candidates[index, user]]
        sums[index] = total
        counts[total + Word(LANES + 1)] += 1
    of_all = load_lanes(counts, LANES)
    for user in range(users):
        drawn, sends, prefixes = lists.drawn[user], lists.sends[user], lists.prefixes[block, user]
        # Each prefix gets a row with the counts of its own candidates. The rows have empty ends, so
        # reading one a lane early or late gives its counts with every sum one higher or lower.
        counts[LANES : (prefixes + 1) * LANES] = 0
        for index in range(size):
            counts[Word((candidates[index, user] + 1) * LANES + sums[index] + 1)] += 1
        for prefix in range(prefixes):
            row, bit = (prefix + 1) * LANES, np.int64(drawn[prefix])
            change = subtract_lanes(load_lanes(counts, row + 2 * bit - 1), load_lanes(counts, row))
            flipped = add_lanes(of_all, change)
            is_better = dot_lanes(change, add_lanes(flipped, of_all)) < 0  # a² - b² = (a-b)(a+b)
            of_all = flipped if is_better else of_all
            sends[prefix] = bit ^ is_better
        for index in range(size):
            prefix = candidates[index, user]
            sums[index] += sends[prefix] - drawn[prefix]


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
                survivors += np.int64(count_ones(word))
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
    while rank >= np.int64(count_ones(words[at])):
        rank -= np.int64(count_ones(words[at]))
        at += 1
    return 64 * at + _lowest_one(deposit(ONE << Word(rank), words[at]))


@inlined
def _lowest_one(word: Word) -> Any:
    return np.int64(count_ones(~word & word - ONE))
