"""Defines the adder, which is the only place where the users' bits meet."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from mac.bits import Bits, Buffer, Lengths, add_three
from mac.channel.noise import Noise
from mac.channel.sums import Sums
from mac.faults import Fault

Plane = TypeVar("Plane", Bits, int)
Planes = Sequence[Buffer]

SHORT_BYTES = 512  # up to here, Python's integers add faster than NumPy's arrays


def _packed(sums: Sums) -> Planes:
    return [plane.data for plane in sums.planes]


def _add_planes(inputs: Sequence[Plane]) -> list[Plane]:
    """Add bit vectors slot by slot, giving the bit planes of the sums, lowest first."""
    planes: list[Plane] = []
    for added, carry in enumerate(inputs, 1):
        grows = added.bit_length() > len(planes)
        for weight, plane in enumerate(planes):
            planes[weight] = plane ^ carry
            if grows or weight + 1 < len(planes):
                carry = plane & carry
        if grows:
            planes.append(carry)
    return planes


class Adder:
    """The channel that adds the users' bits, for one attempt at sending a batch of blocks.

    It applies those of `faults` that affect the channel, such as noise. What happens in a slot
    depends on the seed, the block's number, the attempt and the slot's place in the block, and so
    not on how blocks are batched or rounds are cut.
    """

    def __init__(
        self, faults: Sequence[Fault], seed: int, blocks: Lengths, attempt: int = 0
    ) -> None:
        self._faults = [fault for fault in faults if fault.layer == "channel"]
        self._noise = Noise(seed, blocks, attempt)
        self._elapsed = np.zeros(len(blocks), np.int64)
        self._late: dict[tuple[int, int], Bits] = {}

    @property
    def has_feedback_noise(self) -> bool:
        """Whether an encoder may hear different sums from the decoder, as under feedback noise."""
        return any(fault.kind == "feedback-noise" for fault in self._faults)

    def add(self, inputs: Sequence[Bits]) -> tuple[Sums, list[Sums]]:
        """Add the users' bits for the next slots. Return the decoder's sums and each encoder's."""
        users = len(inputs)
        arrived = [self._arriving(user, bits) for user, bits in enumerate(inputs, 1)]
        sums = Sums(add_three(*arrived) if users == 3 else tuple(_add_planes(arrived)))
        for stream, fault in enumerate(self._of_kind("noise")):
            sums = self._noise.corrupt(sums, self._elapsed, fault, users, (0, stream))
        heard = [sums] * users
        for user in range(1, users + 1):
            for stream, fault in enumerate(self._of_kind("feedback-noise", user)):
                heard[user - 1] = self._noise.corrupt(
                    heard[user - 1], self._elapsed, fault, users, (user, stream)
                )
        self._elapsed += sums.lengths
        return sums, heard

    def add_packed(
        self, inputs: Sequence[Buffer], lengths: Callable[[], Lengths]
    ) -> tuple[Planes, list[Planes]]:
        """Add the users' bits, given as packed bytes. Return the decoder's and encoders' sums.

        Sums are returned as packed bytes too, with one buffer for each binary digit. If all
        encoders hear the same, their list has just one entry. `lengths()` gives the number of slots
        of each block, and is called only if that is needed.
        """
        size = len(inputs[0])
        if not self._faults and size <= SHORT_BYTES:
            planes = [plane.to_bytes(size) for plane in _add_planes([*map(int.from_bytes, inputs)])]
            return planes, [planes]
        slots = lengths()
        sums, heard = self.add([Bits.from_bytes(data, slots) for data in inputs])
        views = heard if self.has_feedback_noise else [sums]
        return _packed(sums), list(map(_packed, views))

    def _arriving(self, user: int, bits: Bits) -> Bits:
        """Return the user's bits as they reach the adder, after the faults on its input.

        A `slip` fault delays the bits by some slots, and a `stuck` fault makes them all 0 or all 1.
        """
        for index, fault in enumerate(self._of_kind("slip", user)):
            late = self._late.get((user, index)) or Bits.zeros(bits.lengths * 0 + fault.slots)
            queue = Bits.join([late, bits])
            self._late[user, index] = queue.cut(fault.slots, start=bits.lengths)
            bits = queue.cut(bits.lengths)
        for fault in self._of_kind("stuck", user):
            bits = ~Bits.zeros(bits.lengths) if fault.value else Bits.zeros(bits.lengths)
        return bits

    def _of_kind(self, kind: str, user: int | None = None) -> list[Fault]:
        return [f for f in self._faults if f.kind == kind and (user is None or f.hits(user))]
