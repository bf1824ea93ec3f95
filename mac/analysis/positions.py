"""Works out what each sum reveals, for codes that treat a block's bit positions one by one.

In `two-stage`, for example, a block of n bits behaves like n blocks of one bit side by side. So
running the code on every tuple of single bits gives a table of all that can happen at a position.
The *candidates* of a position are the tuples that fit its sums so far. It has a slot in a round if
its candidates do, and the sum there leaves those that would have given that sum.
"""

from contextlib import suppress
from itertools import compress
from typing import NamedTuple

import numpy as np

from mac.analysis.tuples import send
from mac.bits import Bits
from mac.codes.interface.base import Code
from mac.codes.interface.layout import widths_of
from mac.codes.interface.traits import traits_of
from mac.codes.interface.transmit import transmit
from mac.errors import CodeError

MAX_LENGTH = 1 << 13
MAX_USERS_IN_A_TABLE = 8  # It has 2^users rows.
MAX_LISTED = 8  # More candidates than these are summed up in one pattern.
# A code counts as treating positions one by one if this many random bits per user are read right.
TRIAL_BITS = 256


class Deduction(NamedTuple):
    """What is known about one bit position of a block after one of its sums."""

    position: int
    """The index of the position in its block, from 0."""
    candidates: tuple[str, ...]
    """The users' bits that may be there, such as "010". Only a faulty channel leaves none.

    Many are given as one pattern, such as "01????", with "?" where they differ.
    """

    def __str__(self) -> str:
        return f"position {self.position + 1} is {' or '.join(self.candidates) or 'impossible'}"


_Table = dict[str, dict[int, int]]  # for each tuple of bits, its sum in each round where it has one


class BlockReader:
    """A reader that deduces the bits of one block of `length` bits from its sums alone.

    `table` maps each combination of one bit per user, such as "010", to the sum that it gives in
    each round. Nothing is deduced if the table is empty, or once a round has another number of
    slots than the table predicts.
    """

    def __init__(self, table: _Table, length: int) -> None:
        self._table = table
        self._candidates = [tuple(table)] * (length if table else 0)
        self._round, self._due = 0, iter(range(0))

    @property
    def follows(self) -> bool:
        """True while the reader can still make deductions about this block."""
        return bool(self._candidates)

    def hear(self, round_number: int, round_slots: int, total: int) -> Deduction | None:
        """Take the next sum, `total`, and return what it reveals, or None if that is not known.

        The sum belongs to round `round_number`, from 1, in which the block has `round_slots` slots.
        """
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
        if len(left) > MAX_LISTED:
            columns = map(set, zip(*left, strict=True))
            left = ["".join(bits.pop() if len(bits) == 1 else "?" for bits in columns)]
        return Deduction(position, tuple(left))

    def _open_round(self, number: int, slots: int) -> None:
        """Work out which bit positions of the block get a slot in round `number`.

        If that is not `slots` positions, the reader makes no more deductions about this block.
        """

        sending = {bits for bits, sums in self._table.items() if number in sums}
        active = {each for each in set(self._candidates) if set(each or self._table) <= sending}
        positions = [at for at, each in enumerate(self._candidates) if each in active]
        if len(positions) != slots:
            self._candidates, positions = [], []
        self._round, self._due = number, iter(positions)


class Positions:
    """A maker of `BlockReader`s, which deduce a block's bits from its sums, for one code.

    Creating it runs the code on one-bit blocks, to learn which sums the users' bits give.
    """

    def __init__(self, code: Code) -> None:
        self._code = code
        self._table: _Table = {}
        self._fits = {1: True}  # The table was made from blocks of that length.
        with suppress(CodeError):  # it may fail on other blocks than the one that is to be shown
            self._table = _table(code)

    def reader(self, length: int) -> BlockReader:
        """Return a reader that deduces the bits of a block of this length from its sums.

        It deduces nothing unless the code sends such a block as if each bit position were a one-bit
        block of its own.
        """
        if self._table and length not in self._fits:
            self._fits[length] = False
            with suppress(CodeError):
                self._fits[length] = length <= MAX_LENGTH and self._passes_trial(length)
        return BlockReader(self._table if self._fits.get(length) else {}, length)

    def _passes_trial(self, length: int) -> bool:
        """Return whether random blocks of this length decode correctly position by position."""
        lengths, users = np.full(-(-TRIAL_BITS // length), length), self._code.users
        sent = np.random.default_rng(0).integers(2, size=(users, len(lengths), length))
        messages = [Bits.from_array(bits.ravel(), lengths) for bits in sent]
        rounds = transmit(self._code, lengths, messages).rounds
        for block in range(len(lengths)):
            reader = BlockReader(self._table, length)
            found: dict[int, tuple[str, ...]] = {}
            for number, played in enumerate(rounds, 1):
                sums = played.sums.select(np.array([block])).to_array().tolist()
                found |= dict(filter(None, (reader.hear(number, len(sums), s) for s in sums)))
            right = {at: ("".join(map(str, bits)),) for at, bits in enumerate(sent[:, block].T)}
            if found != right:
                return False
        return True


def _table(code: Code) -> _Table:
    """Map each combination of one bit per user, such as "010", to its sums by round number.

    The table is empty if a block of length 1 is not one bit per user, with at most one slot a
    round. So it is for too many users, and for a code that always mixes a block's positions.
    """
    mixes = traits_of(code).whitens and not traits_of(code).fallback
    if mixes or code.users > MAX_USERS_IN_A_TABLE or widths_of(code, 1) != [1] * code.users:
        return {}
    tuples = np.arange(1 << code.users)[::-1]
    table: _Table = {f"{bits:0{code.users}b}": {} for bits in tuples}
    for number, played in enumerate(send(code, np.ones_like(tuples), tuples).transcript.rounds, 1):
        if played.sums.lengths.max() > 1:
            return {}
        taking_part = compress(table, played.sums.lengths)
        for bits, total in zip(taking_part, played.sums.to_array().tolist(), strict=True):
            table[bits][number] = total
    return table
