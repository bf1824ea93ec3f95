"""Computes random numbers from a key and a counter, so that each can be drawn on its own."""

import numpy as np
from numpy.typing import NDArray

from mac.bits import Lengths

Keys = NDArray[np.uint64]

CELL = 64  # so many consecutive slots of a block draw their noise from one key
STRIDE = np.uint64(0x9E3779B97F4A7C15)


def hashed(keys: Keys, counter: Lengths | int) -> Keys:
    """Return output number `counter` of the SplitMix64 generators that start from `keys`."""
    return mixed(keys + (np.atleast_1d(counter).astype(np.uint64) + 1) * STRIDE)


def mixed(state: Keys) -> Keys:
    """Apply SplitMix64's mixing function. Numba also compiles this, for single words."""
    state = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state ^ state >> np.uint64(31)


def uniform(keys: Keys) -> NDArray[np.float64]:
    """Convert random 64-bit words to floats that are uniform in [0, 1)."""
    return np.asarray((keys >> 11) * 2.0**-53)
