"""Defines a weighing, the scale that answers it, and a search's result. Coins count from 1."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from mac.errors import BadInput, Failure

FORGED = 3


class Contradiction(Failure):
    """The error raised when no three forged coins could give the scale's answers.

    Args:
        detail: A phrase that says which answers contradict one another.

    >>> import mac
    >>> try:
    ...     mac.find_forged(8, lambda weighing: 0)
    ... except mac.Contradiction as error:
    ...     print(error)
    the answers are contradictory: no three forged coins fit all the weighings so far
    """

    def __init__(self, detail: str) -> None:
        super().__init__(f"the answers are contradictory: {detail}")


@dataclass(slots=True)
class Weighing:
    """A set of coins to put on the scale, in the search for three forged coins.

    The set is never stored: ask `coin in weighing`, or iterate over a small one. The search first
    halves the coins until each forged one is in a pile of its own, and then lets a code choose
    which coins of those three piles to weigh.

    Attributes:
        stage: A label for the phase of the search: "0" for halving, and then such as "1" or "2".
        ranges: The ranges of coin numbers to pick from: one while halving, and then one per pile.
        sends_one: A function of a range's number, from 1, and a coin's index in that range, which
            returns whether the coin is weighed. If None, all coins in `ranges` are.
        slot: The number, from 1, of the code's slot that this weighing stands for, or None.

    >>> weighing = Weighing("0", (range(1, 5),))
    >>> 3 in weighing, list(weighing)
    (True, [1, 2, 3, 4])
    """

    stage: str
    ranges: tuple[range, ...]
    sends_one: Callable[[int, int], bool] | None = None
    slot: int | None = None

    def __contains__(self, coin: int) -> bool:
        for user, pile in enumerate(self.ranges, 1):
            if pile.start <= coin < pile.stop:
                return self.sends_one is None or self.sends_one(user, int(coin) - pile.start)
        return False

    def __iter__(self) -> Iterator[int]:
        for pile in sorted(self.ranges, key=lambda pile: pile.start):
            yield from (coin for coin in pile if coin in self)


Scale = Callable[[Weighing], int]
"""A function that returns how many forged coins a weighing holds."""


@dataclass(frozen=True)
class Finding:
    """The result of a search: the forged coins' numbers, and the weighings that found them."""

    forged: tuple[int, ...]
    weighings: list[tuple[Weighing, int]]
    """Each weighing with its result."""


def checked_result(result: int) -> int:
    """Return a scale's answer as an int, or raise `BadInput` unless it is from 0 to 3."""
    if result not in range(FORGED + 1):
        raise BadInput(f"the scale answered {result!r}, not a count from 0 to {FORGED}")
    return int(result)


def scale_for(coins: int, forged: Iterable[int]) -> Scale:
    """Return a truthful scale for the three `forged` coins, numbered from 1 to `coins`."""
    given = list(forged)
    if len(given) != FORGED or len(set(given)) != FORGED:
        raise BadInput("the forged coins must be three different coins")
    if not all(1 <= coin <= coins for coin in given):
        raise BadInput(f"a forged coin is out of range: the coins are numbered from 1 to {coins}")
    a, b, c = given
    return lambda weighing: (a in weighing) + (b in weighing) + (c in weighing)
