"""Defines the types that let encoders and decoder share one implementation of error correction."""

from collections.abc import Generator
from typing import NamedTuple, TypeVar

from mac.bits import Bits
from mac.channel import Sums
from mac.codes.interface.base import Barrier, Round

T = TypeVar("T")


class OwnBits(NamedTuple):
    """The bits that one encoder must send during error repair, with its user's number.

    Where encoders and decoder run the same function, the decoder passes None for this.
    """

    user: int
    bits: Bits


class PartyRound(NamedTuple):
    """A round, together with the bits that one party sends in it."""

    round: Round
    bits: Bits | None
    """The bits that this party sends, or None if it is the decoder."""


# Every loop ends in a barrier, so that an encoder that mishears in one block spoils no other.
PartyRounds = Generator[PartyRound | Barrier, Sums, T]
