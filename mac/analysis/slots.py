"""Slots as the pages and the logs show them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mac.analysis.positions import Clue, Positions
from mac.bits import Buffer, Lengths
from mac.channel import Sums
from mac.codes.interface.base import Code
from mac.codes.interface.parties import Decoder

MAX_SHOWN = 6144  # in one grid


class Slot(NamedTuple):
    number: int
    """From 1."""
    stage: str
    sum: int
    clue: Clue | None
    inputs: str | None = None
    """Each user's bit, for an observer that has seen them."""
    block: int = 0
    attempt: int = 0
    known: str = ""
    """What `explain` has to say, where there is no clue."""


def first_slots(
    code: Code,
    positions: Positions,
    lengths: Lengths,
    rounds: Iterable[Sequence[Buffer]],
    most: int,
) -> Iterator[Slot]:
    """The first few slots in each round of a batch's first block, from the sums alone."""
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
            clue = reader.hear(decoder.round_number, slots, total)
            if place < most:
                yield Slot(before + place + 1, decoder.round.stage, total, clue)
        before += slots
        decoder.hear(Sums.from_bytes(planes, decoder.round.lengths))
