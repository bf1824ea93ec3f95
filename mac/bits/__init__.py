"""Packed bit vectors, cut into blocks."""

from mac.bits.sums import Sums
from mac.bits.vector import Bits, Buffer, Lengths

__all__ = ["Bits", "Buffer", "Lengths", "Sums"]
