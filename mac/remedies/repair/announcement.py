"""Gets a few bits of each user to the decoder without error, however the noise falls.

The users take turns, and say each bit several times. Then all *vote*: whoever was misheard sends
ones. Unless nearly all of the vote's sums are 0 they try again, with more repeats.

Noise can only make a vote pass wrongly by turning three sums in four into 0. Even a burst, which
spoils every sum, gives a 0 only by the chance 1/users. The votes are long enough to put that below
1e-10.
"""

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.channel import Sums
from mac.codes.interface.base import Barrier, Round
from mac.remedies.repair.rounds import OwnBits, PartyRound, PartyRounds

REPEATS = (3, 5, 7, 9, 13, 19, 29, 43, 65, 97, 145, 217, 325, 487)  # the last outlast long bursts

Flags = NDArray[np.bool_]


def announcement(
    users: int, widths: Lengths, own: OwnBits | None, stage: str, maybe_zeros: bool = False
) -> PartyRounds[tuple[list[Bits], Flags]]:
    """Send `widths` bits of each user in each block, repeating them until all were heard right.

    After each try the users vote: whoever was misheard objects. `own` is this encoder's bits, or
    None for the decoder, and `stage` labels the rounds. With `maybe_zeros` the users first vote on
    whether all bits are zero, which is cheaper if that is likely.

    Return each user's bits, and a flag for each block in which no vote passed.
    """
    said = np.zeros((users, int(widths.sum())), np.uint8)
    mine = own.bits.cut(widths).to_array() if own else None
    waiting = widths > 0
    for repeats in (0, *REPEATS) if maybe_zeros else REPEATS:
        if not waiting.any():
            break
        due = np.repeat(waiting, widths)
        if repeats:
            turns = np.zeros((int(due.sum()), users, repeats), np.uint8)
            if own and mine is not None:
                turns[:, own.user - 1] = mine[due, None]
            slots = widths * waiting * users * repeats
            sums = yield PartyRound(
                Round(slots, stage), own and Bits.from_array(turns.ravel(), slots)
            )
            heard = sums.to_array().reshape(turns.shape)
            said[:, due] = ((heard == 1).sum(axis=2) > (heard == 0).sum(axis=2)).T
        misheard = own and Bits.from_array(said[own.user - 1] != mine, widths).count() > 0
        waiting = waiting & ~(yield from _vote(users, waiting, misheard))
    yield Barrier()
    return [Bits.from_array(bits, widths) for bits in said], waiting


def vote_slots(users: int) -> int:
    """Return the slots of one vote, in which users send ones if misheard and otherwise zeros.

    Two users need more, as noise gives them a sum of 0 more often.
    """
    return 176 if users == 2 else 64


def _vote(users: int, blocks: Flags, objects: Flags | None) -> PartyRounds[Flags]:
    """Hold a vote in these blocks, and return a flag for each block in which nobody objected.

    `objects` says in which blocks this party objects. It is None for the decoder.
    """
    slots = blocks * vote_slots(users)
    bits = None if objects is None else Bits.from_array(np.repeat(objects, slots), slots)
    sums: Sums = yield PartyRound(Round(slots, "ok"), bits)
    return 4 * sums.equals(0).count() >= 3 * slots
