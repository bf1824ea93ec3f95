"""Defines a weighing, the scale that answers it, and a search's result. Coins count from 1."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from numbers import Integral

from mac.errors import BadInput, Failure

FORGED = 3
"""The number of forged coins in the paper, and by default."""
_NUMBERS = "one two three four five six seven eight nine ten".split()  # noqa: SIM905


class Contradiction(Failure):
    """The error raised when no set of forged coins could give the scale's answers.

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


class _ImpossibleCount(BadInput, Contradiction):
    """The error for an answer below 0 or above the number of forged coins."""

    def __init__(self, message: str) -> None:
        Exception.__init__(self, message)


def in_words(count: int, noun: str) -> str:
    """Return a count with its noun, such as "three users", "one coin" or "12 coins"."""
    number = _NUMBERS[count - 1] if 0 < count <= len(_NUMBERS) else count
    return f"{number} {noun}{'s' * (count != 1)}"


def no_fit(count: int, weighings: str = "all the weighings") -> Contradiction:
    """Return the error which says that no `count` forged coins fit the `weighings`."""
    coins = "single forged coin fits" if count == 1 else f"{in_words(count, 'forged coin')} fit"
    return Contradiction(f"no {coins} {weighings}")


@dataclass(slots=True)
class Weighing:
    """A set of coins to put on the scale, in a search for forged coins.

    The set is never stored: ask `coin in weighing`, or iterate over a small one. The search first
    halves the coins until each forged one is in a pile of its own, and then lets a code choose
    which coins of those piles to weigh.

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
    piles: tuple[range, ...] = ()
    """The piles that halving has left, each with one forged coin, in the order of their users."""
    notes: tuple[str, ...] = ()
    """Sentences that tell the user if a fallback chose the weighings in the code's place."""


def checked_result(result: int, most: int = FORGED) -> int:
    """Return a scale's answer as an int. Raise `BadInput` unless it is from 0 to `most`.

    For any other whole number, the error is a `Contradiction` too.
    """
    is_whole = isinstance(result, Integral)
    if not (0 <= result <= most if is_whole else result in range(min(most, 1 << 16) + 1)):
        kind = _ImpossibleCount if is_whole else BadInput
        raise kind(f"the scale answered {result!r:.80}, not a count from 0 to {most}")
    return int(result)


def scale_for(coins: int, forged: Iterable[int]) -> Scale:
    """Return a truthful scale for the `forged` coins, numbered from 1 to `coins`."""
    given = sorted(forged)
    if len(set(given)) != len(given):
        raise BadInput("the forged coins must all be different")
    if not all(1 <= coin <= coins for coin in given):
        raise BadInput(f"a forged coin is out of range: the coins are numbered from 1 to {coins}")

    def scale(weighing: Weighing) -> int:
        total = 0
        for user, pile in enumerate(weighing.ranges, 1):  # This skips the coins outside the piles.
            inside = given[bisect_left(given, pile.start) : bisect_left(given, pile.stop)]
            if sends_one := weighing.sends_one:
                inside = [coin for coin in inside if sends_one(user, coin - pile.start)]
            total += len(inside)
        return total

    return scale
