"""Describes single slots in the form in which pages and logs show them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mac.analysis.positions import Deduction, Positions
from mac.bits import Buffer, Lengths
from mac.channel import Sums
from mac.codes.greedy.following import candidates_of
from mac.codes.interface.base import Code
from mac.codes.interface.parties import Decoder

MAX_SHOWN = 6144  # in one grid


class Slot(NamedTuple):
    """One use of the channel, with what an observer knows about it."""

    number: int
    """The slot's place in the sequence, from 1."""
    stage: str
    sum: int
    clue: Deduction | None
    """What the sum reveals about its position in the block, if that is known."""
    inputs: str | None = None
    """Each user's bit, for an observer that has seen them."""
    block: int = 0
    attempt: int = 0
    known: str = ""
    """The text of `explain` on what the decoder knows, which is shown if `clue` is None."""
    in_checksum: bool = False
    """True if the position of `clue` is one of those that ARQ appends to the block."""


def first_slots(
    code: Code,
    positions: Positions,
    lengths: Lengths,
    rounds: Iterable[Sequence[Buffer]],
    most: int,
) -> Iterator[Slot]:
    """Yield up to `most` slots from each round of a batch's first block, using the sums alone.

    `lengths` are those of the batch's blocks. `rounds` gives each round's sums as bit planes, one
    buffer for each binary digit. `positions` works out what each sum reveals of the users' bits.
    """
    if code.slot_by_slot:
        yield from _one_slot_a_round(code, positions, int(lengths[0]), rounds)
        return
    decoder, reader = Decoder(code, lengths), positions.reader(int(lengths[0]))
    before = 0
    for planes in rounds:
        if decoder.round is None:
            return
        if set(map(len, planes)) != {-(-int(decoder.round.lengths.sum()) // 8)}:
            raise ValueError("the sums do not fit the code")
        slots = int(decoder.round.lengths[0])
        sums = Sums.from_bytes(planes, [slots if reader.follows else min(slots, most)])
        for place, total in enumerate(sums.to_array().tolist()):
            deduction = reader.hear(decoder.round_number, slots, total)
            if place < most:
                yield Slot(before + place + 1, decoder.round.stage, total, deduction)
        before += slots
        decoder.hear(Sums.from_bytes(planes, decoder.round.lengths))


def _one_slot_a_round(
    code: Code, positions: Positions, length: int, rounds: Iterable[Sequence[Buffer]]
) -> Iterator[Slot]:
    """Yield the first block's slot from each round, and spare the work of decoding the others."""
    decoder, reader = Decoder(code, np.array([length])), positions.reader(length)
    candidates = candidates_of(code, length)
    for number, planes in enumerate(rounds, 1):
        if decoder.round is None:
            return
        if not all(map(len, planes)):
            raise ValueError("the sums do not fit the code")
        sums = Sums.from_bytes(planes, decoder.round.lengths)
        for total in sums.to_array().tolist()[:1]:
            clue = reader.hear(number, 1, total)
            known = candidates.narrate(total) if candidates else ""
            yield Slot(number, decoder.round.stage, total, clue, known=known)
        decoder.hear(sums)
