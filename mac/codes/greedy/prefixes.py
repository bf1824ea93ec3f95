"""Follows one block of `greedy` with its prefixes written out, where the rule only numbers them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mac.codes.greedy.lists import NOBODY
from mac.codes.greedy.party import Party

MAX_SHOWN_CHARACTERS = 36  # for all users' bits, with a space after each user's


class OpenEnds(NamedTuple):
    """One user's prefixes, without the first bits that all of them share."""

    settled: int
    """How many first bits they share."""
    width: int
    """How many bits each has after those."""
    ends: list[int]
    """Those further bits of each prefix, as numbers in ascending order."""


class Prefixes:
    """The list of candidates of one block, whose users have messages of `widths` bits.

    Attributes:
        settled: For each user, the first bits that all candidates agree on, as a number.
        open_ends: For each user, the rest of its prefixes.
        survivors: How many candidates the last sum has left, before the list was topped up.
    """

    def __init__(self, widths: Sequence[int], room: int) -> None:
        self._widths, self._party = widths, Party(np.array([widths]), room)
        self.settled = [0] * len(widths)
        self.open_ends = [OpenEnds(0, 0, [0])] * len(widths)
        self.survivors = 1
        self._follow()

    @property
    def is_running(self) -> bool:
        """Whether the block has another slot. If it has ended well, `settled` has the messages."""
        return self._party.is_running

    @property
    def size(self) -> int:
        """The number of candidates before the coming slot."""
        return int(self._party.lists.size[0])

    def sends(self, user: int) -> list[int]:
        """Return the bit that each prefix of this user (from 0) sends in the coming slot."""
        return self._party.lists.bits_to_send(user, len(self.open_ends[user].ends))

    def predicted_sums(self, user: int, prefixes: int) -> set[int]:
        """Return the sums of the candidates in which the user has one of its first `prefixes`."""
        lists, size = self._party.lists, self.size
        return set(lists.sums[0, :size][lists.candidates[0, user, :size] < prefixes].tolist())

    def hear(self, total: int) -> None:
        """Take the coming slot's sum. If no candidate gives it, the block ends with no survivor."""
        lists = self._party.lists
        self.survivors = int(np.count_nonzero(lists.sums[0, : self.size] == total))
        self._party.hear_array(np.array([total], np.uint8))
        if self.survivors:
            self._follow()

    def _follow(self) -> None:
        """Drop the prefixes that the rule has crossed out, and add the bits that it has read."""
        lists = self._party.lists
        for user, read in enumerate(lists.read[0].tolist()):
            settled, width, ends = self.open_ends[user]
            numbers = lists.renumbered[user, : len(ends)].tolist()
            ends = [end for end, number in zip(ends, numbers, strict=True) if number != NOBODY]
            differing = (ends[0] ^ ends[-1]).bit_length()
            if shared := width - differing:
                self.settled[user] = self.settled[user] << shared | ends[0] >> differing
                ends = [end & (1 << differing) - 1 for end in ends]
            if new := read - settled - width:
                ends = [end << new | bits for end in ends for bits in range(1 << new)]
            self.open_ends[user] = OpenEnds(settled + shared, differing + new, ends)

    def known_bits(self, user: int) -> str:
        """Return the bits that this user has read, with "?" where the candidates differ."""
        settled, width, ends = self.open_ends[user]
        columns = zip(*(f"{1 << width | end:b}"[1:] for end in ends), strict=True)
        marks = (column[0] if len(set(column)) == 1 else "?" for column in columns)
        return f"{1 << settled | self.settled[user]:b}"[1:] + "".join(marks)

    def narrate(self, total: int) -> str:
        """Take the coming slot's sum, and say how many candidates it leaves, and what they share.

        The shared bits are spelled out if they fit a table, and otherwise counted. After the
        block's end the text is empty.
        """
        if not self.is_running:
            return ""
        before, widths = self.size, self._widths
        self.hear(total)
        if not self.survivors:
            return "no candidate gives this sum, so the block ends"
        left = f"{self.survivors} of {before} candidates left"
        if sum(widths) + len(widths) > MAX_SHOWN_CHARACTERS:
            decoded = sum(each.settled for each in self.open_ends)
            return f"{left}, {decoded} of {sum(widths)} bits decoded"
        known = (self.known_bits(user).ljust(width, "?") for user, width in enumerate(widths))
        return f"{left}: {' '.join(known)}"


def narrated(widths: Sequence[int], room: int, sums: Sequence[int]) -> list[str]:
    """Return a line for each sum of a block, as `Prefixes.narrate` does."""
    return list(map(Prefixes(widths, room).narrate, sums))
