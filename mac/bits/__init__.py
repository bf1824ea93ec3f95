"""Holds packed bit vectors, cut into blocks, and the kernels that work on them.

A `Bits` stores a batch of blocks end to end, 64 bits to a word. Operations that NumPy lacks for
such words, such as gathering the bits under a mask, are called kernels. Each exists twice: in NumPy
for small vectors (`plain.py`), and compiled by Numba for large ones (`compiled.py`). `kernels.py`
chooses between them. `radix.py` converts blocks to digits of another base.
"""

from mac.bits.arrays import Lengths
from mac.bits.vector import Bits, Buffer, add_three

__all__ = ["Bits", "Buffer", "Lengths", "add_three"]
