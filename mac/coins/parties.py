"""Runs a code's encoders and decoder to choose the weighings in the search for forged coins.

The coins are in piles with one forged coin each. Every coin has its own encoder, whose
message is its index in its pile, and is weighed when that sends 1. An encoder is run only if
someone asks about its coin. Answers are remembered, since one round serves many weighings.
"""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from mac.bits import Bits
from mac.channel import Sums
from mac.codes.greedy.code import Greedy
from mac.codes.interface.base import AnyCode, Code
from mac.codes.interface.parties import Decoder, Encoder
from mac.coins.empty_slots import coins_encoder
from mac.coins.weighing import FORGED, in_words
from mac.common.users import FAMILIES, MAX_USERS, MIN_USERS, Users
from mac.errors import BadInput
from mac.loading import load_code

GREEDY = "greedy"

History = tuple[bytes, ...]
"""The sums of each finished round, a byte per slot."""

Party = TypeVar("Party", Encoder, Decoder)
Answer = TypeVar("Answer")


class NextRound(NamedTuple):
    """The round that the decoder wants next: its label for display, `stage`, and its slot count."""

    stage: str
    slots: int


def code_for(spec: AnyCode | None, count: int) -> Code | None:
    """Load the code that is to find `count` forged coins, or return None if it is `greedy`.

    By default that is the paper's code for three, and `greedy` for any other number. Raise
    `BadInput` if the code has another number of users than there are coins.
    """
    if spec == GREEDY or (spec is None and count != FORGED):
        return None
    number = min(max(count, MIN_USERS), MAX_USERS)
    code = load_code(Users(number).choose(spec))
    if code.users != count:
        has = f"{spec} takes {MIN_USERS} to {MAX_USERS}"
        has = has if spec in FAMILIES else f"{code.name} has {code.users}"
        raise BadInput(
            f"the search for {in_words(count, 'forged coin')} needs a code for "
            f"{in_words(count, 'user')}, but {has} users; {GREEDY} finds any number"
        )
    return None if isinstance(code, Greedy) else code


def as_messages(offsets: Sequence[int], bits: Sequence[int]) -> Bits:
    """Return a batch in which block i is the integer `offsets[i]`, written in `bits[i]` bits."""
    # The leading 1 fixes the width, also where that is zero.
    return Bits.from_strings([f"{1 << n | x:b}"[1:] for x, n in zip(offsets, bits, strict=True)])


class _ReplayableParty(Generic[Party, Answer]):
    """An encoder or decoder that can be brought to its state after any given history of sums.

    If the history does not extend the one that it has heard, `start()` makes a new encoder or
    decoder, which hears the history from the beginning. All its `blocks` hear the same sums.
    """

    def __init__(self, start: Callable[[], Party], users: int, blocks: int = 1) -> None:
        self._users, self._blocks = users, blocks
        self._start: Callable[[], Party] = start
        self._party: Party = start()
        self._heard: History = ()
        self._answers: dict[History, Answer] = {}

    def _after(self, history: History) -> Party:
        if history[: len(self._heard)] != self._heard:
            self._party, self._heard = self._start(), ()
        for sums in history[len(self._heard) :]:
            lengths = np.full(self._blocks, len(sums))
            self._party.hear(Sums.from_array(list(sums * self._blocks), lengths, self._users))
        self._heard = history
        return self._party


class CoinEncoder(_ReplayableParty[Encoder, bytes]):
    """An encoder that decides which weighings some coins are in: those in which they send 1.

    The coins are divided into a pile for each user. A coin's message is its index in its pile,
    which is among the `offsets`.
    """

    def __init__(self, code: Code, bits: int, user: int, *offsets: int) -> None:
        messages = as_messages(offsets, [bits] * len(offsets))
        super().__init__(lambda: coins_encoder(code, user, messages), code.users, len(offsets))

    def sends(self, history: History, slots: int) -> bytes:
        """Return a byte for each of the round's `slots`, which is 1 if one of the coins sends 1.

        `history` has the sums of the earlier rounds.
        """
        if history not in self._answers:
            # A genuine coin's encoder hears sums that it did not contribute to, so it may want
            # another number of slots than the decoder. Its bits are cut or padded to fit.
            bits = self._after(history).fitted_bits(np.full(self._blocks, slots)).to_array()
            self._answers[history] = bits.reshape(self._blocks, slots).max(axis=0).tobytes()
        return self._answers[history]


class CoinDecoder(_ReplayableParty[Decoder, NextRound | list[int]]):
    """A decoder that finds the forged coin in each pile, from the results of weighings.

    Each pile has up to 2**bits coins, of which exactly one is forged.
    """

    def __init__(self, code: Code, bits: int) -> None:
        super().__init__(lambda: Decoder(code, np.array([bits])), code.users)
        self._bits = bits

    def next_round(self, history: History) -> NextRound | list[int]:
        """Return the decoder's next round, given `history`, the sums of the rounds so far.

        If decoding is done, return the decoded messages instead. Each is the index of one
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
