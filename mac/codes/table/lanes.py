"""Many copies of a table's machine side by side, a slot each per round.

A block's lanes draw on each user's one message, in lane order. As the bits run out, the lanes
switch to their endings, the last first. These rules decide the sums: they are part of the format.

The lanes of all blocks lie in one array of nodes, whose bits `machine` explains; `borders` says
where each block's lanes begin. A round is three passes over it: `_send` (encoders only), `_follow`
and `_land`. The decoder keeps each round's nodes with their sums, and `_step_back` then undoes the
rounds from last to first.

Indices are unsigned, which spares each Numba's test for a negative one.
"""

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.bits.arrays import Words
from mac.bits.compiled import LAST, WIDTH
from mac.bits.instructions import ONE, ZERO, Word, count_ones
from mac.bits.jit import compiled
from mac.channel import Sums
from mac.codes.table.machine import (
    FIELD_BITS,
    IMPOSSIBLE,
    LANDED,
    MUST_READ,
    READS_BITS,
    SEATINGS,
    SENDS_ONE,
    SETTLED_BITS,
    SUMS,
    Follower,
    Nodes,
    Traces,
)
from mac.codes.table.spelling import USERS

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

BITS_PER_LANE = 64  # more lanes mean fewer rounds, but every lane's ending costs a little
RESERVE = 12  # unsettled bits for each running lane, so that endings seldom read past the message

_SPREAD, _EACH_BYTE = Word(0x8040201008040201), Word(0x0101010101010101)
_FIELD = Word((1 << FIELD_BITS) - 1)
_FIRST_PLACES = Word(sum(1 << FIELD_BITS * user for user in range(max(USERS))))


