"""Holds a sample of a user-written code, on which the benchmark times `mac verify`."""

from itertools import product

from mac.codes.interface.slotwise import SlotCode, Slots

# The three bits of a position, by its two sums. The second is that of a, 1 - b and 0.
_BITS = {(a + b + c, a + 1 - b): (a, b, c) for a, b, c in product((0, 1), repeat=3)}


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
        bits = [_BITS[total, second.get(at, 1)] for at, total in enumerate(sums[:length])]
        return list(zip(*bits, strict=True))


def _ambiguous(sums: Slots) -> list[int]:
    return [position for position, total in enumerate(sums) if total in (1, 2)]
