"""Holds a sample of each easy form of a code, written as a user would, for the benchmarks."""

from itertools import product

from mac.codes.cycle.candidates import FRESH, Move
from mac.codes.cycle.rule import CycleCode
from mac.codes.interface.slotwise import SlotCode, Slots
from mac.codes.interface.strategy import StrategyCode

# The three bits of a position, by its two sums. The second is that of a, 1 - b and 0.
TRIPLES = {(a + b + c, a + 1 - b): (a, b, c) for a, b, c in product((0, 1), repeat=3)}


class ThreeStageRule(CycleCode):
    """The three-stage code, written as the rule for one cycle."""

    users = 3

    def next_bit(self, role: int, sent: Slots, sums: Slots) -> Move:
        """Return what `role` sends after it has `sent` these bits and heard these `sums`."""
        moves: tuple[Move, Move, Move]
        if not sums:
            return FRESH
        if len(sums) == 1:
            moves = sent[0], 1 - sent[0], FRESH
        elif sums[0] == sums[1]:
            moves = FRESH, sent[0], sent[1]
        else:
            moves = 1 - sent[0], FRESH, sent[1]
        return moves[role - 1]


class TwoStageStrategy(StrategyCode):
    """The two-stage code, written as a strategy for one bit of each user."""

    sizes = 2, 2, 2

    def next_bit(self, user: int, message: int, sums: Slots) -> int:
        """Return the bit that `user` sends for its `message`, given the `sums` so far."""
        return (message, 1 - message, 0)[user - 1] if sums else message

    def messages(self, sums: Slots) -> Slots | None:
        """Decode the three bits, or return None if a second sum is needed."""
        if len(sums) == 2:
            return TRIPLES.get((sums[0], sums[1]), (0, 0, 0))
        return TRIPLES[sums[0], 1] if sums[0] in (0, 3) else None


class TwoStageBySlots(SlotCode):
    """The two-stage code, written one slot at a time as a user would write it."""

    users = 3

    def next_bit(self, user: int, message: Slots, sums: Slots) -> int:
        """Return the bit that `user` sends in the next slot, given the `sums` fed back so far.

        A user first sends its message, and then one more bit for each position whose sum was 1 or
        2.
        """
        length = len(message)
        if len(sums) < length:
            return message[len(sums)]
        bit = message[_ambiguous(sums[:length])[len(sums) - length]]
        return (bit, 1 - bit, 0)[user - 1]

    def messages(self, length: int, sums: Slots) -> list[Slots] | None:
        """Decode the three users' messages of `length` bits, or return None if sums are missing."""
        ambiguous = _ambiguous(sums[:length])
        if len(sums) < length + len(ambiguous):
            return None
        second = dict(zip(ambiguous, sums[length:], strict=True))
        bits = [TRIPLES[total, second.get(at, 1)] for at, total in enumerate(sums[:length])]
        return list(zip(*bits, strict=True))


def _ambiguous(sums: Slots) -> list[int]:
    return [position for position, total in enumerate(sums) if total in (1, 2)]