class Lanes:
    """What every party keeps. `slots` is the length of the coming round in each block."""

    def __init__(self, follower: Follower, lengths: Lengths, rotation: int) -> None:
        self._follower, users = follower, len(follower.starts)
        self._counts = -(-lengths // BITS_PER_LANE)
        self._borders = np.concatenate([[0], np.cumsum(self._counts)])
        self._running, self.slots = self._counts.copy(), self._counts.copy()
        self._unsettled, self._margins = users * lengths, np.sqrt(lengths).astype(np.int64)
        numbers = np.arange(self._borders[-1]) - np.repeat(self._borders[:-1], self._counts)
        self._nodes = follower.starts[(numbers + rotation) % users]

    def _by_lane(self, sums: Sums) -> Bytes:
        if len(sums.planes) != 2 or sums.planes[0].size != self.slots.sum():
            raise ValueError("these are not the sums of this round")
        heard = np.empty(len(self._nodes) + 8, np.uint8)
        low, high = (np.frombuffer(plane.data, np.uint8) for plane in sums.planes)
        _unpack(low, high, heard[: 8 * len(low)].view(Word))
        if sums.planes[0].size < len(self._nodes):
            _deal(self._nodes, heard, sums.planes[0].size)
        return heard[: len(self._nodes)]

    def _move_on(self, sums: Bytes) -> None:
        _follow(self._nodes, self._borders, self._follower.steps, sums, self._unsettled)
        self.slots = np.empty_like(self.slots)
        schedule = self._unsettled, self._margins, self._running, self.slots
        _land(self._nodes, self._borders, self._follower.endings, *schedule)


class EncoderLanes(Lanes):
    def __init__(self, follower: Follower, user: int, message: Bits) -> None:
        super().__init__(follower, message.lengths, rotation=user - 1)
        padded = message.lengths + self._counts  # with zeros for one round past the end
        self._message = message.cut(padded).to_array()
        self._cursors = np.cumsum(padded) - padded
        self._ends = self._cursors + message.lengths

    @property
    def unread(self) -> Lengths:
        return np.asarray(self._ends - self._cursors)

    def send(self) -> Bits:
        bits = np.empty(len(self._nodes), np.uint8)  # any value but 0 packs as 1
        _send(self._nodes, self._borders, self._message, self._cursors, bits)
        np.minimum(self._cursors, self._ends, out=self._cursors)
        if (slots := self.slots.sum()) < len(bits):
            _gather(self._nodes, bits)
        return Bits.from_array(bits[:slots], self.slots)

    def hear(self, sums: Sums) -> None:
        self._move_on(self._by_lane(sums))


class DecoderLanes(Lanes):
    def __init__(self, follower: Follower, traces: Traces, lengths: Lengths) -> None:
        super().__init__(follower, lengths, rotation=0)
        self._traces = traces
        self._history: list[Nodes] = []

    def hear(self, sums: Sums) -> None:
        heard = self._by_lane(sums)
        self._history.append(self._nodes + heard)
        self._move_on(heard)

    def retrace(self) -> tuple[list[Bits], Flags]:
        """Once all have landed: the bits that each user read, and the blocks that cannot be."""
        users, room = len(self._follower.starts), len(self._history) * self._counts
        ends = np.cumsum(room)  # each block's room is filled from the back
        cursors, words = np.tile(ends, (users, 1)), np.zeros((users, room.sum() // 64 + 2), Word)
        candidates = np.zeros(len(self._nodes), np.uint8)
        suspect = np.zeros(len(self._counts), np.bool_)
        for heard in reversed(self._history):
            _step_back(heard, self._borders, *self._traces, candidates, cursors, words, suspect)
        return [
            Bits.from_bytes(packed.astype(">u8").tobytes(), room).cut(count, start=room - count)
            for packed, count in zip(words, ends - cursors, strict=True)
        ], suspect


@compiled(allocates=False)
def _unpack(low: Bytes, high: Bytes, out: Words) -> None:
    """A byte for each sum. The product puts each bit of a byte on top of a byte of its own."""
    for at in range(len(out)):
        ones, twos = Word(low[at]) * _SPREAD >> Word(7), Word(high[at]) * _SPREAD >> Word(6)
        out[at] = ones & _EACH_BYTE | twos & _EACH_BYTE << ONE


@compiled(allocates=False)
def _deal(nodes: Nodes, sums: Bytes, slots: int) -> None:
    """Move the sums of the busy lanes, which lie in front, to those lanes."""
    for lane in range(len(nodes) - 1, -1, -1):
        busy = int(nodes[lane] != LANDED)
        slots -= busy
        sums[lane] = sums[slots] * busy


@compiled(allocates=False)
def _gather(nodes: Nodes, bits: Bytes) -> None:
    """Move the bits of the busy lanes to the front."""
    slot = 0
    for lane in range(len(nodes)):
        bits[slot] = bits[lane]
        slot += nodes[lane] != LANDED


@compiled()
def _send(nodes: Nodes, borders: Lengths, message: Bytes, cursors: Lengths, out: Bytes) -> None:
    """Give each lane the message's next bit, but move the cursor only for those that read it."""
    for block in range(len(cursors)):
        cursor = Word(cursors[block])
        for lane in range(Word(borders[block]), Word(borders[block + 1])):
            out[lane] = message[cursor]
            cursor += Word(nodes[lane] & MUST_READ)
        cursors[block] = cursor
    for index in range(len(nodes)):  # a loop of its own, so that it is vectorised
        fresh = nodes[index] & MUST_READ
        node = np.uint32(nodes[index] - fresh + SENDS_ONE * (fresh & out[index]))
        nodes[index], out[index] = node, node & SENDS_ONE


@compiled()
def _follow(nodes: Nodes, borders: Lengths, steps: Nodes, sums: Bytes, unsettled: Lengths) -> None:
    """Take one step in every lane, and count off the bits that it settled."""
    for block in range(len(unsettled)):
        settled = 0
        for lane in range(Word(borders[block]), Word(borders[block + 1])):
            step = steps[Word(nodes[lane] + sums[lane])]
            nodes[lane] = step >> SETTLED_BITS
            settled += step & (1 << SETTLED_BITS) - 1
        unsettled[block] -= settled


@compiled()
def _land(
    nodes: Nodes,
    borders: Lengths,
    endings: Nodes,
    unsettled: Lengths,
    margins: Lengths,
    running: Lengths,
    slots: Lengths,
) -> None:
    """Switch the last running lanes to their endings, and count those that are still busy."""
    for block in range(len(running)):
        lanes, landing = nodes[borders[block] : borders[block + 1]], 0
        for node in lanes[running[block] :]:
            landing += node != LANDED
        allowed = -(-unsettled[block] // RESERVE)
        if unsettled[block] <= margins[block]:
            allowed = 0
        while running[block] > max(allowed, 0):
            running[block] -= 1
            lanes[running[block]] = endings[lanes[running[block]] // SUMS]
            landing += lanes[running[block]] != LANDED
        slots[block] = running[block] + landing


@compiled()
def _step_back(
    heard: Nodes,
    borders: Lengths,
    earlier: NDArray[np.uint16],
    read_masks: Words,
    value_masks: Words,
    candidates: Bytes,
    cursors: Lengths,
    words: Words,
    suspect: Flags,
) -> None:
    """Undo one round, from the last lane to the first, so that each user's bits come last first.

    Two registers have a field of 21 bits for each user. In `places` a single 1 marks where that
    user's next bit goes, and `values` collects the bits. Adding `places` to itself under the read
    mask moves the marks of just those users who read, with no branch. After 20 lanes a field may be
    full, so each is then written in front of the user's cursor, across up to two of its `words`.
    """
    for block in range(len(suspect)):
        lane, first, marks = Word(borders[block + 1]), Word(borders[block]), 0
        while lane > first:
            stop = lane - min(lane - first, Word(FIELD_BITS - 1))
            values, places = ZERO, _FIRST_PLACES
            while lane > stop:
                lane -= ONE
                node = heard[lane]
                trace = earlier[
                    Word(node // (SEATINGS * SUMS)), Word(node % SUMS), candidates[lane]
                ]
                marks |= trace
                candidates[lane] = trace >> READS_BITS
                reads = Word((node // SUMS % SEATINGS << READS_BITS) + trace % (1 << READS_BITS))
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
