"""Implements a search whose weighings are all fixed beforehand: at most 3m for 2^m coins.

Coin c is the element x = c - 1 of GF(2^m). For each bit of x, x^3 and x^5, the coins that have it
set are weighed. The parities of the results are the sums of those powers over the forged coins: the
syndrome of a BCH code that corrects three errors.
"""

from functools import lru_cache, partial

from mac.coins.field import Field
from mac.coins.piles import checked_coins, exponent
from mac.coins.weighing import FORGED, Finding, Scale, Weighing, checked_result, no_fit
from mac.errors import BadInput

MAX_EXPONENT = 32
POWERS = {"x": 1, "x^3": 3, "x^5": 5}
# In a larger field, each bit of each power is set somewhere in the first half of the elements.
_LARGEST_WITH_EMPTY_WEIGHINGS = 6


def static_weighings(coins: int) -> int:
    """Return how many weighings find three forged coins if all must be chosen in advance."""
    return len(_weighed_bits(coins))


def _weighed_bits(coins: int) -> list[tuple[str, int]]:
    """Return the name of the power, and the bit of it, for each weighing that holds some coin."""
    m = exponent(coins)
    every = [(stage, bit) for stage in POWERS for bit in range(m)]
    if m > _LARGEST_WITH_EMPTY_WEIGHINGS:
        return every
    field = Field(m)
    return [
        (stage, bit)
        for stage, bit in every
        if any(field.power(x, POWERS[stage]) >> bit & 1 for x in range(coins))
    ]


def check_static_fits(coins: int, count: int | None = FORGED) -> None:
    """Raise `BadInput` unless the static search can find `count` forged ones among `coins`."""
    if count != FORGED:
        raise BadInput(
            "the static search, whose weighings are fixed beforehand, finds only three forged "
            "coins, and must be told that there are three"
        )
    if exponent(coins) > MAX_EXPONENT:
        raise BadInput(
            "the static search, whose weighings are fixed beforehand, takes at most "
            f"2^{MAX_EXPONENT} coins"
        )


class StaticSearch:
    """A search for three forged coins whose weighings do not depend on earlier results."""

    def __init__(self, coins: int) -> None:
        self._coins = checked_coins(coins, FORGED)
        check_static_fits(self._coins)
        self._field = field = Field(exponent(self._coins))
        power_of = lru_cache(1 << 14)(field.power)

        def has_bit(power: int, bit: int, _pile: int, x: int) -> bool:
            return bool(power_of(x, power) >> bit & 1)

        self._bits = _weighed_bits(self._coins)
        self._weighings = [
            Weighing(stage, (range(1, self._coins + 1),), partial(has_bit, POWERS[stage], bit))
            for stage, bit in self._bits
        ]

    def run(self, scale: Scale) -> Finding:
        """Find the three forged coins by asking `scale` how many of them each weighing holds.

        Raise Contradiction if no three coins fit its answers.
        """
        results = [(each, checked_result(scale(each))) for each in self._weighings]
        sums = dict.fromkeys(POWERS, 0)
        for (stage, bit), (_, result) in zip(self._bits, results, strict=True):
            sums[stage] |= (result & 1) << bit
        forged = tuple(sorted(x + 1 for x in self._roots(*sums.values())))
        fits = all(sum(coin in each for coin in forged) == result for each, result in results)
        if len(forged) != 3 or forged[-1] > self._coins or not fits:
            raise no_fit(FORGED)
        return Finding(forged, results)

    def _roots(self, first: int, third: int, fifth: int) -> list[int]:
        """Return the three elements of GF(2^m) whose 1st, 3rd and 5th powers have these sums.

        They identify the forged coins, if any three fit.
        """
        # With y = x + first, Newton's identities make them the roots of y^3 + p y + q. Multiplied
        # by y, that is linear over GF(2), so the roots are the non-zero kernel of a matrix.
        field = self._field
        if not (q := field.power(first, 3) ^ third):
            return []
        p = field.power(first, 2) ^ field.over(field.times(field.power(first, 2), third) ^ fifth, q)
        kernel = [0]
        # Gaussian elimination: each image is stored with its preimage, under its highest bit.
        pivots: dict[int, tuple[int, int]] = {}
        for y in (1 << bit for bit in range(field.bits)):
            square = field.times(y, y)
            image = field.times(square, square ^ p) ^ field.times(q, y)
            while pivot := pivots.get(image.bit_length()):
                image, y = image ^ pivot[0], y ^ pivot[1]
            if image:
                pivots[image.bit_length()] = image, y
            else:
                kernel += [each ^ y for each in kernel]
        return [y ^ first for y in kernel[1:]]
