"""The end of a block: what the encoders have left over, and a check of each message.

The users take turns to send a header: the words of their own stack, those of the common one, and a
CRC-32 of their message. A plain code then carries the own stacks, with the common one shared out to
fill the shorter. If that would be no shorter than the messages, it carries the messages instead.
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


class Remains(NamedTuple):
    own: Ints
    common: Ints


def check_of(message: Bits) -> int:
    return zlib.crc32(message.data)


def as_words(bits: Bits) -> Ints:
    whole = Bits.from_bytes(bits.data, [bits.size + -bits.size % WORD_BITS])
    return np.frombuffer(whole.data, ">u4").astype(np.int64)


def as_bits(words: ArrayLike, length: int) -> Bits:
    """Cut or filled with zeros to this length."""
    return Bits.from_bytes(np.asarray(words).astype(">u4").tobytes(), [length])


def header_turn(user: int, users: int, remains: Remains | None, message: Bits) -> NDArray[np.uint8]:
    """What this user sends while all give their headers."""
    sizes = (TOO_MANY, TOO_MANY) if remains is None else map(len, remains)
    turns = np.zeros((users, HEADER_BITS), np.uint8)
    turns[user - 1] = as_bits([*sizes, check_of(message)], HEADER_BITS).to_array()
    return turns.ravel()


class Ending(NamedTuple):
    """What every party knows once it has heard the headers."""

    owns: list[int]
    common: int
    checks: list[int]
    length: int
    """The bits that each user has yet to send."""
    starts_over: bool

    @classmethod
    def heard(cls, headers: Sums, block_length: int) -> Self:
        owns, (common, *_), checks = as_words(headers.planes[0]).reshape(-1, 3).T.tolist()
        bits = WORD_BITS * max(*owns, -(-(sum(owns) + common) // len(owns)))
        return cls(owns, common, checks, min(bits, block_length), bits >= block_length)

    def payload(self, user: int, remains: Remains | None, message: Bits) -> Bits:
        if self.starts_over or remains is None:
            return message.cut(self.length)
        return as_bits(np.append(remains.own, remains.common[self._share(user - 1) :]), self.length)

    def stacks(self, payloads: Sequence[Bits]) -> tuple[list[Ints], Ints]:
        """Undo `payload`: each user's own stack, and the common one."""
        parts = [
            np.split(as_words(bits), [own]) for bits, own in zip(payloads, self.owns, strict=True)
        ]
        return [own for own, _ in parts], np.concatenate([rest for _, rest in parts])[: self.common]

    def _share(self, users_before: int) -> int:
        return sum(self.length // WORD_BITS - own for own in self.owns[:users_before])
