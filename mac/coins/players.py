"""A code's parties as functions of the sums so far.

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

Played = TypeVar("Played", Encoder, Decoder)
Answer = TypeVar("Answer")


class NextRound(NamedTuple):
    stage: str
    slots: int


def three_user_code(spec: AnyCode) -> Code:
    code = load_code(spec)
    if code.users != FORGED:
        raise BadInput(
            f"the coin search needs a code for three users; {code.name} has {code.users}"
        )
    return code


def as_messages(offsets: Sequence[int], bits: Sequence[int]) -> Bits:
    """Write each coin's offset in its pile as a block of so many bits."""
    # The leading 1 fixes the width, also where that is zero.
    return Bits.from_strings([f"{1 << n | x:b}"[1:] for x, n in zip(offsets, bits, strict=True)])


class _Player(Generic[Played, Answer]):
    """A party that can be asked about any history, though its generator only runs forward."""

    def __init__(self, start: Callable[[], Played]) -> None:
        self._start: Callable[[], Played] = start
        self._party: Played = start()
        self._heard: History = ()
        self._answers: dict[History, Answer] = {}

    def _after(self, history: History) -> Played:
        if history[: len(self._heard)] != self._heard:
            self._party, self._heard = self._start(), ()
        for sums in history[len(self._heard) :]:
            self._party.hear(Sums.from_array(list(sums), [len(sums)], FORGED))
        self._heard = history
        return self._party


class CoinEncoder(_Player[Encoder, bytes]):
    """The encoder whose message is one coin's offset in its pile."""

    def __init__(self, code: Code, bits: int, user: int, offset: int) -> None:
        message = as_messages([offset], [bits])
        padded = message.cut(code.message_bits(user, message.lengths))
        super().__init__(lambda: Encoder(code, user, padded))

    def sends(self, history: History, slots: int) -> bytes:
        if history not in self._answers:
            # A genuine coin's encoder hears sums that it had no part in, as if it misheard.
            bits = self._after(history).fitted_bits(np.array([slots]))
            self._answers[history] = bits.to_array().tobytes()
        return self._answers[history]


class CoinDecoder(_Player[Decoder, NextRound | list[int]]):
    def __init__(self, code: Code, bits: int) -> None:
        super().__init__(lambda: Decoder(code, np.array([bits])))
        self._bits = bits

    def step(self, history: History) -> NextRound | list[int]:
        """The round to play next or, at the end, the forged coin's offset in each pile."""
        if history not in self._answers:
            decoder = self._after(history)
            self._answers[history] = (
                NextRound(decoder.round.stage, int(decoder.round.lengths[0]))
                if decoder.round
                else [int("0" + m.to_strings()[0][: self._bits], 2) for m in decoder.messages]
            )
        return self._answers[history]
