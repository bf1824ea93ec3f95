"""Holds compiled versions of `hashing` and `noise` for large runs. They give the same numbers."""

import numpy as np
from numpy.typing import NDArray

from mac.bits import Lengths
from mac.bits.jit import compiled, inlined
from mac.channel.hashing import CELL, STRIDE, Keys, mixed

_mixed = inlined(mixed)


@inlined
def _hashed(key: np.uint64, counter: int) -> np.uint64:
    return _mixed(key + np.uint64(counter + 1) * STRIDE)  # type: ignore[arg-type, return-value]


@inlined
def _replace(planes: NDArray[np.uint8], slot: int, draw: np.uint64, users: int) -> None:
    """Replace the sum in this slot by one of the other values, chosen by the random `draw`."""
    byte, shift, right = slot >> 3, 7 - (slot & 7), 0
    for weight in range(len(planes)):
        right |= (planes[weight, byte] >> shift & 1) << weight
    wrong = (right + 1 + np.int64(draw % np.uint64(users))) % (users + 1)
    for weight in range(len(planes)):
        planes[weight, byte] ^= ((right ^ wrong) >> weight & 1) << shift


@compiled
def fill(key: np.uint64, first: int, out: Keys) -> None:
    """Fill `out` with the outputs of the SplitMix64 generator `key`, from number `first` on."""
    for index in range(len(out)):
        out[index] = _hashed(key, first + index)


@compiled
def add_noise(
    planes: NDArray[np.uint8],
    key: np.uint64,
    blocks: Lengths,
    elapsed: Lengths,
    lengths: Lengths,
    thresholds: NDArray[np.float64],
    users: int,
) -> None:
    """Replace sums at random by other values from 0 to `users`, in place, without bursts.

    `planes` has a packed row for each binary digit of the sums, and `key` seeds the noise. Block i
    has the number `blocks[i]`, has had `elapsed[i]` slots, and has `lengths[i]` in this round.
    `thresholds[n]` is the chance of an error within n slots.
    """
    position = 0
    for block in range(len(blocks)):
        block_key, first, end = (
            _hashed(key, blocks[block]),
            elapsed[block],
            elapsed[block] + lengths[block],
        )
        for cell in range(first // CELL, (end + CELL - 1) // CELL):
            draws, slot = _hashed(block_key, cell), cell * CELL - 1
            while True:
                draw = np.int64(draws >> np.uint64(11)) * 2.0**-53
                if draw >= thresholds[(cell + 1) * CELL - slot - 1]:
                    break
                slot += int(np.searchsorted(thresholds, draw, side="right"))
                if first <= slot < end:
                    _replace(planes, position + slot - first, _hashed(draws, 1), users)
                draws = _hashed(draws, 0)
        position += lengths[block]


def load() -> None:
    """Load this module's compiled noise and hashing routines, compiling them if not cached."""
    key, lengths = np.uint64(0), np.zeros(0, np.int64)
    fill(key, 0, np.zeros(0, np.uint64))
    add_noise(np.zeros((0, 0), np.uint8), key, lengths, lengths, lengths, np.zeros(0), 0)
