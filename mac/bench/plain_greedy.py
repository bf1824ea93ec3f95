"""The baseline for `greedy`: one party's work, as a plain compiled loop over arrays.

Both it and the product follow a block of zeros, whose true candidate is always the first, so that
neither needs other parties to make the sums.
"""

import time
from typing import Any

import numpy as np

from mac.bits import Lengths
from mac.bits.jit import compiled, inlined
from mac.bits.jit.words import ONE, Word
from mac.channel.hashing import STRIDE, mixed
from mac.codes.greedy.code import room_for
from mac.codes.greedy.party import Party

_mixed: Any = inlined(mixed)


def slots_per_second(users: int, bits: int, blocks: int) -> tuple[float, float]:
    """Return the speeds of the product's decoder and of the plain loop, on the same blocks.

    The plain loop does no more than keep the list, while the product also decodes.
    """
    speeds = []
    for play in (product_slots, plain_slots):
        play(users, 1, 1)  # This loads the compiled code.
        start = time.perf_counter()
        speeds.append(play(users, bits, blocks) / (time.perf_counter() - start))
    return speeds[0], speeds[1]


def product_slots(users: int, bits: int, blocks: int) -> int:
    """Run the product's decoder on blocks of zeros, and return their slots."""
    party = Party(np.full((blocks, users), bits), room_for(users))
    while party.is_running:
        party.hear_array(party.lists.sums[:, 0].astype(np.uint8))
    party.decoded()
    return int(party.lists.slots_played.sum())


def plain_slots(users: int, bits: int, blocks: int) -> int:
    """Run the plain loop on blocks of zeros, and return their slots."""
    room = room_for(users)
    shapes = (users, room), users, room, users + 2, (users, room), room + 1, room
    return sum(_play(bits, *(np.zeros(shape, np.int64) for shape in shapes)) for _ in range(blocks))


@compiled
def _play(
    bits: int,
    held: Lengths,
    prefixes: Lengths,
    sums: Lengths,
    counts: Lengths,
    sends: Lengths,
    marks: Lengths,
    links: Lengths,
) -> int:
    """Play one block, and return its slots. `held` has each user's prefix in each candidate."""
    (users, room), size, read, slot = held.shape, 1, 0, 0
    prefixes[:] = 1
    while True:
        while 2 * size <= room and read < users * bits:
            reader = read % users
            for index in range(size):
                held[reader, index] *= 2
                for user in range(users):
                    held[user, size + index] = held[user, index] + (user == reader)
            prefixes[reader] *= 2
            size, read = 2 * size, read + 1
        if size == 1:
            return slot
        sums[:size], counts[:] = 0, 0
        for user in range(users):
            for prefix in range(prefixes[user]):
                word = _mixed(Word(256 * slot + 8 * user + prefix // 32 + 1) * STRIDE)
                sends[user, prefix] = word >> Word(prefix % 32) & ONE
            for index in range(size):
                sums[index] += sends[user, held[user, index]]
        for index in range(size):
            counts[sums[index]] += 1
        for user in range(users):
            # The candidates of each prefix are linked into a list, whose head is in `marks`.
            marks[: prefixes[user]] = -1
            for index in range(size):
                links[index], marks[held[user, index]] = marks[held[user, index]], index
            for prefix in range(prefixes[user]):
                _flip_if_better(marks[prefix], links, sums, counts, 1 - 2 * sends[user, prefix])
        total, left = sums[0], 0
        for index in range(size):
            if sums[index] == total:
                for user in range(users):
                    held[user, left] = held[user, index]
                left += 1
        for user in range(users):
            marks[: prefixes[user] + 1] = 0
            for index in range(left):
                marks[held[user, index] + 1] = 1
            for prefix in range(prefixes[user]):
                marks[prefix + 1] += marks[prefix]
            for index in range(left):
                held[user, index] = marks[held[user, index]]
            prefixes[user] = marks[prefixes[user]]
        size, slot = left, slot + 1


@inlined
def _flip_if_better(first: int, links: Lengths, sums: Lengths, counts: Lengths, step: int) -> None:
    """Move the sums of one prefix's candidates by `step`, if that lowers the squared counts."""
    index, gain = first, 0
    while index >= 0:
        counts[sums[index]] -= 1
        index = links[index]
    index = first
    while index >= 0:
        gain += counts[sums[index]] - counts[sums[index] + step]
        index = links[index]
    index = first
    while index >= 0:
        sums[index] += step * (gain > 0)
        counts[sums[index]] += 1
        index = links[index]
