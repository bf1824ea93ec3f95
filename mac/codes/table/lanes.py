"""Runs many copies (*lanes*) of a table's machine side by side, a slot of each per round.

A block's lanes draw on each user's one message, in lane order. As the bits run out, the lanes
switch to their endings, the last first. These rules decide the sums: they are part of the format.

The unfinished lanes of all blocks lie in one array of keys, whose bits `machine.py` explains;
`borders` says where each block's lanes begin. A round is two passes over it, `_send` (encoders
only) and `_follow`. Then `_start_endings` switches some lanes, and those that have finished are
dropped. The decoder keeps each round's keys with their sums, and `_undo_round` then undoes the
rounds from last to first.

Indices are unsigned, which spares each Numba's test for a negative one.
"""

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.bits.arrays import Words
from mac.bits.jit import compiled
from mac.bits.jit.words import LAST, ONE, WIDTH, ZERO, Word, count_ones
from mac.channel import Sums
from mac.codes.table.format import USERS
from mac.codes.table.machine import (
    FIELD_BITS,
    FINISHED,
    IMPOSSIBLE,
    MUST_READ,
    ORDERS,
    READS_BITS,
    SENDS_ONE,
    SETTLED_BITS,
    SUMS,
    BackTables,
    Keys,
    LaneTables,
)

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

BITS_PER_LANE = 64  # more lanes mean fewer rounds, but every lane's ending costs a little
RESERVE = 12  # unsettled bits for each running lane, so that endings seldom read past the message

_CACHED_LANES = 2048  # that stay in the fastest cache between two passes over them
_SPREAD, _EACH_BYTE = Word(0x8040201008040201), Word(0x0101010101010101)
_FIELD = Word((1 << FIELD_BITS) - 1)
_FIRST_PLACES = Word(sum(1 << FIELD_BITS * user for user in range(max(USERS))))


