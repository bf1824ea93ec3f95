"""A round as any one party sees it."""

from collections.abc import Generator
from typing import NamedTuple, TypeVar

from mac.bits import Bits
from mac.channel import Sums
from mac.codes.interface.base import Barrier, Round

T = TypeVar("T")


class Own(NamedTuple):
    """What an encoder has to send. The decoder has None in its place."""

    user: int
    bits: Bits


class Step(NamedTuple):
    round: Round
    bits: Bits | None
    """What this party sends, if it is an encoder."""


# Every loop ends in a barrier, so that an encoder that mishears in one block spoils no other.
Steps = Generator[Step | Barrier, Sums, T]
