"""Runs a code's encoders and decoder to choose the weighings in the search for forged coins.

The coins are in three piles with one forged coin each. Every coin has its own encoder, whose
message is its index in its pile, and is weighed when that sends 1. An encoder is run only if
someone asks about its coin. Answers are remembered, since one round serves many weighings.
"""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from mac.bits import Bits
from mac.channel import Sums
from mac.codes.interface.base import AnyCode, Code
from mac.codes.interface.parties import Decoder, Encoder
from mac.codes.registry import load_code
from mac.coins.weighing import FORGED
from mac.errors import BadInput

History = tuple[bytes, ...]
"""The sums of each finished round, a byte per slot."""

Party = TypeVar("Party", Encoder, Decoder)
Answer = TypeVar("Answer")


class NextRound(NamedTuple):
    """The round that the decoder wants next: its label for display, `stage`, and its slot count."""

    stage: str
    slots: int


def three_user_code(spec: AnyCode) -> Code:
    """Load a code, and raise `BadInput` unless it is for three users."""
    code = load_code(spec)
    if code.users != FORGED:
        raise BadInput(
            f"the coin search needs a code for three users, but {code.name} has {code.users} users"
        )
    return code


def as_messages(offsets: Sequence[int], bits: Sequence[int]) -> Bits:
    """Return a batch in which block i is the integer `offsets[i]`, written in `bits[i]` bits."""
    # The leading 1 fixes the width, also where that is zero.
    return Bits.from_strings([f"{1 << n | x:b}"[1:] for x, n in zip(offsets, bits, strict=True)])


class _ReplayableParty(Generic[Party, Answer]):
    """An encoder or decoder that can be brought to its state after any given history of sums.

    If the history does not extend the one that it has heard, `start()` makes a new encoder or
    decoder, which hears the history from the beginning.
    """

    def __init__(self, start: Callable[[], Party]) -> None:
        self._start: Callable[[], Party] = start
        self._party: Party = start()
        self._heard: History = ()
        self._answers: dict[History, Answer] = {}

    def _after(self, history: History) -> Party:
        if history[: len(self._heard)] != self._heard:
            self._party, self._heard = self._start(), ()
        for sums in history[len(self._heard) :]:
            self._party.hear(Sums.from_array(list(sums), [len(sums)], FORGED))
        self._heard = history
        return self._party


class CoinEncoder(_ReplayableParty[Encoder, bytes]):
    """An encoder that decides which weighings one coin is in: those in which it sends 1.

    The coins are divided into a pile for each user, and the message is the coin's index in its
    pile.
    """

    def __init__(self, code: Code, bits: int, user: int, offset: int) -> None:
        message = as_messages([offset], [bits])
        padded = message.cut(code.message_bits(user, message.lengths))
        super().__init__(lambda: Encoder(code, user, padded))

    def sends(self, history: History, slots: int) -> bytes:
        """Return the bits, a byte each, that this coin sends in the round after `history`.

        `history` has the sums of the earlier rounds, and the bits are cut or padded to `slots`.
        """
        if history not in self._answers:
            # A genuine coin's encoder hears sums that it did not contribute to, so it may want
            # another number of slots than the decoder. Its bits are cut or padded to fit.
            bits = self._after(history).fitted_bits(np.array([slots]))
            self._answers[history] = bits.to_array().tobytes()
        return self._answers[history]


class CoinDecoder(_ReplayableParty[Decoder, NextRound | list[int]]):
    """A decoder that finds the forged coin in each of three piles, from the results of weighings.

    Each pile has up to 2**bits coins, of which exactly one is forged.
    """

    def __init__(self, code: Code, bits: int) -> None:
        super().__init__(lambda: Decoder(code, np.array([bits])))
        self._bits = bits

    def next_round(self, history: History) -> NextRound | list[int]:
        """Return the decoder's next round, given `history`, the sums of the rounds so far.

        If decoding is done, return the three decoded messages instead. Each is the index of one
        forged coin within its pile of coins.
        """
        if history not in self._answers:
            decoder = self._after(history)
            self._answers[history] = (
                NextRound(decoder.round.stage, int(decoder.round.lengths[0]))
                if decoder.round
                else [int("0" + m.to_strings()[0][: self._bits], 2) for m in decoder.messages]
            )
        return self._answers[history]
