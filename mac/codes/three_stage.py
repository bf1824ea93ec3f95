"""Implements the three-stage code, which sends new bits where `two-stage` leaves user 3 idle."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mac.bits import Bits, Lengths
from mac.channel import Sums
from mac.codes.interface.base import Code, Decoded, Decoding, Encoding, Round
from mac.codes.interface.traits import Traits
from mac.codes.two_stage import TwoStage, ambiguous, settle

# The users that play roles 1, 2 and 3 in each of a block's three turns.
ORDERS = ((1, 2, 3), (2, 3, 1), (3, 1, 2))


def _stage_rules() -> dict[str, str]:
    last = TwoStage.traits.stage_rules
    rules = {stage: f"Two-stage sends the last bits. {rule}" for stage, rule in last.items()}
    for turn, (first, second, third) in zip("abc", ORDERS, strict=True):
        rules[f"{turn}1"] = "Each user sends a new bit of its message."
        rules[f"{turn}2"] = (
            f"The first sum was 1 or 2, so user {first} repeats its bit, user {second} sends the "
            f"opposite of its bit, and user {third} sends a new bit."
        )
        rules[f"{turn}3"] = (
            f"The second sum was 1 or 2 as well. User {third} and one other user know user "
            f"{third}'s new bit, and both send it. The remaining user sends a new bit."
        )
    return rules


class ThreeStage(Code):
    """A three-user code that carries 17/9 bits per slot on average, in cycles of up to three slots.

    1. The users send the message bits b1, b2 and b3. A sum of 0 or 3 ends the cycle.
    2. They send b1, 1 - b2 and the third user's next bit f. A sum of 0 or 3 ends the cycle.
    3. The third user and one other now know f, and send it. The remaining user sends its next bit
       g, so the sum is 2f + g.

    The users take turns at being first, second and third, so that all send equally fast.
    """

    # Those places are the roles 1, 2 and 3. A cycle carries 17/4 bits in 9/4 slots on average. In a
    # block of l bits each user plays each role for 4l/17 cycles, which uses about l of its bits,
    # with zeros past the end. `two-stage` sends the O(sqrt(l)) bits that are left.

    name = "three-stage"
    users = 3
    rate_per_user = Fraction(17, 27)
    block_bits = 1 << 20
    batch_bits = 1 << 25
    traits = Traits(
        fallback=TwoStage(),
        shortest=5,  # A shorter block has no cycle.
        is_simple=True,
        chunk_bits=1 << 24,
        stage_rules=_stage_rules(),
        shows_settled_bits=True,
    )

    def encode(self, user: int, message: Bits) -> Encoding:
        """Send most of the message in nine rounds, and the remaining bits by the code `two-stage`.

        The nine are three passes of three rounds. The users rotate between passes, since one of
        them sends more bits in a pass than the others.
        """
        tally = _UsedBits(message.lengths)

        def fresh(count: Lengths) -> Bits:
            return message.cut(count, start=tally.used[user])

        for order in ORDERS:
            role = order.index(user) + 1
            bits = fresh(tally.cycles)
            first = yield bits
            tally.use(order, [tally.cycles] * 3)

            go_on = ambiguous(first)
            if role == 3:
                bits = fresh(go_on.count())
            else:
                bits = bits.keep(go_on) if role == 1 else ~bits.keep(go_on)
            second = yield bits

            last = ambiguous(second)
            sends_g = _senders_of_g(first, go_on, second, last)
            if role != 3:  # in both candidates, f is the opposite of what its knower just sent
                mine = sends_g[role - 1]
                bits = ~(bits | mine) | fresh(mine.count()).spread(mine)
            yield bits.keep(last)
            tally.use(order, [sends_g[0].count(), sends_g[1].count(), go_on.count()])
        yield from TwoStage().encode(user, fresh(tally.left()))

    def decode(self, lengths: Lengths) -> Decoding:
        """Decode nine rounds of this code, and then the remaining bits by the code `two-stage`.

        Return each user's bits, joined in the order in which they were sent.
        """
        tally = _UsedBits(lengths)
        parts: dict[int, list[Bits]] = {1: [], 2: [], 3: []}
        for turn, order in zip("abc", ORDERS, strict=True):
            first = yield Round(tally.cycles, f"{turn}1")
            go_on = ambiguous(first)
            second = yield Round(go_on.count(), f"{turn}2")
            last = ambiguous(second)
            third = yield Round(last.count(), f"{turn}3")

            (g, late_f), (low, high) = third.planes, second.planes
            f = (low & high) | late_f.spread(last)
            second_without_f = Sums((low ^ f, high & (low | ~f)))
            g = g.spread(last)
            later = [*(g.keep(mask) for mask in _senders_of_g(first, go_on, second, last)), f]
            for fresh in (settle(first, go_on, second_without_f), later):
                tally.use(order, [bits.lengths for bits in fresh])
                for user, bits in zip(order, fresh, strict=True):
                    parts[user].append(bits)

        rest = yield from TwoStage().decode(tally.left())
        messages = [Bits.join([*parts[user], rest.messages[user - 1]]) for user in parts]
        padding = [bits.cut(bits.lengths - lengths, start=lengths) for bits in messages]
        suspect = np.any([bits.count() for bits in padding], axis=0) | np.asarray(rest.suspect)
        return Decoded([bits.cut(lengths) for bits in messages], suspect)


class _UsedBits:
    """The number of bits that each user has sent so far, which all can tell from the sums."""

    def __init__(self, lengths: Lengths) -> None:
        self._lengths = lengths
        self.cycles = 4 * lengths // 17
        self.used = dict.fromkeys((1, 2, 3), 0 * lengths)

    def use(self, order: Sequence[int], counts: Sequence[Lengths]) -> None:
        for user, count in zip(order, counts, strict=True):
            self.used[user] = self.used[user] + count

    def left(self) -> Lengths:
        """Return for each block the most bits that any user has yet to send."""
        return np.asarray(np.max([self._lengths - n for n in self.used.values()], 0, initial=0))


def _senders_of_g(first: Sums, go_on: Bits, second: Sums, last: Bits) -> tuple[Bits, Bits]:
    """Return masks of where each of two users sends a new message bit in the third of 3 rounds.

    `first` and `second` are the sums of the first two rounds, and `go_on` and `last` mark those
    that were 1 or 2, and so need another slot. Both masks have a bit for each slot of round two.
    """
    # Among the positions that reach stage 3, role 1 sends g where the two sums agree, and role 2
    # where they differ.
    disagree = (first.planes[1].keep(go_on) ^ second.planes[1]) & last
    return last ^ disagree, disagree
