"""Replaces sums by wrong ones at random, as a pure function of the seed and the slot.

A block's slots are cut into cells of 64. A hash of each cell's position starts a sequence of draws,
and each draw gives the gap to the next wrong slot. So most of the work is per error, not per slot.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths, kernels
from mac.channel.bursts import Bursts
from mac.channel.hashing import CELL, Keys, hashed, uniform
from mac.channel.sums import Sums
from mac.faults import Fault

# A round of single slots in few blocks, where an error is rare, looks so many slots ahead for each
# block's next error.
FEW_BLOCKS, RARE, LOOK_AHEAD = 64, 1 / 8, 256


class Noise:
    """The source of random errors in the sums, for one attempt at sending a batch of blocks.

    `blocks` has the blocks' numbers, on which the errors depend.
    """

    def __init__(self, seed: int, blocks: Lengths, attempt: int) -> None:
        self._seed, self._blocks, self._attempt = seed, blocks, attempt
        self._bursts: dict[tuple[int, int], Bursts] = {}
        self._quiet_until: dict[tuple[int, int], Lengths] = {}
        """For each stream, a slot of each block before which no further error is to come."""

    def corrupt(
        self, sums: Sums, elapsed: Lengths, fault: Fault, users: int, stream: tuple[int, int]
    ) -> Sums:
        """Replace the sums that the fault hits, each by one of the other values from 0 to `users`.

        `elapsed` is the number of slots that each block has already had. Each `stream` gets
        independent noise. It is a pair: who hears these sums (0 for the decoder), and the fault's
        index in the list of faults.
        """
        quiet_until = self._quiet_until.get(stream)
        if quiet_until is not None and (elapsed + sums.lengths <= quiet_until).all():
            return sums
        key = np.array([self._seed], np.uint64)
        for part in (*stream, self._attempt):
            key = hashed(key, part)
        # A code with a round for each slot would otherwise pay for the draws in every one of them.
        is_narrow = 0 < sums.planes[0].size <= len(elapsed) <= FEW_BLOCKS
        if is_narrow and fault.burst is None and len(elapsed) * fault.p < RARE:
            block_keys = hashed(key, self._blocks)
            self._quiet_until[stream] = _next_errors(block_keys, elapsed + sums.lengths, fault.p)
        planes = np.stack([np.frombuffer(plane.data, np.uint8) for plane in sums.planes])
        hits: Iterable[tuple[Lengths, Keys]] = ()
        if fault.burst is not None:
            if stream not in self._bursts:
                self._bursts[stream] = Bursts(hashed(key, self._blocks), fault)
            hits = self._bursts[stream].hits(elapsed, sums.lengths)
        elif kernels.are_compiled():
            from mac.channel.compiled import add_noise

            blocks, starts, slots = map(np.ascontiguousarray, (self._blocks, elapsed, sums.lengths))
            add_noise(planes, key[0], blocks, starts, slots, _gap_thresholds(fault.p), users)
        else:
            hits = _errors(hashed(key, self._blocks), elapsed, sums.lengths, fault.p)
        for slots, draws in hits:
            byte, shift = slots >> 3, (7 - (slots & 7)).astype(np.uint8)
            right = sum((plane[byte] >> shift & 1) << k for k, plane in enumerate(planes))
            wrong = (right + 1 + (draws % users).astype(np.uint8)) % (users + 1)
            for k, plane in enumerate(planes):
                np.bitwise_xor.at(plane, byte, ((right ^ wrong) >> k & 1) << shift)
        return Sums(tuple(Bits.from_bytes(plane.data, sums.lengths) for plane in planes))


def _next_errors(block_keys: Keys, elapsed: Lengths, p: float) -> Lengths:
    """Return each block's first wrong slot after `elapsed`, or else the end of the look ahead."""
    ahead = np.full(len(elapsed), LOOK_AHEAD)
    quiet = ahead.copy()
    for positions, _ in _errors(block_keys, elapsed, ahead, p):
        np.minimum.at(quiet, *np.divmod(positions, LOOK_AHEAD))
    return np.asarray(elapsed + quiet)


def _errors(
    block_keys: Keys, elapsed: Lengths, lengths: Lengths, p: float
) -> Iterator[tuple[Lengths, Keys]]:
    """Yield arrays of the round's positions that noise hits, with a random number for each.

    Each slot is hit with the chance `p`. Block i has the seed `block_keys[i]`, has had `elapsed[i]`
    slots, and has `lengths[i]` more in this round.
    """
    first_cell = elapsed // CELL
    cells = np.where(lengths > 0, (elapsed + lengths - 1) // CELL - first_cell + 1, 0)
    block = np.repeat(np.arange(len(cells)), cells)
    cell = np.arange(len(block)) + (first_cell - np.cumsum(cells) + cells)[block]
    to_position = np.cumsum(lengths) - lengths - elapsed

    thresholds = _gap_thresholds(p)
    keys, slot, cell_end = hashed(block_keys[block], cell), cell * CELL - 1, (cell + 1) * CELL
    while len(keys):
        draws = uniform(keys)
        hit = np.flatnonzero(draws < thresholds[cell_end - slot - 1])
        block, keys, cell_end = block[hit], keys[hit], cell_end[hit]
        slot = slot[hit] + np.searchsorted(thresholds, draws[hit], side="right")
        inside = (slot >= elapsed[block]) & (slot < elapsed[block] + lengths[block])
        yield (slot + to_position[block])[inside], hashed(keys[inside], 1)
        keys = hashed(keys, 0)


@lru_cache(maxsize=64)
def _gap_thresholds(p: float) -> NDArray[np.float64]:
    """Return an array whose entry n is the chance of at least one error within n slots."""
    # No pow or log here: their last digit differs between platforms.
    thresholds = [0.0]
    for _ in range(CELL):
        thresholds.append(thresholds[-1] + (1 - thresholds[-1]) * p)
    return np.array(thresholds)
