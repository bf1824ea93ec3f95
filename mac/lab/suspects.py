"""Works out which sets of forged coins still fit the results after each weighing of a search.

The sets are counted and never listed, since 8 of 256 coins make 4e14 of them. While the coins are
halved, their number is a product of binomials. After that each pile has one forged coin. The piles
are then divided into two sides, and only each side's own choices of coins are listed. A set fits if
the sums of its two choices add up to every result.

That is exact for any code. Its cost is the square root of the product of the piles' sizes, roughly.
The lab's limits keep that product at or below 32**8, so a side has about a million choices at most.
"""

from collections.abc import Iterable, Iterator, Sequence
from math import comb, prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Weighed = tuple[Sequence[int], int]
"""The coins that were on the scale, and how many of them are forged."""


class Left(NamedTuple):
    """The number of sets of forged coins that fit, and the coins in any and in all of them."""

    sets: int
    suspects: list[int]
    certain: list[int]


def while_halving(coins: int, count: int, weighings: Iterable[Weighed]) -> Iterator[Left]:
    """Yield what each weighing leaves. None may take coins from both parts of an earlier one."""
    parts = {frozenset(range(1, coins + 1)): count}
    for weighed, result in weighings:
        whole = next(part for part in parts if weighed[0] in part)
        halves = (
            (frozenset(weighed), result),
            (whole.difference(weighed), parts.pop(whole) - result),
        )
        parts |= {half: forged for half, forged in halves if forged}
        yield Left(
            prod(comb(len(part), forged) for part, forged in parts.items()),
            sorted(coin for part in parts for coin in part),
            sorted(coin for part, forged in parts.items() if forged == len(part) for coin in part),
        )


def within_piles(piles: Sequence[range], weighings: Iterable[Weighed]) -> Iterator[Left]:
    """Yield what each weighing leaves, if each of the `piles` has exactly one forged coin."""
    one, other = map(_Side, _in_two_sides(piles))
    base, groups = len(piles) + 1, 1
    for weighed, result in weighings:
        # Two choices fit if their keys are equal. The sums add up to less than `base`, so taking
        # the remainder, which keeps a key within its group, makes no false match.
        keys = one.groups * base + one.sums(weighed)
        other_keys = other.groups * base + (result - other.sums(weighed)) % base
        sets = np.bincount(keys, minlength=groups * base)
        sets *= np.bincount(other_keys, minlength=groups * base)
        fits = sets > 0
        numbers, groups = np.cumsum(fits) - 1, int(np.count_nonzero(fits))
        one.keep(fits[keys], numbers[keys])
        other.keep(fits[other_keys], numbers[other_keys])
        by_pile = [*one.suspects(), *other.suspects()]
        yield Left(
            int(sets.sum()),
            sorted(coin for coins in by_pile for coin in coins),
            sorted(coins[0] for coins in by_pile if len(coins) == 1),
        )


def _in_two_sides(piles: Sequence[range]) -> tuple[list[range], list[range]]:
    """Divide the piles so that both sides have about equally many choices of a coin from each."""
    sides: tuple[list[range], list[range]] = [], []
    for pile in sorted(piles, key=len, reverse=True):
        min(sides, key=lambda side: prod(map(len, side))).append(pile)
    return sides


class _Side:
    """The choices of one coin from each of some piles that are part of a set which still fits.

    `groups` has a number for each choice. It fits together with exactly those choices of the other
    side that have the same number.
    """

    def __init__(self, piles: Sequence[range]) -> None:
        self._piles, self._shape = piles, tuple(map(len, piles))
        self._choices = np.arange(prod(self._shape))  # flat indices into an array of that shape
        self.groups: NDArray[np.intp] = np.zeros_like(self._choices)

    def sums(self, weighed: Sequence[int]) -> NDArray[np.int8]:
        """Return how many coins of each choice are among the `weighed` ones."""
        sums = np.zeros(1, np.int8)
        for pile in reversed(self._piles):
            sums = np.add.outer([coin in weighed for coin in pile], sums).ravel()
        return sums[self._choices]

    def keep(self, fits: NDArray[np.bool_], groups: NDArray[np.intp]) -> None:
        """Put the choices into new groups, and drop those that no longer fit."""
        self._choices, self.groups = self._choices[fits], groups[fits]

    def suspects(self) -> Iterator[list[int]]:
        """Yield for each pile the coins that are in some choice."""
        left: NDArray[np.bool_] = np.zeros(prod(self._shape), bool)
        left[self._choices] = True
        for pile in self._piles:
            by_coin = left.reshape(len(pile), -1)
            yield np.array(pile)[by_coin.any(axis=1)].tolist()
            left = np.asarray(by_coin.any(axis=0))
