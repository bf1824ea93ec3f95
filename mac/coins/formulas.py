"""Gives formulas for how many weighings find 3 forged coins among 2**m, with the two-stage code."""

from fractions import Fraction
from math import comb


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
