"""Finds three forged coins by weighing, with a three-user code to choose the weighings.

Halving first puts each forged coin in a pile of its own. Then each pile acts as a user, and the
scale as the adder.
"""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from itertools import count

from mac.analysis.notes import fallback_notes
from mac.codes.interface.base import AnyCode, Code
from mac.coins.empty_slots import MAX_PILE_BITS, groups_of_coins, trying_coins
from mac.coins.parties import CoinDecoder, CoinEncoder, History, NextRound, three_user_code
from mac.coins.piles import Piles, checked_coins, exponent, separate
from mac.coins.static import StaticSearch
from mac.coins.weighing import Contradiction, Finding, Scale, Weighing, checked_result
from mac.common import defaults
from mac.common.notices import notice
from mac.loading import checking_shared_state, only_users_frames

MAX_LISTED_COINS = 4096
"""The most coins whose encoders are all cached, which makes listing a weighing cheap."""


class CoinSearch:
    """A search for three forged coins with one code. Later runs reuse the code's cached answers."""

    def __init__(self, coins: int, code: AnyCode = defaults.CODE) -> None:
        self._coins = checked_coins(coins)
        self._code = loaded = three_user_code(code)
        self._decoder = cache(partial(CoinDecoder, loaded))
        self._encoder = lru_cache(MAX_LISTED_COINS)(partial(CoinEncoder, loaded))
        self._groups = cache(self._in_groups)

    def run(self, scale: Scale) -> Finding:
        """Find the three forged coins by asking `scale` how many of them each weighing holds.

        Raise Contradiction if no three coins fit its answers.
        """
        weighings: list[tuple[Weighing, int]] = []

        def weigh(weighing: Weighing) -> int:
            weighings.append((weighing, result := checked_result(scale(weighing))))
            return result

        piles = separate(self._coins, lambda half: weigh(Weighing("0", (half,))))
        halvings = len(weighings)
        with checking_shared_state(self._code, max(piles.bits, 1)):
            offsets = self._run_code(piles, weigh)
        a, b, c = sorted(pile.start + at for pile, at in zip(piles.ranges, offsets, strict=True))
        if c > self._coins or any(
            (a in weighing) + (b in weighing) + (c in weighing) != result
            for weighing, result in weighings[halvings:]
        ):
            raise Contradiction("no three forged coins fit all the weighings")
        return Finding((a, b, c), weighings)

    def _run_code(self, piles: Piles, weigh: Callable[[Weighing], int]) -> list[int]:
        """Find the forged coin in each of the `piles`, and return its index within that pile.

        Each slot of the code is one call of `weigh`, whose result serves as the slot's sum. A slot
        in which no coin would be weighed has the sum 0 without a call.
        """

        def sends_one(history: History, slots: int, slot: int, user: int, offset: int) -> bool:
            return self._encoder(piles.bits, user, offset).sends(history, slots)[slot] == 1

        decoder, numbers = self._decoder(piles.bits), count(1)
        history: History = ()
        while isinstance(answer := decoder.next_round(history), NextRound):
            stage, slots = answer
            sums = bytearray(slots)
            for slot, number in zip(range(slots), numbers, strict=False):
                if not self._is_empty(piles, history, slots, slot):
                    test = partial(sends_one, history, slots, slot)
                    sums[slot] = weigh(Weighing(stage or "1", piles.ranges, test, number))
            history = (*history, bytes(sums))
        return answer

    def _is_empty(self, piles: Piles, history: History, slots: int, slot: int) -> bool:
        """Return whether no coin sends 1 in this slot of the round that follows `history`."""
        if piles.bits > MAX_PILE_BITS:
            return False
        groups = self._groups(piles.bits, tuple(map(len, piles.ranges)))
        with trying_coins():
            return not any(group().sends(history, slots)[slot] for group in groups)
        self._groups.cache_clear()  # An encoder that has failed would now seem to send zeros.
        return False

    def _in_groups(self, bits: int, sizes: tuple[int, ...]) -> list[Callable[[], CoinEncoder]]:
        """Divide the coins of piles with these `sizes` into groups, the smallest ones first.

        Return a function for each group, which gives its encoder and starts it only when needed.
        """
        return [
            cache(partial(CoinEncoder, self._code, bits, user, *offsets))
            for group in groups_of_coins(bits)
            for user, size in enumerate(sizes, 1)
            if (offsets := group[group < size].tolist())
        ]


def notes_on_search(code: Code, coins: int) -> list[str]:
    """Return a warning if `coins` are too few for the code, so that a simpler one is used.

    The list is empty otherwise.
    """
    # Stage 0 halves the coins at least twice, and a coin's place in its pile is the message.
    return list(map(str, fallback_notes(code, exponent(coins) - 2)))


@only_users_frames
def find_forged(
    coins: int, scale: Scale, code: AnyCode = defaults.CODE, static: bool = False
) -> Finding:
    """Find three forged coins. The result has them as `forged`, and the `weighings` with results.

    Args:
        coins: The number of coins, from 3 to 2**4096. They are numbered from 1.
        scale: A function that takes a `Weighing`, and returns how many forged coins it holds.
        code: Any zero-error code for three users.
        static: Use no code, but weighings that are all fixed beforehand. For up to 2**32 coins.

    >>> find_forged(100, lambda weighing: sum(c in weighing for c in (7, 42, 99))).forged
    (7, 42, 99)
    """
    if static and code != defaults.CODE:
        notice("the argument code has no effect with static=True, which uses no code")
    return (StaticSearch(coins) if static else CoinSearch(coins, code)).run(scale)