class Lanes:
    """The parallel copies of a table's state machine that carry a batch, at an encoder or decoder.

    Each copy, or lane, takes one slot per round until it finishes. `slots` has each block's number
    of slots in the next round.
    """

    def __init__(self, tables: LaneTables, lengths: Lengths, rotation: int) -> None:
        self._tables, users = tables, len(tables.starts)
        self._counts = -(-lengths // BITS_PER_LANE)
        self._borders = np.concatenate([[0], np.cumsum(self._counts)])
        self._running, self.slots = self._counts.copy(), self._counts.copy()
        self._unsettled, self._margins = users * lengths, np.sqrt(lengths).astype(np.int64)
        numbers = np.arange(self._borders[-1]) - np.repeat(self._borders[:-1], self._counts)
        self._keys = tables.starts[(numbers + rotation) % users]

    def _by_lane(self, sums: Sums) -> Bytes:
        """Return the sums with a byte for each lane (copy of the state machine)."""
        if len(sums.planes) != 2 or sums.planes[0].size != len(self._keys):
            raise ValueError("the sums do not have the size of this round")
        low, high = (np.frombuffer(plane.data, np.uint8) for plane in sums.planes)
        _unpack(low, high, heard := np.empty(len(low), Word))
        return heard.view(np.uint8)[: len(self._keys)]

    def _move_on(self, sums: Bytes) -> Lengths | None:
        """Advance the lanes by their sums. If some finish, return the indices of the others."""
        _follow(self._keys, self._borders, self._tables.transitions, sums, self._unsettled)
        schedule = self._unsettled, self._margins, self._running
        if not _start_endings(self._keys, self._borders, self._tables.endings, *schedule):
            return None
        kept: Lengths = (self._keys != FINISHED).nonzero()[0]
        self._keys, self._borders = self._keys.take(kept), kept.searchsorted(self._borders)
        self.slots = self._borders[1:] - self._borders[:-1]
        return kept


class EncoderLanes(Lanes):
    """One encoder's lanes: parallel copies of a table's state machine, which send `message`."""

    def __init__(self, tables: LaneTables, user: int, message: Bits) -> None:
        super().__init__(tables, message.lengths, rotation=user - 1)
        padded = message.lengths + self._counts  # with zeros for one round past the end
        self._message = message.cut(padded).to_array()
        self._cursors = np.cumsum(padded) - padded
        self._ends = self._cursors + message.lengths

    @property
    def unread(self) -> Lengths:
        """The number of message bits in each block that have not yet been read for sending."""
        return np.asarray(self._ends - self._cursors)

    def send(self) -> Bits:
        """Return the next round's bits, one for each unfinished lane (state machine copy)."""
        bits = np.empty(len(self._keys), np.uint8)  # any value but 0 packs as 1
        _send(self._keys, self._borders, self._message, self._cursors, bits)
        np.minimum(self._cursors, self._ends, out=self._cursors)
        return Bits.from_array(bits, self.slots)

    def hear(self, sums: Sums) -> None:
        """Move each lane (copy of the state machine) to its next state, by its sum in `sums`."""
        self._move_on(self._by_lane(sums))


class DecoderLanes(Lanes):
    """The decoder's lanes: parallel copies of a table's state machine, which follow the sums.

    Each round is recorded, so that `retrace` can recover the messages backwards at the end.
    """

    def __init__(self, tables: LaneTables, back: BackTables, lengths: Lengths) -> None:
        super().__init__(tables, lengths, rotation=0)
        self._back = back
        # For each round: the keys with their sums, the borders, and which lanes went on after it.
        self._history: list[tuple[Keys, Lengths, Lengths | None]] = []

    def hear(self, sums: Sums) -> None:
        """Record this round, and move each lane (copy of the state machine) on by its sum."""
        heard = self._by_lane(sums)
        self._history.append((self._keys + heard, self._borders, self._move_on(heard)))

    def retrace(self) -> tuple[list[Bits], Flags]:
        """Decode the recorded rounds backwards. Return each user's bits, and a flag per block.

        Call this once every lane (copy of the state machine) has finished. A block is flagged if it
        had a sum that the table calls impossible. Other wrong sums go unnoticed.
        """
        users, room = len(self._tables.starts), len(self._history) * self._counts
        ends = np.cumsum(room)  # each block's room is filled from the back
        cursors, words = np.tile(ends, (users, 1)), np.zeros((users, room.sum() // 64 + 2), Word)
        candidates = np.zeros(0, np.uint8)
        suspect = np.zeros(len(self._counts), np.bool_)
        for heard, borders, kept in reversed(self._history):
            if kept is not None:  # A lane that finished in this round has just one candidate.
                later, candidates = candidates, np.zeros(len(heard), np.uint8)
                candidates[kept] = later
            _undo_round(heard, borders, *self._back, candidates, cursors, words, suspect)
        return [
            Bits.from_bytes(packed.astype(">u8").tobytes(), room).cut(count, start=room - count)
            for packed, count in zip(words, ends - cursors, strict=True)
        ], suspect


@compiled
def _unpack(low: Bytes, high: Bytes, out: Words) -> None:
    """Write each sum to one byte of `out`, given the sums' packed `low` and `high` bits."""
    # Multiplying by `_SPREAD` puts each bit of a byte on top of a byte of its own.
    for at in range(len(out)):
        ones, twos = Word(low[at]) * _SPREAD >> Word(7), Word(high[at]) * _SPREAD >> Word(6)
        out[at] = ones & _EACH_BYTE | twos & _EACH_BYTE << ONE


@compiled
def _send(keys: Keys, borders: Lengths, message: Bytes, cursors: Lengths, out: Bytes) -> None:
    """Write to `out` the bit that each of the parallel state machines sends in this round.

    `keys` has their states, which are updated to record the bit. Block i has the machines from
    `borders[i]` on, and its next unread bit is `message[cursors[i]]`; reading advances the cursor.
    """
    for block in range(len(cursors)):
        cursor = Word(cursors[block])
        for first in range(borders[block], borders[block + 1], _CACHED_LANES):
            lanes = range(Word(first), Word(min(first + _CACHED_LANES, borders[block + 1])))
            for lane in lanes:
                reads = keys[lane] & MUST_READ
                out[lane] = message[cursor]
                cursor += Word(reads)
            for lane in lanes:  # a loop of its own, so that it is vectorised
                fresh = keys[lane] & MUST_READ
                key = np.uint32(keys[lane] - fresh + SENDS_ONE * (fresh & out[lane]))
                keys[lane], out[lane] = key, key & SENDS_ONE
        cursors[block] = cursor


@compiled
def _follow(
    keys: Keys, borders: Lengths, transitions: Keys, sums: Bytes, unsettled: Lengths
) -> None:
    """Advance each of the parallel state machines by its sum, updating its state in `keys`.

    `transitions` is the look-up table. Block i has the machines from `borders[i]` on, and its count
    of message bits still to send, `unsettled[i]`, is lowered by their progress.
    """
    for block in range(len(unsettled)):
        for first in range(borders[block], borders[block + 1], _CACHED_LANES):
            lanes = range(Word(first), Word(min(first + _CACHED_LANES, borders[block + 1])))
            for lane in lanes:
                keys[lane] = transitions[Word(keys[lane] + sums[lane])]
            settled = np.uint32(0)
            for lane in lanes:  # a loop of its own, so that it is vectorised
                settled = np.uint32(settled + (keys[lane] & (1 << SETTLED_BITS) - 1))
                keys[lane] >>= SETTLED_BITS
            unsettled[block] -= settled


@compiled
def _start_endings(
    keys: Keys,
    borders: Lengths,
    endings: Keys,
    unsettled: Lengths,
    margins: Lengths,
    running: Lengths,
) -> int:
    """Make some of a block's parallel state machines start to finish, as its bits run out.

    `keys` has their states, and `unsettled` each block's number of bits still to send. For each
    block, `running` is updated to the number of machines that carry on. Return how many have now
    finished.
    """
    # A lane is told to end by replacing its key through the table `endings`. A block keeps one lane
    # running for every `RESERVE` of its unsettled bits, and none once those are within its margin.
    finished = 0
    for block in range(len(running)):
        lanes = keys[borders[block] : borders[block + 1]]
        allowed = -(-unsettled[block] // RESERVE)
        if unsettled[block] <= margins[block]:
            allowed = 0
        while running[block] > max(allowed, 0):
            running[block] -= 1
            lanes[running[block]] = endings[lanes[running[block]] // SUMS]
        for key in lanes[running[block] :]:
            finished += key == FINISHED
    return finished


@compiled
def _undo_round(
    heard: Keys,
    borders: Lengths,
    earlier: NDArray[np.uint16],
    read_masks: Words,
    value_masks: Words,
    candidates: Bytes,
    cursors: Lengths,
    words: Words,
    suspect: Flags,
) -> None:
    """Decode one round backwards, and put the message bits sent in it at the front of `words`.

    Call it for the rounds from last to first. `heard` has the state and the sum of each of the
    parallel state machines. A block that had an impossible sum is flagged in `suspect`.
    """
    # `candidates` has each lane's candidate, and is stepped back by the table `earlier`. Lanes are
    # undone from last to first, so that each user's bits come last first.
    # Two registers have a field of 21 bits for each user. In `places` a single 1 marks where that
    # user's next bit goes, and `values` collects the bits. Adding `places` to itself under the read
    # mask moves the marks of just those users who read, with no branch. After 20 lanes a field may
    # be full, so each is then written in front of the user's cursor, across up to two of its
    # `words`.
    for block in range(len(suspect)):
        lane, first, marks = Word(borders[block + 1]), Word(borders[block]), 0
        while lane > first:
            stop = lane - min(lane - first, Word(FIELD_BITS - 1))
            values, places = ZERO, _FIRST_PLACES
            while lane > stop:
                lane -= ONE
                key = heard[lane]
                entry = earlier[Word(key // (ORDERS * SUMS)), Word(key % SUMS), candidates[lane]]
                marks |= entry
                candidates[lane] = entry >> READS_BITS
                reads = Word((key // SUMS % ORDERS << READS_BITS) + entry % (1 << READS_BITS))
                values |= places & value_masks[reads]
                places += places & read_masks[reads]
            for user in range(len(cursors)):
                size = count_ones((places & _FIELD) - ONE)
                cursor = Word(cursors[user, block]) - size
                bits = (values & _FIELD) << ONE << (LAST - size)
                words[user, cursor // WIDTH] |= bits >> (cursor & LAST)
                words[user, cursor // WIDTH + ONE] |= bits << ONE << (LAST - (cursor & LAST))
                cursors[user, block] = cursor
                values, places = values >> Word(FIELD_BITS), places >> Word(FIELD_BITS)
        suspect[block] |= marks >= IMPOSSIBLE
