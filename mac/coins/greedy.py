"""Finds the forged coin in each of any number of unequal piles, by the rule of `greedy`.

Each pile is a user, and a coin's place in it is a message. The rule gives a bit to each prefix of a
place, so one look-up tells whether a coin is weighed. Many piles are searched in several groups.

If the last pile is short of a power of two, some candidates name a coin that does not exist. A slot
in which all the other candidates give the same sum needs no weighing.
"""

import marshal
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import pairwise

from mac.codes.greedy.lists import MOST_ROOM, MOST_USERS
from mac.codes.greedy.prefixes import Prefixes
from mac.coins.piles import exponent, size_of
from mac.coins.weighing import Weighing, no_fit

STAGE = "1"

_unpacked = lru_cache(4)(marshal.loads)


def in_groups(piles: Sequence[range]) -> list[Sequence[range]]:
    """Divide the piles evenly into groups that one list of candidates can search together.

    A pile with a single coin needs no search, and is left out.
    """
    piles = [pile for pile in piles if size_of(pile) > 1]
    groups = -(-len(piles) // MOST_USERS)
    borders = [len(piles) * group // groups for group in range(groups)]
    return [piles[start:end] for start, end in pairwise([*borders, len(piles)])]


def search_piles(piles: Sequence[range], weigh: Callable[[Weighing], int]) -> list[int]:
    """Return the forged coin of each pile, in order. Raise `Contradiction` if none fit."""
    found = [pile.start for pile in piles if size_of(pile) == 1]
    for group in map(_Group, in_groups(piles)):
        while group.prefixes.is_running and (sums := group.possible_sums()):
            total = weigh(group.weighing()) if len(sums) > 1 else min(sums)
            if total not in sums:
                break
            group.hear(total)
        if group.prefixes.is_running or not group.has_found_real_coins():
            raise no_fit(len(piles), "all the weighings so far")
        found += group.found()
    return sorted(found)


class _Group:
    """The search among piles that share a list of candidates."""

    def __init__(self, piles: Sequence[range]) -> None:
        self._piles, self._slot = tuple(piles), 1
        self._widths = [exponent(size_of(pile)) for pile in piles]
        self.prefixes = Prefixes(self._widths, MOST_ROOM)

    def possible_sums(self) -> set[int]:
        """Return the sums that the candidates whose coins all exist give in the coming slot."""
        last, (settled, width, ends) = len(self._piles) - 1, self.prefixes.open_ends[-1]
        highest = size_of(self._piles[-1]) - 1 >> self._widths[-1] - settled - width
        highest -= self.prefixes.settled[-1] << width
        return self.prefixes.predicted_sums(last, sum(end <= highest for end in ends))

    def weighing(self) -> Weighing:
        """Return the coins whose prefixes send 1 in the coming slot."""
        table = [
            (
                settled,
                width,
                {e for e, bit in zip(ends, self.prefixes.sends(user), strict=True) if bit},
            )
            for user, (settled, width, ends) in enumerate(self.prefixes.open_ends)
        ]
        # A long search keeps many such tables, and as bytes they take far less memory.
        sends_one = partial(self._sends_one, marshal.dumps(table))
        return Weighing(STAGE, self._piles, sends_one, self._slot)

    def hear(self, total: int) -> None:
        """Take the result of the coming slot."""
        self.prefixes.hear(total)
        self._slot += 1

    def has_found_real_coins(self) -> bool:
        """Return whether the search, which has ended, names only coins that exist."""
        return self.prefixes.settled[-1] < size_of(self._piles[-1])

    def found(self) -> list[int]:
        """Return the forged coin of each pile, once the search has ended."""
        return [
            pile.start + at for pile, at in zip(self._piles, self.prefixes.settled, strict=True)
        ]

    def _sends_one(self, table: bytes, user: int, place: int) -> bool:
        """Return whether the coin at this place in the pile of `user`, from 1, was weighed."""
        settled, width, ones = _unpacked(table)[user - 1]
        start, end = divmod(place >> self._widths[user - 1] - settled - width, 1 << width)
        # The bits that were settled then are the first of those that are settled now.
        since = self.prefixes.open_ends[user - 1].settled - settled
        return end in ones and start == self.prefixes.settled[user - 1] >> since
