"""A run of `hashed` numbers, compiled: several times as fast as NumPy's generators."""

import numpy as np
from numba import types

from mac.bits.jit import compiled, inlined
from mac.channel.hashing import STRIDE, Keys, mixed

_mixed = inlined(mixed)


@compiled(types.void(types.uint64, types.int64, types.uint64[::1]))
def fill(key: np.uint64, first: int, out: Keys) -> None:
    for index in range(len(out)):
        out[index] = _mixed(key + np.uint64(first + index + 1) * STRIDE)  # type: ignore[arg-type]
