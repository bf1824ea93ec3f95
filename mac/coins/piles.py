"""Begins a search for forged coins, by halving the coins until each is in a pile of its own."""

from collections.abc import Callable
from numbers import Integral
from typing import NamedTuple

from mac.coins.weighing import no_fit
from mac.common.sizes import whole_number
from mac.errors import BadInput

MAX_EXPONENT = 4096
MAX_FORGED = 1000
MAX_BITS = 1 << 19
"""The most bits that the numbers of all forged coins may have together."""

Weigh = Callable[[range], int]
"""A function that returns the number of forged coins in a range."""


class Piles(NamedTuple):
    """Ranges of coin numbers, each of which holds exactly one forged coin.

    Each has 2**bits coins, or fewer if it would reach past the last coin.
    """

    ranges: tuple[range, ...]
    bits: int


class _Part(NamedTuple):
    """A range of 2**bits coins from `start` on, of which `forged` are forged."""

    start: int
    bits: int
    forged: int


def checked_coins(coins: object, count: int = 1) -> int:
    """Return the number of coins as an int. Raise `BadInput` unless `count` can be among them."""
    if not isinstance(coins, Integral):
        raise BadInput(f"the number of coins must be a whole number, not {coins!r:.80}")
    coins = int(coins)
    if coins < max(count, 1):
        raise BadInput(f"there must be at least {count} coins" if count > 1 else "there is no coin")
    if coins > 1 << MAX_EXPONENT:
        raise BadInput(f"the limit is 2^{MAX_EXPONENT} coins")
    if count > (most := min(MAX_BITS // max(exponent(coins), 1), MAX_FORGED)):
        raise BadInput(f"among so many coins the limit is {most} forged ones, and not {count}")
    return coins


def checked_count(count: object) -> int:
    """Return the number of forged coins as an int, or raise `BadInput`."""
    return whole_number("the number of forged coins", count, 1, MAX_FORGED)


def exponent(coins: int) -> int:
    """Return the least m such that 2**m is at least `coins`."""
    return (coins - 1).bit_length()


def size_of(pile: range) -> int:
    """Return the number of coins in a pile, which may be too many for `len`."""
    return pile.stop - pile.start


def equal_piles(coins: int, count: int, weigh: Weigh) -> Piles:
    """Halve the coins into equally large piles that hold one of the `count` forged coins each.

    For three this is the paper's stage 0. Coins that are found to be genuine are left out.
    """
    halving = _Halving(coins, count, weigh, weighs_always=True)
    parts = halving.singles()
    bits = min(part.bits for part in parts)
    for index in range(len(parts)):
        while parts[index].bits > bits:
            (parts[index],) = halving.halve(parts[index])
    return Piles(tuple(map(halving.coins_in, parts)), bits)


def unequal_piles(coins: int, count: int, weigh: Weigh) -> list[range]:
    """Halve the coins only until each forged one has a pile to itself, and return those in order.

    No weighing is made whose result is known. Only the last pile can be short of a power of two.
    A single forged coin is found by halving alone.
    """
    halving = _Halving(coins, count, weigh, weighs_always=False)
    parts = sorted(halving.singles())
    while count == 1 and parts[0].bits:  # No code can do better for a single pile.
        parts = halving.halve(parts[0])
    return [halving.coins_in(part) for part in parts]


class _Halving(NamedTuple):
    """A helper that halves piles of coins, by weighing their lower halves.

    It imagines further genuine coins after the last, up to a power of two. Unless it
    `weighs_always`, it leaves out a weighing that can have only one result.
    """

    coins: int
    forged: int
    weigh: Weigh
    weighs_always: bool

    def coins_in(self, part: _Part) -> range:
        """Return the coins of a part that really exist."""
        return range(part.start, min(part.start + (1 << part.bits), self.coins + 1))

    def singles(self) -> list[_Part]:
        """Halve until each part has one forged coin. The half that has more of them comes first."""
        singles, waiting = [], [_Part(1, exponent(self.coins), self.forged)]
        while waiting:
            if (part := waiting.pop()).forged == 1:
                singles.append(part)
            else:
                halves = self.halve(part)
                waiting += halves if halves[0].forged < halves[-1].forged else halves[::-1]
        return singles

    def halve(self, part: _Part) -> list[_Part]:
        """Weigh the lower half of a part, and return the halves that hold a forged coin."""
        start, bits, forged = part.start, part.bits - 1, part.forged
        end = min(start + (2 << bits), self.coins + 1)
        middle = min(start + (1 << bits), end)
        least, most = max(forged - (end - middle), 0), min(forged, middle - start)
        found = self.weigh(range(start, middle)) if self.weighs_always or least < most else least
        if not least <= found <= most:
            raise no_fit(self.forged, "all the weighings so far")
        if found in (0, forged):
            return [_Part(start if found else middle, bits, forged)]
        return [_Part(start, bits, found), _Part(middle, bits, forged - found)]
