"""Random numbers by address, so that any one can be drawn without those before it."""

import numpy as np
from numpy.typing import NDArray

from mac.bits import Lengths

Keys = NDArray[np.uint64]

CELL = 64  # slots of a block that share an address
STRIDE = np.uint64(0x9E3779B97F4A7C15)


def hashed(keys: Keys, counter: Lengths | int) -> Keys:
    """Output number `counter` of the SplitMix64 generators that start from `keys`."""
    return mixed(keys + (np.atleast_1d(counter).astype(np.uint64) + 1) * STRIDE)


def mixed(state: Keys) -> Keys:
    """It is also compiled, for single words."""
    state = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state ^ state >> np.uint64(31)


def uniform(keys: Keys) -> NDArray[np.float64]:
    return np.asarray((keys >> 11) * 2.0**-53)
