"""Begins the search for three forged coins, by halving the coins until each is in its own pile."""

from collections.abc import Callable
from numbers import Integral
from typing import NamedTuple

from mac.coins.weighing import FORGED, Contradiction
from mac.errors import BadInput

MAX_EXPONENT = 4096


class Piles(NamedTuple):
    """Three ranges of coin numbers, each of which holds exactly one forged coin.

    Each has 2**bits coins, or fewer if it would reach past the last coin.
    """

    ranges: tuple[range, ...]
    bits: int


class _Part(NamedTuple):
    """A range of 2**bits coins from `start` on, of which `forged` are forged."""

    start: int
    bits: int
    forged: int


def checked_coins(coins: object) -> int:
    """Return the number of coins as an int, or raise `BadInput` if it is not a valid one."""
    if not isinstance(coins, Integral):
        raise BadInput(f"the number of coins must be a whole number, not {coins!r:.80}")
    coins = int(coins)
    if coins < FORGED:
        raise BadInput(f"there must be at least {FORGED} coins")
    if coins > 1 << MAX_EXPONENT:
        raise BadInput(f"the limit is 2^{MAX_EXPONENT} coins")
    return coins


def exponent(coins: int) -> int:
    """Return the least m such that 2**m is at least `coins`."""
    return (coins - 1).bit_length()


def separate(coins: int, weigh: Callable[[range], int]) -> Piles:
    """Split the coins by repeated halving into three piles that hold one forged coin each.

    `weigh` returns the number of forged coins in a range. Coins found to be genuine are left out,
    and the piles are equally large, unless one would reach past the last coin.
    """
    # The coins are padded to a power of two at the end, so a lower half always has real coins to
    # weigh.

    def real_coins(start: int, bits: int) -> range:
        return range(start, max(start, min(start + (1 << bits), coins + 1)))

    def halve(part: _Part) -> list[_Part]:
        """Weigh the lower half of a part, and return the halves that hold a forged coin."""
        bits = part.bits - 1
        middle = part.start + (1 << bits)
        lower = weigh(real_coins(part.start, bits))
        halves = _Part(part.start, bits, lower), _Part(middle, bits, part.forged - lower)
        for half in halves:
            held = real_coins(half.start, bits)
            if not 0 <= half.forged <= held.stop - held.start:
                raise Contradiction("no three forged coins fit all the weighings so far")
        return [half for half in halves if half.forged]

    def split(part: _Part) -> list[_Part]:
        while len(halves := halve(part)) == 1:
            (part,) = halves
        return halves

    single, pair = sorted(split(_Part(1, exponent(coins), FORGED)), key=lambda part: part.forged)
    first, second = split(pair)
    while single.bits > first.bits:
        (single,) = halve(single)
    ranges = tuple(real_coins(part.start, part.bits) for part in (first, second, single))
    return Piles(ranges, first.bits)
