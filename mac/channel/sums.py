"""Defines `Sums`, which stores the channel's outputs as one bit vector per binary digit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import and_

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mac.bits.arrays import Lengths
from mac.bits.vector import Bits, Buffer, planes_from_bytes, planes_to_array


def planes_for(users: int) -> int:
    """Return how many binary digits, and so bit planes, a sum of so many users' bits has."""
    return int(users).bit_length()


@dataclass(frozen=True, slots=True)
class Sums:
    """The channel's outputs in one round: a small integer for each slot of each block.

    Attributes:
        planes: Their binary digits as `Bits`, lowest first.

    >>> sums = Sums.from_array([0, 3, 1, 2], [4], users=3)
    >>> sums.equals(1).to_strings(), sums.planes[1].to_strings()
    (['0010'], ['0101'])
    """

    planes: tuple[Bits, ...]

    @classmethod
    def from_array(cls, values: ArrayLike, lengths: ArrayLike, users: int) -> Sums:
        """Pack `values`, the sums of so many `users`, into blocks of these `lengths`."""
        values = np.asarray(values, np.uint8)
        weights = range(planes_for(users))
        return cls(tuple(Bits.from_array(values >> weight & 1, lengths) for weight in weights))

    @classmethod
    def from_bytes(cls, planes: Iterable[Buffer], lengths: ArrayLike) -> Sums:
        """Read packed `planes`, lowest first, into blocks of these `lengths`."""
        return cls(planes_from_bytes(planes, lengths))

    @property
    def lengths(self) -> Lengths:
        """The number of slots in each block."""
        return self.planes[0].lengths

    def to_array(self) -> NDArray[np.uint8]:
        """Return an array with a byte for each sum, block after block."""
        return planes_to_array(self.planes)

    def equals(self, value: int) -> Bits:
        """Return a mask of the slots whose sum is `value`."""
        if value >> len(self.planes):
            return Bits.zeros(self.lengths)
        return reduce(and_, (p if value >> k & 1 else ~p for k, p in enumerate(self.planes)))

    def cut(self, lengths: ArrayLike, start: ArrayLike = 0) -> Sums:
        """Return `lengths` sums of each block from `start` on, as `Bits.cut` does for bits."""
        return Sums(tuple(plane.cut(lengths, start) for plane in self.planes))

    def select(self, blocks: NDArray[np.intp]) -> Sums:
        """Return the `blocks` with these indices, in this order."""
        return Sums(tuple(plane.select(blocks) for plane in self.planes))
