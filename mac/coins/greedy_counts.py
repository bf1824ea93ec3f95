"""Counts the weighings of many searches by `greedy` at once, for the statistics.

The search of `greedy.py` writes out every prefix, which is slow. Here each search is a block of one
batch, and a truthful scale is imitated by following the true candidate through the list.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mac.bits import Lengths
from mac.codes.greedy.lists import MOST_ROOM, Bytes, Lists
from mac.codes.greedy.party import Party
from mac.coins.parties import as_messages
from mac.coins.piles import exponent

BATCH_BLOCKS = 1024

Group = tuple[tuple[int, int], ...]
"""A group of piles that are searched together. Each is its size and its forged coin's index."""


def weighings_by_greedy(groups: Sequence[Group]) -> Lengths:
    """Return how many weighings the search takes in each group of piles."""
    counts, by_piles = np.zeros(len(groups), np.int64), defaultdict(list)
    for number, group in enumerate(groups):
        by_piles[len(group)].append(number)
    for numbers in by_piles.values():
        for start in range(0, len(numbers), BATCH_BLOCKS):
            batch = numbers[start : start + BATCH_BLOCKS]
            counts[batch] = _count_in_batch([groups[number] for number in batch])
    return counts


def _count_in_batch(groups: Sequence[Group]) -> Lengths:
    widths = np.array([[exponent(size) for size, _ in group] for group in groups])
    party = Party(widths, MOST_ROOM)
    lists, counts = party.lists, np.zeros(len(groups), np.int64)
    true = _Follower(lists, _as_bits([[place for _, place in group] for group in groups], widths))
    # This follows a candidate with the highest prefix that a coin of the last pile really has.
    last = _Follower(lists, _as_bits([[size - 1 for size, _ in group] for group in groups], widths))
    places = np.arange(MOST_ROOM)
    while party.is_running:
        blocks = np.flatnonzero(party.slots)
        sums, held = lists.sums[blocks, :MOST_ROOM], lists.candidates[blocks, -1, :MOST_ROOM]
        rows, listed = np.arange(len(blocks)), places < lists.size[blocks, None]
        totals, highest = sums[rows, true.index[blocks]], held[rows, last.index[blocks]]
        survives, is_real = listed & (sums == totals[:, None]), listed & (held <= highest[:, None])
        counts[blocks] += (is_real & ~survives).any(axis=1)
        last.index[blocks] = np.where(survives & is_real, held + 1, 0).argmax(axis=1)
        last.bits[blocks[held[rows, last.index[blocks]] < highest]] = 1
        party.hear_array(totals.astype(np.uint8))
        for follower in (true, last):
            follower.advance(blocks, survives)
    return counts


def _as_bits(numbers: Sequence[Sequence[int]], widths: Lengths) -> Bytes:
    """Return the binary digits of a number for each block and user, padded with zeros."""
    bits = as_messages([number for row in numbers for number in row], widths.ravel().tolist())
    return bits.cut(widths.max()).to_array().reshape(*widths.shape, -1)


class _Follower:
    """The `index` of one candidate in each block's list, as it reads on along the given `bits`."""

    def __init__(self, lists: Lists, bits: Bytes) -> None:
        self._lists, self.bits = lists, bits
        self.index, self._bits_read = np.zeros((2, len(bits)), np.int64)
        self._read = np.zeros_like(lists.read)
        self.advance(np.arange(len(bits)), np.ones((len(bits), 1), np.bool_))

    def advance(self, blocks: Lengths, survives: np.typing.NDArray[np.bool_]) -> None:
        """Follow the candidate through a slot, which has kept those that `survives` marks."""
        is_earlier = np.arange(survives.shape[1]) < self.index[blocks, None]
        self.index[blocks] = np.count_nonzero(survives & is_earlier, axis=1)
        sizes = np.count_nonzero(survives, axis=1)
        # Each new bit doubles the list, and the candidates that go on with 1 are its second half.
        while (reads := self._bits_read[blocks] < self._lists.bits_read[blocks]).any():
            blocks, sizes = blocks[reads], sizes[reads]
            users = self._lists.readers[blocks, self._bits_read[blocks]]
            self.index[blocks] += sizes * self.bits[blocks, users, self._read[blocks, users]]
            self._read[blocks, users] += 1
            self._bits_read[blocks] += 1
            sizes = 2 * sizes
