"""Packed bit vectors, cut into blocks."""

from mac.bits.sums import Sums
from mac.bits.vector import Bits, Buffer, Lengths, add_three

__all__ = ["Bits", "Buffer", "Lengths", "Sums", "add_three"]
