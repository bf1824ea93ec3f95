"""Runs a code's encoders and decoder for the coin search, as functions of the sums so far.

Every coin of a pile has its own encoder, which is run only if someone asks about that coin.
Answers are remembered, since one round of the code serves many weighings.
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
    """The stage and the number of slots of the round that the decoder wants next."""

    stage: str
    slots: int


def three_user_code(spec: AnyCode) -> Code:
    """Load a code, and raise `BadInput` unless it is for three users."""
    code = load_code(spec)
    if code.users != FORGED:
        raise BadInput(
            f"the coin search needs a code for three users; {code.name} has {code.users}"
        )
    return code


def as_messages(offsets: Sequence[int], bits: Sequence[int]) -> Bits:
    """Return a block for each offset, which holds it as a binary number of that many `bits`."""
    # The leading 1 fixes the width, also where that is zero.
    return Bits.from_strings([f"{1 << n | x:b}"[1:] for x, n in zip(offsets, bits, strict=True)])


class _ReplayableParty(Generic[Party, Answer]):
    """An encoder or decoder that can be put in its state after any given rounds of sums.

    If they do not continue what it has heard, it is made anew by `start` and hears them all.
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
    """The encoder whose message is one coin's offset in its pile."""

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
    """The decoder that finds the forged coins' offsets in three piles of 2**bits coins."""

    def __init__(self, code: Code, bits: int) -> None:
        super().__init__(lambda: Decoder(code, np.array([bits])))
        self._bits = bits

    def next_round(self, history: History) -> NextRound | list[int]:
        """Return the decoder's next round, given `history`, the sums of the rounds so far.

        If it has finished, return instead the forged coin's offset in each of the three piles.
        """
        if history not in self._answers:
            decoder = self._after(history)
            self._answers[history] = (
                NextRound(decoder.round.stage, int(decoder.round.lengths[0]))
                if decoder.round
                else [int("0" + m.to_strings()[0][: self._bits], 2) for m in decoder.messages]
            )
        return self._answers[history]
