"""Ends a block, by sending what is left on the encoders' stacks and a check of each message.

The users take turns to send a header: the sizes of their own stack and of the common one, and a
CRC-32 of their message. The fallback code then carries the own stacks, with the common one shared
out to fill the shorter. If that would be no shorter than the messages, it carries those instead.
"""

import zlib
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mac.bits import Bits
from mac.channel import Sums
from mac.codes.cooperative.schedule import WORD_BITS

Ints = NDArray[np.int64]

HEADER_BITS = 3 * WORD_BITS
TOO_MANY = (1 << WORD_BITS) - 1


class Leftovers(NamedTuple):
    """The words on an encoder's own stack and on the common one, after a block's last round."""

    own: Ints
    common: Ints


def check_of(message: Bits) -> int:
    """Return the CRC-32 of the message."""
    return zlib.crc32(message.data)


def as_words(bits: Bits) -> Ints:
    """Return the bits as 32-bit words, the last one padded with zeros."""
    whole = Bits.from_bytes(bits.data, [bits.size + -bits.size % WORD_BITS])
    return np.frombuffer(whole.data, ">u4").astype(np.int64)


def as_bits(words: ArrayLike, length: int) -> Bits:
    """Return 32-bit words as one block of this length, cut or padded with zeros."""
    return Bits.from_bytes(np.asarray(words).astype(">u4").tobytes(), [length])


def header_turn(
    user: int, users: int, leftovers: Leftovers | None, message: Bits
) -> NDArray[np.uint8]:
    """Return the user's bits in the round of headers: its own in its turn, and otherwise zeros.

    `leftovers` is None if the encoder gave up. It then claims stacks too large to be worth sending.
    """
    sizes = (TOO_MANY, TOO_MANY) if leftovers is None else map(len, leftovers)
    turns = np.zeros((users, HEADER_BITS), np.uint8)
    turns[user - 1] = as_bits([*sizes, check_of(message)], HEADER_BITS).to_array()
    return turns.ravel()


class Ending(NamedTuple):
    """What the headers tell every party: the stacks' sizes in words, and the messages' checks."""

    owns: list[int]
    common: int
    checks: list[int]
    length: int
    """The bits that each user has yet to send."""
    starts_over: bool
    """Whether the messages themselves are sent, because the stacks would be no shorter."""

    @classmethod
    def heard(cls, headers: Sums, block_length: int) -> Self:
        """Read the ending from the sums of one block's round of headers."""
        owns, (common, *_), checks = as_words(headers.planes[0]).reshape(-1, 3).T.tolist()
        bits = WORD_BITS * max(*owns, -(-(sum(owns) + common) // len(owns)))
        return cls(owns, common, checks, min(bits, block_length), bits >= block_length)

    def payload(self, user: int, leftovers: Leftovers | None, message: Bits) -> Bits:
        """Return what the user sends by the fallback: its share of the stacks, or its message."""
        if self.starts_over or leftovers is None:
            return message.cut(self.length)
        start = sum(self.length // WORD_BITS - own for own in self.owns[: user - 1])
        return as_bits(np.append(leftovers.own, leftovers.common[start:]), self.length)

    def stacks(self, payloads: Sequence[Bits]) -> tuple[list[Ints], Ints]:
        """Return each user's own stack and the common one, from the users' decoded payloads."""
        parts = [
            np.split(as_words(bits), [own]) for bits, own in zip(payloads, self.owns, strict=True)
        ]
        return [own for own, _ in parts], np.concatenate([rest for _, rest in parts])[: self.common]
