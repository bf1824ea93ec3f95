"""What each sum settles, for codes that treat the positions of a block one by one.

In `two-stage`, say, a block is as many blocks of one bit, side by side. So all there is to know
comes from playing the code itself on every tuple of single bits: a position has a slot in a round
if its candidates do, and the sum there leaves those that would have given it.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mac.analysis.tuples import send, widths_of
from mac.bits import Bits
from mac.codes.interface.base import Code
from mac.codes.interface.transmit import transmit
from mac.errors import CodeError

MAX_LENGTH = 1 << 13
TRIAL_BITS = 256  # of each user, which a code must get right to be taken for such a one


class Clue(NamedTuple):
    position: int
    """In the block, from 0."""
    candidates: tuple[str, ...]
    """The users' bits that may be there. Only a faulty channel leaves none."""

    def __str__(self) -> str:
        return f"position {self.position + 1} is {' or '.join(self.candidates) or 'impossible'}"


_Table = dict[str, dict[int, int]]  # for each tuple of bits, its sum in each round where it has one


class BlockReader:
    """Follows one block from its sums alone. With no table, or once a round misfits, it is mute."""

    def __init__(self, table: _Table, length: int) -> None:
        self._table = table
        self._candidates = [tuple(table)] * (length if table else 0)
        self._round, self._due = 0, iter(range(0))

    @property
    def follows(self) -> bool:
        return bool(self._candidates)

    def hear(self, round_number: int, round_slots: int, total: int) -> Clue | None:
        """Take the next sum, which belongs to this round (from 1) of so many slots."""
        if round_number != self._round:
            self._open_round(round_number, round_slots)
        if (position := next(self._due, None)) is None:
            return None
        left = [
            bits
            for bits in self._candidates[position]
            if self._table[bits].get(round_number) == total
        ]
        self._candidates[position] = tuple(left)
        return Clue(position, tuple(left))

    def _open_round(self, number: int, slots: int) -> None:
        def take_part(candidates: Iterable[str]) -> bool:
            return all(number in self._table[bits] for bits in candidates)

        taking_part = {each for each in set(self._candidates) if take_part(each or self._table)}
        positions = [at for at, each in enumerate(self._candidates) if each in taking_part]
        if len(positions) != slots:
            self._candidates, positions = [], []
        self._round, self._due = number, iter(positions)


class Positions:
    def __init__(self, code: Code) -> None:
        self._code = code
        self._table: _Table = {}
        self._fits: dict[int, bool] = {}
        with suppress(CodeError):  # it may fail on other blocks than the one that is to be shown
            self._table = _table(code)

    def reader(self, length: int) -> BlockReader:
        if self._table and length not in self._fits:
            self._fits[length] = False
            with suppress(CodeError):
                self._fits[length] = length <= MAX_LENGTH and self._tried(length)
        return BlockReader(self._table if self._fits.get(length) else {}, length)

    def _tried(self, length: int) -> bool:
        """Whether the clues of random blocks of this length lead to their messages."""
        lengths, users = np.full(-(-TRIAL_BITS // length), length), self._code.users
        sent = np.random.default_rng(0).integers(2, size=(users, len(lengths), length))
        rounds = transmit(
            self._code, lengths, [Bits.from_array(m.ravel(), lengths) for m in sent]
        ).rounds
        for block in range(len(lengths)):
            reader = BlockReader(self._table, length)
            found: dict[int, tuple[str, ...]] = {}
            for number, played in enumerate(rounds, 1):
                sums = played.sums.select(np.array([block])).to_array().tolist()
                found |= dict(filter(None, (reader.hear(number, len(sums), s) for s in sums)))
            if found != {
                at: ("".join(map(str, bits)),) for at, bits in enumerate(sent[:, block].T)
            }:
                return False
        return True


def _table(code: Code) -> _Table:
    if widths_of(code, 1) != [1] * code.users:
        return {}
    tuples = np.arange(1 << code.users)[::-1]
    table: _Table = {f"{bits:0{code.users}b}": {} for bits in tuples}
    for number, played in enumerate(send(code, 0 * tuples + 1, tuples).transcript.rounds, 1):
        if played.sums.lengths.max() > 1:
            return {}
        taking_part = (
            bits for bits, slots in zip(table, played.sums.lengths, strict=True) if slots
        )
        for bits, total in zip(taking_part, played.sums.to_array().tolist(), strict=True):
            table[bits][number] = total
    return table
