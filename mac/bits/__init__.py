"""Packed bit vectors, cut into blocks.

`Bits` holds a batch of blocks end to end, 64 bits to a word, and `Sums` a `Bits` for each binary
digit. What NumPy cannot do on such words is done by `kernels`: the `plain` ones for small jobs, and
for large ones those `compiled` from single `instructions`. `radix` turns bits into other digits.
"""

from mac.bits.arrays import Lengths
from mac.bits.vector import Bits, Buffer, add_three

__all__ = ["Bits", "Buffer", "Lengths", "add_three"]
