"""Provides `mac.find_forged`, which halves the coins into piles and then searches those."""

from mac.analysis.notes import fallback_notes
from mac.codes.interface.base import AnyCode, Code
from mac.coins.encoders import PileSearch
from mac.coins.greedy import search_piles
from mac.coins.parties import code_for
from mac.coins.piles import checked_coins, checked_count, equal_piles, exponent, unequal_piles
from mac.coins.static import StaticSearch, check_static_fits
from mac.coins.weighing import FORGED, Finding, Scale, Weighing, checked_result, no_fit, scale_for
from mac.common import defaults
from mac.common.notices import notice
from mac.common.users import FAMILIES
from mac.loading import load_code, only_users_frames


class CoinSearch:
    """A search for `count` forged coins with one code, which can be run with many scales."""

    def __init__(self, coins: int, code: AnyCode | None = None, count: int = FORGED) -> None:
        self._coins, self._count = checked_coins(coins, count), count
        self._code = code_for(code, count)
        self._by_code = PileSearch(self._code) if self._code else None

    def run(self, scale: Scale) -> Finding:
        """Find the forged coins by asking `scale` how many of them each weighing holds.

        Raise Contradiction if no coins fit its answers.
        """
        weighings: list[tuple[Weighing, int]] = []

        def weigh(weighing: Weighing) -> int:
            weighings.append((weighing, result := checked_result(scale(weighing), self._count)))
            return result

        def weigh_half(half: range) -> int:
            return weigh(Weighing("0", (half,)))

        if not self._by_code:
            ranges = unequal_piles(self._coins, self._count, weigh_half)
            return Finding(tuple(search_piles(ranges, weigh)), weighings, tuple(ranges))
        piles = equal_piles(self._coins, self._count, weigh_half)
        halvings = len(weighings)
        forged = self._by_code.run(piles, weigh)
        # A decoder names some coins on any sums, so they are put to the same weighings.
        if forged[-1] > self._coins:
            raise no_fit(self._count)
        truthful = scale_for(self._coins, forged)
        if any(truthful(weighing) != result for weighing, result in weighings[halvings:]):
            raise no_fit(self._count)
        notes = tuple(notes_on_search(self._code, self._coins))
        return Finding(tuple(forged), weighings, piles.ranges, notes)


def notes_on_search(code: Code | None, coins: int) -> list[str]:
    """Return a warning if `coins` are too few for the code, so that a simpler one is used.

    The list is empty otherwise.
    """
    if code is None:
        return []
    # Stage 0 halves until each user has a pile, and a coin's place in its pile is the message.
    return list(map(str, fallback_notes(code, exponent(coins) - exponent(code.users))))


@only_users_frames
def find_forged(
    coins: int,
    scale: Scale,
    code: AnyCode | None = None,
    static: bool = False,
    count: int | None = FORGED,
) -> Finding:
    """Find the forged coins. The result has them as `forged`, and the `weighings` with results.

    `forged` is a sorted tuple. Answers that no forged coins could give raise `Contradiction`.

    Args:
        coins: The number of coins, up to 2**4096. They are numbered from 1.
        scale: A function that takes a `Weighing`, and returns how many forged coins it holds.
        code: Any zero-error code with a user for each forged coin, or "greedy" for any number. By
            default "two-stage" finds three coins, and "greedy" any other number.
        static: Use no code, but weighings that are all fixed beforehand. For three forged coins
            among up to 2**32.
        count: How many coins are forged, from 1 to 1,000. With None, a first weighing of all coins
            finds that out, and there may be none.

    >>> find_forged(100, lambda weighing: sum(c in weighing for c in (7, 42, 99))).forged
    (7, 42, 99)
    >>> find_forged(100, lambda weighing: int(42 in weighing), count=None).forged
    (42,)
    """
    count = None if count is None else checked_count(count)
    coins = checked_coins(coins, count or 1)
    if static:
        if code not in (None, defaults.CODE):
            notice("the argument code has no effect with static=True, which uses no code")
        check_static_fits(coins, count)
        return StaticSearch(coins).run(scale)
    if count:
        return CoinSearch(coins, code, count).run(scale)
    if code is not None and code not in FAMILIES:
        code = load_code(code)  # A bad name is refused before anything is weighed.
    everything = Weighing("0", (range(1, coins + 1),))
    count = checked_result(scale(everything), coins)
    finding = CoinSearch(coins, code, count).run(scale) if count else Finding((), [])
    finding.weighings.insert(0, (everything, count))
    return finding
