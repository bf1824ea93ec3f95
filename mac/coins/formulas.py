"""Gives formulas for how many weighings find forged coins: the paper's, halving's and a bound."""

from collections.abc import Iterator
from fractions import Fraction
from math import comb, expm1, fsum, log1p, log2, prod

from mac.coins.piles import exponent

_NEGLIGIBLE = 2.0**-60


def bits_to_name(coins: int, count: int) -> float:
    """Return log2 of the number of ways in which `count` of the coins can be forged."""
    return fsum(log2(coins - n) - log2(n + 1) for n in range(min(count, coins - count)))


def counting_bound(coins: int, count: int) -> float:
    """Return a lower bound on any search's mean weighings, as each has only count + 1 results."""
    return bits_to_name(coins, count) / log2(count + 1)


def halved_piles(coins: int) -> Iterator[tuple[int, int]]:
    """Yield the piles that plain halving can split, as pairs of a size and a number of piles."""
    for bits in range(exponent(coins), 0, -1):
        whole, rest = divmod(coins, 1 << bits)
        if whole:
            yield 1 << bits, whole
        if 2 * rest > 1 << bits:  # Otherwise its upper half has no coin.
            yield rest, 1


def halving_mean(coins: int, count: int) -> float:
    """Return the mean weighings of halving every pile that has a forged coin, down to one coin."""

    def holding_forged(size: int, piles: int) -> float:
        if size > coins - count:
            return piles
        if size / coins < _NEGLIGIBLE:  # No such pile holds two, and the chances would underflow.
            return count * size * piles / coins
        if 2 * size > coins:  # The ratio of two vast numbers could round to 1.
            return 1 - prod((coins - n - size) / (coins - n) for n in range(count))
        return piles * -expm1(fsum(log1p(-size / (coins - n)) for n in range(count)))

    return fsum(holding_forged(*each) for each in halved_piles(coins))


def exact_mean(m: int) -> Fraction:
    """Return the mean number of weighings that find three forged coins among 2**m.

    The search uses the two-stage code, and the mean is over all triples of forged coins.
    """
    # Say that l1 halvings split one forged coin from the other two, and l2 more split those two.
    # The piles then have n = m - s bits, where s = l1 + l2. That happens for 2**(m + 2n + l2 - 1)
    # triples. Their offsets are uniform, so they take s + l2 + 7n/4 weighings on average.
    quarters = 0
    for s in range(2, m + 1):
        n = m - s
        # The sums of 2**(l2 - 1) and of l2 * 2**(l2 - 1) over l2 from 1 to s - 1.
        ways, l2_total = (1 << s - 1) - 1, (s - 2 << s - 1) + 1
        quarters += (ways * (4 * s + 7 * n) + 4 * l2_total) << m + 2 * n
    return Fraction(quarters, 4 * comb(1 << m, 3))


def exact_worst(m: int) -> int:
    """Return the most weighings that the two-stage code needs to find 3 forged coins among 2**m."""
    # In the terms of `exact_mean`, a triple takes at most l1 + 2 l2 + 2n = 2m - l1, and l1 >= 1.
    return 2 * m - 1


def paper_mean(m: int) -> Fraction:
    """Return Zhai's formula for the mean number of weighings to find 3 forged coins among 2**m.

    It tends to the true mean as m grows.
    """
    return Fraction(7 * m - 2, 4) - Fraction(4 * m + 22, 4**m) - Fraction(24 * m - 45, 2 ** (m + 1))
