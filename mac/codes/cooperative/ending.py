"""Ends a block, by sending what is left on the encoders' stacks and a check of each message.

The users take turns to send a header: the sizes of their own stack and of the common one, and a
CRC-32 of their message. The fallback code then carries the own stacks, with the common one shared
out to fill the shorter. If that would be no shorter than the messages, it carries those instead.

A stack is an entropy coder's state. Each encoder has its own, which holds its unsent message bits,
and a copy of the common one, which holds what the encoders know and the decoder does not.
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
    """What an encoder has yet to send after a block's last round, as 32-bit words.

    `own` is its private data, and `common` the data that all encoders share.
    """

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
    """Return the user's bits for the round in which each user in turn sends a header.

    The header has the two sizes of `leftovers` (its unsent private and shared data) and the CRC-32
    of `message`. In the others' turns it sends zeros. `leftovers` is None if the encoder gave up,
    which then claims sizes too large to be worth sending.
    """
    sizes = (TOO_MANY, TOO_MANY) if leftovers is None else map(len, leftovers)
    turns = np.zeros((users, HEADER_BITS), np.uint8)
    turns[user - 1] = as_bits([*sizes, check_of(message)], HEADER_BITS).to_array()
    return turns.ravel()


class Ending(NamedTuple):
    """How much data is unsent after a block's last round, as the users have announced it.

    `owns` has the size of each user's private data and `common` that of the shared data, in 32-bit
    words. `checks` has the CRC-32 of each user's message.
    """

    owns: list[int]
    common: int
    checks: list[int]
    length: int
    """The bits that each user has yet to send."""
    starts_over: bool
    """Whether the messages themselves are sent, because the stacks would be no shorter."""

    @classmethod
    def heard(cls, headers: Sums, block_length: int) -> Self:
        """Read the users' announced sizes of unsent data, and their checksums, from `headers`.

        Those are the sums of the round in which they are announced, for a block of `block_length`
        bits.
        """
        owns, (common, *_), checks = as_words(headers.planes[0]).reshape(-1, 3).T.tolist()
        bits = WORD_BITS * max(*owns, -(-(sum(owns) + common) // len(owns)))
        return cls(owns, common, checks, min(bits, block_length), bits >= block_length)

    def payload(self, user: int, leftovers: Leftovers | None, message: Bits) -> Bits:
        """Return the bits that this user must still send after a block's scheduled rounds.

        Normally they come from `leftovers`: the user's own unsent data, and its share of the data
        that all encoders hold. The user sends `message` afresh instead if that takes no more bits,
        or if its encoder gave up (`leftovers` is None).
        """
        if self.starts_over or leftovers is None:
            return message.cut(self.length)
        start = sum(self.length // WORD_BITS - own for own in self.owns[: user - 1])
        return as_bits(np.append(leftovers.own, leftovers.common[start:]), self.length)

    def stacks(self, payloads: Sequence[Bits]) -> tuple[list[Ints], Ints]:
        """Split the data that the users sent to finish a block into their own and the shared part.

        `payloads` has what each user sent. Return a list of each user's own data, and the data that
        all encoders shared, as 32-bit words.
        """
        parts = [
            np.split(as_words(bits), [own]) for bits, own in zip(payloads, self.owns, strict=True)
        ]
        return [own for own, _ in parts], np.concatenate([rest for _, rest in parts])[: self.common]
