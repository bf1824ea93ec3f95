"""Names the two types of array that the bit kernels take."""

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]
"""Packed bits. The bytes lie in file order, so bit 0 is the top bit of the first byte."""
Lengths = NDArray[np.int64]
"""An integer for each block of a batch, usually a number of bits or slots."""
